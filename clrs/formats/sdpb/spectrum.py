"""spectrum.json, as SDPB's program of that name writes it (arXiv 1612.08471, appendix A).

For the points x_k of a matrix, its reduced scalings s_k and its multipliers m_k, the dual measure
integrates p to  sum_k m_k s_k p(x_k).  Its atoms have the weights  prefactor(x) lambda lambda^T.
"""

import json
import os
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from flint import arb, fmpq

from clrs.algebra.polynomials.terms import ONE, Monomial
from clrs.formats.sdpb.normalization import MatrixProgram, SampledMatrix
from clrs.numbers.ball_matrices import cholesky_steps
from clrs.numbers.real import midpoint
from clrs.results.digits import decimal
from clrs.results.result import CLRSResults
from clrs.solver.context import SolveContext
from clrs.sos.claim import Clique, GramBlock, Place
from clrs.sos.points.atoms import Moments, atoms_of, require_fit, with_enough_digits
from clrs.support.atomic_write import write_atomically
from clrs.support.progress_line import activity

# The atoms are right to a third of the bits of the smaller gap, which is at least this.
_DIGITS = 25


@activity("finding the spectrum")
def write_spectrum(
    program: MatrixProgram, result: CLRSResults, path: str | os.PathLike[str]
) -> None:
    """Raises ValueError with the reason, if the zeros of some matrix cannot all be listed."""

    def extract(solved: CLRSResults, error: arb) -> list[dict[str, Any]]:
        x = (values[0] for values in solved.x)
        return [_spectrum(matrix, x, error) for matrix in program._matrices]

    found = with_enough_digits(program, result, SolveContext.after(result), 0, extract)
    write_atomically(Path(path), [json.dumps(found, indent=2), "\n"])


def _spectrum(matrix: SampledMatrix, x: Iterator[arb], error: arb) -> dict[str, Any]:
    """The entry of one matrix, whose multipliers come next in x."""
    rows, points, unit = matrix.rows, matrix.points, max(matrix.points) or fmpq(1)
    places = [(r, s) for r in range(rows) for s in range(r + 1)]
    # An entry off the diagonal has one equation for two places.
    masses = {(r, s): [next(x) * w / (1 + (r != s)) for w in matrix.weights] for r, s in places}
    total = sum(matrix.weights, fmpq())

    def integral(weights: Sequence[Any], a: Monomial) -> arb:
        return sum(
            (w * arb(z / unit) ** len(a) for w, z in zip(weights, points, strict=True)), arb(0)
        )

    @cache
    def moment(place: Place, a: Monomial) -> arb:
        return integral(masses[place or (0, 0)], a) / total

    reference = cache(lambda a: integral(matrix.weights, a) / total)
    moments = Moments([_half_line(len(points) - 1)], moment, error, rows, reference)
    atoms = atoms_of(moments)
    # Mass at infinity shows in the highest moment alone. It is no zero, and is left in the error.
    require_fit(
        moments,
        atoms,
        ({(0,) * k: fmpq(1)} for k in range(max(1, len(points) - 1))),
        [{(0,): fmpq(1)}],
    )
    zeros, rest = [], {place: list(values) for place, values in masses.items()}
    for weight, [u] in atoms:
        z = midpoint(u) * unit if u > moments.noise else fmpq()
        for k, share in enumerate(_lagrange(points, z)):
            for place in places:
                rest[place][k] -= weight[place] * total * share
        steps = cholesky_steps(weight * (total / arb(matrix.prefactor(z))))
        columns = [(pivot, column) for _, pivot, column in steps if column is not None]
        for _, column in (pair for pair in columns if pair[0] > columns[0][0] * error.root(4)):
            vector = [decimal(a, _DIGITS) for a in column.entries()]
            zeros.append({"zero": decimal(arb(z), _DIGITS), "lambda": vector})
    squares = sum((a * a * (1 + (r != s)) for (r, s), row in rest.items() for a in row), arb(0))
    return {"block_path": matrix.path, "zeros": zeros, "error": decimal(squares.mid().sqrt(), 3)}


def _half_line(degree: int) -> Clique:
    """The blocks of a certificate for x >= 0. A constant matrix counts at 0 alone."""
    x = {(0,): fmpq(1)}
    bases = ([(0,) * k for k in range((degree - parity) // 2 + 1)] for parity in (0, 1))
    blocks = [GramBlock(parity, basis) for parity, basis in enumerate(bases) if basis]
    return Clique((0,), degree, {0: ONE, 1: x}, {} if degree else {0: x}, blocks=blocks)


def _lagrange(points: Sequence[fmpq], z: fmpq) -> Iterator[arb]:
    """The value at z of each point's Lagrange polynomial."""
    for a in points:
        value = arb(1)
        for b in (b for b in points if b != a):
            value *= arb(z - b) / arb(a - b)
        yield value
