"""Sparse least squares, by the normal equations."""

from collections.abc import Collection, Iterable, Sequence

from flint import arb

from clrs.linalg.backend import Backend
from clrs.linalg.factors import solve_factored
from clrs.linalg.layout import Layout, as_indices, column, runs
from clrs.linalg.matrices import Matrices, lower_product
from clrs.linalg.patterns import cheapest_pattern
from clrs.linalg.plans import Contraction


class LeastSquares:
    """Minimises |A x - b| for any A with `width` columns whose row i is nonzero in `rows[i]`."""

    def __init__(self, backend: Backend, rows: Sequence[Collection[int]], width: int) -> None:
        self._backend, lengths = backend, as_indices([len(row) for row in rows])
        self._layout, columns = Layout(1, lengths), as_indices([j for row in rows for j in row])
        self._pattern = cheapest_pattern(width, list(map(list, rows)))
        self._assembly = self._pattern.assembly(lengths, columns)
        entries = as_indices(range(len(columns)))
        self._transposed = Contraction(column(width), columns, runs(lengths)[0], entries)

    def solve(self, entries: Iterable[arb], right: Iterable[arb], damping_bits: int) -> list[arb]:
        """Returns x. The diagonal of A^T A grows by a share 2^-damping_bits, for a singular A."""
        backend, diagonal = self._backend, self._pattern.diagonal
        A = Matrices.from_values(backend, entries, self._layout)
        normal = lower_product(A.T, A).contract(self._assembly)
        share = arb((1, -damping_bits))
        damping = (share * (1 if a.is_zero() else a) for a in normal.take(diagonal).arbs())
        normal.add_at(diagonal, Matrices.from_values(backend, damping))
        pulled = Matrices.from_values(backend, right).contract(self._transposed, A)
        return solve_factored(self._pattern.factor(normal), pulled).arbs()
