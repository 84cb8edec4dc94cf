"""Refusing a relaxation that cannot be solved, before it is built."""

from collections.abc import Iterable

from clrs.support.errors import TooLarge
from clrs.support.memory import available_bytes, rough

# Bytes for each entry of the Schur complement and of the two matrices it is made from, at 256 bits.
_BYTES_PER_SQUARED_EQUATION = 3 * 40
# Finding the basis of a clique takes all pairs of the monomials that could be in it.
MOST_BASIS_MONOMIALS = 3000
MOST_PRODUCTS = 20_000  # of inequalities; each has a Gram matrix of its own
# The exact bases grow with the cube of the degree. Published bounds have degrees of a few hundred.
_MOST_DEGREE = 2000


def require_room(
    equations: int, block: int, count: int, degree: int, entries: int | None = None
) -> None:
    """Raises TooLarge unless the Schur complement fits. Give its `entries` if it is sparse."""
    if _BYTES_PER_SQUARED_EQUATION * (entries or equations**2) > available_bytes():
        raise too_large(equations, block, count, degree, "")


def require_possible_degree(count: int, degree: int) -> None:
    """Raises TooLarge if no certificate of this degree, in this many variables, could be built."""
    if degree > _MOST_DEGREE:
        raise TooLarge(
            f"the relaxation is too large: it has the degree {rough(degree)} in {count} "
            f"variable(s), and the limit is {_MOST_DEGREE:,}"
        )


def capped_count(caps: Iterable[int], degree: int) -> int:
    """The number of monomials up to the degree, whose exponents are at most the caps."""
    counts = [1] + [0] * degree
    for most in caps:
        counts = [sum(counts[max(0, k - most) : k + 1]) for k in range(degree + 1)]
    return sum(counts)


def too_large(equations: int, block: int, count: int, degree: int, about: str) -> TooLarge:
    """The error for a relaxation of this size. `about` goes before the number of equations."""
    needed = _BYTES_PER_SQUARED_EQUATION * equations**2 // 10**9
    return TooLarge(
        f"the relaxation is too large: degree {degree} in {count} variables gives {about}"
        f"{rough(equations)} equations and a Gram matrix of size {rough(block)}. That takes "
        f"{rough(needed)} GB, and there are {available_bytes() / 1e9:.0f}. Try fewer variables or "
        "a lower degree, or split the polynomial into parts with few variables, and bound those"
    )
