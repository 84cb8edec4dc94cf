"""SDPB's polynomial matrix programs:  max a.z  s.t.  n.z = 1,  sum_i z_i W^i(x) PSD for x >= 0."""

from collections.abc import Hashable, Iterable
from typing import Any

from flint import fmpq

from clrs.formats.sdpb.documents import MATRICES, Node
from clrs.formats.sdpb.normalization import MatrixProgram, Normalization
from clrs.formats.sdpb.prefactor import ACCURATE_BITS
from clrs.formats.sdpb.sample_points import KEYS, read_sampling, values_at
from clrs.linalg.precision import flint_precision
from clrs.model.coefficients import Block, LowRank
from clrs.model.problem import Constraint, Maximize
from clrs.numbers.real import log_size
from clrs.support.errors import FormatError
from clrs.support.progress_line import counted


def build_program(name: str, documents: Iterable[Node]) -> MatrixProgram:
    vectors: dict[str, tuple[Node, list[fmpq]]] = {}
    matrices: list[Node] = []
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
    program = MatrixProgram(
        Maximize(constant, free=dict(zip(names, b, strict=True))),
        [
            c
            for j, matrix in enumerate(counted(matrices), 1)
            for c in _constraints(j, matrix, normalization, names)
        ],
    )
    program.normalization = normalization
    return program


def _lower_triangle(node: Node, count: int) -> dict[tuple[int, int], list[list[fmpq]]]:
    grid = [row.items() for row in node.items()]
    if not grid or any(len(row) != len(grid) for row in grid):
        raise node.error("expected a square matrix")

    def polynomials(entry: Node) -> list[list[fmpq]]:
        if len(items := entry.items()) != count:
            raise entry.error(
                f"there are {len(items)} polynomials, but the objective has {count} entries"
            )
        return [item.numbers() for item in items]

    entries = {(r, s): polynomials(grid[r][s]) for r in range(len(grid)) for s in range(r + 1)}
    for (r, s), own in entries.items():
        if grid[r][s].value != grid[s][r].value:
            pairs = zip(own, polynomials(grid[s][r]), strict=True)
            if any(p[: len(q)] != q[: len(p)] or any(p[len(q) :] + q[len(p) :]) for p, q in pairs):
                raise grid[r][s].error(f"the matrix is not symmetric: entry [{s}][{r}] differs")
    return entries


def _constraints(
    j: int, matrix: Node, normalization: Normalization, names: list[str]
) -> list[Constraint]:
    """s' (q0^T Y0_rs q0 + x q1^T Y1_rs q1) - s sum y_i M^i_rs = s M^0_rs, at each point."""
    fields = matrix.fields("polynomials", *KEYS)
    if "polynomials" not in fields:
        raise matrix.error("the matrix has no polynomials")
    entries = _lower_triangle(fields["polynomials"], len(names) + 1)
    degree = max(1, *(len(p) for polynomials in entries.values() for p in polynomials)) - 1
    points, scalings, reduced, bases, is_identity = read_sampling(matrix, fields, degree)
    squares = [
        {
            parity: LowRank([reduced[k] * x**parity], [basis[k]])
            for parity, basis in enumerate(bases)
            if basis[k]
        }
        for k, x in enumerate(points)
    ]
    exact = [-s if isinstance(s, fmpq) else fmpq(-1) for s in scalings]
    constraints = []
    for (r, s), polynomials in entries.items():
        values: Any = values_at(points, exact, polynomials)
        rows, far = values.tolist(), points.index(max(points))
        faint = _faint_bits(polynomials, points[far], exact[far], rows[far])
        for k, row in enumerate(rows):
            first, rest = normalization.in_y(row)
            row = [-first, *rest]
            if not isinstance(scalings[k], fmpq):
                with flint_precision(ACCURATE_BITS):
                    row = [scalings[k] * value for value in row]
            psd: dict[Hashable, LowRank] = {Block((j, p), r, s): m for p, m in squares[k].items()}
            free = dict(zip(names, row[1:], strict=True))
            name = f"matrix {j}, entry ({r}, {s}), point {k}"
            constraints.append(Constraint(row[0], psd, free, name=name))
            constraints[-1]._faint_bits = faint
            if not is_identity:
                constraints[
                    -1
                ]._sample_of = f"matrix {j}, whose equations are no polynomial identity"
    return constraints


def _faint_bits(polynomials: list[list[fmpq]], x: fmpq, scale: fmpq, values: list[fmpq]) -> float:
    """How far a leading term lies below its polynomial's scaled value at the farthest point x."""
    found, step, offset = 0.0, log_size(x or fmpq(1)), log_size(scale)
    for coefficients, value in zip(polynomials, values, strict=True):
        if value:
            degree = next(k for k in reversed(range(len(coefficients))) if coefficients[k])
            leading = log_size(coefficients[degree]) + degree * step + offset
            found = max(found, log_size(value) - leading)
    return found
