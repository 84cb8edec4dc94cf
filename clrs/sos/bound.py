"""A relaxation that only bounds one polynomial: the largest v such that f - v >= 0 on a set.

There the moments point to the minimizers, and a numerical certificate can be proved directly.
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import NamedTuple

from flint import arb, arb_mat, fmpq

from clrs.algebra.polynomials.coefficients import centre, radius
from clrs.algebra.polynomials.products import product
from clrs.algebra.polynomials.terms import Monomial, Terms, centres, times
from clrs.exact.sparse_vectors import add_to, scaled
from clrs.linalg.precision import flint_precision
from clrs.numbers.real import log_size, midpoint
from clrs.problem.problem import Problem
from clrs.proof.deciding.feasibility import are_shown_psd
from clrs.results.result import CLRSResults
from clrs.sos.certificate import SosCertificate
from clrs.sos.compiler import Compiled, Multipliers
from clrs.sos.forms.form import IdentityForm
from clrs.sos.reductions.quotient import rewrite_in_products

# Two values agree if they differ by at most this many times the duality gap. That allows for the
# gaps of two solves, and for the gap's being relative to the sum of the two objectives.
GAPS = 10
# Minimizers this many bits outside the unit box call for rescaling: their moments swamp the others.
FAR_BITS = 5


class Moments(NamedTuple):
    """The moment functional of one clique. Use it at a flint precision that suits the result."""

    form: IdentityForm
    x: Multipliers
    mass: arb | None

    def mean(self, monomial: Monomial) -> arb | None:
        """The moment of a monomial over that of 1. None if the solution does not determine it."""
        moment = self.form.moment(self.x, monomial)
        if moment is None or self.mass is None or self.mass.contains(0):
            return None
        return (moment / self.mass).mid()


class BoundRelaxation(NamedTuple):
    """Here f is the known part of the reduced claim over the `denominator`, and v bounds it below.

    The problem's objective is  sign * (offset + unit * v),  with the sign 1 if it is maximised.
    """

    compiled: Compiled
    problem: Problem
    sign: int
    offset: fmpq
    unit: fmpq
    denominator: Terms

    @staticmethod
    def of(compiled: Compiled, problem: Problem) -> "BoundRelaxation | None":
        """For a problem with just this claim. None unless it has the shape of a bound."""
        claim, objective = compiled.reduced, problem.objective
        if not claim.cliques or None not in claim.entries or not claim.algebra.has_points:
            return None
        coefficients = claim.entries[None].coefficients
        if objective.psd or len(coefficients) != 1 or coefficients.keys() != objective.free.keys():
            return None
        [(name, cost)], sign = objective.free.items(), 1 if objective.maximize else -1
        slopes, offset = coefficients[name], objective.constant
        slope = slopes.get(())
        if any(slopes):
            # Only `minimize`, whose claim has no label, has shown that this has one sign.
            if claim.label is not None:
                return None
            slope = -sign * max(map(abs, centres(slopes).values()))
        if not (isinstance(cost, fmpq) and isinstance(slope, fmpq) and isinstance(offset, fmpq)):
            return None
        unit = -sign * cost / slope
        found = BoundRelaxation(
            compiled, problem, sign, sign * offset, unit, scaled(slopes, 1 / slope)
        )
        return found if unit > 0 else None

    def reduced_value(self, objective: arb | fmpq) -> fmpq:
        """The bound v for a value of the objective."""
        return (self.sign * midpoint(objective) - self.offset) / self.unit

    def moments(self, result: CLRSResults) -> Iterator[Moments]:
        """The moment functional of each clique. An interior-point solution has maximal rank, so its
        support holds every minimizer."""
        for form, x in self.compiled.with_multipliers(result.x):
            yield Moments(form, x, form.moment(x, ()))

    def extents(self, result: CLRSResults, has_interior: bool) -> list[float]:
        """For each reduced variable, log2 of its size under the moment functional, if above 1.

        Second moments can be arbitrary at the top degree, or if no certificate is strictly
        feasible. Then the mean must do.
        """
        claim, found = self.compiled.reduced, dict[int, float]()
        power = 2 if has_interior and claim.degree >= 4 else 1
        with flint_precision(2 * result.prec):
            for moments in self.moments(result):
                for x in set(moments.form.variables).difference(found):
                    if (mean := moments.mean((x,) * power)) is not None:
                        found[x] = log_size(max(fmpq(1), abs(midpoint(mean)))) / power
        return [found.get(x, 0) for x in range(claim.size)]

    def is_proved(self, result: CLRSResults, known: SosCertificate) -> bool:
        """Whether the Gram matrices of s_0 stay positive definite when they take up the residual.

        That proves the bound. A term r x^(a + b) changes the matrix that has both a and b by at
        most |r| in norm. Use it in the arithmetic of the solve.
        """
        claim, grams = self.compiled.reduced, []
        left = dict(claim.known_part)
        add_to(left, self.denominator, -self.reduced_value(result.dual_objective))
        for form in self.compiled.forms[None]:
            for weight, gram in form.grams(result.Y):
                add_to(left, form.clique.weighted(weight, gram.expand()), -1)
                grams.append((weight, gram))
        for h, t in zip(claim.equalities, known.multipliers[None], strict=True):
            add_to(left, product(h, t), -1)
        if cliques := [clique for clique in claim.cliques if clique.multiples]:
            bases = (gram.basis for weight, gram in grams if not weight)
            reached = {
                times(a, b) for basis in bases for a, b in combinations_with_replacement(basis, 2)
            }
            for clique in cliques:
                rewrite_in_products(clique, left, left.keys() - reached)
        shifted = []
        for weight, (basis, matrix) in grams:
            pairs = () if weight else combinations_with_replacement(basis, 2)
            taken = [left.pop(times(a, b), fmpq()) for a, b in pairs]
            change = sum((arb(abs(centre(r)) + radius(r)) for r in taken if r), arb(0)).upper()
            shifted.append(arb_mat(matrix) - arb_mat(len(basis), len(basis), change))
        return not left and all(are_shown_psd(shifted))
