"""Bounds on the least and the largest value of a polynomial."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from math import comb
from typing import Any, cast

from flint import arb, arb_mat, fmpq

from clrs.activity import activity
from clrs.errors import ModelError, RoundingError
from clrs.linalg.precision import flint_precision
from clrs.model.accuracy import field_of_data
from clrs.model.fields import RATIONALS
from clrs.model.numbers import midpoint
from clrs.model.polynomial import Polynomial, to_polynomial
from clrs.model.problem import Maximize, Minimize, Problem
from clrs.proof.certificate import Certificate, certify
from clrs.proof.field_matrices import FieldMatrix
from clrs.proof.recognition import converged_bits
from clrs.proof.rounding import ExactProblem
from clrs.sdp.point import Solution
from clrs.sdp.sampled import Equation
from clrs.sdp.sampling import sample
from clrs.solver.digits import decimal, meaningful_digits
from clrs.solver.options import for_side_solve
from clrs.solver.results import CLRSResults
from clrs.solver.solve import solve
from clrs.solver.termination import Status
from clrs.solver.user_terms import by_name, in_problem_order
from clrs.sos.identity import Identity, as_squares, combination
from clrs.sos.minimizers import Program, ball_radius_squared, find_minimizers
from clrs.sos.nonnegative import Affine, coordinates, set_polynomials

NAME = "sos"
_DUAL_FEASIBLE = (Status.Optimal, Status.NearOptimal, Status.Feasible, Status.DualFeasible)


class PolynomialBound:
    """What `minimize` and `maximize` return.

    For a minimum, f - bound = s_0 + sum g_i s_i + sum h_j t_j to the solver's tolerance, with the
    s_i in `sums_of_squares` and the t_j in `multipliers`. For a maximum it is bound - f.
    """

    def __init__(
        self,
        sign: int,
        f: Any,
        inequalities: Any,
        equalities: Any,
        degree: int | None,
        options: Any,
    ) -> None:
        f = to_polynomial(f)
        gs, hs = set_polynomials(inequalities, equalities)
        self._sign, self._options = sign, options
        self._program = Program(coordinates([f, *gs, *hs]), sign * f, gs, hs)
        affine = Affine(sign * f, {}, {"M": -sign})
        self._template = affine.template(None, gs, hs, degree)
        objective = (Maximize if sign > 0 else Minimize)(free={"M": 1})
        self.problem = Problem(objective, affine.constraints(NAME, self._template, hs))
        self.result: CLRSResults = solve(self.problem, **{"strategy": "fast", **options})

    @property
    def status(self) -> Status:
        """That of `result`, the solution of the semidefinite program `problem`."""
        return self.result.status

    @property
    def bound(self) -> arb:
        """The numerical bound. It is infinite if no certificate was found."""
        if self.status in _DUAL_FEASIBLE:
            return self.result.dual_objective
        return arb.neg_inf() if self._sign > 0 else arb.pos_inf()

    @cached_property
    def sums_of_squares(self) -> list[Polynomial]:
        """s_0, and then one for each inequality."""
        return [
            combination(basis, [combination(basis, map(midpoint, row)) for row in gram])
            for i, (_, basis) in enumerate(self._template.squares)
            for gram in [cast(arb_mat, self.result.Y[NAME, i]).tolist() if basis else []]
        ]

    @cached_property
    def multipliers(self) -> list[Polynomial]:
        """The t_j, one for each equality."""
        return self._multipliers(self.result.y)

    def _multipliers(self, y: dict[Any, Any]) -> list[Polynomial]:
        return [
            combination(basis, [midpoint(y[NAME, j, k, 0, 0]) for k in range(len(basis))])
            for j, basis in enumerate(self._template.multipliers)
        ]

    def certify(self) -> Certificate:
        """A proof in ball arithmetic: its `lower` bounds a minimum, and its `upper` a maximum."""
        return certify(self.problem, self.result)

    @activity("rounding")
    def identity(self) -> Identity:
        """An exact rational identity, for a bound within about the gap of `bound`.

        Raises RoundingError if the data are not rational or no certificate is strictly feasible.
        """
        if field_of_data(self.problem) != RATIONALS or not self.bound.is_finite():
            raise RoundingError("an exact identity needs rational polynomials and a finite bound")
        sampled = sample(self.problem, None)
        point = in_problem_order(sampled, self.result)
        whole = [
            (list(range(M.nrows())), FieldMatrix.identity(RATIONALS, M.nrows())) for M in point.Y
        ]
        with flint_precision(2 * self.result.prec):
            # The bound is put in by hand, so that the roughest rounding that works keeps it.
            digits = 10 ** (converged_bits(self.result) * 3 // 10 + 1)
            bound = self._sign * fmpq((self._sign * midpoint(self.bound) * digits).floor(), digits)
            fixed = Equation(sampled.objective, bound, 0, 0)
            exact = ExactProblem(replace(sampled, equations=[fixed, *sampled.equations]), RATIONALS)
            y, Y, _ = exact.dual_point(point, whole, self.result.prec)
        named = by_name(sampled, Solution([], [], y, [M.tolist() for M in Y]))  # type: ignore[misc]
        squares = [
            (weight, as_squares(basis, named["Y"].get((NAME, i), [])))
            for i, (weight, basis) in enumerate(self._template.squares)
        ]
        multiples = list(zip(self._program.equalities, self._multipliers(named["y"]), strict=True))
        identity = Identity(bound, self._program.f - self._sign * bound, squares, multiples)
        if identity.expand() != identity.left:
            raise RoundingError("the rounded certificate does not expand to the polynomial")
        return identity

    def minimizers(self) -> list[tuple[arb, ...]]:
        """The points at which f takes the bound, refined to the solve's precision.

        Coordinates follow the order of declaration of the variables that occur. Raises ValueError
        if the moment matrix is not flat.
        """
        if self.status not in (Status.Optimal, Status.NearOptimal):
            raise ValueError(f"there are no minimizers to find: the status is {self.status}")
        if not self._program.xs:
            raise ModelError("the polynomials are constant, so every point is a minimizer")
        program, result = self._program, self.result
        with flint_precision(result.prec):
            bound = self._sign * result.dual_objective
            slack = result.duality_gap + result.dual_error + result.primal_error
            ceiling = bound + 100 * slack * (1 + abs(bound))
        points = find_minimizers(program, self._template, result, ceiling)
        degree = 2 * max(map(sum, self._template.exponents))
        if not points and len(self._template.exponents) < comb(
            len(program.xs) + degree // 2, degree // 2
        ):
            # Monomials that no square can hold were left out, and flatness may need their moments.
            radius = ball_radius_squared(program, self._template, result)
            ball = radius - sum(x * x for x in program.xs)
            wider = minimize(program.f, [ball], degree=degree + 2, **for_side_solve(self._options))
            points = find_minimizers(program, wider._template, wider.result, ceiling)
        if not points:
            raise ValueError(
                "the moment matrix is not flat, so no minimizers can be read from it. Either the "
                "bound is not tight (try a higher degree) or there are infinitely many minimizers."
            )
        return points

    def __repr__(self) -> str:
        side = "Lower" if self._sign > 0 else "Upper"
        if not self.bound.is_finite():
            return f"No {side.lower()} bound was found ({self.status}). {self.result.message}"
        digits = meaningful_digits(self.result.prec)
        gap = decimal(self.result.duality_gap, 2)
        return f"{side} bound {decimal(self.bound, digits)} ({self.status}, gap {gap})"


def minimize(
    f: Any,
    inequalities: Iterable[Any] = (),
    equalities: Iterable[Any] = (),
    degree: int | None = None,
    **options: object,
) -> PolynomialBound:
    """A lower bound on f where the inequalities are >= 0 and the equalities are 0.

    `degree` is the certificate's total degree: by default the least even one that can work.
    The options are those of `solve`, with the fast strategy as the default.
    """
    return PolynomialBound(1, f, inequalities, equalities, degree, options)


def maximize(
    f: Any,
    inequalities: Iterable[Any] = (),
    equalities: Iterable[Any] = (),
    degree: int | None = None,
    **options: object,
) -> PolynomialBound:
    """An upper bound on f; see `minimize`."""
    return PolynomialBound(-1, f, inequalities, equalities, degree, options)
