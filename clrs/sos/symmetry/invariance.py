"""The user's generators, checked, and what they do to the constraints of a claim."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from flint import fmpq

from clrs.algebra.polynomials.coefficients import centre
from clrs.algebra.polynomials.declarations import Declarations, joined
from clrs.algebra.polynomials.polynomial import Polynomial, declarations_of, name_of, to_polynomial
from clrs.algebra.polynomials.terms import Terms, certain_terms, degree_of, is_rational, renamed
from clrs.exact.sparse_vectors import add_to
from clrs.numbers.containers import to_list
from clrs.numbers.real import describe
from clrs.sos.claim import Claim
from clrs.sos.symmetry.elements import AffineMap, Orbit
from clrs.sos.symmetry.spans import combination, field_of_terms, independent
from clrs.support.errors import ModelError, TooLarge

# A generator as the user gives it: the image of each variable that it moves, by name.
Generator = dict[str, Polynomial]

# Beyond this the group is taken to be infinite. Under that of E8 a root has 240 images.
_MOST_IMAGES_OF_A_VARIABLE = 3000


def checked_generators(symmetry: Any, declarations: Declarations) -> list[Generator]:
    """The user's generators, which are to act on variables from these declarations."""
    if symmetry is None:
        return []
    given = [symmetry] if isinstance(symmetry, Mapping) else symmetry
    found: list[Generator] = []
    for number, generator in enumerate(to_list(given, "symmetry")):
        if not isinstance(generator, Mapping):
            raise ModelError(
                f"generator {number} of the symmetry must be a dict such as {{x: y, y: x}}, got "
                f"{describe(generator)}"
            )
        try:
            found.append({name_of(x, declarations): to_polynomial(p) for x, p in generator.items()})
            joined(declarations, declarations_of(found[-1].values()))
        except ModelError as error:
            raise ModelError(f"generator {number} of the symmetry: {error}") from None
        for name, image in found[-1].items():
            if image.degree() != 1 or not field_of_terms([image._terms]):
                raise ModelError(
                    f"generator {number} of the symmetry takes {name} to {image}, which is not "
                    "linear with rational coefficients, or with those of a NumberField"
                )
    if not field_of_terms([image._terms for generator in found for image in generator.values()]):
        raise ModelError("the coefficients of the symmetry must lie in one NumberField")
    return found


def generators_of(given: Sequence[Generator], axes: Mapping[str, int]) -> tuple[AffineMap, ...]:
    """The generators on numbered variables. Raises ModelError unless their group is finite."""
    generators = []
    for number, substitution in enumerate(given):
        images = list(AffineMap.identity(len(axes)).images)
        for name in filter(axes.__contains__, substitution):
            if strangers := sorted(substitution[name].used_names.difference(axes)):
                raise ModelError(
                    f"there is no invariance under generator {number} of the symmetry: it takes "
                    f"{name} to {substitution[name]}, but {strangers[0]} does not occur"
                )
            images[axes[name]] = renamed(substitution[name]._terms, axes)
        generators.append(AffineMap(images))
    try:
        orbits = variable_orbits(generators, len(axes))
    except TooLarge as error:
        raise ModelError(f"the symmetry must generate a finite group, but {error}") from None
    for orbit in dict.fromkeys(orbit for orbit, _ in orbits):
        for number, moves in enumerate(orbit.moves):
            if len({place // 2 for place in moves}) < len(moves):
                raise ModelError(f"generator {number} of the symmetry is not invertible")
    return tuple(generators)


def variable_orbits(generators: Sequence[AffineMap], size: int) -> list[tuple[Orbit, Any]]:
    """For each variable, an orbit with a member that is the variable times this factor."""
    found: dict[int, tuple[Orbit, Any]] = {}
    for axis in range(size):
        if axis not in found:
            orbit = Orbit({(axis,): fmpq(1)}, generators, size + _MOST_IMAGES_OF_A_VARIABLE)
            single = (member for member in orbit.members if len(member) == 1)
            found |= {a[0]: (orbit, c) for member in single for a, c in member.items() if a}
    return [found[axis] for axis in range(size)]


def is_invariant(p: Terms, generators: Sequence[AffineMap]) -> bool:
    """Whether each generator keeps the polynomial, as far as its balls show."""
    return all(_is_multiple(generator(p), p, fmpq(1)) for generator in generators)


class Coset(NamedTuple):
    """A group element that takes the first weight of an orbit to `factor` times `weight`."""

    weight: int
    factor: fmpq
    element: AffineMap


class Action:
    """The action of a group on a claim's constraints. Raises ModelError if it does not keep them.

    Generators must permute the inequalities, up to positive factors, and combine the equalities.
    The `extended` ones also act on equality number equalities[k], as variable number size + k.
    """

    def __init__(self, claim: Claim, generators: Sequence[AffineMap]) -> None:
        self._size, self._generators = claim.size, generators
        self._weights, hs = _Lookup(claim.weights), claim.equalities
        self._moves = [dict(self._moved_weights(k, g)) for k, g in enumerate(generators)]
        order = sorted((j for j, h in enumerate(hs) if h), key=lambda j: degree_of(hs[j]))
        # Generators act on a basis of the rational ones, and on the others without repeats.
        basis, every = independent({j: hs[j] for j in order if is_rational(hs[j])}), _Lookup(hs)
        self.equalities = [
            j
            for j in order
            if (j in basis if is_rational(hs[j]) else j == next(every.multiples(hs[j]))[0])
        ]
        self._kept = _Lookup([hs[j] for j in self.equalities])
        self.extended = [
            AffineMap([*generator.images, *self._moved_equalities(number, generator)])
            for number, generator in enumerate(generators)
        ]

    def _moved_weights(self, number: int, generator: AffineMap) -> Iterator[tuple[int, Any]]:
        for i, g in enumerate(self._weights.polynomials):
            found = (pair for pair in self._weights.multiples(generator(g)) if pair[1] > 0)
            if (image := next(found, None)) is None:
                raise ModelError(
                    f"the set is not invariant: generator {number} of the symmetry takes "
                    f"inequality {i - 1} to none of the inequalities"
                )
            yield i, image

    def _moved_equalities(self, number: int, generator: AffineMap) -> Iterator[Terms]:
        for j, h in zip(self.equalities, self._kept.polynomials, strict=True):
            if (weights := self._kept.combination(generator(h))) is None:
                raise ModelError(
                    f"the set is not invariant: generator {number} of the symmetry takes equality "
                    f"{j} to no combination of the equalities up to its degree"
                )
            yield {(self._size + k,): c for k, c in weights.items()}

    def weight_orbits(self) -> Iterator[tuple[list[Coset], Sequence[AffineMap]]]:
        """Each orbit of weights, with Schreier's generators of the stabiliser of its first."""
        seen: set[int] = set()
        for first, g in enumerate(self._weights.polynomials):
            if first in seen or first != next(k for k, c in self._weights.multiples(g) if c > 0):
                continue
            cosets = [Coset(first, fmpq(1), AffineMap.identity(self._size))]
            inverses, stabiliser = {first: cosets[0].element}, {}
            for weight, factor, element in cosets:
                for generator, moves in zip(self._generators, self._moves, strict=True):
                    (image, ratio), step = moves[weight], generator.after(element)
                    if image not in inverses:
                        inverses[image] = step.inverse()
                        cosets.append(Coset(image, factor * ratio, step))
                    back = inverses[image].after(step)
                    stabiliser[back.key] = back
            seen.update(inverses)
            yield cosets, list(stabiliser.values())


class _Lookup:
    """Finds a polynomial among others. Balls must overlap, with the factor +1 or -1."""

    def __init__(self, polynomials: Sequence[Terms]) -> None:
        self.polynomials, self._by_support = polynomials, dict[object, list[int]]()
        for number, p in enumerate(polynomials):
            self._by_support.setdefault(frozenset(certain_terms(p)), []).append(number)

    def multiples(self, p: Terms) -> Iterator[tuple[int, fmpq]]:
        """The numbers of the polynomials that p is a multiple of, each with the factor."""
        for number in self._by_support.get(support := frozenset(certain_terms(p)), []):
            q, factor = self.polynomials[number], fmpq(1)
            if support:
                factor = centre(p[min(support)]) / centre(q[min(support)])
            if not (is_rational(p) and is_rational(q)):
                factor /= abs(factor)
            if _is_multiple(p, q, factor):
                yield number, factor

    def combination(self, p: Terms) -> dict[int, fmpq] | None:
        """Weights that make p from polynomials of at most its degree. None if there are none."""
        if multiple := next(self.multiples(p), None):
            return dict([multiple])
        degree = degree_of(p)
        usable = [q if is_rational(q) and degree_of(q) <= degree else {} for q in self.polynomials]
        return combination(usable, p)


def _is_multiple(p: Terms, q: Terms, factor: fmpq) -> bool:
    add_to(difference := dict(p), q, -factor)
    return not certain_terms(difference)
