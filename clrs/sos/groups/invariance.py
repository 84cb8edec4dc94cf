"""The user's generators, checked, and what they do to the constraints of a program."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from flint import arb, fmpq, fmpq_mat

from clrs.algebra.declarations import Declaration, require_distinct_names
from clrs.algebra.evaluation import pivot_columns
from clrs.algebra.polynomial import Polynomial, name_of, to_polynomial
from clrs.algebra.terms import Terms, add_to, centre, degree_of, is_rational, to_terms
from clrs.numbers.containers import to_list
from clrs.numbers.real import describe
from clrs.problem.comparison import may_be_zero
from clrs.results.digits import scientific
from clrs.sos.groups.elements import Element, Orbit
from clrs.sos.reductions.program import Program
from clrs.sos.reductions.quotient import independent
from clrs.support.errors import ModelError, TooLarge

Substitution = dict[str, Polynomial]

_MOST_IMAGES_OF_A_VARIABLE = 3000


def substitutions(symmetry: Any, data: Iterable[Polynomial]) -> list[Substitution]:
    """The user's generators, which are to act on these polynomials."""
    if symmetry is None:
        return []
    declarations = frozenset[Declaration]().union(*{p.declarations for p in data})
    given = [symmetry] if isinstance(symmetry, Mapping) else symmetry
    found: list[Substitution] = []
    for number, generator in enumerate(to_list(given, "symmetry")):
        if not isinstance(generator, Mapping):
            raise ModelError(
                f"generator {number} of the symmetry must be a dict such as {{x: y, y: x}}, got "
                f"{describe(generator)}"
            )
        try:
            found.append({name_of(x, declarations): to_polynomial(p) for x, p in generator.items()})
            require_distinct_names(
                declarations.union(*{p.declarations for p in found[-1].values()})
            )
        except ModelError as error:
            raise ModelError(f"generator {number} of the symmetry: {error}") from None
        for name, image in found[-1].items():
            if image.degree() != 1 or image.error:
                raise ModelError(
                    f"generator {number} of the symmetry takes {name} to {image}, which is not "
                    "linear with rational coefficients"
                )
    return found


def generators_of(given: Sequence[Substitution], axes: Mapping[str, int]) -> tuple[Element, ...]:
    """On the variables that occur. They are shown to generate a finite group."""
    generators = []
    for number, substitution in enumerate(given):
        images = list(Element.identity(len(axes)).images)
        for name in filter(axes.__contains__, substitution):
            for stranger in sorted(substitution[name].used_names.difference(axes)):
                raise ModelError(
                    f"there is no invariance under generator {number} of the symmetry: it takes "
                    f"{name} to {substitution[name]}, but {stranger} does not occur"
                )
            images[axes[name]] = to_terms(substitution[name], axes)
        generators.append(Element(images))
    try:
        orbits = variable_orbits(generators, len(axes))
    except TooLarge as error:
        raise ModelError(f"the symmetry must generate a finite group, but {error}") from None
    for orbit in dict.fromkeys(orbit for orbit, _ in orbits):
        for number, moves in enumerate(orbit.moves):
            if len({place // 2 for place in moves}) < len(moves):
                raise ModelError(f"generator {number} of the symmetry is not invertible")
    return tuple(generators)


def variable_orbits(generators: Sequence[Element], size: int) -> list[tuple[Orbit, fmpq]]:
    """For each variable, an orbit with a member that is the variable times this factor."""
    found: dict[int, tuple[Orbit, fmpq]] = {}
    for axis in range(size):
        if axis not in found:
            orbit = Orbit({(axis,): fmpq(1)}, generators, size + _MOST_IMAGES_OF_A_VARIABLE)
            single = (member for member in orbit.members if len(member) == 1)
            found |= {a[0]: (orbit, c) for member in single for a, c in member.items() if a}
    return [found[axis] for axis in range(size)]


def require_invariant(program: Program, what: str) -> None:
    for number, generator in enumerate(program.symmetry):
        add_to(change := generator(program.f), program.f, -1)
        if changed := _certain(change):
            size = scientific(arb(max(abs(centre(change[a])) for a in changed)), 1)
            raise ModelError(
                f"{what} is not invariant under generator {number} of the symmetry, which changes "
                f"a coefficient by {size}"
            )
    Action(program, program.symmetry)


def is_invariant(p: Terms, generators: Sequence[Element]) -> bool:
    return all(_is_multiple(generator(p), p, fmpq(1)) for generator in generators)


class Coset(NamedTuple):
    """The element takes the first weight of its orbit to `factor` times this one."""

    weight: int
    factor: fmpq
    element: Element


class Action:
    """Generators must permute the inequalities, up to positive factors, and combine the equalities.

    `extended` also act on the equality number equalities[k], as the variable number size + k.
    """

    def __init__(self, program: Program, generators: Sequence[Element]) -> None:
        self._size, self._generators = program.size, generators
        self._weights, hs = _Lookup(program.weights), program.equalities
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
            Element([*generator.images, *self._moved_equalities(number, generator)])
            for number, generator in enumerate(generators)
        ]

    def _moved_weights(self, number: int, generator: Element) -> Iterator[tuple[int, Any]]:
        for i, g in enumerate(self._weights.polynomials):
            found = (pair for pair in self._weights.multiples(generator(g)) if pair[1] > 0)
            if (image := next(found, None)) is None:
                raise ModelError(
                    f"the set is not invariant: generator {number} of the symmetry takes "
                    f"inequality {i - 1} to none of the inequalities"
                )
            yield i, image

    def _moved_equalities(self, number: int, generator: Element) -> Iterator[Terms]:
        for j, h in zip(self.equalities, self._kept.polynomials, strict=True):
            if (weights := self._kept.combination(generator(h))) is None:
                raise ModelError(
                    f"the set is not invariant: generator {number} of the symmetry takes equality "
                    f"{j} to no combination of the equalities up to its degree"
                )
            yield {(self._size + k,): c for k, c in weights.items()}

    def weight_orbits(self) -> Iterator[tuple[list[Coset], Sequence[Element]]]:
        """Each with generators of the stabiliser of its first weight, by Schreier's lemma."""
        seen: set[int] = set()
        for first, g in enumerate(self._weights.polynomials):
            if first in seen or first != next(k for k, c in self._weights.multiples(g) if c > 0):
                continue
            cosets = [Coset(first, fmpq(1), Element.identity(self._size))]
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

    def __init__(self, polynomials: list[Terms]) -> None:
        self.polynomials, self._by_support = polynomials, dict[object, list[int]]()
        for number, p in enumerate(polynomials):
            self._by_support.setdefault(_certain(p), []).append(number)

    def multiples(self, p: Terms) -> Iterator[tuple[int, fmpq]]:
        for number in self._by_support.get(support := _certain(p), []):
            q, factor = self.polynomials[number], fmpq(1)
            if support:
                factor = centre(p[min(support)]) / centre(q[min(support)])
            if not (is_rational(p) and is_rational(q)):
                factor /= abs(factor)
            if _is_multiple(p, q, factor):
                yield number, factor

    def combination(self, p: Terms) -> dict[int, fmpq] | None:
        for number, factor in self.multiples(p):
            return {number: factor}
        if not is_rational(p):
            return None
        usable = (is_rational(q) and degree_of(q) <= degree_of(p) for q in self.polynomials)
        columns = [
            q if is_usable else {} for q, is_usable in zip(self.polynomials, usable, strict=True)
        ] + [p]
        rows = set[Any]().union(*columns)
        echelon, rank = fmpq_mat([[q.get(a, 0) for q in columns] for a in rows]).rref()
        pivots, last = pivot_columns(echelon, rank), len(columns) - 1
        if last in pivots:
            return None
        return {k: echelon[row, last] for row, k in enumerate(pivots) if echelon[row, last]}


def _certain(p: Terms) -> frozenset[Any]:
    return frozenset(a for a, c in p.items() if isinstance(c, fmpq) or not may_be_zero(c))


def _is_multiple(p: Terms, q: Terms, factor: fmpq) -> bool:
    add_to(difference := dict(p), q, -factor)
    return not _certain(difference)
