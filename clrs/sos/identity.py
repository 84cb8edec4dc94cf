"""An exact rational sum-of-squares identity for a bound."""

from dataclasses import dataclass

from flint import fmpq

from clrs.algebra.polynomial import Polynomial, to_polynomial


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

    def expand(self) -> Polynomial:
        """The right side."""
        terms = [weight * q * q * c for weight, squares in self.squares for c, q in squares]
        return sum([*terms, *(h * t for h, t in self.multiples)], to_polynomial(0))

    def __repr__(self) -> str:
        terms = [
            f"{c}*({q})**2" + ("" if weight == 1 else f"*({weight})")
            for weight, squares in self.squares
            for c, q in squares
        ]
        terms += [f"({h})*({t})" for h, t in self.multiples]
        return f"{self.left} =\n    " + "\n  + ".join(terms or ["0"])
