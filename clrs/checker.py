"""Checks a proof file of clrs, with Python's standard library alone:  python check.py FILE

It prints the statement, and then what the witness proves. The exit status is 0 if the claim is
proved, 1 if it is not, and 2 if the file is malformed or too large. All arithmetic is exact.
"""

import argparse
import gzip
import json
import math
import os
import re
import sys
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from functools import cache, reduce
from itertools import chain, groupby
from operator import mul
from typing import Any, NamedTuple

# What a file may ask for, unless --no-limit is given. A step takes up to some 50 nanoseconds.
MOST_BYTES, STEPS_PER_BYTE, FREE_BYTES = 2**28, 2000, 30_000

# A monomial is a sorted tuple of numbers of variables, and a polynomial has their rational
# coefficients. Variable 0 generates the number field, so a number is a polynomial in that alone.
Monomial = tuple[int, ...]
Poly = dict[Monomial, Any]
Matrix = Sequence[Sequence[Poly]]
ONE: Poly = {(): 1}
SET = "inequalities equalities matrices"


class Term(NamedTuple):
    """coefficient * Y[left, right], or coefficient * left^T Y right, for an unknown matrix Y."""

    coefficient: Poly
    unknown: str = ""  # a free unknown is a 1 x 1 matrix, and so is the number 1, with this name
    left: Any = 0
    right: Any = 0  # None for the integral of the polynomial `left`, if the unknown is a measure


class Constraint(NamedTuple):
    """The sum of the terms is zero, or else nonnegative on a set. A matrix M counts as z^T M z."""

    terms: list[Term]
    rows: int  # of the matrix; 1 for a number, and 0 for an equation
    variables: list[int]
    inequalities: list[Poly]
    equalities: list[Poly]
    matrices: list[Matrix]  # which are PSD on the set
    points: list[Callable[[Poly], Poly]] | None = None  # each as the evaluation there


class Refused(Exception):
    """The file is malformed, or too large."""


class NotProved(Exception):
    """The witness does not prove the claim."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise Refused(message)


def prove(condition: object, message: str) -> None:
    if not condition:
        raise NotProved(message)


def without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    require(len(found := dict(pairs)) == len(pairs), "an object has a key twice")
    return found


def fields(value: Any, keys: str) -> list[Any]:
    """The values of an object that has no other keys than these. A missing one is None."""
    require(type(value) is dict and value.keys() <= {*keys.split()}, f"expected the keys {keys}")
    return [value.get(key) for key in keys.split()]


def items(value: Any, length: int | None = None) -> list[Any]:
    require(type(value) is list, "expected a list")
    require(length in (None, len(value)), f"expected a list of length {length}")
    return list(value)


def index(value: Any, limit: int) -> int:
    require(type(value) is int and 0 <= value < limit, f"expected an integer in [0, {limit})")
    return int(value)


def words(*integers: int) -> int:
    """The length of the longest integer, in units of 256 bits."""
    return 1 + max(n.bit_length() for n in integers) // 256


class Arithmetic:
    """Polynomials over Q(a), where a is a root of `modulus`. All work is counted."""

    rational: Any = Fraction
    steps_left = math.inf
    modulus: Poly = {(0,): 1}
    middle = radius = Fraction(0)  # |a - middle| <= radius

    def spend(self, steps: int) -> None:
        self.steps_left -= steps
        require(self.steps_left >= 0, "it asks for too much work for its size (see --no-limit)")

    def dot(self, pairs: Iterable[tuple[Poly, Poly]]) -> Poly:
        """The sum of p * q over the pairs."""
        total: Poly = {}
        for p, q in pairs:
            self.spend(20 + 100 * len(p) * len(q))
            for a, c in p.items():
                for b, d in q.items():
                    ab = tuple(sorted(a + b))
                    total[ab] = value = total.get(ab, 0) + c * d
                    self.spend(5 * len(ab) + 5 * words(value.numerator, value.denominator) ** 2)
        return {a: c for a, c in total.items() if c}

    def times(self, *factors: Poly) -> Poly:
        return reduce(lambda p, q: self.dot([(p, q)]), factors or [ONE])

    def minus(self, p: Poly, q: Poly) -> Poly:
        return self.dot([(p, ONE), (q, {(): -1})])

    def dots(self, A: Matrix, B: Matrix) -> list[list[Poly]]:
        """The matrix A B^T, from one product of integer matrices."""
        (left, d), (right, e) = self.numerators(A), self.numerators(B)
        degree = max((len(a) for _, a in chain(left, right)), default=0)
        self.spend(100 * len(A) * len(B) + len(left) * len(right) * (20 + degree))
        total: list[list[Poly]] = [[defaultdict(int) for _ in B] for _ in A]
        products = self.integer_dots([*left.values()], [*right.values()]) if left and right else ()
        for (i, a), row in zip(left, products, strict=False):
            for (j, b), c in zip(right, row, strict=True):
                total[i][j][tuple(sorted(a + b))] += c
        self.spend(sum(map(len, chain(*total))) * (100 + 5 * (degree + words(de := d * e) ** 2)))
        return [[{a: self.rational(c, de) for a, c in p.items() if c} for p in r] for r in total]

    def numerators(self, A: Matrix) -> tuple[dict[tuple[int, Monomial], list[int]], int]:
        """For each row of A and each monomial in it, the coefficients over one denominator."""
        common, rows = 1, {}
        for denominator in {int(c.denominator) for p in chain(*A) for c in p.values()}:
            self.spend(5 * words(common := math.lcm(common, denominator)) ** 2)
        for i, row in enumerate(A):
            monomials = set(chain(*row))
            self.spend(10 * len(row) * (1 + len(monomials)))
            rows.update({(i, a): [0] * len(row) for a in monomials})
            for k, p in enumerate(row):
                for a, c in p.items():
                    self.spend(len(a) + 5 * words(common) * words(common, c.numerator))
                    rows[i, a][k] = int(c.numerator) * (common // int(c.denominator))
        return rows, common

    def integer_dots(self, A: list[list[int]], B: list[list[int]]) -> Iterator[Sequence[int]]:
        """The rows of A B^T, where no row of A is zero."""
        transpose, length = list(zip(*B, strict=True)), max(words(*row) for row in B)
        for row in A:
            values, live = [c for c in row if c], [transpose[k] for k, c in enumerate(row) if c]
            self.spend((len(live) + 20) * len(B) * words(*values) * length)
            yield [sum(map(mul, values, column)) for column in zip(*live, strict=True)]

    def linear(self, image: Callable[[Monomial], Poly]) -> Callable[[Poly], Poly]:
        """The linear map that has these images of the monomials."""
        return lambda p: self.dot(({(): c}, image(a)) for a, c in p.items())

    def substitution(self, images: dict[int, Poly]) -> Callable[[Poly], Poly]:
        """The map that puts images[x] for each variable x that has one."""
        self.spend(2000)

        @cache
        def image(a: Monomial) -> Poly:
            self.spend(100 + 10 * len(a))
            if len(a) < 2:
                return images.get(a[0], {a: 1}) if a else ONE
            return self.dot([(image(a[: len(a) // 2]), image(a[len(a) // 2 :]))])

        return self.linear(image)

    def reduced(self, p: Poly) -> Poly:
        """The remainder of a polynomial after division by the modulus."""
        top = max(self.modulus)
        while high := {a[len(top) :]: -c for a, c in p.items() if a[: len(top)] == top}:
            p = self.dot([(p, ONE), (high, self.modulus)])
        return p

    def bounds(self, p: Poly) -> tuple[Any, Any]:
        """Rationals below and above a polynomial, while its variables lie in [-1, 1]."""
        if any(a[:1] == (0,) for a in p):
            p = self.substitution({0: {(): self.middle, (0,): self.radius}})(p)
        spread = self.dot(({(): abs(c)}, ONE) for a, c in p.items() if a).get((), 0)
        return p.get((), 0) - spread, p.get((), 0) + spread

    def sign(self, number: Poly) -> int:
        """The sign of a number. The generator's interval is narrowed until that shows."""
        while True:
            low, high = self.bounds(number := self.reduced(number))
            if low > 0 or high < 0 or low == high:
                return int(low > 0) - int(high < 0)
            self.bisect()

    def bisect(self) -> None:
        for _ in range(128):
            side = 1 if self.has_root(self.middle, self.middle + self.radius) else -1
            self.middle, self.radius = self.middle + side * self.radius / 2, self.radius / 2

    def has_root(self, *ends: Any) -> bool:
        """Whether the modulus changes its sign between two points, or vanishes at one."""
        values = (self.substitution({0: {(): end}})(self.modulus).get((), 0) for end in ends)
        return bool(math.prod(values) <= 0)


class Statement(Arithmetic):
    """Reads a statement, and writes it to `lines` in mathematical notation."""

    def read(self, statement: Any) -> None:
        keys = "field variables sense objective ratios set unknowns constraints"
        field, variables, sense, objective, ratios, region, *model = fields(statement, keys)
        unknowns, constraints = model
        require(sense in ("minimize", "maximize"), "the sense must be minimize or maximize")
        self.direction = 1 if sense == "maximize" else -1
        self.lines, self.names, self.f = list[str](), [""], None
        self.sizes: dict[str, int] = {}  # of the PSD unknowns; 0 for a free one
        self.orbitals: dict[str, list[list[tuple[str, int]]]] = {}  # of the invariant unknowns
        self.measures: dict[str, Constraint] = {}  # each with its variables and its set
        self.q, self.denominators = ONE, list[Poly]()  # the objective is f / q, and q their product
        self.numbers: dict[str, int] = {}  # of the variables, by their names
        self.monomial = cache(self.read_monomial)
        if field is not None:
            self.read_field(*fields(field, "generator polynomial interval"))
        for name in map(self.new_name, items(variables)):
            self.numbers[name] = len(self.names)
            self.names.append(name)
        if region is not None:  # a minimum is the largest M such that f - M >= 0 on the set
            require(unknowns is None and constraints is None, "a set goes with no constraints")
            self.f, self.direction = self.polynomial(objective), -self.direction
            texts = [self.text(self.f)]
            for p, q in (map(self.polynomial, items(pair, 2)) for pair in items(ratios or [])):
                self.f, self.q = self.dot([(self.f, q), (p, self.q)]), self.times(self.q, q)
                self.denominators.append(q)
                texts.append(f"({self.text(p)}) / ({self.text(q)})")
            terms = [
                Term(self.times(self.f, {(): self.direction})),
                Term(self.times(self.q, {(): -self.direction}), "M"),
            ]
            constraint, where = self.on_set(terms, *fields(region, SET))
            self.objective, self.sizes, self.constraints = [Term(ONE, "M")], {"M": 0}, [constraint]
            text = " + ".join(texts).removeprefix("0 + ")
            self.lines.append(f"{sense} {text}{where.replace('for all', 'over', 1)}")
            return
        require(ratios is None, "ratios go with a set")
        for unknown in items(unknowns):
            if len(items(unknown)) == 3:
                self.read_invariant(*unknown)
                continue
            name, size = items(unknown, 2)
            if type(size) is dict:
                self.read_measure(self.new_name(name), *fields(size, f"variables {SET}"))
                continue
            self.sizes[self.new_name(name)] = index(size, 10**6)
            kind = {0: "real", 1: "real and >= 0"}.get(size, f"a real PSD matrix of size {size}")
            self.lines.append(f"  {name} {kind}")
        declared = {*self.names, *self.sizes, *self.orbitals}  # Y[0,0] must not suggest a link to Y
        parts = chain(*(re.findall(r"\w+", name) for name in declared if "[" in name))
        require(declared.isdisjoint(parts), "a name with indices is made of another name")
        self.objective, text = self.expression(objective)
        require(not self.on_set(self.objective, [], [])[0].variables, "the objective varies")
        self.lines.insert(field is not None, f"{sense} {text}\nover")
        self.lines.append("such that")
        self.constraints = [self.read_constraint(*pair) for pair in enumerate(items(constraints))]

    def new_name(self, name: Any) -> str:
        pattern = r"[A-Za-z_]\w*(\[\w+(,\w+)*\]|'*)"
        require(type(name) is str and re.fullmatch(pattern, name, re.ASCII), "a name is malformed")
        is_new = all(name not in taken for taken in (self.numbers, self.sizes, self.orbitals))
        require(is_new, f"{name} is declared twice")
        return str(name)

    def read_invariant(self, name: Any, size: Any, generators: Any) -> None:
        """A PSD matrix Y that permutations keep. So is its square root M, and Y = M^T M.

        Let o(l, q) be the orbit of that pair. The invariant PSD matrices are then exactly those
        with Y(q, r) = sum over l of G(o(l, q), o(l, r)), for one PSD unknown G for each orbit of l.
        """
        name, n = self.new_name(name), index(size, 10**6)
        moves = [[index(k, n) for k in items(p, n)] for p in items(generators)]
        require(n and all(len(set(p)) == n for p in moves), "a symmetry is no permutation")
        self.spend(20 * n * n * (1 + len(moves)))
        table: list[list[Any]] = [[None] * n for _ in range(n)]
        for first, q in ((first, q) for first in range(n) for q in range(n)):
            if table[first][q] is None:
                self.spend(400)
                G = table[first][0][0] if q else f"{name}#{first}"
                self.sizes[G] = self.sizes.get(G, 0) + 1
                table[first][q] = label = G, self.sizes[G] - 1
                for i, j in (pairs := [(first, q)]):
                    for p in moves:
                        if table[p[i]][p[j]] is None:
                            table[p[i]][p[j]] = label
                            pairs.append((p[i], p[j]))
        self.orbitals[name] = table
        kept = f"{name}(p[i], p[j]) = {name}(i, j) for each p in {moves}"
        self.lines.append(f"  {name} a real PSD matrix of size {n}, with {kept}")

    def read_measure(self, name: str, variables: Any, *region: Any) -> None:
        """A nonnegative measure on a set, for which the integrals in the statement exist."""
        require(all(type(x) is str for x in items(variables)), "expected names of variables")
        coordinates = [Term({self.monomial(x): 1}) for x in variables]
        self.measures[name], where = self.on_set(coordinates, *region)
        self.sizes[name] = 0
        self.lines.append(f"  {name} a nonnegative measure{where.replace('for all', 'on', 1)}")

    def read_field(self, name: Any, polynomial: Any, interval: Any) -> None:
        low, high = (self.number(end).get((), self.rational(0)) for end in items(interval, 2))
        self.names, self.numbers = [self.new_name(name)], {name: 0}
        self.middle, self.radius = (low + high) / 2, (high - low) / 2
        self.modulus = p = self.number(polynomial)
        least, most = self.bounds({a[1:]: len(a) * c for a, c in p.items() if a})  # of its slope
        is_isolated = low < high and least * most > 0 and self.has_root(low, high)
        require(is_isolated and p[max(p)] == 1, "the field needs a monic polynomial with one root")
        texts = self.text(p), self.text({(): low}), self.text({(): high})
        self.lines.append("Let {} be the root of {} between {} and {}.".format(name, *texts))
        self.bisect()

    def read_monomial(self, text: str) -> Monomial:
        """A product of powers. In a witness, #i is z_i, which comes after all other variables."""
        found: list[int] = []
        for factor in text.split("*") if text != "1" else ():
            match: Any = re.fullmatch(r"(#([0-9]{1,6})|[^^]+)(\^([0-9]{1,5}))?", factor)
            require(match and (match[2] or match[1] in self.numbers), "a monomial is malformed")
            exponent = int(match[4] or 1)
            self.spend(20 + exponent * (len(found) + exponent) // 20)
            x = len(self.names) + int(match[2]) if match[2] else self.numbers[match[1]]
            found += [x] * exponent
        return tuple(sorted(found))

    def polynomial(self, value: Any, limit: float | None = None) -> Poly:
        """An object {monomial: rational}, or a rational. Its variables must be below the limit."""
        total: Poly = {}
        for key, text in value.items() if type(value) is dict else [("1", value)]:
            match: Any = type(text) is str and re.fullmatch(r"(-?[0-9]+)(/([1-9][0-9]*))?", text)
            require(match, 'expected a rational number, such as "-3/4"')
            self.spend(100 + len(a := self.monomial(key)) + 5 * (len(text) // 77) ** 2)
            require(a not in total, "a polynomial has a monomial twice")
            require(max(a, default=0) < (limit or len(self.names)), "a variable is out of place")
            total[a] = self.rational(int(Decimal(match[1])), int(Decimal(match[3] or 1)))
        return {a: c for a, c in total.items() if c}

    def number(self, value: Any) -> Poly:
        return self.polynomial(value, 1)

    def expression(self, value: Any) -> tuple[list[Term], str]:
        """A list of terms, and the text of their sum."""
        terms, texts = [], []
        for parts in map(items, items(value)):
            c, *rest = items(parts, 1 if len(parts) == 1 else 4)
            term = Term(self.polynomial(c), *rest)
            text, (_, name, left, right) = self.text(term.coefficient), term
            factor = {"1": "", "-1": "-"}.get(text, f"({text})*" if " " in text else f"{text}*")
            if rest and type(name) is str and name in self.orbitals:
                table = self.orbitals[name]
                q, r = index(left, len(table)), index(right, len(table))
                self.spend(20 * len(table))
                for (G, i, j), k in Counter((*row[q], row[r][1]) for row in table).items():
                    terms.append(Term(self.times(term.coefficient, {(): k}), G, i, j))
                texts.append(f"{factor}{name}({q}, {r})")
                continue
            if rest:
                require(type(name) is str and name in self.sizes, "a term has no known unknown")
                require("#" not in name, "a term has no known unknown")
                size = self.sizes[name] or 1
                if name in self.measures:
                    term = Term(term.coefficient, name, p := self.polynomial(left), None)
                    is_own = set(chain(*p)) <= {0, *self.measures[name].variables}
                    require(is_own and right is None, "an integral is malformed")
                    name = f"integral({self.text(p)}, {name})"
                elif type(left) is list:
                    vectors = [[*map(self.polynomial, items(v, size))] for v in (left, right)]
                    term = Term(term.coefficient, name, *vectors)
                    left, right = (", ".join(map(self.text, vector)) for vector in vectors)
                    name = f"([{left}] {name} [{right}]^T)"
                else:
                    name += f"({index(left, size)}, {index(right, size)})" * (size > 1)
                text = factor + name
            terms.append(term)
            texts.append(text)
        return terms, " + ".join(texts).replace("+ -", "- ") or "0"

    def read_constraint(self, number: int, value: Any) -> Constraint:
        if type(value) is dict and "zero" in value:
            name, zero, points = fields(value, "name zero points")
            terms, text = self.expression(zero)
            found, where = self.on_set(terms, [], [])
            found, text, xs = found._replace(rows=0), f"{text} = 0", found.variables
            if points is not None:
                require(points, "a list of points is empty")
                points = [[*map(self.number, items(point, len(xs)))] for point in items(points)]
                at = [self.substitution(dict(zip(xs, point, strict=True))) for point in points]
                listed = ", ".join(f"({', '.join(map(self.text, point))})" for point in points)
                names = ", ".join(self.names[x] for x in xs)
                found, where = found._replace(points=at), f" for ({names}) in {{{listed}}}"
        else:
            name, rows, *region = fields(value, f"name nonnegative {SET}")
            require(items(rows), "a matrix has no rows")
            terms, entries = [], []
            for i, row in enumerate(rows):
                for j, (more, text) in enumerate(map(self.expression, items(row, i + 1))):
                    z = {self.z(i, j, len(rows)): 1 if i == j else 2}
                    terms += (Term(self.times(c, z), *rest) for c, *rest in more)
                    entries.append(f"\n      ({i}, {j}): {text}")
            found, where = self.on_set(terms, *region)
            found, text = found._replace(rows=len(rows)), f"{text} >= 0"
            if len(rows) > 1:
                text, where = "a symmetric matrix is PSD", f"{where}. Entries:{''.join(entries)}"
        require(name is None or type(name) is str, "the name of a constraint must be a string")
        self.lines.append(f"  {number}{f' {json.dumps(name)}' if name else ''}: {text}{where}")
        return found

    def z(self, i: int, j: int, rows: int) -> Monomial:
        """The monomial z_i z_j, or 1 for a matrix with one row."""
        return tuple(len(self.names) + k for k in sorted((i, j)) if rows > 1)

    def on_set(self, terms: list[Term], gs: Any, hs: Any, Gs: Any = None) -> tuple[Constraint, str]:
        """That the terms are nonnegative on a set; and the text that says where."""
        gs, hs = ([*map(self.polynomial, items(part))] for part in (gs, hs))
        Gs = [*map(self.symmetric, items([] if Gs is None else Gs))]
        vectors = (side for term in terms for side in (term.left, term.right) if type(side) is list)
        monomials = chain(
            *(term.coefficient for term in terms), *chain(gs, hs, *vectors, *chain(*Gs))
        )
        xs = sorted(x for x in set(chain(*monomials)) if 0 < x < len(self.names))
        conditions = [f"{self.text(g)} >= 0" for g in gs] + [f"{self.text(h)} = 0" for h in hs]
        for G in Gs:
            conditions.append(f"[{'; '.join(', '.join(map(self.text, row)) for row in G)}] is PSD")
        where = f" for all real {', '.join(self.names[x] for x in xs)}" if xs else ""
        where += f" {'where' if xs else 'if'} {', '.join(conditions)}" if conditions else ""
        return Constraint(terms, 1, xs, gs, hs, Gs), where

    def symmetric(self, rows: Any) -> Matrix:
        """The symmetric matrix that has this lower triangle."""
        require(items(rows), "a matrix has no rows")
        G = [[*map(self.polynomial, items(row, i + 1))] for i, row in enumerate(rows)]
        return [[G[max(i, j)][min(i, j)] for j in range(len(G))] for i in range(len(G))]

    def text(self, p: Poly) -> str:
        texts = []
        for a, c in sorted(p.items(), key=lambda term: (-len(term[0]), term[0])):
            number = f"{Decimal(int(c.numerator))}/{Decimal(int(c.denominator))}".removesuffix("/1")
            powers = (f"{self.names[x]}^{len([*run])}".removesuffix("^1") for x, run in groupby(a))
            texts.append(re.sub(r"^(-?)1\*", r"\1", "*".join([number, *powers])))
        return " + ".join(texts).replace("+ -", "- ") or "0"


class Checker(Statement):
    """The rules by which a witness proves a claim about the statement."""

    def check(self, claim: Any, witness: Any) -> list[str]:
        """What is proved, in sentences. Raises NotProved or Refused."""
        lower, upper, status = fields(claim, "lower upper status")
        solution, multipliers, box, positive = fields(witness, "solution multipliers box positive")
        require([lower, upper, status] != [None] * 3, "it claims nothing")
        for q, proof in zip(
            self.denominators, items(positive or [], len(self.denominators)), strict=True
        ):
            self.positive(q, self.constraints[0], proof)
        proved: list[str] = []
        direction: Poly = {(): self.direction}
        if status == "infeasible" and self.f is None:
            prove(self.sign(self.dual_bound(multipliers, [])) < 0, "there is no contradiction")
            proved.append("there is no feasible point")
        elif status == "feasible" and self.f is None:
            self.feasible_value(solution, ONE)
            proved.append("there is a feasible point")
        elif status is not None:
            require(status == ("unbounded" if self.f is None else "infeasible"), "unknown status")
            gain = self.times(direction, self.feasible_value(solution, {}))
            prove(self.sign(gain) > 0, "the ray does not improve the objective")
            unbounded = "if there is a feasible point, then the objective is unbounded"
            proved.append(unbounded if self.f is None else "the set is empty")
        for side, claimed in (pair for pair in ((-1, lower), (1, upper)) if pair[1] is not None):
            if side != self.direction:
                value = self.feasible_value(solution, ONE)
            elif self.f is None:
                value = self.times(direction, self.dual_bound(multipliers, self.objective))
            else:
                top, bottom = map(self.bounds, map(self.in_box(box), (self.f, self.q)))
                prove(bottom[0] > 0, "a denominator may vanish in the box")
                value = {(): side * max(self.rational(side) * top[side > 0] / q for q in bottom)}
            bound = self.number(claimed)
            prove(side * self.sign(self.minus(bound, value)) >= 0, "the bound is too strong")
            end = self.bounds(bound)[side > 0]
            digits = Context(30, ROUND_CEILING if side > 0 else ROUND_FLOOR, MIN_EMIN, MAX_EMAX)
            rounded = str(digits.divide(int(end.numerator), int(end.denominator)))
            texts = dict.fromkeys([self.text(bound), rounded])
            relation = (
                "at most " + " <= ".join(texts) if side > 0 else "at least " + " >= ".join(texts)
            )
            proved.append(f"the optimum is {relation}")
        return [f"Proved: {sentence}." for sentence in proved]

    def psd(self, proof: Any, size: int, given: Matrix | None = None) -> Matrix:
        """The matrix B Z B^T, where Z = scale L L^T + R and R is diagonally dominant.

        If a matrix is given, it must be that one. Then Z is its submatrix on the pivots.
        """
        B, scale, L, rest, pivots = fields(proof, "range scale factor rest pivots")
        L = [[*map(self.number, items(row))] for row in items(L, size if B is None else None)]
        n, width, scale = len(L), max(map(len, L), default=0), self.number(scale)
        self.spend(20 * n * (n + width))
        L = [row + [{}] * (width - len(row)) for row in L]
        Z = self.dots([[self.times(scale, c) for c in row] for row in L], L)
        if given is None:
            entries = (items(entry, 3) for entry in items(rest))
            R = {(index(i, n), index(j, i + 1)): self.number(c) for i, j, c in entries}
        else:
            P = [index(k, size) for k in items(pivots, n)]
            lower = ((i, j) for i in range(n) for j in range(i + 1))
            R = {(i, j): self.minus(given[P[i]][P[j]], Z[i][j]) for i, j in lower}
        margins: list[list[tuple[Poly, Poly]]] = [[] for _ in L]
        for (i, j), c in R.items():
            Z[i][j] = Z[j][i] = self.dot([(Z[i][j], ONE), (c, ONE)])
            for k in {i, j}:
                margins[k].append((c, ONE if i == j else {(): -self.sign(c)}))
        signs = map(self.sign, [scale, *map(self.dot, margins)])
        prove(min(signs) >= 0, "a matrix is not shown to be PSD")
        if B is not None:
            B = [[*map(self.number, items(row, n))] for row in items(B, size)]
            Z = [[*map(self.reduced, row)] for row in self.dots(B, self.dots(B, Z))]
        differences = map(self.minus, chain(*Z), chain(*given or ()))
        prove(not any(map(self.reduced, differences)), "a matrix does not have the given range")
        return Z

    def on_face(self, key: Any, proof: Any, size: int, given: Matrix | None = None) -> Matrix:
        """U + V S + S V^T, where U is PSD, and S is the sum of the U of this key in earlier steps.

        Those showed that S Y = 0 for the key's matrix Y. So its inner product with Y is <U, Y>.
        """
        proof, V = fields(proof, "psd tangent")
        earlier, every = self.kernels[key], range(size)
        if V is None:
            earlier.append(self.psd(proof, size, given))
            return earlier[-1]
        V = [[*map(self.number, items(row, size))] for row in items(V, size)]
        VS = self.dots(
            V, [[self.dot((U[i][j], ONE) for U in earlier) for j in every] for i in every]
        )

        def moved(M: Matrix, c: Poly) -> Matrix:
            return [
                [self.dot([(M[i][j], ONE), (VS[i][j], c), (VS[j][i], c)]) for j in every]
                for i in every
            ]

        earlier.append(self.psd(proof, size, given and moved(given, {(): -1})))
        return moved(earlier[-1], ONE)

    def form(self, lefts: Matrix, Y: Matrix, rights: Matrix) -> Poly:
        """The sum of left^T Y right over pairs of vectors, for a symmetric Y."""
        return self.dots([[*chain(*lefts)]], [[*chain(*self.dots(rights, Y))]])[0][0]

    def feasible_value(self, solution: Any, one: Poly) -> Poly:
        """The objective at a feasible point; or its change along a ray, if `one` is 0."""
        given, certificates = fields(solution, "values certificates")
        require(not self.measures, "with a measure, only multipliers prove something")
        Y: dict[str, Matrix] = {"": [[one]]}
        for (name, n), v in zip(self.sizes.items(), items(given, len(self.sizes)), strict=True):
            Y[name] = self.psd(v, n) if n else [[self.number(v)]]

        def value(terms: list[Term]) -> Poly:
            return self.dot(
                (c, Y[name][i][j] if type(i) is int else self.form([i], Y[name], [j]))
                for c, name, i, j in terms
            )

        for k, certificate in enumerate(items(certificates, len(self.constraints))):
            constraint = self.constraints[k]
            rest = value(constraint.terms)
            rest = (
                self.remainder(rest, constraint, certificate)
                if constraint.rows
                else self.reduced(rest)
            )
            left = [rest] if constraint.points is None else (at(rest) for at in constraint.points)
            prove(not any(map(self.reduced, left)), f"constraint {k} is not shown to hold")
        return value(self.objective)

    def positive(self, q: Poly, constraint: Constraint, proof: Any) -> Poly:
        """q, once it is shown to be at least a positive number on the constraint's set."""
        least, certificate = fields(proof, "least certificate")
        require(fields(certificate, "squares multipliers"), "a denominator has none itself")
        rest = self.remainder(self.minus(q, least := self.number(least)), constraint, certificate)
        prove(self.sign(least) > 0 and not rest, "a denominator is not shown to be positive")
        return q

    def remainder(self, p: Poly, constraint: Constraint, certificate: Any) -> Poly:
        """denominator * p  -  sum of weight * (sum of scale * b^T Gram b)  -  sum of equality * t

        A weight is a product of inequalities. With a matrix G, the form is sum G_rs b_r^T Gram b_s.
        If this is zero, then p is nonnegative on the constraint's set.
        """
        gs, hs, Gs = constraint.inequalities, constraint.equalities, constraint.matrices
        squares, ts, q, proof = fields(certificate, "squares multipliers denominator positive")
        if q is not None:
            p = self.times(p, self.positive(self.polynomial(q), constraint, proof))
        pairs = [(hs[j], self.polynomial(t, math.inf)) for j, t in enumerate(items(ts, len(hs)))]
        for square in items(squares):
            factors, k, size, scales, bases, gram = fields(
                square, "weight matrix size scales bases gram"
            )
            scales, size = [*map(self.number, items(scales))], index(size, 10**6)
            prove(all(self.sign(c) >= 0 for c in scales), "a sum of squares has a negative scale")
            G = [[ONE]] if k is None else Gs[index(k, len(Gs))]
            bases = [items(b, size) for b in items(bases, len(scales) * len(G))]
            bases = [[self.polynomial(p, math.inf) for p in b] for b in bases]
            lefts = [
                [self.dot(zip(row, column, strict=True)) for column in columns]
                for n, c in enumerate(scales)
                for columns in [[*zip(*bases[n * len(G) : (n + 1) * len(G)], strict=True)]]
                for row in ([self.times(c, g) for g in row] for row in G)
            ]
            weight = self.times(*(gs[index(i, len(gs))] for i in items(factors)))
            pairs.append((weight, self.form(lefts, self.psd(gram, size), bases)))
        return self.reduced(self.minus(p, self.dot(pairs)))

    def functional(self, constraint: Constraint, multiplier: Any) -> Callable[[Monomial], Poly]:
        """A linear functional that is at most 0 on the constraint's expression, if that holds."""
        if (at := constraint.points) is not None:
            weights = [*map(self.number, items(multiplier, len(at)))]
            return cache(lambda a: self.dot((w, at[k]({a: 1})) for k, w in enumerate(weights)))
        if n := constraint.rows:
            _, _, xs, gs, hs, Gs, _ = constraint
            require(not (xs or gs or hs or Gs), "an inequality on a set has no multiplier")
            X = self.on_face(id(constraint), multiplier, n)
            moments = {self.z(i, j, n): self.minus({}, X[i][j]) for i in range(n) for j in range(n)}
        else:
            require(type(multiplier) is dict, "expected moments, as an object {monomial: number}")
            moments = {self.monomial(a): self.number(c) for a, c in multiplier.items()}
        return lambda a: self.times({a[: a.count(0)]: 1}, moments.get(a[a.count(0) :], {}))

    def slacks(self, multipliers: Any, objective: list[Term]) -> dict[str, Matrix]:
        """The X with  sum of <X, Y> = functionals(constraints) - direction * objective."""
        parts: dict[tuple[str, int, int], list[tuple[Poly, Poly]]] = defaultdict(list)
        forms = [(objective, lambda a: {a: -self.direction})]
        for k, m in enumerate(items(multipliers, len(self.constraints))):
            if m is not None:
                forms.append((self.constraints[k].terms, self.functional(self.constraints[k], m)))
        for terms, moment in forms:
            self.spend(40 * len(terms))
            for c, name, left, right in terms:
                for i, j, value in self.entries(self.linear(moment), c, left, right):
                    for place in (name, i, j), (name, j, i):
                        parts[place].append((value, {(): self.rational(1, 2)}))
        sizes = {name: range(n or 1) for name, n in [("", 0), *self.sizes.items()]}
        self.spend(200 * sum(len(n) ** 2 for n in sizes.values()))
        return {
            Y: [[self.dot(parts.get((Y, i, j), ())) for j in n] for i in n]
            for Y, n in sizes.items()
        }

    def entries(self, functional: Any, c: Poly, left: Any, right: Any) -> Iterable[Any]:
        """(i, j, the functional at the coefficient of Y[i, j]), for one term."""
        if type(left) is int:
            return [(left, right, functional(c))]
        if right is None:  # the slack of a measure is the polynomial that is integrated
            return [(0, 0, self.times(functional(c), left))]
        As, Bs = sorted(set(chain(*left))), sorted(set(chain(*right)))
        degree = max(map(len, As + Bs), default=0)
        self.spend((len(left) + len(As)) * (len(left) + len(Bs)) * (300 + 5 * degree))
        at = cache(lambda ab: self.reduced(functional(self.times(c, {ab: 1}))))
        H = [[at(tuple(sorted(a + b))) for b in Bs] for a in As]
        U: Matrix = [[{(): p[a]} if a in p else {} for a in As] for p in left]
        V: Matrix = [[{(): p[b]} if b in p else {} for b in Bs] for p in right]
        X = self.dots(U, self.dots(V, H))
        return ((i, j, value) for i, row in enumerate(X) for j, value in enumerate(row))

    def dual_bound(self, steps: Any, objective: list[Term]) -> Poly:
        """A bound above direction * objective at all feasible points, by weak duality.

        All steps but the last are facial reduction: their bound on 0 shows that each <U, Y> is 0.
        """
        require(items(steps), "there are no multipliers")
        self.kernels: dict[Any, list[Matrix]] = defaultdict(list)
        for step in steps[:-1]:
            prove(self.sign(self.step_bound(step, [])) <= 0, "a step of facial reduction fails")
        return self.step_bound(steps[-1], objective)

    def step_bound(self, multipliers: Any, objective: list[Term]) -> Poly:
        functionals, proofs = fields(multipliers, "constraints slacks")
        X = self.slacks(functionals, objective)
        for name, proof in zip(self.sizes, items(proofs, len(self.sizes)), strict=True):
            if n := self.sizes[name]:
                self.on_face(name, proof, n, X[name])
            elif name in self.measures:
                rest = self.remainder(X[name][0][0], self.measures[name], proof)
                prove(not rest, f"the integrand of {name} is not shown to be nonnegative")
            else:
                prove(not self.reduced(X[name][0][0]), f"the multipliers do not cancel {name}")
        return self.minus({}, X[""][0][0])

    def minor_sums(self, G: Matrix) -> Iterator[Poly]:
        """The sums of principal minors, by Faddeev and LeVerrier. If all are >= 0, G is PSD."""
        every = range(len(G))
        M: Matrix = [[ONE if i == j else {} for j in every] for i in every]
        for k in every:
            GM = self.dots(G, M)  # M is symmetric, as a polynomial in G
            yield (e := self.dot((GM[i][i], {(): self.rational(1, k + 1)}) for i in every))
            M = [[self.minus(e if i == j else {}, GM[i][j]) for j in every] for i in every]

    def in_box(self, box: Any) -> Callable[[Poly], Poly]:
        """A substitution x = centre + radius * t that maps some t in [-1, 1]^n into the set.

        For k of the equalities h and k of the t, the polynomials A h - t have coefficients that sum
        to less than 1 in size. So A is invertible, and A h has a zero by Brouwer's theorem.
        """
        centres, radii, solved, A, combinations = fields(box, "centre radius solved inverse span")
        [constraint], n, images = self.constraints, len(self.names) - 1, {}
        for x, (c, r) in enumerate(zip(items(centres, n), items(radii, n), strict=True), 1):
            images[x] = self.dot([(self.number(c), ONE), (self.number(r), {(x,): 1})])
        moved, region = self.substitution(images), (constraint.inequalities, constraint.equalities)
        gs, hs = ([self.reduced(moved(p)) for p in part] for part in region)
        for G in constraint.matrices:
            gs += map(self.reduced, map(moved, self.minor_sums(G)))
        pairs = [items(pair, 2) for pair in items(solved)]
        ts, chosen = [1 + index(x, n) for x, _ in pairs], [hs[index(j, len(hs))] for _, j in pairs]
        require(len(set(ts)) == len(ts), "a variable is solved for twice")

        def combined(row: Any) -> Poly:
            entries = (items(entry, 2) for entry in items(row))
            return self.dot((self.number(c), chosen[index(j, len(chosen))]) for j, c in entries)

        for t, row in zip(ts, items(A, len(ts)), strict=True):
            low, high = self.bounds(self.minus(combined(row), {(t,): 1}))
            prove(low > -1 and high < 1, "the box is not shown to hold a zero of the equalities")
        for h, row in zip(hs, items(combinations, len(hs)), strict=True):
            prove(not self.reduced(self.minus(h, combined(row))), "an equality does not follow")
        prove(all(self.bounds(g)[0] >= 0 for g in gs), "an inequality may fail in the box")
        return lambda p: self.reduced(moved(p))


def check_file(path: str, is_trusted: bool) -> int:
    """Prints the statement and what is proved, and returns the exit status."""
    checker = Checker()
    try:
        try:
            size = FREE_BYTES + os.path.getsize(path) * (5 if path.endswith(".gz") else 1)
            checker.steps_left = math.inf if is_trusted else STEPS_PER_BYTE * size
            with gzip.open(path) if path.endswith(".gz") else open(path, "rb") as file:
                data = file.read(-1 if is_trusted else (limit := min(MOST_BYTES, 100 * size)) + 1)
            require(is_trusted or len(data) <= limit, "it is too large (see --no-limit)")
            checker.spend(10 * len(data) + 100 * (data.count(b"[") + data.count(b"{")))
            document = json.loads(data, object_pairs_hook=without_duplicates)
        except (OSError, EOFError, ValueError, RecursionError, zlib.error) as error:
            raise Refused(f"it is no readable JSON: {error}") from None
        version, statement, claim, witness = fields(document, "version statement claim witness")
        require(type(version) is int and version == 1, "this checker reads only the version 1")
        checker.read(statement)
        print(*checker.lines, sep="\n", flush=True)
        print("", *checker.check(claim, witness), sep="\n")
    except NotProved as error:
        print(f"The proof is wrong: {error}.", file=sys.stderr)
        return 1
    except (Refused, MemoryError) as error:
        print(f"Cannot check {path!a}: {str(error) or 'out of memory'}.", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="a proof file: JSON, perhaps gzipped")
    parser.add_argument("--no-limit", action="store_true", help="allow any size and any work")
    arguments = parser.parse_args()
    sys.exit(check_file(arguments.file, arguments.no_limit))
