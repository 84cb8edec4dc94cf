"""SDPB's polynomial matrix programs:  max a.z  s.t.  n.z = 1,  sum_i z_i W^i(x) PSD for x >= 0."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat, fmpq_poly, fmpz_mat

from clrs.algebra.value_table import ACCURATE_BITS, ScaledPowers, TableRow, ValueTable
from clrs.formats.documents import MATRICES, DocumentNode
from clrs.formats.sdpb.normalization import MatrixProgram, Normalization, SampledMatrix
from clrs.formats.sdpb.sample_points import KEYS, read_sampling
from clrs.linalg.flint_numbers import bulk_converter
from clrs.linalg.native import extension
from clrs.linalg.precision import flint_precision
from clrs.numbers.real import binary_size, log_size
from clrs.problem.coefficients import Block, LowRank
from clrs.problem.problem import Constraint, Maximize
from clrs.problem.tabulated import TabulatedConstraint
from clrs.sampling.dynamic_range import NEAR_BITS, range_of_terms
from clrs.support.errors import FormatError
from clrs.support.progress_line import counted


def build_program(name: str, documents: Iterable[DocumentNode]) -> MatrixProgram:
    vectors: dict[str, tuple[DocumentNode, list[fmpq]]] = {}
    matrices: list[DocumentNode] = []
    for document in documents:
        for key, node in document.fields("objective", "normalization", MATRICES).items():
            if key == MATRICES:
                matrices += node.items()
            elif (first := vectors.setdefault(key, (node, node.numbers())))[1] != node.numbers():
                raise node.error(f"this differs from the {key} in {first[0].source.name}")
    if "objective" not in vectors or not vectors["objective"][1]:
        raise FormatError(f"{name}, at the top level: there is no objective")
    node, a = vectors["objective"]
    node, n = vectors.get("normalization", (node, [fmpq(i == 0) for i in range(len(a))]))
    if len(n) != len(a) or not any(n):
        raise node.error(f"expected {len(a)} numbers, as in the objective, and not all zero")
    normalization = Normalization(n)
    names = [f"y{i}" for i in range(1, len(a))]
    constant, b = normalization.in_y(a)
    bases: dict[Hashable, Any] = {}
    sampled: list[SampledMatrix] = []
    program = MatrixProgram(
        Maximize(constant, free=dict(zip(names, b, strict=True))),
        [
            c
            for j, matrix in enumerate(counted(matrices), 1)
            for c in _constraints(j, matrix, normalization, names, bases, sampled)
        ],
    )
    program.normalization, program._bases, program._matrices = normalization, bases, sampled
    return program


def _lower_triangle(node: DocumentNode, count: int) -> dict[tuple[int, int], list[DocumentNode]]:
    grid = [row.items() for row in node.items()]
    if not grid or any(len(row) != len(grid) for row in grid):
        raise node.error("expected a square matrix")

    def polynomials(entry: DocumentNode) -> list[DocumentNode]:
        if len(items := entry.items()) != count:
            raise entry.error(
                f"there are {len(items)} polynomials, but the objective has {count} entries"
            )
        return items

    entries = {(r, s): polynomials(grid[r][s]) for r in range(len(grid)) for s in range(r + 1)}
    for (r, s), lower in entries.items():
        if grid[r][s].value != grid[s][r].value:
            pairs = zip(lower, polynomials(grid[s][r]), strict=True)
            if any(fmpq_poly(p.numbers()) != fmpq_poly(q.numbers()) for p, q in pairs):
                raise grid[r][s].error(f"the matrix is not symmetric: entry [{s}][{r}] differs")
    return entries


def _constraints(
    j: int,
    matrix: DocumentNode,
    normalization: Normalization,
    names: list[str],
    bases_by_name: dict[Hashable, Any],
    sampled: list[SampledMatrix],
) -> list[Constraint]:
    """Returns s' (q0^T Y0_rs q0 + x q1^T Y1_rs q1) - s sum y_i M^i_rs = s M^0_rs at each x."""
    fields = matrix.fields("polynomials", *KEYS)
    if "polynomials" not in fields:
        raise matrix.error("the matrix has no polynomials")
    entries = _lower_triangle(fields["polynomials"], len(names) + 1)
    length = max(1, *(p.count_of_numbers() for nodes in entries.values() for p in nodes))
    polynomials = {at: _in_y(nodes, length, normalization) for at, nodes in entries.items()}
    points, scalings, reduced, bases, is_identity, prefactor = read_sampling(
        matrix, fields, length - 1
    )
    sampled.append(
        SampledMatrix(matrix.source.name, max(entries)[0] + 1, points, reduced, prefactor)
    )
    bases_by_name.update({(j, parity): (points, basis) for parity, basis in enumerate(bases)})
    squares = [
        {
            parity: LowRank([reduced[k] * x**parity], [basis[k]])
            for parity, basis in enumerate(bases)
            if basis[k]
        }
        for k, x in enumerate(points)
    ]
    constraints: list[Constraint] = []
    powers = ScaledPowers(points, scalings, length)
    for (r, s), (first, rest, unit) in polynomials.items():
        table, constant = ValueTable(rest, -unit, powers), fmpq_poly(first)
        dynamic_range = max(
            _range_bits(M, max(points)) for M in (rest, fmpq_mat(1, len(first), first))
        )
        with flint_precision(ACCURATE_BITS):
            right_sides = [scale * constant(x) for scale, x in zip(scalings, points, strict=True)]
        for k, rhs in enumerate(right_sides):
            psd: dict[Hashable, LowRank] = {Block((j, p), r, s): m for p, m in squares[k].items()}
            name = f"matrix {j}, entry ({r}, {s}), point {k}"
            constraints.append(TabulatedConstraint(rhs, psd, names, TableRow(table, k), name))
            constraints[-1]._faint_bits = dynamic_range
    if not is_identity:
        for constraint in constraints:
            constraint._sample_of = f"matrix {j}, whose equations are no polynomial identity"
    return constraints


def _range_bits(coefficients: Any, x: fmpq) -> float:
    """Returns the largest dynamic range, in bits, of the rows' polynomials at the point x."""
    length, found, step = coefficients.ncols(), 0.0, log_size(x or fmpq(1))
    with flint_precision(64):
        powers = arb_mat(length, 1, [arb(x) ** d for d in range(length)])
        values = (arb_mat(coefficients) * powers).entries()
    for i, value in enumerate(values):
        if not value.contains(0):
            degree = next(d for d in reversed(range(length)) if coefficients[i, d])
            bits = (binary_size(value / coefficients[i, degree]) or 0) - degree * step
            if bits > NEAR_BITS:  # or else its roots are near the samples
                powers_used = [d for d in range(degree + 1) if coefficients[i, d]]
                logs = [log_size(fmpq(coefficients[i, d])) + d * step for d in powers_used]
                degrees = np.array(powers_used, float)
                bits = range_of_terms(np.array(logs), degrees, degrees == degree)
            found = max(found, bits)
    return found


def _in_y(
    nodes: list[DocumentNode], length: int, normalization: Normalization
) -> tuple[list[fmpq], Any, fmpq]:
    """Returns (m0, m, unit) with  sum z_i polynomial_i = m0 + unit sum y_i m_i."""
    n, k, others = normalization.n, normalization.k, normalization.others
    first = [c / n[k] for c in nodes[k].numbers()]
    rest, unit = _read_polynomials([nodes[i] for i in others], length)
    if not any(first) or not any(n[i] for i in others):
        return first, rest, unit
    # m_i = polynomial_i - n_i m0
    left, p = fmpq_mat([[n[i]] for i in others]).numer_denom()
    right, q = fmpq_mat([[*first, *[0] * (length - len(first))]]).numer_denom()
    ratio = unit * p * q
    return first, rest * ratio.p - left * right * ratio.q, fmpq(1) / (p * q * ratio.q)


def _read_polynomials(nodes: list[DocumentNode], length: int) -> tuple[Any, fmpq]:
    """Returns (M, unit), where row i of unit * M has the coefficients of polynomial i."""
    module = extension()
    bulk = module and bulk_converter(module)
    integers = fmpz_mat(len(nodes), length)
    exponent = bulk.read_decimals(integers, length, [n.value for n in nodes]) if bulk else None
    if exponent is not None:
        return integers, fmpq(10) ** exponent
    rows = [node.numbers() for node in nodes]
    padded = [c for row in rows for c in (*row, *[fmpq()] * (length - len(row)))]
    return fmpq_mat(len(rows), length, padded), fmpq(1)
