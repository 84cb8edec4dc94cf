"""The semidefinite program for the best bound on a reduced program, and what its solution means."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from flint import arb, arb_mat, fmpq, fmpq_mat

from clrs.algebra.term_sizes import term_sizes
from clrs.linalg.precision import flint_precision
from clrs.model.problem import Maximize, Minimize, Problem
from clrs.numbers.fields import RATIONALS
from clrs.numbers.real import log_size, midpoint
from clrs.proof.field_matrices import FieldMatrix
from clrs.proof.recognition import converged_bits
from clrs.proof.rounding import ExactProblem
from clrs.results.by_name import by_name, in_problem_order
from clrs.results.result import CLRSResults
from clrs.sampling.equations import Equation
from clrs.sampling.sampler import sample
from clrs.sdp.point import Solution
from clrs.sos.domains import Template
from clrs.sos.nonnegative import Affine
from clrs.sos.reductions.chain import Chain
from clrs.sos.reductions.program import Decomposition, Gram, combination

NAME = "sos"
# What lies more than this many bits outside the unit box is not well seen.
FAR_BITS = 5
_ORDINARY_SPREAD_BITS, _MOST_HIDDEN_BITS = 24, 1000


class Relaxation:
    """The objectives of `problem` are in the user's units and sign: sign * (the value of f).

    A reduced value v is the value offset + unit v of the chain's original program.
    """

    def __init__(
        self, chain: Chain, sign: int, degree: int | None, template: Template | None = None
    ) -> None:
        self.chain, self.sign, self.program = chain, sign, chain.program
        self.offset = chain.value(fmpq(0))
        self.unit = chain.value(fmpq(1)) - self.offset
        _, f, inequalities, equalities = chain.program
        affine = Affine(f, {}, {"M": -sign / self.unit})
        self.template = template or affine.template(None, inequalities, equalities, degree)
        objective = (Maximize if sign > 0 else Minimize)(sign * self.offset, free={"M": 1})
        self.problem = Problem(objective, affine.constraints(NAME, self.template, equalities))

    @property
    def degree(self) -> int:
        squares = (
            w.degree() + 2 * basis[-1].degree() for w, basis in self.template.squares if basis
        )
        return max(self.program.f.degree(), *squares, 0)

    @property
    def hidden_bits(self) -> int:
        """How much smaller a residual must be, if the coefficients are widely spread.

        A term that is s times smaller than the others can decide at a distance of s, along a curve
        that no frame shows. There the residual has grown by s to the power of the degree.
        """
        polynomials = self.program.f, *self.program.constraints
        logs = (term_sizes(p, [])[1] for p in polynomials)
        spread = max((float(own.max() - own.min()) for own in logs if len(own)), default=0)
        return min(_MOST_HIDDEN_BITS, round(self.degree * max(0, spread - _ORDINARY_SPREAD_BITS)))

    def reduced_value(self, objective: arb) -> fmpq:
        return (self.sign * midpoint(objective) - self.offset) / self.unit

    def decomposition(self, result: CLRSResults) -> Decomposition:
        """Of the reduced program, up to the solver's residual."""
        Y = {name: M.tolist() for name, M in result.Y.items()}
        return self._decomposition(result.y, Y)

    def _decomposition(self, y: Mapping[Any, Any], Y: Mapping[Any, Any]) -> Decomposition:
        squares = [
            [Gram(basis, fmpq_mat([list(map(midpoint, row)) for row in Y[NAME, i]]))]
            if basis
            else []
            for i, (_, basis) in enumerate(self.template.squares)
        ]
        multipliers = [
            combination(basis, [midpoint(y[NAME, j, k, 0, 0]) for k in range(len(basis))])
            for j, basis in enumerate(self.template.multipliers)
        ]
        return Decomposition(squares, multipliers)

    def exact_decomposition(self, result: CLRSResults, bound: arb) -> tuple[fmpq, Decomposition]:
        """A rational bound just beyond this one, and its certificate. Raises RoundingError."""
        sampled, sign = sample(self.problem, None), self.sign
        point = in_problem_order(sampled, result)
        whole = [
            (list(range(M.nrows())), FieldMatrix.identity(RATIONALS, M.nrows())) for M in point.Y
        ]
        with flint_precision(2 * result.prec):
            # The bound is put in by hand, so that the roughest rounding that works keeps it.
            digits = fmpq(10) ** (converged_bits(result) * 3 // 10 + 1)
            short = sign * (sign * midpoint(bound) * digits).floor() / digits
            fixed = Equation(sampled.objective, short - sign * self.offset, 0, 0)
            exact = ExactProblem(replace(sampled, equations=[fixed, *sampled.equations]), RATIONALS)
            y, Y, _ = exact.dual_point(point, whole, result.prec)
        named = by_name(sampled, Solution([], [], y, [M.tolist() for M in Y]))  # type: ignore[misc]
        return short, self._decomposition(named["y"], named["Y"])

    def reach(self, result: CLRSResults, has_interior: bool) -> list[float]:
        """For each reduced variable, log2 of its size under the solution's measure, if above 1.

        The multipliers are the weights of that measure on the samples. It gives every minimizer
        a fair share. Second moments can be arbitrary at the top degree, or if no certificate is
        strictly feasible. Then the mean must do.
        """
        count, power = len(self.program.xs), 2 if has_interior and self.degree >= 4 else 1
        with flint_precision(2 * result.prec):
            rows = [[1, *(a**power for a in z)] for z in self.template.samples]
            mass, *sums = map(midpoint, (arb_mat([result.x[0]]) * arb_mat(rows)).entries())
        known = {a.index(1) for a in self.template.exponents if sum(a) == 1}
        return [
            log_size(sums[i] / mass) / power
            if (i in known or self.program.constraints) and abs(sums[i]) > abs(mass) > 0
            else 0
            for i in range(count)
        ]
