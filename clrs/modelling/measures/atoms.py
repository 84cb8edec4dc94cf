"""The atoms of a model's measure, or of a constraint's dual measure, in the user's variables."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from itertools import chain
from typing import Any

from flint import arb, fmpq

from clrs.algebra.polynomials.coefficients import as_arb
from clrs.algebra.polynomials.terms import ONE, Monomial, Terms, balls, centres, renamed, value_at
from clrs.linalg.precision import flint_precision
from clrs.modelling.constraints import ModelConstraint
from clrs.modelling.measures.measure import Measure
from clrs.modelling.relaxation import Relaxation
from clrs.numbers.real import log_size, midpoint
from clrs.problem.affine import Moment
from clrs.results.result import CLRSResults
from clrs.solver.context import SolveContext
from clrs.sos.claim import Place
from clrs.sos.compiler import Compiled
from clrs.sos.points.atoms import Atom, Moments, atoms_of, require_fit, with_enough_digits
from clrs.sos.reductions.bases import choose_full_bases
from clrs.sos.reductions.cliques import choose_cliques
from clrs.support.errors import ModelError

Atoms = list[tuple[Any, tuple[arb, ...]]]
# An atom whose weight is 2^-k shows when the gap is below 2^(-4 k).
_BITS_PER_BIT = 4


def atoms_of_measure(measure: Measure, relaxation: Relaxation, result: CLRSResults) -> Atoms:
    """Atoms that give all the integrals that the model takes of this measure."""
    constraints, objective = relaxation.statement.constraints, relaxation.statement.objective
    expressions = [*(objective or ())[:1], *(e for c in constraints for e in c._entries.values())]
    keys = chain(*(expression._affine.coefficients for expression in expressions))
    used = {key.monomial for key in keys if isinstance(key, Moment) and key.name == measure._name}

    def moments(solved: CLRSResults, error: arb) -> Moments:
        @cache
        def moment(_: Place, a: Monomial) -> arb:
            weights = measure._weights({a: fmpq(1)}).items()
            return sum((as_arb(c) * solved.y[measure._name, k] for k, c in weights), arb(0))

        return Moments([measure._clique], moment, error)

    integrands = [ONE, *(measure._reduced({a: fmpq(1)}) for a in used)]
    found = _found(relaxation, result, measure._compiled, moments, integrands)
    return _shown(found, result, lambda _: arb(1))


def atoms_of_constraint(
    constraint: ModelConstraint, relaxation: Relaxation, result: CLRSResults
) -> Atoms:
    """Atoms that give the dual functional at all the monomials of the constraint."""
    compiled, domain = (
        relaxation.compiled[relaxation._numbers[constraint._mark]],
        constraint._domain,
    )
    if domain is None or not constraint._names:
        raise ModelError(
            f"{constraint._site.label} has no dual measure, as it is no inequality in variables. "
            "Use solution.moment"
        )
    claim = compiled.reduced
    if claim.is_on_interval:
        on_set = replace(claim, is_on_interval=False, most_factors=2, symmetry=())
        claim = choose_full_bases(choose_cliques(on_set)[0])[0]

    def moments(solved: CLRSResults, error: arb) -> Moments:
        x = relaxation.multipliers_of(constraint, solved)[1]  # type: ignore[index]
        of_monomial = cache(lambda a: compiled.reduced_moments(x, {a: fmpq(1)}))

        def moment(place: Place, a: Monomial) -> arb:
            return of_monomial(a)[None if None in claim.entries else place]

        return Moments(claim.cliques, moment, error, claim.rows)

    integrands = [{a: fmpq(1)} for a in compiled.reduced.support()]
    found = _found(relaxation, result, compiled, moments, integrands)
    axes = {x: axis for axis, x in enumerate(constraint._names)}
    q = ONE if domain.denominator is None else renamed(domain.denominator._terms, axes)
    unit = compiled.perturbation(ONE)[()]
    return _shown(found, result, lambda z: value_at(balls(q), z) * unit, None not in claim.entries)


def _found(
    relaxation: Relaxation,
    result: CLRSResults,
    compiled: Compiled,
    moments_of: Callable[[CLRSResults, arb], Moments],
    integrands: Iterable[Terms],
) -> list[Atom]:
    """The tested atoms, with their points in the given variables."""

    def extract(solved: CLRSResults, error: arb) -> list[Atom]:
        atoms = atoms_of(moments := moments_of(solved, error))
        require_fit(moments, atoms, integrands, compiled.reduced.scalar_inequalities)
        found = []
        for weight, z in atoms:
            point = map(arb, compiled.point(list(map(midpoint, z))))
            found.append(Atom(weight, [arb(0) if abs(a) < moments.noise else a for a in point]))
        return found

    sizes = [0, *(log_size(c) for p in relaxation.statement.data() for c in centres(p).values())]
    extra_bits = _BITS_PER_BIT * max(
        relaxation.dynamic_range.bits_for_gap, round(max(sizes) - min(sizes))
    )
    context = SolveContext.after(result).on_faces()
    return with_enough_digits(relaxation.problem, result, context, extra_bits, extract)


def _shown(
    atoms: list[Atom],
    result: CLRSResults,
    factor: Callable[[list[arb]], arb],
    is_matrix: bool = False,
) -> Atoms:
    with flint_precision(result.prec):
        weights = ((weight * factor(point)).mid() for weight, point in atoms)
        return [
            (weight if is_matrix else weight[0, 0], tuple((+a).mid() for a in point))
            for weight, (_, point) in zip(weights, atoms, strict=True)
        ]
