"""Affine substitutions of the variables, and the orbits of polynomials under a group of them."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from math import prod
from typing import Any

from flint import fmpq

from clrs.algebra.polynomials.products import Substitution
from clrs.algebra.polynomials.terms import ONE, Monomial, Terms, is_rational
from clrs.exact.sparse_vectors import add_to, scaled
from clrs.sos.symmetry.spans import combination
from clrs.support.errors import TooLarge

# The longest orbit that is allowed. No certificate that can be solved has more monomials.
_MOST_MEMBERS = 1_000_000
# The most bits of all the coefficients in an orbit. Under a finite group they stay short.
_MOST_BITS = 10**8


class AffineMap:
    """Puts images[i] for the variable number i. If it `permutes`, they are +- the variables."""

    def __init__(self, images: Sequence[Terms]) -> None:
        self.images = images
        pairs = [pair for image in images for pair in image.items()]
        self.permutes = all(map(len, images)) and len(pairs) == len(images)
        self.permutes &= all(len(a) == 1 and c in (1, -1) for a, c in pairs)
        self._targets = [a[0] for a, _ in pairs] if self.permutes else []
        self._signs = [int(c.p) for _, c in pairs] if self.permutes else []
        self._substitution = Substitution(dict(enumerate(images)))

    @staticmethod
    def identity(size: int) -> "AffineMap":
        return AffineMap([{(axis,): fmpq(1)} for axis in range(size)])

    def __call__(self, terms: Terms) -> Terms:
        if self.permutes:
            target, sign = self._targets.__getitem__, self._signs.__getitem__
            return {
                tuple(sorted(map(target, a))): c if prod(map(sign, a)) > 0 else -c
                for a, c in terms.items()
            }
        return self._substitution(terms)

    def after(self, other: "AffineMap") -> "AffineMap":
        """The substitution that takes p to self(other(p))."""
        return AffineMap(list(map(self, other.images)))

    def inverse(self) -> "AffineMap":
        """The inverse substitution."""
        size = len(self.images)
        if self.permutes:
            sources = sorted(range(size), key=self._targets.__getitem__)
            return AffineMap([{(x,): fmpq(self._signs[x])} for x in sources])
        rows: list[Any] = [combination([*self.images, ONE], {(x,): fmpq(1)}) for x in range(size)]
        return AffineMap([{(j,) * (j < size): c for j, c in row.items()} for row in rows])

    @property
    def key(self) -> Hashable:
        return tuple(map(_key, self.images))


class Orbit:
    """The images of an exact polynomial, where p and -p count as one.

    Generator g takes member i to member k if moves[g][i] is 2 k, and to its negative if 2 k + 1.
    """

    def __init__(
        self, start: Terms, generators: Sequence[AffineMap], most: int = _MOST_MEMBERS
    ) -> None:
        self.members, moves = [start], [list[int]() for _ in generators]
        places = {_key(start): 0, _key(scaled(start, -1)): 1}
        bits = 0
        for member in self.members:
            for generator, images in zip(generators, moves, strict=True):
                image = generator(member)
                if (key := _key(image)) not in places:
                    places[key], places[_key(scaled(image, -1))] = len(places), len(places) + 1
                    self.members.append(image)
                images.append(places[key])
            if not all(generator.permutes for generator in generators):
                bits += sum(part.height_bits() for c in member.values() for part in _parts(c))
            if bits > _MOST_BITS:
                raise TooLarge(
                    "the images of a polynomial under the group have ever longer numbers"
                )
            if len(self.members) > most:
                raise TooLarge(f"a polynomial has more than {most:,} images under the group")
        self.moves = tuple(map(tuple, moves))

    def average(self) -> Terms:
        """The average of the start over the group. It is zero if some element negates a member."""
        total: Terms = {}
        if not any(place % 2 for images in self.moves for place in images):
            for member in self.members:
                add_to(total, member, fmpq(1, len(self.members)))
        return total


def orbits_of(monomials: Iterable[Monomial], generators: Sequence[AffineMap]) -> Iterator[Orbit]:
    """Orbits that together have each of the monomials as a member, up to a factor."""
    seen: set[Monomial] = set()
    for monomial in monomials:
        if monomial not in seen:
            yield (orbit := Orbit({monomial: fmpq(1)}, generators))
            seen.update(a for member in orbit.members if len(member) == 1 for a in member)


def _key(terms: Terms) -> Hashable:
    if is_rational(terms):
        return frozenset((a, c.p, c.q) for a, c in terms.items())
    return frozenset((a, *((b.p, b.q) for b in _parts(c))) for a, c in terms.items())


def _parts(coefficient: Any) -> list[fmpq]:
    return [coefficient] if isinstance(coefficient, fmpq) else coefficient.polynomial.coeffs()
