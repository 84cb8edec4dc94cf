"""The native back end: the C++ kernels, on rows of 64-bit words (see kernels/layout.hpp)."""

import importlib
import os
import sys
from collections.abc import Iterable
from functools import cache
from types import ModuleType

import numpy as np
from flint import arb, arb_mat
from numpy.typing import NDArray

from clrs.linalg.backend import Backend, Batch, NotPositiveDefinite, Numbers, Part
from clrs.linalg.flint_numbers import bulk_converter
from clrs.linalg.layout import Indices, Layout
from clrs.linalg.plans import Contraction, PairingPlan, RowPairs
from clrs.linalg.scalars import Dyadic, Scalar, to_dyadic
from clrs.support.cached import cached_property
from clrs.support.errors import OptionError

KERNEL_VARIABLE = "CLRS_KERNEL"
# Sums of a few exponents must stay far inside 62 bits.
EXPONENT_LIMIT = 2**52
# The precisions that `with_precision` takes to mean doubles, and pairs of them.
DOUBLE_BITS, DOUBLE_DOUBLE_BITS = 53, 102
_EXTENSION = "clrs.linalg._kernels"
_WORD = np.dtype(np.uint64)
_PARTS = {"all": 0, "lower": 1, "symmetric": 2}


@cache
def _load_extension() -> tuple[ModuleType | None, str]:
    if sys.byteorder != "little":
        return None, "the C++ extension of clrs needs a little-endian CPU"
    try:
        return importlib.import_module(_EXTENSION), ""
    except ImportError as error:
        if isinstance(error, ModuleNotFoundError) and error.name == _EXTENSION:
            return None, (
                "clrs was installed without its C++ extension (reinstall with a C++ compiler; "
                "`pip install -v` shows why a build fails)"
            )
        return None, f"the C++ extension of clrs is installed, but fails to load ({error})"


def extension() -> ModuleType | None:
    return _load_extension()[0]


def why_no_extension() -> str:
    """Says why `extension` returns None, for use in a message."""
    return _load_extension()[1]


def runnable_kernels() -> list[str]:
    """The kernels that this CPU can run, fastest first."""
    module = extension()
    return list(module.runnable_kernels()) if module else []


def _limbs(prec: int) -> int:
    return max(2, -(-prec // 64))


class NativeBackend:
    """The C++ back end, for one Python thread at a time. `way` forces a method of products."""

    name = "native"

    def __init__(
        self, prec: int, threads: int = 1, kernel: str | None = None, way: str = "cheapest"
    ) -> None:
        module, kernels = extension(), runnable_kernels()
        if module is None:
            raise OptionError(f'{why_no_extension()}, so only backend="arb" can run')
        self.kernel = kernel or os.environ.get(KERNEL_VARIABLE) or kernels[0]
        if self.kernel not in kernels:
            raise OptionError(
                f"{KERNEL_VARIABLE} is {self.kernel!r}, but this CPU can run only "
                f"{', '.join(kernels)}"
            )
        if threads < 1:
            raise OptionError(f"threads must be at least 1, not {threads}")
        self.prec = prec
        self._limbs, self._bulk = _limbs(prec), bulk_converter(module)
        self.engine = module.Engine(self._limbs, threads, self.kernel, module.Way[way])

    def with_precision(self, prec: int) -> "NativeBackend":
        is_pair = prec == DOUBLE_DOUBLE_BITS and self.engine.has_double_double()
        limbs = 0 if prec == DOUBLE_BITS else 1 if is_pair else _limbs(prec)
        other = object.__new__(HardwareBackend if limbs < 2 else NativeBackend)
        other.kernel, other.prec, other._limbs = self.kernel, prec, limbs
        other.engine = self.engine.with_limbs(limbs)
        other._bulk = self._bulk if limbs >= 2 else None
        return other

    def convert(self, a: Numbers, source: Backend) -> Numbers:
        if not isinstance(source, NativeBackend):
            return self.from_dyadics(source.to_dyadics(a))
        out = self._empty(len(a))
        self.engine.convert(out, a)
        return out

    def zeros(self, count: int) -> Numbers:
        return np.zeros((count, self._limbs + 1), np.uint64)

    def _empty(self, count: int) -> Numbers:
        return np.empty((count, self._limbs + 1), _WORD)

    def from_dyadics(self, values: Iterable[Dyadic]) -> Numbers:
        bits, size = 64 * self._limbs, 8 * self._limbs + 8
        zero, memory = bytes(size), bytearray()
        for mantissa, exponent in values:
            if not mantissa:
                memory += zero
                continue
            magnitude = abs(mantissa)
            excess = magnitude.bit_length() - bits
            if excess <= 0:
                magnitude <<= -excess
            else:
                magnitude = ((magnitude >> (excess - 1)) + 1) >> 1
                if magnitude >> bits:
                    magnitude >>= 1
                    excess += 1
            exponent += excess + bits
            if not -EXPONENT_LIMIT < exponent < EXPONENT_LIMIT:
                raise OverflowError(f"2^{exponent} is out of the native range, 2^(+-2^52)")
            header = (2 * exponent + (mantissa < 0)) & 0xFFFFFFFFFFFFFFFF
            memory += (magnitude << 64 | header).to_bytes(size, "little")
        return np.frombuffer(memory, np.uint64).reshape(-1, self._limbs + 1)

    def to_dyadics(self, a: Numbers) -> list[Dyadic]:
        size, memory, values = 8 * self._limbs, a.tobytes(), []
        for at in range(8, len(memory), size + 8):
            header = int.from_bytes(memory[at - 8 : at], "little", signed=True)
            magnitude = int.from_bytes(memory[at : at + size], "little")
            values.append((-magnitude if header & 1 else magnitude, (header >> 1) - 8 * size))
        return values

    def from_values(self, values: Iterable[Scalar]) -> Numbers:
        values = list(values)
        out = self._empty(len(values))
        if others := self._bulk.read(out, values) if self._bulk else range(len(values)):
            out[others] = self.from_dyadics(to_dyadic(values[i], self.prec) for i in others)
        return out

    def from_parts(self, mantissas: Indices, exponents: Indices) -> Numbers:
        fractions, lengths = np.frexp(np.abs(mantissas))
        wide = np.zeros((len(mantissas), 3), np.uint64)
        wide[:, 0] = (2 * (exponents + lengths) + (mantissas < 0)) * (mantissas != 0)
        wide[:, 2] = np.ldexp(fractions, 64)
        return self.convert(wide, self)

    def to_arbs(self, a: Numbers) -> list[arb]:
        return list(self._bulk.balls(a) if self._bulk else map(arb, self.to_dyadics(a)))

    def to_arb_mat(self, a: Numbers, rows: int, cols: int) -> arb_mat:
        if not self._bulk:
            return arb_mat(rows, cols, self.to_arbs(a))
        matrix: arb_mat = self._bulk.matrix(a, rows, cols)
        return matrix

    def magnitudes(self, a: Numbers) -> NDArray[np.float64]:
        out = np.empty(len(a))
        self.engine.magnitudes(out, a)
        return out

    def combine(
        self, a: Numbers | None, factor: Numbers | None, b: Numbers, negate: bool
    ) -> Numbers:
        out = np.empty_like(b)
        self.engine.combine(out, a, factor, b, negate)
        return out

    def dot(self, a: Numbers, b: Numbers) -> Numbers:
        out = self._empty(1)
        self.engine.dot(out, a, b)
        return out

    def largest(self, a: Numbers) -> int:
        return int(self.engine.largest(a))

    def contract(self, plan: Contraction, factors: Numbers | None, values: Numbers) -> Numbers:
        out = self._empty(plan.layout.size)
        self.engine.contract(out, plan.starts, factors, plan.factor, values, plan.source)
        return out

    def row_products(self, plan: RowPairs, a: Numbers, b: Numbers) -> Numbers:
        out = self._empty(len(plan.rows))
        self.engine.row_products(out, plan.rows, a, b)
        return out

    def row_sums(self, plan: RowPairs, factors: Numbers, a: Numbers) -> Numbers:
        out = self._empty(len(a))
        self.engine.row_sums(out, plan.row_starts, plan.starts, plan.terms, factors, a)
        return out

    def add_pairings(
        self, plan: PairingPlan, out: Numbers, weights: Numbers, g: Numbers, h: Numbers
    ) -> None:
        pattern = plan.pieces, plan.left, plan.right, plan.task_starts, plan.task_pieces
        self.engine.add_pairings(out, weights, g, h, *pattern, plan.pairs)

    def symmetrize(self, a: Batch) -> Numbers:
        out = self._empty(a[1].size)
        self.engine.symmetrize(out, a[0], a[1].table)
        return out

    def mirror(self, a: Batch) -> None:
        self.engine.mirror(a[0], a[1].table)

    def multiply(
        self, out: Layout, a: Batch, transpose_a: bool, b: Batch, transpose_b: bool, part: Part
    ) -> Numbers:
        c = self._empty(out.size)
        self.engine.multiply(
            c, out.table, a[0], a[1].table, transpose_a, b[0], b[1].table, transpose_b, _PARTS[part]
        )
        return c

    def cholesky(self, a: Batch) -> None:
        matrix, row = self.engine.cholesky(a[0], a[1].table)
        if matrix >= 0:
            raise NotPositiveDefinite(matrix, row)

    def solve_lower(self, lower: Batch, b: Batch, transpose: bool) -> None:
        self.engine.solve_lower(lower[0], lower[1].table, b[0], b[1].table, transpose)

    def invert_lower(self, lower: Batch) -> Numbers:
        out = self.zeros(lower[1].size)
        self.engine.invert_lower(out, lower[0], lower[1].table)
        return out

    def least_eigenvalues(self, a: Batch) -> tuple[NDArray[np.float64], Indices]:
        values, scales = np.empty(len(a[1])), np.empty(len(a[1]), np.int64)
        self.engine.least_eigenvalues(values, scales, a[0], a[1].table)
        return values, scales


class HardwareBackend(NativeBackend):
    """Doubles or pairs of them, whose exponent is bounded: leaving its range raises OverflowError.

    It serves only as a lower working precision, and comes from `with_precision`.
    """

    @cached_property
    def _wide(self) -> NativeBackend:
        wide = self.with_precision(128)
        wide._bulk = bulk_converter(extension())
        return wide

    def from_dyadics(self, values: Iterable[Dyadic]) -> Numbers:
        return self.convert(self._wide.from_dyadics(values), self._wide)

    def to_dyadics(self, a: Numbers) -> list[Dyadic]:
        return self._wide.to_dyadics(self._wide.convert(a, self))

    def from_values(self, values: Iterable[Scalar]) -> Numbers:
        return self.convert(self._wide.from_values(values), self._wide)
