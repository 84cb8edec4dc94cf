"""Bounds on the least and the largest value of a polynomial."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

from flint import arb, fmpq

from clrs.algebra.polynomial import Polynomial, to_polynomial, variables
from clrs.algebra.terms import ONE, Terms, add_to, degree_of, scaled
from clrs.numbers.real import midpoint, radius
from clrs.problem.problem import Problem
from clrs.proof.certificate import Certificate, certify, with_bounds
from clrs.proof.deciding.unisolvence import unproved_identities
from clrs.proof.prover import Prover
from clrs.results.digits import decimal, meaningful_digits
from clrs.results.result import CLRSResults
from clrs.results.status import Status
from clrs.solver.context import SolveContext
from clrs.sos.attempts import Attempts, Outcome
from clrs.sos.choice import AFFORDABLE, checked_sparsity, stronger_structures
from clrs.sos.groups.invariance import generators_of, require_invariant, substitutions
from clrs.sos.identity import Identity
from clrs.sos.minimizers.listing import NotSeparated, find_minimizers
from clrs.sos.nonnegative import certificate_degree, coordinates, set_polynomials
from clrs.sos.reductions.program import Statement
from clrs.sos.relaxation import Relaxation
from clrs.sos.search import Search
from clrs.sos.size_limits import require_possible_degree
from clrs.sos.theorems.exact_bound import exact_identity
from clrs.sos.theorems.upper_bound import least_proved_value
from clrs.support.errors import ModelError, RoundingError
from clrs.support.progress_line import activity


class PolynomialBound:
    """What `minimize` and `maximize` return.

    For a minimum, f - bound = s_0 + sum g_i s_i + sum h_j t_j to the solver's tolerance, with the
    s_i in `sums_of_squares` and the t_j in `multipliers`. For a maximum it is bound - f.
    """

    def __init__(self, outcome: Outcome, options: dict[str, object]) -> None:
        self._relaxation, self._evidence = outcome.relaxation, outcome.evidence
        self._options, self._caveat = {"strategy": "fast", **options}, outcome.caveat
        self.problem: Problem = outcome.relaxation.problem
        self.result: CLRSResults = outcome.result

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from before bounds needed evidence has the unscaled relaxation's parts."""
        if "_relaxation" in state:
            return vars(self).update(state)
        statement, sign, options = state["_program"], state["_sign"], state["_options"]
        statement = statement._replace(xs=statement.xs or [variables("x")])
        relaxation = Relaxation.unreduced(statement, sign, None, state["_template"])
        context = SolveContext.after(state["result"], options)
        outcome = Attempts(statement, sign, context).judged(relaxation, state["result"])
        return PolynomialBound.__init__(self, outcome, options)

    @property
    def status(self) -> Status:
        """That of `result`, the solution of the semidefinite program `problem`."""
        return self.result.status

    @property
    def bound(self) -> arb:
        """The numerical bound. It is infinite unless there is evidence, which printing names."""
        if self._evidence is not None:
            return self._evidence.bound
        return arb.neg_inf() if self._relaxation.sign > 0 else arb.pos_inf()

    @cached_property
    def sums_of_squares(self) -> list[Polynomial]:
        """s_0, and then one for each inequality."""
        first, *others = map(dict, self._parts[: len(self._relaxation.program.weights)])
        if self._evidence is not None:  # the check may have given a slightly weaker bound
            lowered = midpoint(self.result.dual_objective) - midpoint(self.bound)
            add_to(first, ONE, self._relaxation.sign * lowered)
        return self._relaxation.statement.polynomials([first, *others])

    @cached_property
    def multipliers(self) -> list[Polynomial]:
        """The t_j, one for each equality."""
        relaxation = self._relaxation
        return relaxation.statement.polynomials(self._parts[len(relaxation.program.weights) :])

    @cached_property
    def _parts(self) -> list[Terms]:
        found, chain = self._relaxation.decomposition(self.result), self._relaxation.chain
        parts = chain.polynomials([*found.sums_of_squares(), *found.multipliers])
        return list(map(scaled, parts, chain.factors))

    @activity("certifying")
    def certify(self) -> Certificate:
        """A proof: its `lower` bounds a minimum, and its `upper` a maximum.

        The other side only says that this relaxation can give no better bound.
        """
        extreme = "minimum" if self._relaxation.sign > 0 else "maximum"
        if self.result.ray is not None:
            return replace(certify(self.problem, self.result), _relaxation_of=extreme)
        prover = Prover(self.problem, self.result)
        return replace(with_bounds(prover, *self._proved(prover)), _relaxation_of=extreme)

    def _proved(self, prover: Prover) -> tuple[arb | fmpq | str, list[str]]:
        """The bound or the reason for none, and the constraints where it holds at samples only."""
        if not self._is_rational():
            return prover.dual(), unproved_identities(self.problem)
        try:
            return exact_identity(self._relaxation, prover).bound, []
        except RoundingError as error:
            return str(error), []

    def _is_rational(self) -> bool:
        _, f, gs, hs, _ = self._relaxation.statement
        return not any(p.error for p in [f, *gs, *hs])

    @activity("rounding")
    def identity(self) -> Identity:
        """An exact rational identity, for a bound within about the gap of `bound`.

        Raises RoundingError if the data are not rational, or if none is found.
        """
        if not self._is_rational() or not self.bound.is_finite():
            raise RoundingError("an exact identity needs rational polynomials and a finite bound")
        return exact_identity(self._relaxation, Prover(self.problem, self.result))

    @activity("enclosing")
    def enclosure(self) -> tuple[fmpq | None, fmpq | None]:
        """Proved rationals (lower, upper) around the true minimum or maximum of f on the set.

        One is the bound, and the other comes from a feasible point. Either is None if not proved.
        """
        relaxation, sign, bound = self._relaxation, self._relaxation.sign, None
        if self.result.ray is None:
            found, sampled_only = self._proved(Prover(self.problem, self.result))
            if not isinstance(found, str) and not sampled_only:
                bound = midpoint(found) - sign * radius(found)
        value, is_near = least_proved_value(relaxation, self.result, self._context())
        if not is_near and self.result.success and (denser := self._denser()):
            other, _ = least_proved_value(denser._relaxation, denser.result, self._context())
            value = min((v for v in (value, other) if v is not None), default=None)
        return (bound, value) if sign > 0 else (None if value is None else -value, bound)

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
        relaxation, program = self._relaxation, self._relaxation.program
        if max(map(degree_of, [program.f, *program.constraints])) < 1:
            raise ModelError("the polynomials are constant, so every point is a minimizer")
        try:
            return find_minimizers(relaxation, self.result, self._context())
        except NotSeparated:
            if (denser := self._denser()) is None:
                raise
        return denser.minimizers()

    def _context(self) -> SolveContext:
        return SolveContext.after(self.result, self._options)

    def _denser(self) -> "PolynomialBound | None":
        """Its certificate may tell apart what those of the cliques cannot."""
        relaxation, options = self._relaxation, self._options
        attempts = Attempts(relaxation.statement, relaxation.sign, self._context())
        kind = relaxation.degree, relaxation.sparsity, AFFORDABLE
        structure = next(stronger_structures(attempts.scaled_program(), *kind), None)
        return PolynomialBound(attempts.in_frames(structure), options) if structure else None

    def __repr__(self) -> str:
        side = "Lower" if self._relaxation.sign > 0 else "Upper"
        if self._evidence is None:
            return f"No {side.lower()} bound was found ({self.status}). {self.result.message}"
        bound = decimal(self.bound, meaningful_digits(self.result.prec))
        gap = decimal(self.result.duality_gap, 2)
        text = f"{side} bound {bound} ({self.status}, gap {gap}; {self._evidence.text})"
        return f"{text}. {self._caveat}" if self._caveat else text


def _bound(
    sign: int,
    f: Any,
    inequalities: Any,
    equalities: Any,
    degree: Any,
    sparsity: Any,
    symmetry: Any,
    options: dict[str, object],
) -> PolynomialBound:
    try:
        f, (gs, hs) = sign * to_polynomial(f), set_polynomials(inequalities, equalities)
        statement = Statement(coordinates([f, *gs, *hs]) or [variables("x")], f, gs, hs)
        require_possible_degree(len(statement.xs), max(p.degree() for p in [f, *gs, *hs]))
        if (given := substitutions(symmetry, [f, *gs, *hs])) and any(
            p.used_names for p in [f, *gs, *hs]
        ):
            statement = statement._replace(symmetry=generators_of(given, statement.axes))
            require_invariant(statement.program(), "f")
        least, rises = (
            max(0, *(p.degree() for p in [f, *gs, *hs])),
            isinstance(degree, str) and degree == "auto",
        )
        degree = certificate_degree(None if rises else degree, least, bool(gs or hs))
        require_possible_degree(len(statement.xs), degree)
        search = Search(
            statement, sign, degree, rises, checked_sparsity(sparsity), SolveContext(options)
        )
        return PolynomialBound(search.run(), options)
    except ModelError as error:
        raise ModelError(f"{'minimize' if sign > 0 else 'maximize'}: {error}") from None


def minimize(
    f: Any,
    inequalities: Iterable[Any] = (),
    equalities: Iterable[Any] = (),
    degree: int | Literal["auto"] | None = None,
    *,
    sparsity: str = "auto",
    symmetry: Iterable[Mapping[Any, Any]] | None = None,
    **options: object,
) -> PolynomialBound:
    """A lower bound on f where the inequalities are >= 0 and the equalities are 0.

    `degree` is the certificate's total degree: by default the least even one that can work.
    "auto" raises it until a point attains the bound. `sparsity` is "none", "cliques", "terms", or
    "auto", which keeps a sparse bound only if a point attains it or the dense one is too dear.
    `symmetry` lists generators of a finite group that keeps the problem, such as `{x: y, y: x}`.
    The options are those of `solve`, with the fast strategy as the default.
    """
    return _bound(1, f, inequalities, equalities, degree, sparsity, symmetry, options)


def maximize(
    f: Any,
    inequalities: Iterable[Any] = (),
    equalities: Iterable[Any] = (),
    degree: int | Literal["auto"] | None = None,
    *,
    sparsity: str = "auto",
    symmetry: Iterable[Mapping[Any, Any]] | None = None,
    **options: object,
) -> PolynomialBound:
    """An upper bound on f; see `minimize`."""
    return _bound(-1, f, inequalities, equalities, degree, sparsity, symmetry, options)
