"""A positive definite iterate: its Cholesky factor, and the longest step that stays PSD."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Self

import numpy as np
from numpy.typing import NDArray

from clrs.linalg.backend import Backend, NotPositiveDefinite
from clrs.linalg.matrices import HoldsMatrices, Matrices, lower_product, product
from clrs.linalg.scalars import Real, real_context
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.operators import Scaling
from clrs.solver.newton.lanczos import inverse_step_bound, is_large
from clrs.support.cached import cached_property
from clrs.support.errors import Breakdown

# Eigenvalues in doubles are wrong by about this, times the size and the largest entry.
_DOUBLE_ERROR = 4e-15
# A step length needs only a few digits.
_STEP_ACCURACY = 1e-6
# In matrices whose norms lie below this power of two, doubles hide no negative eigenvalue.
_PLAIN_BITS = math.log2(_STEP_ACCURACY / _DOUBLE_ERROR)
# A rate from doubles counts if its distance from 1 is this many bits above its error.
_CLEAR_BITS, _EIGENVALUE_BITS = 14, -50
_DOUBLE_RANGE_BITS = 200  # a product of five such numbers still fits in a double
# Beyond this scale in bits doubles are not trusted: large eigenvalues can hide negative ones.
_LARGEST_SCALE = 24


class Interior(HoldsMatrices):
    """A positive definite X or Y, called M here, with its Cholesky factorisation M = L L^T."""

    def __init__(self, sdp: ClusteredSdp, name: str, matrix: Matrices) -> None:
        self.matrix, self._ranks = matrix, sdp.ranks
        self._rough_inverses: dict[int, Matrices] = {}
        try:
            self.factor = matrix.cholesky()
        except NotPositiveDefinite as failure:
            block = sdp.block_names[failure.matrix]
            raise Breakdown(f"{name}[{block!r}] is no longer positive definite") from None

    def on(self, backend: Backend) -> Self:
        return self if backend is self.matrix.backend else super().on(backend)

    @cached_property
    def inverse_factor(self) -> Matrices:
        return self.factor.invert_lower()

    @cached_property
    def inverse(self) -> Matrices:
        return product(self.inverse_factor.T, self.inverse_factor, symmetric=True)

    @cached_property
    def lost_bits(self) -> float:
        """log2 of the largest M_ii (M^-1)_ii, roughly: the condition of M with a unit diagonal."""
        sizes = self.inverse_factor.magnitudes()
        sizes += (self._diagonal / 2).take(self.matrix.layout.column_numbers)
        return max(self._ranks.gather(2 * float(np.max(sizes, initial=0))))

    @cached_property
    def fits_doubles(self) -> bool:
        """Whether the diagonal lies well inside the exponent range of doubles."""
        return all(self._ranks.gather(bool((np.abs(self._diagonal) < _DOUBLE_RANGE_BITS).all())))

    @cached_property
    def _diagonal(self) -> NDArray[np.float64]:
        return self.matrix.diagonal_magnitudes()

    def scaling(self) -> Scaling:
        return Scaling(self.matrix, self.factor)

    def inverse_scaling(self) -> Scaling:
        return Scaling(self.inverse, self.inverse_factor, transposed=True)

    def relative(self, direction: Matrices) -> Matrices:
        """Returns L^-1 dM L^-T, the direction in the scaling that makes M the identity."""
        return product(self.inverse_factor @ direction, self.inverse_factor.T, symmetric=True)

    def paired_with(self, other: Matrices) -> Matrices:
        """Returns L^T N L, which is symmetric and has the eigenvalues of M N."""
        return product(self.factor.T @ other, self.factor, symmetric=True)

    def inverse_step(
        self, direction: Matrices, cheaper: Sequence[Backend] = (), halfway: Matrices | None = None
    ) -> Real:
        """Returns max(0, -lambda_min(L^-1 dM L^-T)): 1 over the longest step that stays PSD.

        `halfway` is L^-1 dM. A `cheaper` back end is used if it can tell the result from 1.
        """
        prec = direction.backend.prec
        # Under MPI this is a collective call, so all ranks make it.
        lost = self.lost_bits / (1 if halfway is None else 2) if cheaper else 0
        usable = [backend for backend in cheaper if lost + _CLEAR_BITS < backend.prec < prec]
        usable = usable if usable and self.fits_doubles else []
        if cheaper and is_large(direction.layout):
            with suppress(OverflowError):
                if (rate := self._bound_by_lanczos(direction, usable)) is not None:
                    return self._ranks.max(real_context(prec).mpf(rate))
        for backend in usable:
            with suppress(OverflowError):
                inverse = self._rough_inverse(backend)
                left = inverse @ direction.on(backend) if halfway is None else halfway.on(backend)
                if (
                    rate := _inverse_step_in_doubles(lower_product(left, inverse.T), lost)
                ) is not None:
                    return self._ranks.max(real_context(prec).mpf(rate))
        left = self.inverse_factor @ direction if halfway is None else halfway
        relative = product(left, self.inverse_factor.T, symmetric=True)
        return self._ranks.max(-least_eigenvalue(relative))

    def _rough_inverse(self, backend: Backend) -> Matrices:
        if backend.prec not in self._rough_inverses:
            self._rough_inverses[backend.prec] = self.inverse_factor.on(backend)
        return self._rough_inverses[backend.prec]

    def _bound_by_lanczos(self, direction: Matrices, usable: Sequence[Backend]) -> float | None:
        for backend in [*usable, direction.backend]:
            M, change = self.matrix.on(backend), direction.on(backend)
            rate = inverse_step_bound(M, self._rough_inverse(backend), change)
            uncertain = 2.0 ** min(0, self.lost_bits + _CLEAR_BITS - backend.prec)
            if rate is None or abs(1 - rate) > uncertain or backend is direction.backend:
                return rate
        return None


def is_interior(sdp: ClusteredSdp, matrix: Matrices) -> bool:
    """Whether the matrices of all ranks are positive definite."""
    try:
        matrix.cholesky()
    except NotPositiveDefinite:
        return all(sdp.ranks.gather(False))
    return all(sdp.ranks.gather(True))


def _inverse_step_in_doubles(relative: Matrices, lost_bits: float) -> float | None:
    values, scales = relative.least_eigenvalues()
    scale, uncertain = int(scales.max(initial=0)), lost_bits - relative.backend.prec
    error_bits = max(uncertain, _EIGENVALUE_BITS) + scale + _CLEAR_BITS
    if error_bits > 0 or scale > _LARGEST_SCALE:
        return None
    rate = -float(np.ldexp(values, scales).min(initial=0))
    # More bits tell no more about an eigenvalue that is found in doubles.
    return rate if uncertain < _EIGENVALUE_BITS or abs(1 - rate) > 2**error_bits else None


def least_eigenvalue(matrices: Matrices) -> Real:
    """The least of 0 and all eigenvalues, with an error that is small beside 1 or itself."""
    reals = real_context(matrices.backend.prec)
    values, scales = matrices.least_eigenvalues()
    if max(scales.tolist(), default=0) + math.log2(matrices.layout.size + 1) / 2 < _PLAIN_BITS:
        return reals.mpf(min([0.0, *np.ldexp(values, scales).tolist()]))
    least, size, doubtful = (0.0, 0), -math.inf, []
    rows = matrices.layout.rows.tolist()
    for b, (value, scale) in enumerate(zip(values.tolist(), scales.tolist(), strict=True)):
        # Huge positive eigenvalues can hide the negative ones from double precision.
        error = _DOUBLE_ERROR * max(1, rows[b])
        hidden = value < error and -value * _STEP_ACCURACY < error
        if hidden and math.log2(error / _STEP_ACCURACY) + scale > 0:
            bound = reals.ldexp(error - value, scale)
            doubtful.append(_least_by_bisection(matrices[b : b + 1], bound))
        elif value < 0 and (bits := math.log2(-value) + scale) > size:
            least, size = (value, scale), bits
    return min([reals.ldexp(*least), *doubtful])


def _least_by_bisection(matrix: Matrices, bound: Real) -> Real:
    """A close lower bound on the least of 0 and the eigenvalues, which are above -bound."""
    identity = Matrices.identity(matrix.backend, matrix.layout)

    def is_above(shift: Real) -> bool:
        try:
            matrix.plus(shift, identity).cholesky(in_place=True)
        except NotPositiveDefinite:
            return False
        return True

    reals = real_context(matrix.backend.prec)
    low, high = reals.mpf(_STEP_ACCURACY), bound
    if is_above(low):
        return -low
    while high > 1.001 * low:
        middle = reals.sqrt(low * high)
        low, high = (low, middle) if is_above(middle) else (middle, high)
    return -high
