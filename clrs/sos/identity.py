"""An exact rational sum-of-squares identity for a bound."""

from dataclasses import dataclass

from flint import fmpq

from clrs.algebra.polynomial import Polynomial, to_polynomial
from clrs.sos.theorems.coq import coq_text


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
        """The right side."""
        zero = to_polynomial(0)
        terms = [weight * sum((q * q * c for c, q in own), zero) for weight, own in self.squares]
        return sum([*terms, *(h * t for h, t in self.multiples)], zero)

    def _holds(self) -> bool:
        """This alone decides a bound on rational polynomials."""
        is_positive = all(c > 0 for _, own in self.squares for c, _ in own)
        return is_positive and self.expand() == self.left

    def to_coq(self) -> str:
        """The text of a `.v` file that states the bound over the reals, and proves it.

        It needs only Coq's standard library. The theorem is called `bound_holds`.
        """
        if self._origin is None:  # an earlier release did not keep f apart from its bound
            every = [self.left, *(p for pair in self.multiples for p in pair)]
            every += (p for weight, own in self.squares for p in [weight, *(q for _, q in own)])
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
