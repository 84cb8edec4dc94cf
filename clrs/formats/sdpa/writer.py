"""Writes a problem as the dual problem of an SDPA sparse file."""

import os
import re
from collections.abc import Hashable, Iterator
from functools import reduce

from flint import arb, fmpq, fmpz

from clrs.linalg.precision import flint_precision
from clrs.numbers.fields import RATIONALS
from clrs.numbers.real import describe, is_zero, to_integer
from clrs.problem.accuracy import field_of_data
from clrs.problem.problem import Problem
from clrs.results.digits import decimal, meaningful_digits
from clrs.sampling.equations import LinearForm, SampledProblem, Value
from clrs.sampling.sampler import sample
from clrs.sdp.blocks import expanded_triangle
from clrs.support.atomic_write import write_atomically
from clrs.support.errors import ModelError
from clrs.support.progress_line import activity

# Where a coefficient stands: its block, its row and its column.
_Place = tuple[int, int, int]
# SDPA reads a comment into a buffer of 256 characters.
_NAME_LENGTH = 120


@activity("writing")
def write(problem: Problem, path: str | os.PathLike[str], prec: int = 256) -> None:
    """Write an SDPA sparse file with the same optimum, or minus that for `Minimize`.

    Rational constraints are written exactly: each is multiplied by a factor within 2^-prec of 1
    that makes its numbers finite decimals. Other numbers are rounded to `prec` bits.
    """
    if not isinstance(problem, Problem):
        raise ModelError(f"write needs a clrs.Problem and then a path, got {describe(problem)}")
    prec = to_integer(prec, "prec", minimum=2)
    sampled = sample(problem, None if field_of_data(problem) == RATIONALS else prec)
    with flint_precision(prec + 64):
        write_atomically(path, _Writer(sampled, prec).lines())


class _Writer:
    """Gives the lines of the file, with one diagonal block at the end for all scalars.

    Those are the 1 x 1 variables, both halves of each free variable y = y+ - y-, and a variable
    that is fixed at 1 and carries the objective's constant.
    """

    def __init__(self, problem: SampledProblem, prec: int) -> None:
        self._problem, self._digits = problem, meaningful_digits(prec) + 2
        variables = problem.psd_variables
        self._blocks = [k for k, variable in enumerate(variables) if variable.size > 1]
        self._diagonal = len(self._blocks) + 1
        scalars = [k for k, variable in enumerate(variables) if variable.size == 1]
        self._corners = {k: (block, 1) for block, k in enumerate(self._blocks, 1)}
        self._corners |= {k: (self._diagonal, i) for i, k in enumerate(scalars, 1)}
        self._first_free = len(scalars) + 1
        self._has_one = not is_zero(problem.constant) or not (problem.equations and self._corners)
        self._length = len(scalars) + 2 * len(problem.free_names) + self._has_one

    def lines(self) -> Iterator[str]:
        problem, sign = self._problem, 1 if self._problem.maximize else -1
        yield f"* The problem's optimum is {'' if problem.maximize else 'minus '}this file's.\n"
        yield from (f"* {line}\n" for line in self._legend())
        sizes = [problem.psd_variables[k].size for k in self._blocks]
        sizes += [-self._length] if self._length else []
        one, constant = (self._diagonal, self._length, self._length), sign * problem.constant
        objective = dict(self._form(problem.objective, sign))
        equations = [(dict(self._form(e.form, 1)), e.rhs) for e in problem.equations]
        if self._has_one:
            # The variable is 1 / factor, so that the constant's multiple is a finite decimal.
            factor = self._factor([constant])
            objective |= {} if is_zero(constant) else {one: constant * factor}
            equations.append(({one: factor}, fmpq(1)))
        factors = [self._factor([rhs, *form.values()]) for form, rhs in equations]
        rhs = [self._text(value * f) for (_, value), f in zip(equations, factors, strict=True)]
        yield f"{len(rhs)}\n{len(sizes)}\n{' '.join(map(str, sizes))}\n{' '.join(rhs)}\n"
        forms = [objective, *(form for form, _ in equations)]
        for number, (form, f) in enumerate(zip(forms, [fmpq(1), *factors], strict=True)):
            for (block, i, j), value in form.items():
                yield f"{number} {block} {i} {j} {self._text(value * f)}\n"

    def _factor(self, values: list[Value]) -> fmpq:
        """A decimal that is 1 to all the file's digits, and makes rationals finite decimals."""
        common = reduce(fmpz.lcm, (a.q for a in values if isinstance(a, fmpq)), fmpz(1))
        common //= common.gcd(fmpz(10) ** common.bit_length())
        power = fmpz(10) ** (self._digits + len(str(common)))
        return fmpq(power - power % common, power)

    def _legend(self) -> Iterator[str]:
        for k, (block, row) in self._corners.items():
            entry = f", entry {row}" if block == self._diagonal else ""
            yield f"Block {block}{entry}: PSD variable {_name(self._problem.psd_variables[k].name)}"
        diagonal = f"Block {self._diagonal}, entry"
        for index, name in enumerate(self._problem.free_names):
            plus = self._first_free + 2 * index
            yield f"{diagonal} {plus} minus entry {plus + 1}: free variable {_name(name)}"
        if self._has_one:
            yield f"{diagonal} {self._length}: 1 by the last constraint; its cost is the constant"

    def _form(self, form: LinearForm, sign: int) -> Iterator[tuple[_Place, Value]]:
        for k, coefficient in form.psd.items():
            block, first = self._corners[k]
            vectors = self._problem.psd_variables[k].vectors
            for (j, i), value in sorted(expanded_triangle(coefficient, vectors).items()):
                yield (block, first + i, first + j), sign * value
        for index, value in form.free.items():
            for half in 0, 1:
                i = self._first_free + 2 * index + half
                yield (self._diagonal, i, i), (-1) ** half * sign * value

    def _text(self, value: Value) -> str:
        if isinstance(value, arb) and value.is_exact():
            value = value.fmpq()
        if isinstance(value, fmpq):
            places = value.q.bit_length() - 1
            scaled = value * fmpz(10) ** places
            if scaled.q == 1:
                digits = str(abs(scaled.p)).rjust(places + 1, "0")
                whole, fraction = digits[: len(digits) - places], digits[len(digits) - places :]
                return f"{'-' if value < 0 else ''}{whole}.{fraction}".rstrip("0").rstrip(".")
        return decimal(arb(value), self._digits)


def _name(name: Hashable) -> str:
    """Returns the name as printable ASCII on one line, so that it cannot be taken for data."""
    text = re.sub(r"[^ -~]", " ", ascii(name))
    return text if len(text) <= _NAME_LENGTH else text[:_NAME_LENGTH] + "..."
