"""The PSD matrices of a witness as weighted squares, and those as rows of integers."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import chain
from typing import Any, NamedTuple

from flint import fmpq, fmpz

from clrs.checker import Monomial, Poly, Statement
from clrs.exact.sparse_vectors import Vector, add_to

# Pairs (c, q), for the sum of the c q^2.
Squares = list[tuple[fmpq, Poly]]
# A square with at most this many terms shares its monomials with no other.
_SHORT = 6


class Block(NamedTuple):
    """The sum of c (v . basis)^2 over the rows (c, v). A vector v may end early."""

    rows: list[tuple[fmpz, list[fmpz]]]
    basis: list[Monomial]


def rational(reader: Statement, text: Any) -> fmpq:
    return fmpq(reader.number(text).get((), 0))


def rank_one_terms(reader: Statement, proof: Any) -> list[tuple[fmpq, Vector]]:
    """Pairs (c, v) with c >= 0, for which the sum of the c v v^T is B (scale L L^T + R) B^T."""

    def columns(rows: Any) -> dict[int, Vector]:
        found: dict[int, Vector] = {}
        for i, row in enumerate(rows):
            for j, text in enumerate(row):
                add_to(found.setdefault(j, {}), {i: rational(reader, text)})
        return found

    scale, diagonal = rational(reader, proof["scale"]), Vector()
    terms = [(scale, column) for column in columns(proof["factor"]).values()]
    for (i, j), c in {(i, j): rational(reader, c) for i, j, c in proof["rest"]}.items():
        if i == j:
            add_to(diagonal, {i: c})
        else:  # 2 c a b = |c| (a +- b)^2 - |c| (a^2 + b^2)
            terms.append((abs(c), {i: fmpq(1), j: fmpq(1 if c > 0 else -1)}))
            add_to(diagonal, {i: -abs(c), j: -abs(c)})
    terms += ((c, {i: fmpq(1)}) for i, c in diagonal.items())
    if proof.get("range") is None:
        return terms
    B = columns(proof["range"])
    return [(c, combination(v, B)) for c, v in terms]


def combination(weights: Vector, vectors: Any) -> Vector:
    found: Vector = {}
    for i, weight in weights.items():
        add_to(found, vectors[i], weight)
    return found


def in_integers(squares: Squares) -> tuple[list[Block], fmpz]:
    """Blocks and a denominator: the sum of the squares is that of the blocks, divided by it."""
    units = [_content(q.values()) for _, q in squares]
    weights = [c * unit**2 for (c, _), unit in zip(squares, units, strict=True)]
    denominator = _content(weights).q
    whole = [
        ((c * denominator).p, {a: (entry / unit).p for a, entry in q.items()})
        for c, unit, (_, q) in zip(weights, units, squares, strict=True)
    ]
    return list(map(_block, _groups(whole))), denominator


def _content(values: Iterable[fmpq]) -> fmpq:
    return reduce(lambda a, b: fmpq(a.p.gcd(b.p), a.q.lcm(b.q)), values, fmpq())


def _groups(squares: list[tuple[fmpz, Poly]]) -> Iterator[list[tuple[fmpz, Poly]]]:
    """The long squares grouped by their monomials, and each short one alone."""
    groups: list[tuple[set[Monomial], list[tuple[fmpz, Poly]]]] = []
    for c, q in sorted(squares, key=lambda square: -len(square[1])):
        if len(q) <= _SHORT:
            yield [(c, q)]
            continue
        group = next((g for g in groups if 4 * len(q.keys() - g[0]) < len(q)), None)
        if group is None:
            groups.append(group := (set(), []))
        group[0].update(q)
        group[1].append((c, q))
    yield from (members for _, members in groups)


def _block(squares: list[tuple[fmpz, Poly]]) -> Block:
    # With the commonest monomials first, a triangular factor has no zeros to write.
    basis = [a for a, _ in Counter(chain(*(q for _, q in squares))).most_common()]
    rows = [(c, [q.get(a, fmpz(0)) for a in basis]) for c, q in squares]
    for _, v in rows:
        while not v[-1]:
            v.pop()
    return Block(rows, basis)
