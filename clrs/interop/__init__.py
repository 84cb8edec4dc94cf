"""Conversions to numpy and mpmath, and a solver for CVXPY."""

from typing import TYPE_CHECKING, Any

from clrs.interop.conversions import to_mpmath, to_numpy, to_strings
from clrs.support.extras import import_extra

if TYPE_CHECKING:
    from clrs.interop.cvxpy_solver import CvxpySolver

__all__ = ["CvxpySolver", "to_mpmath", "to_numpy", "to_strings"]


def __getattr__(name: str) -> Any:
    """Imports `CvxpySolver` on first use, since CVXPY is optional and slow to import."""
    if name != "CvxpySolver":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import_extra("cvxpy", "cvxpy")
    from clrs.interop.cvxpy_solver import CvxpySolver

    return CvxpySolver
