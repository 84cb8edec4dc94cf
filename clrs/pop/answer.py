"""`PolynomialBound`: a bound on a polynomial, with its certificate, proofs and minimizers."""

from dataclasses import replace
from functools import partial
from typing import Any

from flint import arb, fmpq

from clrs.algebra.polynomials.coefficients import as_number, to_coefficient
from clrs.algebra.polynomials.polynomial import Polynomial, to_polynomial
from clrs.algebra.polynomials.terms import Terms, degree_of
from clrs.compat.unreduced import unreduced_relaxation
from clrs.exact.sparse_vectors import add_to
from clrs.modelling.proofs.certificates import ModelProofs
from clrs.modelling.proofs.identity import Identity, identity_parts
from clrs.modelling.relaxation import Relaxation
from clrs.modelling.search import Search, Solved
from clrs.numbers.real import midpoint
from clrs.pop.enclosure import Enclosure, enclosure
from clrs.pop.minimizers import NotSeparated, find_minimizers
from clrs.pop.program import PolynomialProgram
from clrs.pop.upper_bound import best_proved_point
from clrs.problem.affine import Affine, Pairing
from clrs.problem.problem import Problem
from clrs.proof.certificate import Certificate
from clrs.proof.prover import NoProof
from clrs.results.digits import decimal, meaningful_digits
from clrs.results.result import CLRSResults
from clrs.results.status import Status
from clrs.solver.context import SolveContext
from clrs.solver.options import for_quiet_solve, without
from clrs.sos.bound import BoundRelaxation
from clrs.sos.certificate import Gram, SosCertificate
from clrs.sos.sparsity import AFFORDABLE, next_denser
from clrs.support.cached import cached_property
from clrs.support.errors import ModelError, RoundingError
from clrs.support.progress_line import activity
from clrs.support.stored import Stored


class PolynomialBound(Stored):
    """What `minimize` and `maximize` return.

    For a minimum, f - bound = s_0 + sum g_i s_i + sum h_j t_j to the solver's tolerance, with the
    s_i in `sums_of_squares` and the t_j in `multipliers`. For a maximum it is bound - f. With
    denominators, the left side is multiplied by them.
    """

    _stored = "_program", "result", "_evidence", "_caveat", "_options"
    _latest_proofs: ModelProofs | None = None

    def __init__(
        self, program: PolynomialProgram, solved: Solved, caveat: str, options: dict[str, object]
    ) -> None:
        self._program, self._relaxation = program, solved.relaxation
        self._evidence = solved.evidence
        self._caveat, self._options = caveat, without(for_quiet_solve(options), "comm")
        self.result: CLRSResults = solved.result

    @cached_property
    def _relaxation(self) -> Relaxation:
        """After unpickling, it is built again from the notes in the result."""
        notes = self.result._resumption.notes
        plain = None if notes else unreduced_relaxation(self._program.model(fmpq()), self.result)
        return plain or Relaxation.from_notes(
            self._program.statement(notes)[0], notes, may_rise=True
        )

    @property
    def _bound(self) -> BoundRelaxation:
        assert self._relaxation.bound is not None
        return self._relaxation.bound

    @property
    def problem(self) -> Problem:
        """The semidefinite program that was solved."""
        return self._relaxation.problem

    @property
    def status(self) -> Status:
        """The status of `result`, which is the solution of `problem`."""
        return self.result.status

    @property
    def bound(self) -> arb:
        """The numerical bound, or an infinity if it passed no check. Printing names the check."""
        if self._evidence is not None:
            return self._evidence.bound
        return arb.neg_inf() if self._program.sign > 0 else arb.pos_inf()

    @cached_property
    def sums_of_squares(self) -> list[Any]:
        """s_0, then one for each inequality and for each product of them that counts.

        Last comes a matrix S of polynomials for each matrix inequality G, whose term is <G, S>.
        """
        compiled = self._bound.compiled
        claim, polynomials = compiled.given, partial(self._program.polynomials, compiled=compiled)
        factors = [(), *((i,) for i in range(len(claim.inequalities))), *claim.factors.values()]
        totals: dict[tuple[int, ...], Terms] = {numbers: {} for numbers in factors}
        matrices: list[list[list[Terms]]] = [[[{} for _ in G] for _ in G] for G in claim.matrices]
        for square in self._certificate.squares:
            if (k := square.matrix_inequality) is None:
                add_to(totals[square.inequalities], Gram.of([square]).expand())
                continue
            vectors, scale = square.basis.vectors(), {(): square.basis.weights[0]}
            for left, row in zip(vectors, matrices[k], strict=True):
                for right, total in zip(vectors, row, strict=True):
                    form = Affine({}, {Pairing("Y", left, right): scale})
                    add_to(total, form.at({}, {"Y": square.matrix}))
        if self._evidence is not None:  # the check may have given a slightly weaker bound
            lowered = midpoint(self.result.dual_objective) - midpoint(self.bound)
            add_to(totals[()], claim.entries[None].coefficients["M"], -lowered)
        return [*polynomials(totals.values()), *(list(map(polynomials, S)) for S in matrices)]

    @cached_property
    def multipliers(self) -> list[Polynomial]:
        """The t_j, one for each equality."""
        return self._program.polynomials(self._certificate.multipliers[None], self._bound.compiled)

    @cached_property
    def _certificate(self) -> SosCertificate:
        compiled = self._bound.compiled
        return compiled.certificate(compiled.reduced_certificate(self.result.y, self.result.Y))

    @property
    def _proofs(self) -> ModelProofs:
        if self._latest_proofs is None or self._latest_proofs.result is not self.result:
            self._latest_proofs = ModelProofs(self._relaxation, self.result, self._program.ratio)
        return self._latest_proofs

    @activity("certifying")
    def certify(self) -> Certificate:
        """Proved bounds on the optimum of the relaxation. With exact data, they can be saved.

        Only `lower` bounds the minimum of f, and only `upper` bounds its maximum.
        """
        extreme = "minimum" if self._program.sign > 0 else "maximum"
        return replace(self._proofs.certificate(self), _relaxation_of=extreme)

    @activity("rounding")
    def identity(self) -> Identity:
        """An exact identity, for the bound that `certify` proves.

        Raises RoundingError if the data hold balls, or if none is found.
        """
        if self._proofs.field is None or not self.bound.is_finite():
            raise RoundingError("an exact identity needs exact polynomials and a finite bound")
        (witness, bound, _), compiled = self._proofs.feasible(), self._bound.compiled
        sign, f, domain = self._program
        squares, multiples = identity_parts(
            witness.certificates[0],
            domain.inequalities,
            domain.equalities,
            compiled.given.matrices,
            lambda p: self._program.polynomials([p], compiled)[0],
        )
        if not isinstance(f, Polynomial) or domain.denominator or domain.matrices:
            left = Identity(fmpq(), to_polynomial(0), squares, multiples).expand()
            value: Any = as_number(witness.value)
            found = Identity(value, left, squares, multiples)
            vars(found)["_proof"] = self._proofs.feasible().document
            return found
        one, first = squares[0]  # the bound is short of the value by a multiple of the square of 1
        constants = (to_coefficient(c) for c, q in first if q == 1)
        slack = sum(constants, (witness.value + -bound) * sign)
        first[:] = [(c, q) for c, q in first if q != 1]
        first += [(as_number(slack), one)] if slack else []
        origin = sign, f, tuple(compiled.given.names)
        return Identity(bound, sign * (f - bound), squares, multiples, origin)

    @activity("enclosing")
    def enclosure(self) -> Enclosure:
        """Proved rationals (lower, upper) around the true minimum or maximum of f on the set.

        One is the bound, and the other comes from a feasible point. Either is None if not proved.
        With exact data, the pair has `save`.
        """
        bound, context = None, self._context()
        if self.result.ray is None:
            found, sampled_only = self._proofs.bound(self._proofs.prover())
            bound = None if isinstance(found, NoProof) or sampled_only else found
        point, is_near = best_proved_point(self._program, self._relaxation, self.result, context)
        if not is_near and self.result.success and (denser := self._denser()):
            other, _ = best_proved_point(self._program, denser._relaxation, denser.result, context)
            point = min(filter(None, (point, other)), default=None)
        return enclosure(
            self._program, self._proofs, self._bound.compiled.given.names, bound, point
        )

    @activity("finding the minimizers")
    def minimizers(self) -> list[tuple[arb, ...]]:
        """All the points at which f takes the bound, refined to the solve's precision.

        Coordinates follow the order of declaration of the variables that occur. Raises ValueError
        with the reason if no point attains the bound, or if they cannot all be listed.
        """
        if self.status not in (Status.Optimal, Status.NearOptimal) or self._evidence is None:
            raise ValueError(
                f"there are no minimizers to find: the status is {self.status}. "
                f"{self.result.message}"
            )
        if max(map(degree_of, self._relaxation.statement.data())) < 1:
            raise ModelError("the polynomials are constant, so every point is a minimizer")
        try:
            return find_minimizers(self._relaxation, self.result, self._context())
        except NotSeparated:
            if (denser := self._denser()) is None:
                raise
        return denser.minimizers()

    def _context(self) -> SolveContext:
        return SolveContext.after(self.result, self._options)

    def _denser(self) -> "PolynomialBound | None":
        """Solves the next denser relaxation, which may separate the minimizers, if affordable."""
        if (compiled := next_denser(self._bound.compiled, AFFORDABLE)) is None:
            return None
        relaxation = Relaxation(self._relaxation.statement, [compiled])
        solved = Search(self._context(), None).in_best_variables(relaxation)
        return PolynomialBound(self._program, solved, "", self._options)

    def __repr__(self) -> str:
        side = "Lower" if self._program.sign > 0 else "Upper"
        if self._evidence is None:
            return f"No {side.lower()} bound was found ({self.status}). {self.result.message}"
        bound = decimal(self.bound, meaningful_digits(self.result.prec))
        gap = decimal(self.result.duality_gap, 2)
        text = f"{side} bound {bound} ({self.status}, gap {gap}; {self._evidence.text})"
        return f"{text}. {self._caveat}" if self._caveat else text
