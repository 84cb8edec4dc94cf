"""Arbitrary-precision semidefinite programming for clustered low-rank problems."""

from clrs import interop
from clrs.errors import FormatError, ModelError, OptionError, PrecisionWarning, RoundingError
from clrs.formats.reader import read
from clrs.formats.sdpa_writer import write
from clrs.formats.sdpb_output import write_sdpb_output
from clrs.model.bases import (
    basis_chebyshev,
    basis_gegenbauer,
    basis_jacobi,
    basis_laguerre,
    basis_monomial,
)
from clrs.model.coefficients import Block, LowRank, Sparse
from clrs.model.fekete import approximate_fekete
from clrs.model.fields import NumberField
from clrs.model.free_copies import with_free_copies
from clrs.model.numbers import precision
from clrs.model.points import (
    sample_points_chebyshev,
    sample_points_leja,
    sample_points_padua,
    sample_points_rescaled_laguerre,
    sample_points_simplex,
)
from clrs.model.polynomial import Polynomial, variables
from clrs.model.problem import Constraint, Maximize, Minimize, Problem
from clrs.model.sampled_polynomial import SampledPolynomial
from clrs.proof.certificate import Certificate, certify
from clrs.proof.recognition import find_field
from clrs.proof.rounding import ExactSolution, exact_solution
from clrs.solver.centres import analytic_center, cutting_plane
from clrs.solver.loading import load
from clrs.solver.results import CLRSResults
from clrs.solver.solve import solve
from clrs.solver.stops import ErrorCode, Status
from clrs.sos.nonnegative import nonnegative
from clrs.sos.optimize import PolynomialBound, maximize, minimize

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
