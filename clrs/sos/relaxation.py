"""The semidefinite program for the best bound on a reduced program, and what its solution means."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any

from flint import arb, fmpq

from clrs.algebra.terms import Monomial, Terms, add_to, degree_of
from clrs.linalg.precision import flint_precision
from clrs.numbers.real import log_size, midpoint
from clrs.problem.problem import Constraint, Maximize, Minimize, Problem
from clrs.results.result import CLRSResults
from clrs.sos.audit import Witness, audit
from clrs.sos.domains import Template
from clrs.sos.dynamic_range import DynamicRange
from clrs.sos.forms.form import Form, Part, Site
from clrs.sos.forms.sampled import Unreduced
from clrs.sos.forms.target import Target
from clrs.sos.forms.writing import written
from clrs.sos.nonnegative import Affine
from clrs.sos.reductions.balance import term_sizes
from clrs.sos.reductions.chain import Chain
from clrs.sos.reductions.program import Decomposition, Statement
from clrs.sos.reductions.structure import Sparsity, Structure

NAME = "sos"
# What lies more than this many bits outside the unit box is not well seen.
FAR_BITS = 5


class Relaxation:
    """The objectives of `problem` are in the user's units and sign: sign * (the value of f).

    A reduced value v is the value offset + unit v of the statement. `lone` has the variables whose
    sign does not matter.
    """

    forms: Sequence[Form]
    degree: int
    sparsity: Sparsity = "none"
    lone: frozenset[int] = frozenset()
    magnifies_rounding = False

    def __init__(self, statement: Statement, chain: Chain, sign: int) -> None:
        self.statement, self.chain, self.sign, self.program = statement, chain, sign, chain.program
        self.offset = chain.value(fmpq(0))
        self.unit = chain.value(fmpq(1)) - self.offset

    @staticmethod
    def of(statement: Statement, chain: Chain, sign: int, structure: Structure) -> "Relaxation":
        self = Relaxation(statement, chain, sign)
        target = Target(self.program.f, {"M": {(): -sign / self.unit}})
        self._write(written({Site(NAME): target}, structure, statement.names)[Site(NAME)])
        self.degree, self.sparsity = structure.degree, structure.sparsity
        self.lone = frozenset(structure.signs.lone)
        return self

    @staticmethod
    def unreduced(
        statement: Statement, sign: int, degree: int | None, template: Template | None = None
    ) -> "Relaxation":
        self, affine = (
            Relaxation(statement, Chain(statement.program()), sign),
            Affine(statement.f, {}, {"M": -sign}),
        )
        template = template or affine.template(None, *statement[2:4], degree)
        self._write([Unreduced(NAME, statement, self.program, affine, template)])
        squares = (w.degree() + 2 * basis[-1].degree() for w, basis in template.squares if basis)
        self.degree = max(degree_of(self.program.f), *squares, 0)
        return self

    def _write(self, forms: Sequence[Form]) -> None:
        self.forms, kind = forms, Maximize if self.sign > 0 else Minimize
        constraints: list[Constraint] = [c for form in forms for c in form.constraints]
        self.problem = Problem(kind(self.sign * self.offset, free={"M": 1}), constraints)

    @cached_property
    def dynamic_range(self) -> DynamicRange:
        sizes = (term_sizes(p).values() for p in [self.program.f, *self.program.constraints])
        _, f, gs, hs, _ = self.statement
        return DynamicRange(sizes, [f, *gs, *hs], self.degree)

    def audit(self, result: CLRSResults, found: Decomposition | None = None) -> None:
        """Raises Discrepancy unless the user's f less the bound equals the certificate."""
        _, f, gs, hs, _ = self.statement
        witness = Witness(self.forms, self.chain.point, self.chain.factors)
        multipliers = (found or self.decomposition(result)).multipliers if hs else []
        audit(
            "f",
            self.statement.names,
            lambda at: {None: [at.value(f), -self.sign * result.dual_objective]},
            (gs, hs),
            witness,
            {None: multipliers},
            result,
        )

    def reduced_value(self, objective: arb) -> fmpq:
        return (self.sign * midpoint(objective) - self.offset) / self.unit

    def parts(self, result: CLRSResults) -> list[Part]:
        return [form.part(result.y, result.Y) for form in self.forms]

    def decomposition(self, result: CLRSResults) -> Decomposition:
        """Of the reduced program, up to the solver's residual."""
        return self.decomposition_at(result.y, result.Y)

    def decomposition_at(
        self, y: Mapping[Hashable, Any], Y: Mapping[Hashable, Any]
    ) -> Decomposition:
        multipliers: list[Terms] = [{} for _ in self.program.equalities]
        found = Decomposition([[] for _ in self.program.weights], multipliers)
        for part in (form.part(y, Y) for form in self.forms):
            for weight, gram in part.squares:
                found.squares[weight].append(gram)
            for j, terms in part.multipliers.items():
                add_to(multipliers[j], terms)
        return found

    def measures(self, result: CLRSResults) -> Iterator["Measure"]:
        """For each form. It gives every minimizer a fair share."""
        ends = accumulate(len(form.constraints) for form in self.forms)
        for form, end in zip(self.forms, ends, strict=True):
            yield Measure(form, result.x[end - len(form.constraints) : end])

    def reach(self, result: CLRSResults, has_interior: bool) -> list[float]:
        """For each reduced variable, log2 of its size under the solution's measure, if above 1.

        Second moments can be arbitrary at the top degree, or if no certificate is strictly
        feasible. Then the mean must do.
        """
        power, found = 2 if has_interior and self.degree >= 4 else 1, dict[int, float]()
        with flint_precision(2 * result.prec):
            for measure in self.measures(result):
                for axis in set(measure.form.variables).difference(found):
                    if (mean := measure.mean((axis,) * power)) is not None:
                        found[axis] = log_size(max(fmpq(1), abs(midpoint(mean)))) / power
        return [found.get(axis, 0) for axis in range(self.program.size)]


class Measure:
    """Use it at a flint precision that suits the result."""

    def __init__(self, form: Form, x: Sequence[Sequence[arb]]) -> None:
        self.form, self._x, self._mass = form, x, form.moment(x, ())

    def mean(self, monomial: Monomial) -> arb | None:
        moment = self.form.moment(self._x, monomial)
        if moment is None or self._mass is None or self._mass.contains(0):
            return None
        return (moment / self._mass).mid()
