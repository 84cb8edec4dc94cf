"""Arbitrary-precision semidefinite programming for clustered low-rank problems."""

from clrs.errors import ModelError
from clrs.formats import FormatError, read
from clrs.model.bases import basis_monomial
from clrs.model.coefficients import Block, LowRank, Sparse
from clrs.model.fekete import approximate_fekete
from clrs.model.numbers import precision
from clrs.model.points import sample_points_simplex
from clrs.model.polynomial import Polynomial, variables
from clrs.model.problem import Constraint, Maximize, Minimize, Problem
from clrs.solver.options import OptionError
from clrs.solver.results import CLRSResults
from clrs.solver.solve import solve
from clrs.solver.termination import ErrorCode, Status

__all__ = [
    "Block",
    "CLRSResults",
    "Constraint",
    "ErrorCode",
    "FormatError",
    "LowRank",
    "Maximize",
    "Minimize",
    "ModelError",
    "OptionError",
    "Polynomial",
    "Problem",
    "Sparse",
    "Status",
    "approximate_fekete",
    "basis_monomial",
    "precision",
    "read",
    "sample_points_simplex",
    "solve",
    "variables",
]
