"""An exact rational sum-of-squares identity for a bound."""

from dataclasses import dataclass

from flint import fmpq

from clrs.algebra.polynomials.polynomial import Polynomial, declarations_of, polynomial_of
from clrs.algebra.polynomials.products import product, sum_of_products
from clrs.exact.sparse_vectors import add_to, scaled
from clrs.export.coq import coq_text
from clrs.numbers.real import to_number

# A square with more terms than this is worth handing to flint.
_SHORT = 16


@dataclass(frozen=True, repr=False)
class Identity:
    """An exact identity: `left = sum of weight * (sum of c * q**2) + sum of h * t`.

    `left` is f - bound, or bound - f for a maximum. `squares` holds (weight, [(c, q), ...])
    with c > 0, for the weight 1 and each inequality. `multiples` holds (h, t) for each equality.
    """

    bound: fmpq
    left: Polynomial
    squares: list[tuple[Polynomial, list[tuple[fmpq, Polynomial]]]]
    multiples: list[tuple[Polynomial, Polynomial]]
    # 1 for a minimum or -1 for a maximum, f, and the names of its variables in order.
    _origin: tuple[int, Polynomial, tuple[str, ...]] | None = None

    def expand(self) -> Polynomial:
        """The right side of the identity, as one polynomial."""
        terms = [weight * _sum_of_squares(squares) for weight, squares in self.squares]
        return sum([*terms, *(h * t for h, t in self.multiples)], polynomial_of({}))

    def _holds(self) -> bool:
        """Whether the identity is true, with positive weights. This alone decides the bound."""
        is_positive = all(c > 0 for _, squares in self.squares for c, _ in squares)
        return is_positive and self.expand() == self.left

    def to_coq(self) -> str:
        """The text of a `.v` file that states the bound over the reals, and proves it.

        It needs only Coq's standard library. The theorem is called `bound_holds`.
        """
        if self._origin is None:  # an old pickle, which does not have f apart from its bound
            every = [self.left, *(p for pair in self.multiples for p in pair)]
            every += (p for g, squares in self.squares for p in [g, *(q for _, q in squares)])
            names = sorted(set[str]().union(*(p.used_names for p in every)))
            return coq_text(1, self.left, fmpq(), names, self.squares, self.multiples)
        sign, f, order = self._origin
        return coq_text(sign, f, self.bound, order, self.squares, self.multiples)

    def __repr__(self) -> str:
        terms = [
            f"{c}*({q})**2" + ("" if weight == 1 else f"*({weight})")
            for weight, squares in self.squares
            for c, q in squares
        ]
        terms += [f"({h})*({t})" for h, t in self.multiples]
        return f"{self.left} =\n    " + "\n  + ".join(terms or ["0"])


def _sum_of_squares(squares: list[tuple[fmpq, Polynomial]]) -> Polynomial:
    """The sum of c * q**2. Those with many terms are multiplied together, which is quicker."""
    pairs = [(scaled(q._terms, to_number(c)), q._terms) for c, q in squares]
    total = sum_of_products([pair for pair in pairs if len(pair[0]) > _SHORT])
    for pair in pairs:
        if len(pair[0]) <= _SHORT:
            add_to(total, product(*pair))
    return polynomial_of(total, declarations_of(q for _, q in squares))
