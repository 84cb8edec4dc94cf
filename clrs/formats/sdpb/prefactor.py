"""SDPB's prefactors, and the sample points and bases that suit them."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from flint import arb, fmpq

from clrs.linalg.precision import GUARD_BITS, flint_precision
from clrs.numbers.real import Number

_POINT_BITS = 320  # for points that change the problem: more than the default precision
_SHORT_BITS = 96  # for numbers that affect only the conditioning; more would slow the products
# A point is raised to the power of the degree, so each of its bits is costly.
SHORT_POINT_BITS = 20
# As in SDPB: a pole this near 0 counts as 0, and a point on a pole counts as this far from it.
_ZERO_POLE = fmpq(1, 10**10)
NEAREST = fmpq(1, 10**16)


class Prefactor(NamedTuple):
    """The function constant * base^x / prod (x - pole). A base of None means 1/e."""

    constant: fmpq
    base: fmpq | None
    poles: list[fmpq]

    def over(self, other: "Prefactor", x: fmpq) -> Number:
        """Returns self(x) / other(x), which is exact if they have the same base."""
        mine, theirs = Counter(self.poles), Counter(other.poles)
        ratio = self.constant / other.constant
        for poles, power in (theirs - mine, 1), (mine - theirs, -1):
            for pole in poles.elements():
                ratio *= max(abs(x - pole), NEAREST) ** power
        if self.base == other.base:
            return ratio
        return ratio * ((_log(self.base) - _log(other.base)) * x).exp()

    def __call__(self, x: fmpq) -> Number:
        return self.over(ONE, x)


ONE = Prefactor(fmpq(1), fmpq(1), [])
EXPONENTIAL = Prefactor(fmpq(1), None, [])


def _log(base: fmpq | None) -> arb:
    return arb(-1) if base is None else arb(base).log()


def short(value: Number, bits: int = _SHORT_BITS) -> fmpq:
    """Rounds to a rational with few digits, for a number that only affects the conditioning."""
    if isinstance(value, fmpq) and value.height_bits() <= bits:
        return value
    with flint_precision(bits):
        return (+arb(value)).mid().fmpq()


def default_points(prefactor: Prefactor, count: int, accurate: bool) -> list[fmpq]:
    """Returns SDPB's default sample points, rounded to few bits unless `accurate` is set."""
    bits = _POINT_BITS if accurate else SHORT_POINT_BITS
    with flint_precision(bits + GUARD_BITS):
        distances = [arb(-pole) for pole in prefactor.poles if pole <= -_ZERO_POLE]
        at_zero = len(prefactor.poles) - len(distances)
        if at_zero >= count:
            return [fmpq(k, count) for k in range(count)]
        decay = -_log(prefactor.base)
        decay = decay if decay > 1e-30 else arb(1)  # with no decay, any spread will do
        spread = _spread_points(decay, distances, count - at_zero, bits)
    points = [short(t, bits) for t in spread]
    return [points[0] * k / at_zero for k in range(at_zero)] + points


def _spread_points(decay: arb, distances: Sequence[arb], count: int, bits: int) -> list[arb]:
    """The solutions of N(t) = k + 1/2, where N counts points by the density on [0, B]

    pi N'(t) = sqrt((B - t) / t) (L + sum_d w_d / (t + d)),  w_d = sqrt(d / (B + d)),

    for the decay rate L and poles at -d. B is such that N(B) = count.
    """

    def total(end: arb) -> tuple[arb, arb]:
        value, slope = decay * end / 2, decay / 2
        for d in distances:
            w = (d / (end + d)).sqrt()
            value, slope = value + 1 - w, slope + w / (2 * (end + d))
        return value, slope

    end = _newton_from_left(total, arb(count), arb(0), bits + GUARD_BITS // 2)
    poles = [(d, (d / (end + d)).sqrt()) for d in distances]
    angle_weight = decay * end / 2 - sum(w for _, w in poles)

    def counted(t: arb) -> tuple[arb, arb]:
        # acos(1 - 2u) = 2 atan(sqrt(u / (1 - u))), which stays accurate for small u
        tangent = (t / (end - t)).sqrt()
        angles = angle_weight * tangent.atan() + sum((tangent / w).atan() for _, w in poles)
        slope = (decay + sum(w / (t + d) for d, w in poles)) / tangent
        return 2 * angles + decay * t / tangent, slope

    # pi N(t) <= 2 sqrt(B t) (L + sum_d w_d / d), so this lies left of the first point.
    t = (arb.pi() / (4 * (decay + sum(w / d for d, w in poles)))) ** 2 / end
    return [
        t := _newton_from_left(counted, arb.pi() * (2 * k + 1) / 2, t, bits) for k in range(count)
    ]


def _newton_from_left(
    function: Callable[[arb], tuple[arb, arb]], target: arb, t: arb, bits: int
) -> arb:
    """Solves function(t) = target by Newton's method, for a concave increasing function."""
    while True:
        value, slope = function(t)
        step = ((target - value) / slope).mid()
        t = (t + step).mid()
        if not step * 2 ** (bits // 2 + 4) > t:
            return t


def orthonormal_values(points: list[fmpq], weights: list[fmpq], count: int) -> list[list[fmpq]]:
    """Returns exact values [point][degree] of polynomials nearly orthonormal for the weights."""
    columns: list[list[fmpq]] = []
    with flint_precision(2 * _SHORT_BITS):

        def inner(a: list[fmpq], b: list[fmpq]) -> arb:
            return sum((arb(w) * p * q for w, p, q in zip(weights, a, b, strict=True)), arb(0))

        for _ in range(count):
            latest = [fmpq(1)] * len(points)
            if columns:
                latest = [x * q for x, q in zip(points, columns[-1], strict=True)]
            for earlier in columns[-2:]:
                overlap = short(inner(latest, earlier))
                latest = [a - overlap * b for a, b in zip(latest, earlier, strict=True)]
            scale = short(inner(latest, latest).mid().rsqrt())
            columns.append([scale * value for value in latest])
    return [[column[i] for column in columns] for i in range(len(points))]
