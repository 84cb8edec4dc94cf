"""Where the action of a program is, as far as its coefficients tell.

A frame only decides how well conditioned the relaxation is, and never what is claimed.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from flint import fmpq

from clrs.algebra.terms import Terms, centre, centres, degree_of, error, scaled, variables_of
from clrs.numbers.real import log_size, simplest_near
from clrs.sos.reductions.balance import Logs, balanced, term_sizes
from clrs.sos.reductions.centre import centre_of
from clrs.sos.reductions.program import Program
from clrs.sos.reductions.scaling import Frame, constant_term, without_constant

# A unit is left at 1 if it changes no term by more than this many bits.
_HARMLESS_BITS = 16
# Within this many units, a place counts as near.
_NEAR = 8


def frames(program: Program, is_all_of_f: bool = True) -> Iterator[Frame]:
    """The candidates, the most promising first. A mere part of f cannot overrule a bounded set."""
    f, constraints = [program.f], [p for p in program.constraints if degree_of(p) > 0]
    if constraints:
        of_set = _frame(program, constraints, f) if _looks_bounded(program) else None
        if len(_rising(program.f)) == program.size and (is_all_of_f or not of_set):
            of_f = _frame(program, f, constraints)
            if _is_within_reach(program, of_f) and not (
                of_set and _is_confined(program, of_set, of_f)
            ):
                yield of_f
        if of_set:
            yield of_set
    yield _frame(program, [*f, *constraints], [])
    yield Frame.plain(program.size)


def are_alike(a: Frame, b: Frame) -> bool:
    return all(
        max(abs(c - d), u, v) <= _NEAR * min(u, v) for c, u, d, v in zip(*a, *b, strict=True)
    )


def _frame(program: Program, leading: list[Terms], others: list[Terms]) -> Frame:
    """The other polynomials decide only what the leading ones leave open."""
    groups = [leading, others]
    middle = centre_of(groups, program.f, [fmpq(1)] * program.size)
    logs = _log_units(program, groups, middle)
    if np.ptp(logs) > math.log2(_NEAR):  # the first fit gave the variables unequal weights
        middle = centre_of(groups, program.f, _powers_of_two(logs))
        logs = _log_units(program, groups, middle)
    return Frame(_short_centre(middle, logs), _short_units(program, logs))


def _short_centre(middle: Sequence[fmpq], logs: Logs) -> list[fmpq]:
    return [
        fmpq() if abs(c) <= 2 * unit else simplest_near(c, unit / _NEAR)
        for c, unit in zip(middle, _powers_of_two(logs), strict=True)
    ]


def _short_units(program: Program, logs: Logs) -> list[fmpq]:
    degree = max(2, *map(degree_of, [program.f, *program.constraints]))
    return _powers_of_two(np.where(np.abs(logs) * degree > _HARMLESS_BITS, logs, 0))


def _powers_of_two(logs: Logs) -> list[fmpq]:
    return [fmpq(2) ** round(log) for log in logs.tolist()]


def _log_units(program: Program, groups: list[list[Terms]], middle: list[fmpq]) -> Logs:
    shift, f = Frame(middle, [fmpq(1)] * len(middle)), program.f
    logs = np.zeros(len(middle))
    for group in reversed(groups):
        # The constant term of f says nothing about the place.
        pairs = zip(group, shift.applied(group), strict=True)
        sizes = [term_sizes(without_constant(q) if p is f else q) for p, q in pairs]
        if degree_of(f) > 0 and len(group) == 1 and group[0] is f and not logs.any():
            # Where nothing has a scale, f may as well have size 1.
            logs -= max([0, *sizes[0].values()]) / degree_of(f)
        logs = balanced([own for own in sizes if len(own) > 1], logs)
    return logs


def _rising(terms: Terms) -> set[int]:
    """The axes of its variables, if it rises both ways along each of them; otherwise none."""
    pure = sorted((a for a in terms if a and a[0] == a[-1]), key=len)
    tops = {a[0]: a for a in pure}
    rises = all(len(a) % 2 == 0 and centre(terms[a]) > error(terms[a]) for a in tops.values())
    return set(tops) if rises and tops.keys() == variables_of(terms) else set()


def _looks_bounded(program: Program) -> bool:
    """Whether each variable is in something like a ball, or between linear constraints."""
    limited: set[tuple[int, bool]] = set()
    for g in [*program.constraints, *(scaled(h, -1) for h in program.equalities)]:
        limited |= {(axis, above) for axis in _rising(scaled(g, -1)) for above in (False, True)}
        if degree_of(g) == 1:
            limited |= {(a[0], centre(c) < 0) for a, c in g.items() if a}
    return len(limited) == 2 * program.size


def _is_within_reach(program: Program, frame: Frame) -> bool:
    """Whether no constraint is violated at the centre by more than a few units can mend."""
    for number, p in enumerate(frame.applied(program.constraints)):
        level = constant_term(p)
        if level < 0 or (level and number >= len(program.inequalities)):
            reach = max(map(log_size, centres(without_constant(p)).values()), default=-math.inf)
            if log_size(level) > reach + math.log2(_NEAR):
                return False
    return True


def _is_confined(program: Program, of_set: Frame, of_f: Frame) -> bool:
    """Whether the set has a much finer scale than f, and does not reach out to f's centre."""
    if all(_NEAR * u >= v for u, v in zip(of_set.units, of_f.units, strict=True)):
        return False
    levels = map(constant_term, of_f.applied(program.inequalities))
    apart = any(abs(c - d) > _NEAR * u for c, u, d in zip(*of_set, of_f.centre, strict=True))
    return not (apart and not program.equalities and all(level >= 0 for level in levels))
