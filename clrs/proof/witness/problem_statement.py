"""A `Problem` as the statement of a proof file."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

from flint import fmpq

from clrs.algebra.deferred_arithmetic import Node, expansions
from clrs.algebra.polynomials.coefficients import to_coefficient
from clrs.algebra.polynomials.polynomial import to_polynomial
from clrs.algebra.polynomials.terms import Terms, constant
from clrs.exact.sparse_vectors import scaled
from clrs.numbers.fields import NumberField
from clrs.problem.affine import Affine, Cell, Pairing, for_vectors
from clrs.problem.coefficients import Block, LowRank, variable_of
from clrs.problem.hermitian import embedded
from clrs.problem.problem import Constraint, Problem
from clrs.proof.witness.writer import Condition, Json, Writer
from clrs.sampling.equations import LinearForm, Share, Value
from clrs.sampling.sampler import sample
from clrs.support.errors import TooLarge


class ProblemStatement:
    """Each constraint is a polynomial with its sample points, or else its scalar equations."""

    def __init__(self, problem: Problem, field: NumberField) -> None:
        self._problem, identities = problem, {}
        for number, constraint in enumerate(problem.constraints):
            with suppress(TooLarge):
                if constraint.is_identity():
                    identities[number] = self._identity(constraint)
        others = frozenset(range(len(problem.constraints))).difference(identities)
        self._sampled = sample(problem, None, Share(others, frozenset()))
        self._vectors: dict[tuple[int, int], list[Terms]] = {}
        self.conditions: list[Condition] = []
        # For each condition, the numbers of its equations, and the factor on each.
        self._equations: list[list[tuple[int, fmpq]]] = []
        for p, equation in enumerate(self._sampled.equations):
            constraint = problem.constraints[equation.constraint]
            if equation.constraint in others:
                affine = self._scalar(equation.form, equation.rhs, -1)
                self.conditions.append(Condition(constraint.name, [[affine]]))
                self._equations.append([(p, fmpq(1))])
            elif not equation.sample:
                points = [
                    dict(zip(constraint.coordinates, z, strict=False))
                    for z in constraint.samples or ()
                ]
                self.conditions.append(
                    Condition(constraint.name, [[identities[equation.constraint]]], None, points)
                )
                self._equations.append(
                    list(enumerate(constraint.scalings or [fmpq(1)] * len(points), p))
                )
        self.objective = self._scalar(self._sampled.objective, self._sampled.constant, 1)
        names = chain(*(problem.constraints[number].coordinates for number in identities))
        self.writer = Writer(field, dict.fromkeys(names))
        self.json = self.writer.statement(
            problem.objective.maximize, self.objective, self.conditions
        )

    def functionals(self, x: Sequence[Any]) -> list[Json]:
        """The multiplier of each condition, from those of the equations."""
        found = []
        for condition, equations in zip(self.conditions, self._equations, strict=True):
            weights = [self.writer.number(x[p] * factor) for p, factor in equations]
            found.append({"1": weights[0]} if condition.points is None else weights)
        return found

    def _scalar(self, form: LinearForm, number: Value, sign: int) -> Affine:
        """form + sign * number"""
        names = self._sampled.free_names
        pairs: list[tuple[Hashable, Any]] = [(names[i], a) for i, a in form.free.items()]
        for k, A in form.psd.items():
            name, size = self._sampled.psd_variables[k].name, self._sampled.psd_variables[k].size
            pairs += ((Cell.at(name, size, *at, False)[0], a) for at, a in A.entries.items())
            pairs += (
                (Pairing(name, self._vector(k, left), self._vector(k, right)), a)
                for a, left, right in A.terms
            )
        return Affine.of(
            [scaled(_constant(number), sign)], ((key, _constant(a)) for key, a in pairs)
        )

    def _vector(self, k: int, number: int) -> list[Terms]:
        if (k, number) not in self._vectors:
            variable = self._sampled.psd_variables[k]
            self._vectors[k, number] = list(
                map(_constant, variable.vectors[number].padded(variable.size))
            )
        return self._vectors[k, number]

    def _identity(self, constraint: Constraint) -> Affine:
        """The left side less the right one, as a polynomial."""
        polynomials = (p for _, p in constraint._polynomials(constraint.rhs, ""))
        expanded = expansions([p for p in polynomials if isinstance(p, Node)])

        def terms_of(entry: Any) -> Terms:
            return expanded[entry] if isinstance(entry, Node) else to_polynomial(entry)._terms

        free = ((name, terms_of(entry)) for name, entry in constraint.free.items())
        pairs = chain(free, self._psd_terms(constraint, terms_of))
        return Affine.of([scaled(terms_of(constraint.rhs), -1)], pairs)

    def _psd_terms(
        self, constraint: Constraint, terms_of: Callable[[Any], Terms]
    ) -> Iterator[tuple[Hashable, Terms]]:
        for key, given in constraint.psd.items():
            name, vector = variable_of(key), for_vectors(terms_of)
            is_hermitian = name in self._problem.hermitian_names
            A, size = (
                embedded(given) if is_hermitian else given,
                self._problem.psd_sizes[name] * (1 + is_hermitian),
            )
            n = A.size or 0
            top, start = (int(key.r) * n, int(key.s) * n) if isinstance(key, Block) else (0, 0)
            if not isinstance(A, LowRank):
                for (i, j), entry in A.entries.items():
                    yield Cell.at(name, size, top + i, start + j, False)[0], terms_of(entry)
                continue
            for weight, v, w in zip(A.weights, A.vectors, A.right, strict=True):
                left = _padded(vector(v), top, size)
                right = _padded(vector(w), start, size)
                yield (
                    Pairing(name, left, left if v is w and top == start else right),
                    terms_of(weight),
                )


def _padded(vector: Sequence[Terms], offset: int, size: int) -> list[Terms]:
    zero: list[Terms] = [{}]
    return [*zero * offset, *vector, *zero * (size - offset - len(vector))]


def _constant(value: Any) -> Terms:
    return constant(fmpq(value) if isinstance(value, int) else to_coefficient(value))
