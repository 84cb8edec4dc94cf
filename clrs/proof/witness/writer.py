"""Statements and witnesses as the JSON of a proof file, which docs/proof-files.md specifies."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import chain, count
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mat

from clrs import checker
from clrs.algebra.polynomials.matrices import TermsMatrix
from clrs.algebra.polynomials.terms import Monomial, Terms, constant, powers_of, variables_of
from clrs.exact.field_matrices import FieldMatrix
from clrs.groups.matrices import InvariantMatrices
from clrs.numbers.fields import NumberField
from clrs.numbers.real import midpoint
from clrs.problem.affine import Affine, Cell, InvariantCell, Moment, Pairing
from clrs.rounding.factored import Factored, as_array, psd_proof, to_places
from clrs.rounding.feasible_points import ExactPoint
from clrs.support.errors import RoundingError

Json = Any


class Condition(NamedTuple):
    """A constraint of a statement. Its polynomials are in named variables, and its matrices real.

    With a `region` (inequalities, equalities), the matrix whose lower triangle is in `rows` is PSD
    there. Without one, the only entry is zero: everywhere, or else at the `points`.
    """

    name: str | None
    rows: list[list[Affine]]
    region: tuple[Sequence[Terms], Sequence[Terms]] | None = None
    points: Sequence[Mapping[str, Any]] | None = None
    matrices: Sequence[TermsMatrix] = ()  # which are PSD in the region


class MeasureSet(NamedTuple):
    """The variables of a measure, and the set that it lies on."""

    variables: Sequence[str]
    region: tuple[Sequence[Terms], Sequence[Terms]]
    matrices: Sequence[TermsMatrix]


class Writer:
    """Writes the parts of one proof file. Names become plain ASCII, and stay distinct."""

    def __init__(self, field: NumberField, variables: Iterable[str]) -> None:
        self.field, self._taken, self._parts = field, set[str](), set[str]()
        self.variables = {x: self._new_name(x) for x in variables}
        self.free: dict[Hashable, str] = {}
        self.psd: dict[Hashable, tuple[str, int]] = {}
        self.invariant: dict[Hashable, tuple[str, InvariantMatrices]] = {}
        self.measures: dict[Hashable, str] = {}
        self._generator, self.monomial = "", cache(self._monomial_text)

    def statement(
        self,
        maximize: bool,
        objective: Affine,
        conditions: Sequence[Condition],
        measures: Mapping[Hashable, MeasureSet] | None = None,
    ) -> Json:
        """The statement of a model or a problem. Its unknowns are those that occur."""
        entries = (entry for condition in conditions for entry in chain(*condition.rows))
        for key in chain(objective.coefficients, *(entry.coefficients for entry in entries)):
            if isinstance(key, Moment):
                continue
            if isinstance(key, InvariantCell):
                if key.name not in self.invariant:
                    self.invariant[key.name] = self._new_name(key.name), key.matrices
            elif not isinstance(key, Cell | Pairing):
                self.free[key] = self.free.get(key) or self._new_name(key)
            elif key.name not in self.psd:
                size = key.size if isinstance(key, Cell) else len(key.left)
                self.psd[key.name] = self._new_name(key.name), size
        self.measures = self.measures or {name: self._new_name(name) for name in measures or ()}
        return self._head(maximize) | {
            "objective": self._expression(objective),
            "unknowns": [
                *([name, 0] for name in self.free.values()),
                *map(list, self.psd.values()),
                *([name, M.size, M.permutations] for name, M in self.invariant.values()),
                *(
                    [self.measures[name], self._measure(*given)]
                    for name, given in (measures or {}).items()
                ),
            ],
            "constraints": list(map(self._constraint, conditions)),
        }

    def polynomial_statement(
        self,
        maximize: bool,
        f: Terms,
        region: tuple[Sequence[Terms], Sequence[Terms]],
        matrices: Sequence[TermsMatrix] = (),
        ratios: Sequence[tuple[Terms, Terms]] = (),
    ) -> Json:
        """The statement that f plus some ratios is to be minimised, or maximised, on a set."""
        found = self._head(maximize) | {"objective": self.polynomial(f)}
        if ratios:
            found["ratios"] = [list(map(self.polynomial, pair)) for pair in ratios]
        return found | {"set": self._set(*region, matrices)}

    def _measure(self, variables: Sequence[str], region: Any, matrices: Any) -> Json:
        gs, hs = region
        return {"variables": [self.variables[x] for x in variables]} | self._set(gs, hs, matrices)

    def _head(self, maximize: bool) -> dict[str, Json]:
        return {
            "field": self._field() if self.field.degree > 1 else None,
            "variables": list(self.variables.values()),
            "sense": "maximize" if maximize else "minimize",
        }

    def _field(self) -> Json:
        """The generator, with the shortest decimal interval in which the checker sees one root."""
        self._generator = self._new_name("a" if "a" not in self._taken | self._parts else "theta")
        coefficients = enumerate(self.field.polynomial.coeffs())
        polynomial = {self.monomial((), k): str(c) for k, c in coefficients if c}
        for places in (2**k for k in count(1)):
            middle, radius = to_places(midpoint(self.field.root), places), fmpq(1, 10**places)
            interval = [str(middle - radius), str(middle + radius)]
            field = {"generator": self._generator, "polynomial": polynomial, "interval": interval}
            empty = dict.fromkeys(
                ["variables", "objective", "unknowns", "constraints"], list[Json]()
            )
            with suppress(checker.Refused):
                checker.Statement().read({"field": field, "sense": "minimize", **empty})
                break
        return field

    def _constraint(self, condition: Condition) -> Json:
        rows = [list(map(self._expression, row)) for row in condition.rows]
        found: dict[str, Json] = {"name": condition.name} if condition.name else {}
        if condition.region is not None:
            return found | {"nonnegative": rows} | self._set(*condition.region, condition.matrices)
        if condition.points is None:
            return found | {"zero": rows[0][0]}
        used = variables_of(chain(*condition.rows[0][0].polynomials()))
        xs = [x for x in self.variables if x in used]
        points = [[self.number(point[x]) for x in xs] for point in condition.points]
        return found | {"zero": rows[0][0], "points": points}

    def _set(
        self, gs: Sequence[Terms], hs: Sequence[Terms], matrices: Sequence[TermsMatrix] = ()
    ) -> dict[str, Json]:
        found: dict[str, Json] = {
            "inequalities": [*map(self.polynomial, gs)],
            "equalities": [*map(self.polynomial, hs)],
        }
        if matrices:
            found["matrices"] = [
                [[*map(self.polynomial, row[: i + 1])] for i, row in enumerate(G)] for G in matrices
            ]
        return found

    def _expression(self, affine: Affine) -> Json:
        terms = [[self.polynomial(affine.constant)]] if affine.constant else []
        for key, p in affine.coefficients.items():
            place: list[Json]
            if isinstance(key, Pairing):
                left, right = (list(map(self.polynomial, side)) for side in (key.left, key.right))
                place = [self.psd[key.name][0], left, right]
            elif isinstance(key, Cell):
                place = [self.psd[key.name][0], key.i, key.j]
            elif isinstance(key, InvariantCell):
                place = [self.invariant[key.name][0], key.i, key.j]
            elif isinstance(key, Moment):
                place = [self.measures[key.name], self.polynomial({key.monomial: 1}), None]
            else:
                place = [self.free[key], 0, 0]
            terms.append([self.polynomial(p), *place])
        return terms

    def values(self, point: ExactPoint) -> Json:
        """The values of the statement's unknowns. One that the point lacks is zero."""
        matrices = (point.Y.get(key) or Factored.zero(size) for key, (_, size) in self.psd.items())
        return [
            *(self.number(point.y.get(key, fmpq())) for key in self.free),
            *map(self.matrix, chain(matrices, self._orbital_matrices(point))),
        ]

    def matrix_sizes(self) -> dict[str, int]:
        """The checker's PSD unknowns. It has one for each orbit of a matrix with a symmetry."""
        sizes = dict(self.psd.values())
        for name, M in self.invariant.values():
            for k, orbit in enumerate(M.orbits):
                sizes[f"{name}#{orbit[0]}"] = len(M.orbital_ends(k))
        return sizes

    def _orbital_matrices(self, point: ExactPoint) -> Iterator[Factored]:
        """For each of those orbits, the sum of V Z V^T over the blocks Z that it owns."""
        for key, (_, matrices) in self.invariant.items():
            for orbit in range(len(matrices.orbits)):
                size = len(matrices.orbital_ends(orbit))
                total = FieldMatrix.rational(self.field, fmpq_mat(size, size))
                for number, rows in matrices.first_rows(orbit):
                    if Z := point.Y.get((key, number)):
                        V = FieldMatrix.rational(self.field, rows)
                        total += V @ Z.matrix(self.field) @ V.T
                if (found := psd_proof(total)) is None:
                    raise RoundingError(f"the matrix {key!r} is too nearly singular to be written")
                yield found[0]

    def matrix(self, M: Factored) -> Json:
        """The proof that a matrix is PSD, which also gives that matrix."""
        return {
            "range": M.range and [list(map(self.number, row)) for row in as_array(M.range)],
            "scale": str(M.scale),
            "factor": [[str(fmpq(entry)) for entry in row] for row in M.factor],
            "rest": [[i, j, self.number(c)] for (i, j), c in M.rest.items()],
        }

    def squares(
        self, weight: Sequence[int], scales: Sequence[Any], bases: Sequence[Any], gram: Factored
    ) -> Json:
        """The product of the inequalities in `weight`, times the sum of scale * b^T gram b."""
        return {
            "weight": list(weight),
            "size": gram.range.shape[0] if gram.range else len(gram.factor),
            "scales": list(map(self.number, scales)),
            "bases": [list(map(self.polynomial, basis)) for basis in bases],
            "gram": self.matrix(gram),
        }

    def number(self, value: Any) -> Json:
        return self.polynomial(constant(value))

    def polynomial(self, terms: Terms) -> Json:
        """A variable is a name, or else the number i of the z_i in  z^T M z."""
        found = {}
        for a, c in terms.items():
            if isinstance(c, fmpq | int):
                found[self.monomial(a, 0)] = str(c)
            else:
                parts = enumerate(self.field.parts(c))
                found.update((self.monomial(a, k), str(part)) for k, part in parts if part)
        return found if found.keys() - {"1"} else found.get("1", "0")

    def _monomial_text(self, a: Monomial, power: int) -> str:
        factors = [(self._generator, power)] if power else []
        factors += (
            (f"#{x}" if isinstance(x, int) else self.variables[x], k) for x, k in powers_of(a)
        )
        return "*".join(x if k == 1 else f"{x}^{k}" for x, k in factors) or "1"

    def _new_name(self, name: Hashable) -> str:
        """("a", 3) becomes a[3], and a name that is taken gets a number."""
        first, *others = [_plain(str(part)) for part in _flattened(name)] or ["v"]
        if first[0].isdigit():
            first, others = "v", [first, *others]
        # The parts of Y[x] must not be names themselves, or it would look like something else.
        if not others:
            primes = len(name) - len(name.rstrip("'")) if isinstance(name, str) else 0
            primed = first[:-primes] + "'" * primes if 0 < primes < len(first) else first
            stems = chain([primed], (f"{first}_{k}" for k in count(2)))
            found = next(s for s in stems if s not in self._taken and s not in self._parts)
        else:
            while first in self._taken:
                first += "_"
            for k in range(len(others)):
                while others[k] in self._taken:
                    others[k] += "_"
            while (found := f"{first}[{','.join(others)}]") in self._taken:
                others.append("0")
            self._parts.update([first, *others])
        self._taken.add(found)
        return found


def _flattened(name: Hashable) -> Iterator[Hashable]:
    if isinstance(name, tuple):
        yield from chain(*map(_flattened, name))
    else:
        yield name


def _plain(text: str) -> str:
    """Letters, digits and underscores. Greek letters are spelled out."""

    def replaced(match: re.Match[str]) -> str:
        words = unicodedata.name(match[0], "").split()
        if words[:1] != ["GREEK"] or len(words) != 4:
            return "_"
        return (words[3].title() if words[1] == "CAPITAL" else words[3].lower()).replace(
            "amda", "ambda"
        )

    return re.sub(r"\W", replaced, text, flags=re.ASCII) or "_"
