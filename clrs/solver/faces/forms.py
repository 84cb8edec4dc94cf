"""A problem in another form, with the way there for a start and the way back for a result."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, TypeVar

from flint import arb

from clrs.linalg.choice import arithmetic
from clrs.linalg.precision import GUARD_BITS
from clrs.numbers.real import midpoint, negated
from clrs.presolve.dualisation import Dualised
from clrs.presolve.faces.reduction import Reduction
from clrs.results.by_name import Mismatch, by_name, in_problem_order
from clrs.results.history import Iteration
from clrs.results.result import CLRSResults, Notes, Ray
from clrs.results.status import Reason, Status
from clrs.sampling.rewriting import as_problem
from clrs.sampling.sensitivity import is_sensitive
from clrs.sdp.point import Solution, magnitude
from clrs.sdp.ranks import ALONE
from clrs.solver.final_check import largest_errors, with_ray
from clrs.solver.options import Options
from clrs.support.errors import OptionError

_T = TypeVar("_T")
# The key of the note that marks a result as one of another form. It has that form's two errors.
FORM = "form"
_PARTNERS = [
    ("primal_error_threshold", "dual_error_threshold"),
    ("need_primal_feasible", "need_dual_feasible"),
    ("detect_primal_feasible_jump", "detect_dual_feasible_jump"),
    ("omega_p", "omega_d"),
    ("X", "Y"),
    (Status.PrimalFeasible, Status.DualFeasible),
    (Reason.PrimalFeasible, Reason.DualFeasible),
    (Reason.PrimalJump, Reason.DualJump),
    (Reason.PrimalStep, Reason.DualStep),
]
_OPPOSITES: dict[Any, Any] = {a: b for pair in _PARTNERS for a, b in (pair, pair[::-1])}
_WORDS = {"primal": "dual", "dual": "primal", "Primal": "Dual", "Dual": "Primal"}


def opposite(thing: _T) -> _T:
    """What a side, an option, a status or a reason becomes when the two sides are exchanged."""
    found: _T = _OPPOSITES.get(thing, thing)
    return found


def without_form(notes: Notes) -> dict[str, Any]:
    """The notes of a result, less those about its faces and its form."""
    return {k: v for k, v in notes.items() if k != FORM and not k.startswith("face ")}


def precisely(options: Options, prec: int = 0) -> AbstractContextManager[None]:
    """The arithmetic for work between solves."""
    return arithmetic(2 * max(prec, options.prec) + GUARD_BITS, options.backend, options.threads)


class Form:
    """The `problem` of a reduction, perhaps dualised, and the `options` to solve it with."""

    def __init__(self, reduction: Reduction, dualised: Dualised | None, options: Options) -> None:
        self.reduction, self.dualised, self.options = reduction, dualised, options
        self._sampled = (dualised or reduction).problem
        self.problem = as_problem(self._sampled)
        if dualised:
            names = (name for name in vars(options) if name in _OPPOSITES)
            values = {opposite(name): getattr(options, name) for name in names}
            self.options = replace(options, **values, given=frozenset(map(opposite, options.given)))

    def row(self, row: Iteration) -> Iteration:
        """A row of the log, in the user's terms. Applied twice, it gives the row back."""
        if self.dualised is None:
            return row
        primal, dual = (
            _signed(a, self.dualised.sign) for a in (row.dual_objective, row.primal_objective)
        )
        errors: Any = {"P_error": row.d_error, "d_error": row.P_error}
        return replace(
            row,
            primal_objective=primal,
            dual_objective=dual,
            alpha_p=row.alpha_d,
            alpha_d=row.alpha_p,
            **errors,
        )

    def start(self, earlier: CLRSResults) -> CLRSResults:
        """An earlier result of the user's problem, as one of this form."""
        try:
            point = in_problem_order(self.reduction.original, earlier)
        except Mismatch as error:
            raise OptionError(f"the start does not fit: {error}") from None
        with precisely(self.options, earlier.prec):
            point = self.reduction.reduce(point)
            point = self.dualised.reduce(point) if self.dualised else point
            errors = [
                *map(arb, earlier._resumption.notes.get(FORM, [])),
                earlier.primal_error,
                earlier.dual_error,
            ]
        history = list(map(self.row, earlier.history))
        return replace(
            earlier,
            **numbered(point),
            primal_error=errors[0],
            dual_error=errors[1],
            history=history,
        )

    def result(self, inner: CLRSResults, is_final: bool = True) -> CLRSResults:
        """A result of this form, as one of the user's problem. A final one gets its own errors."""
        original, point = self.reduction.original, _in_solution(inner)
        notes = {
            **inner._resumption.notes,
            **self.reduction.notes(),
            FORM: [midpoint(inner.primal_error), midpoint(inner.dual_error)],
        }
        resumption = inner._resumption._replace(
            solution=inner._resumption.solution or point, notes=notes
        )
        result = replace(self._with_sides_back(inner), _resumption=resumption)
        with precisely(self.options, inner.prec):
            solution = self._restored(point, False)
            result = replace(result, **by_name(original, solution))
            if inner.ray is not None:
                ray = _in_solution(inner.ray)
                return with_chain(
                    result,
                    self.reduction,
                    self.dualised.restore(ray, True) if self.dualised else ray,
                )
        if not is_final:
            return result
        with precisely(self.options, inner.prec + magnitude(solution)):
            P, p, d = (error.mid() for error in largest_errors(original, solution, ALONE))
        if result.status is Status.Optimal:
            size = abs(result.dual_objective).max(1)
            result = replace(result, _is_sensitive=is_sensitive(original, *solution, size))
        return replace(result, primal_error=max(P, p), dual_error=d)

    def _restored(self, point: Solution, homogeneous: bool) -> Solution:
        point = self.dualised.restore(point, homogeneous) if self.dualised else point
        return self.reduction.restore(point, homogeneous)

    def _with_sides_back(self, result: CLRSResults) -> CLRSResults:
        if self.dualised is None:
            return result
        return replace(
            result,
            status=opposite(result.status),
            message=" ".join(_WORDS.get(word, word) for word in result.message.split(" ")),
            primal_objective=_signed(result.dual_objective, self.dualised.sign),
            dual_objective=_signed(result.primal_objective, self.dualised.sign),
            primal_error=result.dual_error,
            dual_error=result.primal_error,
            history=list(map(self.row, result.history)),
            _reason=opposite(result._reason),
            _interior=frozenset(map(opposite, result._interior)),
        )


def with_chain(result: CLRSResults, reduction: Reduction, ray: Solution) -> CLRSResults:
    """The result with a ray of the reduced problem. If that cannot be lifted, it gets the chain."""
    original, side = reduction.original, "Y" if ray.x else "X"
    ray, notes = reduction.restore(ray, True), {**result._resumption.notes, **reduction.notes()}
    result = replace(
        with_ray(result, original, ray),
        _is_sensitive=is_sensitive(original, *ray, arb(1)),
        _resumption=result._resumption._replace(notes=notes),
    )
    if all(step.has_lifted for step in reduction.of_side(side)):
        return replace(result, chain=())
    links = (
        reduction._replace(faces=reduction.faces[:k]).restore(step.direction(), True)
        for k, step in enumerate(reduction.faces)
        if step in reduction.of_side(side)
    )
    chain = tuple(Ray(**by_name(original, link)) for link in links)
    message = f"{result.message} It is a ray only on the face that result.chain leads to."
    return replace(result, chain=chain, message=message)


def numbered(point: Solution) -> dict[str, Any]:
    """The fields x, X, y and Y of a result, for a problem from `as_problem`."""
    return {"x": [[a] for a in point.x], **{k: dict(enumerate(getattr(point, k))) for k in "XyY"}}


def _in_solution(point: CLRSResults | Ray) -> Solution:
    """The point of a problem from `as_problem`."""
    X, y, Y = (_in_order(side) for side in (point.X, point.y, point.Y))
    return Solution([a for values in point.x for a in values], X, y, Y)


def _in_order(values: Mapping[Any, Any]) -> list[Any]:
    return [values[k] for k in range(len(values))]


def _signed(value: arb, sign: int) -> arb:
    return value if sign > 0 else negated(value)
