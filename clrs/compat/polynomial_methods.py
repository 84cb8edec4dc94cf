"""The members of `Polynomial` that show it as two of flint's polynomials, a centre and an error.

The generators of those stand for the sorted `names`. Nothing in the package uses these members.
"""

from collections.abc import Mapping
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from clrs.algebra.polynomials import coefficients
from clrs.algebra.polynomials.coefficients import Ball, as_number, to_coefficient
from clrs.algebra.polynomials.declarations import Declarations
from clrs.algebra.polynomials.polynomial import Polynomial, polynomial_of, variable
from clrs.algebra.polynomials.products import from_exponents
from clrs.algebra.polynomials.terms import Terms, powers_of
from clrs.numbers.real import to_number


def from_parts(
    names: tuple[str, ...], declarations: Declarations, centre: Any, error: Any
) -> Polynomial:
    """The polynomial with these midpoints and radii, each keyed by its tuple of exponents."""
    terms: Terms = {from_exponents(a, names): fmpq(c) for a, c in centre.items()}
    for exponents, radius in error.items():
        a = from_exponents(exponents, names)
        terms[a] = Ball(terms.get(a, fmpq()), fmpq(radius))
    return polynomial_of(terms, declarations)


def _part(p: Any, of_coefficient: Any) -> fmpq_mpoly:
    terms = {tuple(map(a.count, p.names)): of_coefficient(c) for a, c in p._terms.items()}
    return fmpq_mpoly_ctx.get(("x", len(p.names)), "deglex").from_dict(terms)


class _Members:
    def __init__(self: Any, names: Any, declarations: Any, centre: Any, error: Any) -> None:
        vars(self).update(vars(from_parts(names, declarations, centre.to_dict(), error.to_dict())))

    def __setstate__(self: Any, state: dict[str, Any]) -> None:
        if state["in_field"]:
            field, parts = state["in_field"]
            monomials = {a for part in parts for a in part._terms}
            values = {a: fmpq_poly([part._terms.get(a, 0) for part in parts]) for a in monomials}
            self._terms = {a: to_coefficient(field.number(value)) for a, value in values.items()}

    centre = property(lambda self: _part(self, coefficients.centre))
    error = property(lambda self: _part(self, coefficients.radius))

    @property
    def in_field(self: Any) -> Any:
        kinds = {getattr(c, "field", None) for c in self._terms.values() if not isinstance(c, fmpq)}
        if len(kinds) != 1 or (field := kinds.pop()) is None:
            return None
        parts = {a: field.parts(as_number(c)) for a, c in self._terms.items()}
        every = ({a: p[k] for a, p in parts.items() if p[k]} for k in range(field.degree))
        return field, [polynomial_of(terms, self.declarations) for terms in every]

    def with_parts(self: Any, centre: fmpq_mpoly, error: fmpq_mpoly) -> Polynomial:
        return from_parts(self.names, self.declarations, centre.to_dict(), error.to_dict())

    def sparse(self: Any) -> dict[Any, Any]:
        places = {name: place for place, name in enumerate(self.names)}
        return {
            tuple((places[x], k) for x, k in powers_of(a)): as_number(c)
            for a, c in self._terms.items()
        }

    def with_terms(self: Any, terms: Mapping[Any, Any]) -> Polynomial:
        words = (tuple(self.names[x] for x, k in powers for _ in range(k)) for powers in terms)
        pairs = zip(words, map(to_coefficient, map(to_number, terms.values())), strict=True)
        return polynomial_of({a: c for a, c in pairs if c}, self.declarations)

    def generator(self: Any, name: str) -> Polynomial:
        return variable(name, self.declarations)


def add_to_polynomial() -> None:
    """Gives `Polynomial` these members."""
    for name, member in vars(_Members).items():
        if callable(member) or isinstance(member, property):
            setattr(Polynomial, name, member)
