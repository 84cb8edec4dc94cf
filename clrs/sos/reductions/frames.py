"""Where the action of a program is, as far as its coefficients tell.

A frame only decides how well conditioned the relaxation is, and never what is claimed. So sizes
may pass through doubles. Centres are exact, since they can lie any number of units from the origin.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat
from numpy.typing import NDArray

from clrs.algebra.evaluation import pivot_columns
from clrs.algebra.polynomial import Polynomial
from clrs.algebra.term_sizes import outer_terms, term_sizes
from clrs.numbers.real import log_size, simplest_near
from clrs.sos.reductions.program import Program
from clrs.sos.reductions.scaling import Frame, constant_term

Logs = NDArray[np.float64]
Terms = tuple[NDArray[np.int64], Logs]

# A unit is left at 1 if it changes no term by more than this many bits.
_HARMLESS_BITS = 16
# Within this many units, a place counts as near.
_NEAR = 8


def frames(program: Program) -> Iterator[Frame]:
    """The candidates, the most promising first."""
    f, constraints = [program.f], [p for p in program.constraints if p.used_names]
    if constraints:
        of_set = _frame(program, constraints, f) if _looks_bounded(program) else None
        if _rising(program, program.f) == set(range(len(program.xs))):
            of_f = _frame(program, f, constraints)
            if _is_within_reach(program, of_f) and not (
                of_set and _is_confined(program, of_set, of_f)
            ):
                yield of_f
        if of_set:
            yield of_set
    yield _frame(program, [*f, *constraints], [])
    yield Frame.plain(len(program.xs))


def are_alike(a: Frame, b: Frame) -> bool:
    return all(
        max(abs(c - d), u, v) <= _NEAR * min(u, v) for c, u, d, v in zip(*a, *b, strict=True)
    )


def _frame(program: Program, leading: list[Polynomial], others: list[Polynomial]) -> Frame:
    """The other polynomials decide only what the leading ones leave open."""
    groups, logs = [leading, others], np.zeros(len(program.xs))
    centre = _centre(program, groups, logs)
    logs = _log_units(program, groups, centre)
    if np.ptp(logs) > math.log2(_NEAR):  # the first fit gave the variables unequal weights
        centre = _centre(program, groups, logs)
        logs = _log_units(program, groups, centre)
    return Frame(_short_centre(centre, logs), _short_units(program, logs))


def _short_centre(centre: Sequence[fmpq], logs: Logs) -> list[fmpq]:
    return [
        fmpq() if abs(c) <= 2 * unit else simplest_near(c, unit / _NEAR)
        for c, unit in zip(centre, _powers_of_two(logs), strict=True)
    ]


def _short_units(program: Program, logs: Logs) -> list[fmpq]:
    degree = max(2, *(p.degree() for p in [program.f, *program.constraints]))
    return _powers_of_two(np.where(np.abs(logs) * degree > _HARMLESS_BITS, logs, 0))


def _powers_of_two(logs: Logs) -> list[fmpq]:
    return [fmpq(2) ** round(log) for log in logs.tolist()]


def _moved(program: Program, polynomials: list[Polynomial], frame: Frame) -> list[Polynomial]:
    """In the frame, and without the constant term of f, which says nothing about the place."""
    moved = frame.applied(polynomials, program.xs)
    return [
        q - constant_term(q) if p is program.f else q
        for p, q in zip(polynomials, moved, strict=True)
    ]


def _centre(program: Program, groups: list[list[Polynomial]], logs: Logs) -> list[fmpq]:
    """The shift that best cancels the terms just below the top degree: the mean of the roots.

    Directions that these leave open are settled one degree lower, and so on.
    """
    count, units = len(program.xs), _powers_of_two(logs)
    centre = [fmpq()] * count
    directions = fmpq_mat(count, count, [int(i == j) for i in range(count) for j in range(count)])
    for group in groups:
        for drop in range(1, 1 + max((p.degree() for p in group), default=0)):
            rows = [
                row
                for p, q in zip(group, _moved(program, group, Frame(centre, units)), strict=True)
                if q.degree() - drop >= (p is program.f)
                for row in _shift_equations(program, q, q.degree() - drop)
            ]
            if rows:
                step, directions = _least_squares(fmpq_mat(rows), directions)
                centre = [c + unit * u for c, unit, u in zip(centre, units, step, strict=True)]
            if not directions.ncols():
                return centre
    return centre


def _shift_equations(program: Program, polynomial: Polynomial, degree: int) -> list[list[Any]]:
    """To first order, a shift by u adds sum_i u_i (a_i + 1) c_(a + e_i) to the coefficient c_a."""
    exact = polynomial.with_parts(polynomial.centre, polynomial.error * 0)
    terms, rows = program.terms(exact), dict[tuple[int, ...], list[Any]]()
    above = {a: c for a, c in terms.items() if sum(a) == degree + 1}
    size = max(map(abs, above.values()), default=1)
    for a, c in above.items():
        for i, power in enumerate(a):
            if power:
                lower = (*a[:i], power - 1, *a[i + 1 :])
                row = rows.setdefault(lower, [*[0] * len(a), -terms.get(lower, fmpq()) / size])
                row[i] = power * c / size
    return list(rows.values())


def _least_squares(system: fmpq_mat, directions: fmpq_mat) -> tuple[list[fmpq], fmpq_mat]:
    """For rows (A, b): a best u among the directions, and the directions that stay open."""
    count = directions.ncols()
    rows: list[Any] = [[*row, 0] for row in directions.tolist()]
    widened = fmpq_mat([*rows, [*[0] * count, 1]])
    reduced = system * widened
    normal = fmpq_mat((reduced.transpose() * reduced).tolist()[:count])
    echelon, rank = normal.rref()
    pivots = {j: row for row, j in enumerate(pivot_columns(echelon, rank))}
    open_ones = [j for j in range(count) if j not in pivots]
    best = [echelon[pivots[j], count] if j in pivots else 0 for j in range(count)]
    null = [
        -echelon[pivots[j], k] if j in pivots else int(j == k)
        for j in range(count)
        for k in open_ones
    ]
    step = directions * fmpq_mat(count, 1, best)
    return step.entries(), directions * fmpq_mat(count, len(open_ones), null)


def _log_units(program: Program, groups: list[list[Polynomial]], centre: list[fmpq]) -> Logs:
    shift = Frame(centre, [fmpq(1)] * len(centre))
    logs = np.zeros(len(centre))
    for group in reversed(groups):
        terms = [term_sizes(p, program.names) for p in _moved(program, group, shift)]
        if program.f.used_names and len(group) == 1 and group[0] is program.f and not logs.any():
            # Where nothing has a scale, f may as well have size 1.
            logs -= np.max(terms[0][1], initial=0) / program.f.degree()
        logs = _balanced([(a, sizes) for a, sizes in terms if len(sizes) > 1], logs)
    return logs


def _balanced(polynomials: list[Terms], logs: Logs) -> Logs:
    """The least units at which the outer terms keep up with all others: the outermost roots.

    They minimise the sum of  log sum_a |c_a| 2^(a.w) - t.w,  where t lies just inside the outer
    exponents. That is convex. Directions in which it is constant keep their `logs`.
    """
    if not polynomials:
        return logs
    target = np.zeros(len(logs))
    for exponents, _ in polynomials:
        outer, middle = exponents[outer_terms(exponents)].mean(0), exponents.mean(0)
        target += outer + (middle - outer) / max(2, 2 * (outer - middle).sum())
    # Newton's method needs a smooth function, so it starts with the sizes flattened.
    flatness = max(1.0, *(np.ptp(sizes + exponents @ logs) / 2 for exponents, sizes in polynomials))
    for _ in range(200):
        slope, curvature = -target, 1e-9 * np.eye(len(logs))
        for exponents, sizes in polynomials:
            levels = (sizes + exponents @ logs) / flatness
            shares = np.exp2(levels - levels.max())
            shares /= shares.sum()
            mean = shares @ exponents
            slope = slope + mean
            curvature += (exponents - mean).T * shares @ (exponents - mean) * math.log(2)
        step = -np.linalg.solve(curvature, slope)
        change = max(np.ptp(exponents @ step) for exponents, _ in polynomials)
        logs = logs + flatness * step / max(1, change / 3)
        if change < 1:
            if flatness == 1:
                break
            flatness = max(1, flatness / 3)
    return logs


def _rising(program: Program, polynomial: Polynomial) -> set[int]:
    """The axes of its variables, if it rises both ways along each of them; otherwise none."""
    tops: dict[int, tuple[int, Any]] = {}
    for a, c in program.terms(polynomial).items():
        if sum(a) == max(a) > tops.get(axis := a.index(max(a)), (0, 0))[0]:
            tops[axis] = max(a), c
    rises = all(k % 2 == 0 and c > 0 for k, c in tops.values())
    return set(tops) if rises and len(tops) == len(polynomial.used_names) else set()


def _looks_bounded(program: Program) -> bool:
    """Whether each variable is in something like a ball, or between linear constraints."""
    limited: set[tuple[int, bool]] = set()
    for g in [*program.constraints, *(-h for h in program.equalities)]:
        limited |= {(axis, above) for axis in _rising(program, -g) for above in (False, True)}
        if g.degree() == 1:
            limited |= {(a.index(1), c < 0) for a, c in program.terms(g).items() if any(a)}
    return len(limited) == 2 * len(program.xs)


def _is_within_reach(program: Program, frame: Frame) -> bool:
    """Whether no constraint is violated at the centre by more than a few units can mend."""
    for number, p in enumerate(frame.applied(program.constraints, program.xs)):
        level = constant_term(p)
        if level < 0 or (level and number >= len(program.inequalities)):
            reach = max(map(log_size, (p - level).centre.coeffs()), default=-math.inf)
            if log_size(level) > reach + math.log2(_NEAR):
                return False
    return True


def _is_confined(program: Program, of_set: Frame, of_f: Frame) -> bool:
    """Whether the set has a much finer scale than f, and does not reach out to f's centre."""
    if all(_NEAR * u >= v for u, v in zip(of_set.units, of_f.units, strict=True)):
        return False
    levels = map(constant_term, of_f.applied(program.inequalities, program.xs))
    apart = any(abs(c - d) > _NEAR * u for c, u, d in zip(*of_set, of_f.centre, strict=True))
    return not (apart and not program.equalities and all(level >= 0 for level in levels))
