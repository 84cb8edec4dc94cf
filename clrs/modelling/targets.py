"""Expressions as the targets of certificates, in numbered variables that are moved and scaled."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from flint import acb, arb, arb_mat

from clrs.algebra.polynomial import Polynomial
from clrs.algebra.terms import Terms, add_to, degree_of, to_terms
from clrs.modelling.expression import Expression
from clrs.results.result import CLRSResults
from clrs.sos.audit import Point
from clrs.sos.forms.target import Pairing, Target, for_vectors, value_of
from clrs.sos.reductions.scaling import Scale


def target_of(expression: Expression, axes: Mapping[str, int], scale: Scale | None) -> Target:
    moved: Callable[[Terms], Terms] = scale.moving() if scale else dict
    substituted: Callable[[Terms], Terms] = scale.frame.substitution() if scale else dict
    vector = for_vectors(lambda p: substituted(to_terms(p, axes)))
    free = {
        key.with_vectors(vector) if isinstance(key, Pairing) else key: moved(to_terms(p, axes))
        for key, p in expression._terms.items()
    }
    return Target(moved(to_terms(expression._constant, axes)), free)


def degree_of_expression(expression: Expression) -> int:
    def largest(polynomials: Iterable[Polynomial]) -> int:
        return max(p.degree() for p in polynomials)

    degrees = (
        p.degree()
        + (largest(k.left) + largest(k.right) if isinstance(k, Pairing) and k.varies else 0)
        for k, p in expression._terms.items()
    )
    return max(0, expression._constant.degree(), *degrees)


def known_part(diagonal: Sequence[Expression], axes: Mapping[str, int]) -> tuple[Terms, bool]:
    """That of the trace, and whether the unknowns do no more than add a number to it."""
    total: Terms = {}
    for expression in diagonal:
        add_to(total, to_terms(expression._constant, axes))
    unknown = (Expression(e._unknowns, e._constant * 0, e._terms) for e in diagonal)
    return total, degree_of(total) > 0 and not any(map(degree_of_expression, unknown))


def terms_at(expression: Expression, point: Point, result: CLRSResults) -> list[arb]:
    """The values of its terms at a point and a solution, at flint's precision."""
    terms = [point.value(expression._constant)]
    vector = for_vectors(lambda p: point.value(p) if isinstance(p, Polynomial) else arb(p))
    for key, p in expression._terms.items():
        if not isinstance(key, Pairing):
            terms.append(point.value(p) * value_of(key, result.y, result.Y))
        elif (Y := result.Y.get(key.name)) is not None:
            left, right = (arb_mat([list(vector(side))]) for side in (key.left, key.right))
            value = acb((left * Y * right.transpose())[0, 0])
            terms.append(point.value(p) * (value.imag if key.imaginary else value.real))
    return terms
