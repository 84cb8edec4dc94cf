"""The feasible side of a proof file as a theorem, with all that its proof needs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple

from flint import fmpq, fmpz_mat

from clrs.checker import ONE, Checker, Constraint, Poly, Term
from clrs.export.formulas import Formula, Product, node, number, powers, products, times, total
from clrs.export.squares import Squares, combination, rank_one_terms, rational
from clrs.support.errors import RoundingError

Json = Any


class Unknown(NamedTuple):
    name: str
    rows: list[list[fmpq]]  # the lower triangle of its value

    @property
    def is_matrix(self) -> bool:
        return len(self.rows) > 1


@dataclass
class Condition:
    """For all values of the variables that satisfy the hypotheses, 0 <= expression, or it is 0.

    Its proof is  expression = sum of (product of inequalities) * squares + sum of equality * t.
    In its formulas and polynomials, variable i is variables[i].
    """

    expression: Formula
    title: str = ""
    variables: list[str | int] = field(default_factory=list)  # a name, or the i of z_i in z^T M z
    is_equation: bool = False
    points: list[list[Formula]] | None = None  # an equation may hold only at these
    inequalities: list[Formula] = field(default_factory=list)
    equalities: list[Formula] = field(default_factory=list)
    squares: dict[tuple[int, ...], Squares] = field(default_factory=dict)
    multipliers: list[Formula] = field(default_factory=list)


class Goal(NamedTuple):
    """bound <= objective, or the reverse, as the condition shows it with `value` for the bound.

    Without a bound, the condition is 0 <= value for a negative value: its set is empty.
    """

    condition: Condition
    objective: Formula
    value: fmpq
    bound: fmpq | None
    is_lower: bool


class Theorem(NamedTuple):
    """There are values of the unknowns for which the conditions and the goal hold."""

    variables: list[str]
    unknowns: list[Unknown]
    semidefinite: dict[int, Condition]  # by the number of the unknown
    constraints: list[Condition]
    goal: Goal | None
    omits_a_side: bool

    @property
    def conditions(self) -> list[Condition]:
        return [*self.semidefinite.values(), *self.constraints]

    @property
    def has_matrices(self) -> bool:
        return any(unknown.is_matrix for unknown in self.unknowns)


def theorem_of(document: Json) -> Theorem:
    """Raises RoundingError if there is nothing that can be exported."""
    if document["statement"].get("field") is not None:
        raise _refusal("its numbers lie in a number field, and only rationals are supported")
    if any(len(unknown) > 2 for unknown in document["statement"].get("unknowns") or ()):
        raise _refusal("it has a matrix with a symmetry")
    reader, claim, witness = _Reader(document["statement"]), document["claim"], document["witness"]
    certificates = (witness.get("solution") or {}).get("certificates", ())
    if reader.denominators or any("denominator" in (c or {}) for c in certificates):
        raise _refusal("it has a denominator")
    if reader.measures or any(constraint.matrices for constraint in reader.constraints):
        raise _refusal(f"it has a {'measure' if reader.measures else 'matrix inequality in a set'}")
    side, other = ("lower", "upper") if reader.direction > 0 else ("upper", "lower")
    bound = None if claim.get(side) is None else rational(reader, claim[side])
    status, solution = claim.get("status"), witness.get("solution")
    if reader.f is None and status in ("infeasible", "unbounded"):
        raise _refusal(f"it shows that the problem is {status}, and has no feasible point")
    if bound is None and status is None:
        source = "multipliers" if reader.f is None else "a point of the set"
        raise _refusal(f"it has only the {other} bound, which comes from {source}")
    if reader.f is not None:
        goal = reader.polynomial_goal(solution, None if status else bound)
        return Theorem(reader.names[1:], [], {}, [], goal, claim.get(other) is not None)
    unknowns, semidefinite = reader.unknowns(solution["values"])
    constraints = []
    for k, certificate in enumerate(solution["certificates"]):
        constraints.append(reader.condition(reader.constraints[k], certificate))
        name = document["statement"]["constraints"][k].get("name")
        constraints[-1].title = f"Constraint {k}" + (f": {name}" if name else "")
    last = None if bound is None else reader.objective_goal(unknowns, bound)
    return Theorem(
        reader.names[1:], unknowns, semidefinite, constraints, last, claim.get(other) is not None
    )


def _refusal(reason: str) -> RoundingError:
    return RoundingError(f"this proof cannot be exported, as {reason}. `save` can write it")


def _difference(objective: Formula, value: fmpq, is_lower: bool) -> Formula:
    sides = (objective, number(value)) if is_lower else (number(value), objective)
    return node("sub", *sides)


class _Reader(Checker):
    rational = fmpq

    def __init__(self, statement: Json) -> None:
        self.read(statement)
        self._unknown = {name: k for k, name in enumerate(self.sizes)}

    def integer_dots(self, A: list[list[int]], B: list[list[int]]) -> Iterator[Any]:
        return iter((fmpz_mat(A) * fmpz_mat(B).transpose()).tolist())

    def unknowns(self, values: Json) -> tuple[list[Unknown], dict[int, Condition]]:
        """The unknowns, and the conditions that make them PSD."""
        unknowns, conditions = [], {}
        for k, ((name, n), value) in enumerate(zip(self.sizes.items(), values, strict=True)):
            Y = self.psd(value, n) if n else [[self.number(value)]]
            rows = [[fmpq(c.get((), 0)) for c in row[: i + 1]] for i, row in enumerate(Y)]
            unknowns.append(Unknown(name, rows))
            if n == 1:
                squares: Squares = [(c, {(): fmpq(1)}) for c in rows[0] if c]
                conditions[k] = Condition(node("scalar", k), squares={(): squares})
            elif n:
                z, terms = [node("var", i) for i in range(n)], rank_one_terms(self, value)
                squares = [(c, {(i,): a for i, a in v.items()}) for c, v in terms if c and v]
                form = node("form", k, z, z)
                conditions[k] = Condition(form, variables=[*range(n)], squares={(): squares})
        return unknowns, conditions

    def polynomial_goal(self, solution: Json, bound: fmpq | None) -> Goal:
        [constraint], [certificate] = self.constraints, solution["certificates"]
        places = {x: x - 1 for x in range(1, len(self.names))}
        condition = self.condition(constraint._replace(terms=[], variables=[*places]), certificate)
        f, is_lower = total(products(self.f or {}, places)), self.direction > 0
        value = rational(self, solution["values"][0])
        if bound is None:
            value *= -self.direction
        condition.expression = number(value) if bound is None else _difference(f, value, is_lower)
        return Goal(condition, f, value, bound, is_lower)

    def objective_goal(self, unknowns: Sequence[Unknown], bound: fmpq) -> Goal:
        value = fmpq()
        for c, name, left, right in self.objective:
            rows = unknowns[self._unknown[name]].rows if name else [[fmpq(1)]]
            u, v = ({s: ONE} if type(s) is int else dict(enumerate(s)) for s in (left, right))
            for i, j in ((i, j) for i in u for j in v):
                value += self.times(c, u[i], v[j]).get((), 0) * rows[max(i, j)][min(i, j)]
        objective, is_lower = total(self._sum(self.objective, {})), self.direction > 0
        condition = Condition(_difference(objective, value, is_lower))
        return Goal(condition, objective, value, bound, is_lower)

    def condition(self, constraint: Constraint, certificate: Json) -> Condition:
        count, xs = len(self.names), constraint.variables
        zs = range(constraint.rows if constraint.rows > 1 else 0)
        places = {x: i for i, x in enumerate([*xs, *(count + i for i in zs)])}
        found = Condition(self._form(constraint.terms, places), is_equation=not constraint.rows)
        found.variables = [*(self.names[x] for x in xs), *zs]
        if constraint.points is not None:
            found.points = [
                [number(fmpq(at({(x,): 1}).get((), 0))) for x in xs] for at in constraint.points
            ]
        if found.is_equation:
            return found

        def polynomial(text: Json) -> Poly:
            """The identity stays true with zero for any variable that only the witness has."""
            p = self.polynomial(text, inf)
            kept = (a for a in p if all(x in places for x in a))
            return {tuple(places[x] for x in a): p[a] for a in kept}

        found.inequalities = [total(products(g, places)) for g in constraint.inequalities]
        found.equalities = [total(products(h, places)) for h in constraint.equalities]
        same = {i: i for i in places.values()}
        found.multipliers = [
            total(products(polynomial(t), same)) for t in certificate["multipliers"]
        ]
        for part in certificate["squares"]:
            terms = rank_one_terms(self, part["gram"])
            squares = found.squares.setdefault(tuple(part["weight"]), [])
            for text, texts in zip(part["scales"], part["bases"], strict=True):
                scale, basis = rational(self, text), [*map(polynomial, texts)]
                pairs = ((c * scale, combination(v, basis)) for c, v in terms)
                squares += ((c, q) for c, q in pairs if c and q)
        return found

    def _form(self, terms: list[Term], places: Mapping[int, int]) -> Formula:
        """The sum of the terms. For a matrix it is z^T M z, with each entry in one place."""
        entries: dict[tuple[int, ...], list[Term]] = {}
        for term in terms:
            z = tuple(x for x in next(iter(term.coefficient), ()) if x >= len(self.names))
            c = {a[: len(a) - len(z)]: c / len({*z} or {0}) for a, c in term.coefficient.items()}
            entries.setdefault(z, []).append(term._replace(coefficient=c))
        found: list[Product] = []
        for z, entry in entries.items():
            parts = times(self._sum(entry, places), powers(z, places))
            found += (Product(c * len({*z} or {0}), factors) for c, factors in parts)
        return total(found)

    def _sum(self, terms: list[Term], places: Mapping[int, int]) -> list[Product]:
        found = []
        for c, name, left, right in terms:
            factors, k = [], self._unknown.get(name)
            is_matrix = self.sizes.get(name, 0) > 1
            if type(left) is list:
                if not (any(left) and any(right)):
                    continue
                u, v = ([total(products(p, places)) for p in side] for side in (left, right))
                factors = [node("form", k, u, v)] if is_matrix else [*u, node("scalar", k), *v]
            elif name:
                factors = [node("entry", k, left, right) if is_matrix else node("scalar", k)]
            found += times(products(c, places), factors)
        return found
