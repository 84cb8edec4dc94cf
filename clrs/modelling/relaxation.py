"""A model with one choice of certificate for each constraint: a semidefinite program."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, chain
from typing import NamedTuple

from flint import fmpq

from clrs.algebra.polynomials.terms import ONE, Terms, centres, has_floats
from clrs.linalg.precision import flint_precision
from clrs.modelling.constraints import ModelConstraint
from clrs.modelling.expression import Expression
from clrs.modelling.measures.measure import Measure
from clrs.numbers.real import log_size
from clrs.problem.problem import Minimize, Objective, Problem
from clrs.results.result import CLRSResults, Notes
from clrs.sos.audit import audit, require_zero, terms_at
from clrs.sos.bound import BoundRelaxation
from clrs.sos.certificate import Evaluator, SosCertificate
from clrs.sos.claim import SPARSITIES, AffineChange, Claim, Sparsity
from clrs.sos.compiler import Compiled, Multipliers
from clrs.sos.reductions.signs import generators
from clrs.sos.scaling.change_of_variables import ORDINARY_BITS
from clrs.sos.scaling.dynamic_range import DynamicRange
from clrs.sos.scaling.rounded_data import magnifies_rounding
from clrs.sos.scaling.units import term_sizes
from clrs.sos.sparsity import MOST_TERM_STEPS, UNLIMITED, compiled_within
from clrs.support.cached import cached_property


class Statement(NamedTuple):
    """A model as it stood at one time. Its objective is the expression, and its compiled form.

    The constraints on the moments of the `measures` come last.
    """

    constraints: Sequence[ModelConstraint]
    objective: tuple[Expression, Objective] | None
    measures: Sequence[Measure] = ()

    def data(self) -> list[Terms]:
        """All the known polynomials in it."""
        costs = self.objective[0]._affine.polynomials() if self.objective else ()
        parts = [*self.constraints, *(measure._on_set for measure in self.measures)]
        return [*costs, *chain(*(part._data() for part in parts))]


class Relaxation:
    """The `problem` for a statement, and each constraint's compiled claim: by default its first.

    `bound` is there if all that the model does is to bound one polynomial.
    """

    def __init__(self, statement: Statement, compiled: Sequence[Compiled] | None = None) -> None:
        self.statement = statement
        self.compiled = compiled or [constraint._compiled for constraint in statement.constraints]
        objective = statement.objective[1] if statement.objective else Minimize()
        self.problem = Problem(objective, [c for claim in self.compiled for c in claim.constraints])
        self.bound = None
        if len(self.compiled) == 1:
            self.bound = BoundRelaxation.of(self.compiled[0], self.problem)

    @staticmethod
    def from_notes(statement: Statement, notes: Notes, may_rise: bool = False) -> "Relaxation":
        """The relaxation that wrote these notes, as far as the constraints allow its choices.

        With `may_rise`, a noted degree may be above that of its constraint.
        """
        compiled = []
        for number, constraint in enumerate(statement.constraints):
            claim, noted = constraint._claim, read_notes(notes, number, len(constraint._names))
            if noted and claim.change and constraint._domain:
                (change, degree, sparsity), asked = noted, constraint._domain.sparsity
                is_allowed = asked in (None, sparsity) or sparsity == "none"
                if is_allowed and (degree == claim.degree or (may_rise and degree > claim.degree)):
                    # A run that began on samples goes on with them.
                    on_orbits = f"orbits {number}" in notes
                    claim = replace(claim, change=change, degree=degree, may_use_orbits=on_orbits)
                    claim = _with_noted_steps(claim, notes, number)
                    compiled.append(compiled_within(claim, asked or sparsity, UNLIMITED))
                    continue
            compiled.append(constraint._compiled)
        return Relaxation(statement, compiled)

    def notes(self) -> dict[str, list[fmpq]]:
        """Its choices, for a result to keep, so that `from_notes` can build it again."""
        notes: dict[str, list[fmpq]] = {}
        for number, claim in enumerate(compiled.reduced for compiled in self.compiled):
            if claim.change:
                kind = [fmpq(claim.degree), fmpq(SPARSITIES.index(claim.sparsity))]
                notes.update(zip(_keys(number), [*claim.change, kind], strict=True))
                if claim.symmetry and claim.may_use_orbits:
                    notes[f"orbits {number}"] = []
                if claim.clique_degrees is not None:
                    notes[f"clique degrees {number}"] = list(map(fmpq, claim.clique_degrees))
                if claim.equalities and claim.keeps_numbers_short:
                    notes[f"short quotient {number}"] = []
                if claim.term_steps > 1:
                    notes[f"term steps {number}"] = [fmpq(claim.term_steps)]
        return notes

    @property
    def is_relaxed(self) -> bool:
        """Whether a certificate may ask for more than its constraint. On an interval none does."""
        return any(compiled.reduced.cliques for compiled in self.compiled)

    @property
    def is_about_numbers(self) -> bool:
        """Whether no constraint has a variable or a set. Then a proof file can hold both sides."""
        return not any(c.given.names or c.given.constraints for c in self.compiled)

    def multipliers_of(
        self, constraint: ModelConstraint, result: CLRSResults
    ) -> tuple[Compiled, Multipliers] | None:
        """A constraint's compiled claim and its share of x. None if it is not one of these."""
        if (number := self._numbers.get(constraint._mark)) is None:
            return None
        return self.compiled[number], result.x[self._starts[number] : self._starts[number + 1]]

    @cached_property
    def _numbers(self) -> dict[object, int]:
        return {c._mark: number for number, c in enumerate(self.statement.constraints)}

    @cached_property
    def _starts(self) -> list[int]:
        return list(accumulate((len(claim.constraints) for claim in self.compiled), initial=0))

    @cached_property
    def unit(self) -> fmpq:
        """The scale of the objective. Unless this is a bound, it is an estimate and at most 1."""
        if self.bound:
            return self.bound.unit
        known = (
            e._affine.constant for c in self.statement.constraints for e in c._entries.values()
        )
        largest = (max(_log_sizes(group), default=0) for group in (self._costs(), known))
        return fmpq(2) ** sum(min(0, round(size) + ORDINARY_BITS) for size in largest)

    def _costs(self) -> Collection[Terms]:
        objective = self.statement.objective
        return objective[0]._affine.coefficients.values() if objective else ()

    @cached_property
    def dynamic_range(self) -> DynamicRange:
        """The range of the data: within each polynomial, and between the constraints' units."""
        sizes: list[Collection[float]] = [list(_log_sizes(self._costs()))]
        units: dict[str, list[float]] = {}
        for compiled in (compiled for compiled in self.compiled if compiled.reduced.change):
            claim = compiled.reduced
            sizes += (term_sizes(p).values() for p in [claim.known_part, *claim.constraints])
            for name, unit in zip(claim.names, claim.change.units, strict=True):  # type: ignore[union-attr]
                units.setdefault(name, []).append(log_size(unit))
            if not self.bound:  # a polynomial that is tiny can hide behind the gap
                sizes.append([0, max(0, log_size(compiled.perturbation(ONE)[()]))])
        degree = max((compiled.reduced.degree for compiled in self.compiled), default=0)
        return DynamicRange([*sizes, *units.values()], self.statement.data(), degree)

    def rests_on_rounding(self, result: CLRSResults) -> bool:
        """Whether the result would change with the rounding of floats among the data."""
        if any(magnifies_rounding(c.given, c.reduced) for c in self.compiled if c.given.change):
            return True
        return result._is_sensitive and any(map(has_floats, self.statement.data()))

    def audited(self, result: CLRSResults) -> list[SosCertificate]:
        """The certificate of each reduced claim. Raises Discrepancy unless the model agrees."""
        certificates = [
            c.reduced_certificate(result.y, result.Y, for_audit=True) for c in self.compiled
        ]
        for constraint, compiled, certificate in zip(
            self.statement.constraints, self.compiled, certificates, strict=True
        ):
            entries = {place: entry._affine for place, entry in constraint._certified.items()}
            audit(
                entries, *constraint._set(), constraint._matrices(), compiled, certificate, result
            )
        if self.statement.objective:
            expression = self.statement.objective[0]
            at = Evaluator(dict.fromkeys(expression._variables(), fmpq(1, 2)))
            with flint_precision(result.prec + 64):
                terms = [*terms_at(expression._affine, at, result), -result.dual_objective]
                require_zero("the objective", terms, fmpq(1, 2**result.prec), result)
        return certificates

    def summary(self) -> str:
        """What the reductions found, for the top of the log. Empty if there was nothing to find."""
        claims = [compiled.reduced for compiled in self.compiled if compiled.reduced.cliques]
        if not claims:
            return ""
        sizes = [len(clique.variables) for claim in claims for clique in claim.cliques]
        signs = sum(len(generators(claim.cliques[0].characters)) for claim in claims)
        degree, count = max(c.degree for c in claims), max(c.size for c in claims)
        blocks = self.problem.psd_sizes.values()
        equations = sum(len(c.samples or [()]) for c in self.problem.constraints)
        split = ", split by terms" if any(claim.sparsity == "terms" for claim in claims) else ""
        if any(claim.symmetry_reduction for claim in claims):
            split += ", split by the group"
        least = min(clique.degree for claim in claims for clique in claim.cliques)
        has_own = any(claim.clique_degrees is not None for claim in claims) and least < degree
        return (
            f"Degree {f'{least} to ' * has_own}{degree} in {count:,} variable(s): "
            f"{len(sizes):,} clique(s) of up to {max(sizes)}, and {signs:,} sign symmetries.\n"
            f"{len(blocks):,} block(s) of size up to {max(blocks, default=0):,}{split}; "
            f"{equations:,} equation(s) and {len(self.problem.free_names):,} free variable(s)."
        )


def _with_noted_steps(claim: Claim, notes: Notes, number: int) -> Claim:
    """With the noted kind of quotient, degrees of the cliques and steps of term sparsity."""
    claim = replace(claim, keeps_numbers_short=f"short quotient {number}" in notes)
    degrees, steps = (notes.get(f"{key} {number}") for key in ("clique degrees", "term steps"))
    if degrees is not None:
        noted = tuple(min(max(2, int(k.floor())), claim.degree) for k in degrees)
        claim = replace(claim, clique_degrees=noted)
    return (
        replace(claim, term_steps=min(int(steps[0].floor()), MOST_TERM_STEPS)) if steps else claim
    )


def _log_sizes(polynomials: Iterable[Terms]) -> Iterator[float]:
    return (log_size(c) for p in polynomials for c in centres(p).values())


def _keys(number: int) -> list[str]:
    """The keys of one constraint's notes."""
    return [f"{key} {number}" if number else key for key in ("centre", "units", "relaxation")]


def read_notes(notes: Notes, number: int, size: int) -> tuple[AffineChange, int, Sparsity] | None:
    """The change of variables, degree and sparsity that are noted for one constraint, if any."""
    centres, units, kind = (notes.get(key, []) for key in _keys(number))
    if not len(centres) == len(units) == size or not all(units) or len(kind) != 2:
        return None
    degree, sparsity = (int(value.floor()) for value in kind)
    return AffineChange(centres, units), degree, SPARSITIES[sparsity % len(SPARSITIES)]
