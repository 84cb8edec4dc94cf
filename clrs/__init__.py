"""Arbitrary-precision semidefinite programming for clustered low-rank problems."""

from clrs import interop
from clrs.algebra.bases import (
    basis_chebyshev,
    basis_gegenbauer,
    basis_jacobi,
    basis_laguerre,
    basis_monomial,
)
from clrs.algebra.by_values import SampledPolynomial
from clrs.algebra.fekete import approximate_fekete
from clrs.algebra.points import (
    sample_points_chebyshev,
    sample_points_leja,
    sample_points_padua,
    sample_points_rescaled_laguerre,
    sample_points_simplex,
)
from clrs.algebra.polynomials.polynomial import Polynomial, variables
from clrs.compat.nonnegative import nonnegative
from clrs.compat.old_pickles import keep_old_names as _keep_old_names
from clrs.compat.polynomial_methods import add_to_polynomial as _add_to_polynomial
from clrs.formats.reader import read
from clrs.formats.sdpa.writer import write
from clrs.formats.sdpb.output import write_sdpb_output
from clrs.modelling.matrices import inner
from clrs.modelling.model import Model
from clrs.numbers.fields import NumberField
from clrs.numbers.real import precision
from clrs.pop.answer import PolynomialBound
from clrs.pop.optimize import maximize, minimize
from clrs.problem.coefficients import Block, LowRank, Sparse
from clrs.problem.free_copies import with_free_copies
from clrs.problem.problem import Constraint, Maximize, Minimize, Problem
from clrs.proof.certificate import Certificate, certify
from clrs.proof.recognition import find_field
from clrs.proof.rounding import ExactSolution, exact_solution
from clrs.results.loading import load
from clrs.results.result import CLRSResults
from clrs.results.status import ErrorCode, Status
from clrs.solver.centres import analytic_center, cutting_plane
from clrs.solver.solve import solve
from clrs.support.errors import (
    FormatError,
    ModelError,
    OptionError,
    PrecisionWarning,
    RoundingError,
)

_keep_old_names()
_add_to_polynomial()

__all__ = [
    "Block",
    "CLRSResults",
    "Certificate",
    "Constraint",
    "ErrorCode",
    "ExactSolution",
    "FormatError",
    "LowRank",
    "Maximize",
    "Minimize",
    "Model",
    "ModelError",
    "NumberField",
    "OptionError",
    "Polynomial",
    "PolynomialBound",
    "PrecisionWarning",
    "Problem",
    "RoundingError",
    "SampledPolynomial",
    "Sparse",
    "Status",
    "analytic_center",
    "approximate_fekete",
    "basis_chebyshev",
    "basis_gegenbauer",
    "basis_jacobi",
    "basis_laguerre",
    "basis_monomial",
    "certify",
    "cutting_plane",
    "exact_solution",
    "find_field",
    "inner",
    "interop",
    "load",
    "maximize",
    "minimize",
    "nonnegative",
    "precision",
    "read",
    "sample_points_chebyshev",
    "sample_points_leja",
    "sample_points_padua",
    "sample_points_rescaled_laguerre",
    "sample_points_simplex",
    "solve",
    "variables",
    "with_free_copies",
    "write",
    "write_sdpb_output",
]
