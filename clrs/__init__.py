"""Arbitrary-precision semidefinite programming for clustered low-rank problems."""

from clrs.errors import ModelError
from clrs.model.bases import basis_monomial
from clrs.model.coefficients import Block, LowRank, Sparse
from clrs.model.fekete import approximate_fekete
from clrs.model.numbers import precision
from clrs.model.points import sample_points_simplex
from clrs.model.polynomial import Polynomial, variables
from clrs.model.problem import Constraint, Maximize, Minimize, Problem

__all__ = [
    "Block",
    "Constraint",
    "LowRank",
    "Maximize",
    "Minimize",
    "ModelError",
    "Polynomial",
    "Problem",
    "Sparse",
    "approximate_fekete",
    "basis_monomial",
    "precision",
    "sample_points_simplex",
    "variables",
]
