"""Refusing a relaxation that cannot be solved, before it is built."""

from collections.abc import Iterable
from math import comb

from clrs.algebra.polynomial import Polynomial
from clrs.algebra.terms import MOST_TERMS
from clrs.support.errors import TooLarge
from clrs.support.memory import available_bytes, count_of_monomials, rough

# The Schur complement and the two pairings that it is made from, at 256 bits.
_BYTES_PER_SQUARED_EQUATION = 3 * 40
# Finding the basis takes all pairs of the monomials that could be in it.
MOST_CANDIDATES = 3000
# The exact bases grow with the cube of the degree. Published bounds have degrees of a few hundred.
MOST_DEGREE = 2000


def require_room(
    equations: int, block: int, count: int, degree: int, entries: int | None = None
) -> None:
    """`entries` are those of the Schur complement, if that is not dense."""
    if _BYTES_PER_SQUARED_EQUATION * (entries or equations**2) > available_bytes():
        raise too_large(equations, block, count, degree, "")


def require_possible_degree(count: int, degree: int) -> None:
    if degree > MOST_DEGREE:
        raise TooLarge(
            f"the relaxation is too large: it has the degree {rough(degree)} in {count} "
            f"variable(s), and the limit is {MOST_DEGREE:,}"
        )


def require_few_monomials(count: int, degree: int) -> None:
    """For a group, whose orbits are found on all the monomials."""
    if (monomials := count_of_monomials(count, degree)) > MOST_TERMS:
        raise TooLarge(
            f"the relaxation is too large: degree {degree} in {count} variables has "
            f"{rough(monomials)} monomials, and with a symmetry the limit is {MOST_TERMS:,}"
        )


def require_room_on_interval(degree: int, entries: int) -> None:
    """For a matrix with this many entries in its lower triangle."""
    require_possible_degree(1, degree)
    require_room(entries * (degree + 1), degree // 2 + 1, 1, degree)


def require_possible_size(
    polynomials: list[Polynomial], count: int, degree: int, whole_space: bool
) -> None:
    """Quick for any size. On the whole space, the support may yet leave a smaller basis."""
    dense = comb(count + degree, count), comb(count + degree // 2, count)
    if not whole_space:
        return require_room(*dense, count, degree)
    terms = max(len(p.centre) for p in polynomials)
    if (
        _BYTES_PER_SQUARED_EQUATION * terms**2 > available_bytes()
        or capped_count(_half_degrees(polynomials).values(), degree // 2) > MOST_CANDIDATES
    ):
        raise too_large(*dense, count, degree, "up to ")
    return None


def _half_degrees(polynomials: list[Polynomial]) -> dict[str, int]:
    """The highest power of each variable that a square can hold."""
    found: dict[str, int] = {}
    for p in polynomials:
        for name, *degrees in zip(p.names, p.centre.degrees(), p.error.degrees(), strict=True):
            found[name] = max(found.get(name, 0), int(max(degrees)) // 2)
    return found


def capped_count(caps: Iterable[int], degree: int) -> int:
    """Of the monomials up to the degree, whose exponents are at most the caps."""
    counts = [1] + [0] * degree
    for most in caps:
        counts = [sum(counts[max(0, k - most) : k + 1]) for k in range(degree + 1)]
    return sum(counts)


def too_large(equations: int, block: int, count: int, degree: int, about: str) -> TooLarge:
    needed = _BYTES_PER_SQUARED_EQUATION * equations**2 // 10**9
    return TooLarge(
        f"the relaxation is too large: degree {degree} in {count} variables gives {about}"
        f"{equations:,} equations and a Gram matrix of size {block:,}. That takes {needed:,} GB, "
        f"and there are {available_bytes() / 1e9:.0f}. Try fewer variables or a lower degree, or "
        "split the polynomial into parts with few variables each, and bound those"
    )
