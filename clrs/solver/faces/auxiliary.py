"""The search for a reducing certificate, by an auxiliary problem that is strictly feasible.

With one more 1 x 1 variable s, the certificates of both sides are about homogeneous equations:

    for Y:  <A, Y> + B y = s c            for X:  <A, Y> + B y = 0  and  gain = s

The auxiliary problem finds the least t for which Y - t I solves them with Y PSD and a fixed trace.
If t < 0 they have a definite solution. If t > 0 a definite matrix is orthogonal to all solutions.
If t = 0 there are singular matrices of both kinds, whose ranges are recognised from the digits.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from enum import Enum, auto
from itertools import chain
from typing import Any

from flint import arb, arb_mat, fmpq

from clrs.exact.field_matrices import FieldMatrix
from clrs.linalg.precision import flint_precision
from clrs.numbers.ball_matrices import cholesky_steps
from clrs.numbers.fields import RATIONALS
from clrs.numbers.real import binary_size, midpoint
from clrs.presolve.dualisation import cheaper_form, iteration_cost
from clrs.presolve.faces.reduction import Reduction
from clrs.presolve.faces.steps import NoCertificate, ReducingCertificate
from clrs.problem.problem import Problem
from clrs.results.result import CLRSResults
from clrs.results.status import Status
from clrs.rounding.equations import DualSystem, ExactEquations, PrimalSystem
from clrs.rounding.factored import to_places
from clrs.rounding.feasible_points import feasible_points
from clrs.rounding.lattices import exact_kernel, exact_range
from clrs.rounding.ranges import on_range, range_on
from clrs.sampling.equations import Coefficient, Equation, LinearForm, PsdVariable, SampledProblem
from clrs.sampling.rewriting import as_problem

# The bits of the gap in each solve. A chain of d steps can leave a range with only 1 / d of them.
_ACCURACIES = 48, 96, 192, 384, 768, 1536
# Beyond the third, a solve is allowed if its cost times the cube of those bits is below this.
_MOST_EFFORT = 4e14
# A t is not zero if it exceeds the gap by this many bits.
_CLEAR_BITS = 16
# Eigenvalues count as zero if they are this many bits below the others. So many cuts are tried.
_LEAST_CUT_BITS, _MOST_CUTS = 12, 3

# Solves a problem to a gap of this many bits, from an earlier result of it.
Solver = Callable[[Problem, int, CLRSResults | None], CLRSResults]


class Outcome(Enum):
    StrictlyFeasible = auto()
    Undecided = auto()


def next_step(reduction: Reduction, side: str, solve: Solver) -> Reduction | Outcome:
    """The reduction with one more step for this side, or else why there is none."""
    equations = _homogeneous(reduction.problem, side)
    auxiliary, result = _auxiliary(equations, side), None
    problem, cost = (
        as_problem(auxiliary),
        iteration_cost((cheaper_form(auxiliary) or reduction).problem),
    )
    for bits in (b for b in _ACCURACIES if b <= _ACCURACIES[2] or cost * b**3 < _MOST_EFFORT):
        result = solve(problem, bits, result)
        if result.status is (Status.PrimalInfeasible if side == "Y" else Status.DualInfeasible):
            return Outcome.StrictlyFeasible
        if result.status is not Status.Optimal:
            break
        with flint_precision(2 * result.prec):
            t = result.dual_objective * (1 if side == "Y" else -1)
            if t < -arb((1, _CLEAR_BITS - bits)):
                return Outcome.StrictlyFeasible
            for certificate in _certificates(
                equations, side, result, bits, t > arb((1, _CLEAR_BITS - bits))
            ):
                with suppress(NoCertificate):
                    return reduction.extended(certificate)
    return Outcome.Undecided


def _homogeneous(problem: SampledProblem, side: str) -> SampledProblem:
    s = len(problem.psd_variables)

    def with_s(form: LinearForm, cost: Any) -> LinearForm:
        return LinearForm(form.psd | {s: Coefficient({(0, 0): cost})}, form.free) if cost else form

    forms = [with_s(e.form, -e.rhs if side == "Y" else 0) for e in problem.equations]
    if side == "X":
        forms.append(with_s(problem.objective, fmpq(-1 if problem.maximize else 1)))
    equations = [Equation(form, fmpq(), p, 0) for p, form in enumerate(forms)]
    variables = [*problem.psd_variables, PsdVariable("s", 1)]
    return SampledProblem(False, fmpq(), LinearForm(), equations, variables, problem.free_names, [])


def _auxiliary(problem: SampledProblem, side: str) -> SampledProblem:
    t, variables, equations = len(problem.free_names), problem.psd_variables, []
    for equation in problem.equations:
        trace = sum((_trace(A, variables[k]) for k, A in equation.form.psd.items()), fmpq())
        free = {**equation.form.free, t: -trace} if trace else equation.form.free
        equations.append(replace(equation, form=LinearForm(equation.form.psd, free)))
    order = fmpq(sum(variable.size for variable in variables))
    identity = {
        k: Coefficient({(i, i): fmpq(1) for i in range(v.size)})
        for k, v in enumerate(variables)
        if v.size
    }
    equations.append(
        Equation(LinearForm(identity, {t: -order} if side == "X" else {}), order, 0, 0)
    )
    names = [*problem.free_names, "t"]
    return replace(
        problem, objective=LinearForm({}, {t: fmpq(1)}), equations=equations, free_names=names
    )


def _trace(A: Coefficient, variable: PsdVariable) -> Any:
    total = sum((a for (i, j), a in A.entries.items() if i == j), fmpq())
    for weight, left, right in A.terms:
        pairs = zip(
            *(variable.vectors[k].padded(variable.size) for k in (left, right)), strict=True
        )
        total += weight * sum((a * b for a, b in pairs), fmpq())
    return total


def _certificates(
    problem: SampledProblem, side: str, result: CLRSResults, bits: int, is_definite: bool
) -> Iterator[ReducingCertificate]:
    """Exact guesses from a solution of the auxiliary problem, to be verified."""
    matrices: Any = [
        (result.X if side == "Y" else result.Y)[k] for k in range(len(problem.psd_variables))
    ]
    equations = ExactEquations(problem, RATIONALS)
    if is_definite and side == "X":
        matrices = [(M - M**0 * result.dual_objective).mid() for M in matrices]
    whole: dict[Any, FieldMatrix] = {
        k: FieldMatrix.identity(RATIONALS, M.nrows(), range(M.nrows()))
        for k, M in enumerate(matrices)
    }
    for bases in [{} if side == "Y" else whole] if is_definite else _faces(matrices, side, bits):
        if side == "Y":
            system, x = PrimalSystem(equations, bases), [midpoint(a) for [a] in result.x[:-1]]
            largest = max(map(abs, x), default=fmpq()) or 1
            for places in 4, 12, bits // 3:
                exact = system.solution([to_places(a / largest, places) for a in x])
                yield ReducingCertificate({p: a for p, a in enumerate(exact) if a}, {}, {})
            continue
        Z: Any = {k: on_range(M, bases[k]) for k, M in enumerate(matrices)}
        y: Any = {i: midpoint(result.y[i]) for i in range(len(problem.free_names))}
        if point := next(feasible_points(DualSystem(equations, bases, Z), y, Z, 2), None):
            rows = {k: point.Y[k].matrix(RATIONALS).tolist() for k in range(len(matrices) - 1)}
            S = {
                k: {(i, j): a for i, row in enumerate(M) for j, a in enumerate(row[: i + 1]) if a}
                for k, M in rows.items()
            }
            y = {i: a for i, a in point.y.items() if a}
            yield ReducingCertificate({}, y, {k: M for k, M in S.items() if M})


def _faces(matrices: Sequence[arb_mat], side: str, bits: int) -> Iterator[dict[Any, FieldMatrix]]:
    """For each wide cut in the spectrum, the exact kernels (for Y) or ranges (for X) above it."""
    steps = [
        [(row, binary_size(pivot) if pivot > 0 else None) for row, pivot, _ in cholesky_steps(M)]
        for M in matrices
    ]
    sizes = sorted({size for _, size in chain(*steps) if size is not None}, reverse=True)
    cuts = sorted(zip(sizes, sizes[1:], strict=False), key=lambda pair: pair[1] - pair[0])
    recognised = exact_kernel if side == "Y" else exact_range
    for above, below in cuts[:_MOST_CUTS]:
        if (width := above - below) < _LEAST_CUT_BITS:
            break
        rows = (
            [row for row, size in block if size is not None and size >= above] for block in steps
        )
        ranges = list(map(range_on, matrices, rows))
        # A range is right to between the square root of the ratio at the cut, and the ratio itself.
        for trusted in width // 2 - 2, width - 4:
            bases = {
                k: recognised(numerical, RATIONALS, trusted) for k, numerical in enumerate(ranges)
            }
            if None not in bases.values():
                yield bases  # type: ignore[misc]
                break
