"""The scalings G and H of a Newton step:  dY + sym(G dX H) = target X^-1 - Y."""

from collections.abc import Callable

from clrs.linalg.backend import NotPositiveDefinite
from clrs.linalg.matrices import Matrices, product
from clrs.sdp.operators import Scaling
from clrs.solver.newton.cone import Interior
from clrs.support.errors import Breakdown

Metric = Callable[[Interior, Interior], tuple[Scaling, Scaling]]
_MOST_ROOT_STEPS = 200  # a safeguard; until convergence is quadratic, a step gains about one bit


def hkm(X: Interior, Y: Interior) -> tuple[Scaling, Scaling]:
    return X.inverse_scaling(), Y.scaling()


def nesterov_todd(X: Interior, Y: Interior) -> tuple[Scaling, Scaling]:
    """Returns G = H = W with W X W = Y. For X = L L^T it is W = L^-T (L^T Y L)^(1/2) L^-1."""
    try:
        root = _square_root(X.paired_with(Y.matrix)).cholesky()
    except NotPositiveDefinite:
        raise Breakdown("X and Y are too ill-conditioned for the Nesterov-Todd scaling") from None
    half = X.inverse_factor.T @ root
    scaling = Scaling(product(half, half.T, symmetric=True), half)
    return scaling, scaling


def _square_root(matrix: Matrices) -> Matrices:
    """Returns the square root of a positive definite matrix, by the Denman-Beavers iteration."""
    size = matrix.max_abs()
    if not size:
        return matrix
    reals = size.context
    half, tolerance = reals.mpf(0.5), reals.sqrt(reals.eps) / 256
    root, inverse = matrix.times(1 / size), Matrices.identity(matrix.backend, matrix.layout)
    for _ in range(_MOST_ROOT_STEPS):
        previous = inverse
        inverse = (previous + root.inverse()).times(half)
        root = (root + previous.inverse()).times(half)
        # The error is the square of the last change.
        if (inverse - previous).max_abs() <= tolerance * inverse.max_abs():
            break
    return root.times(reals.sqrt(size))


METRICS: dict[str, Metric] = {"hkm": hkm, "nt": nesterov_todd}
