"""SDPB's prefactors, and the sample points and bases that suit them."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from flint import arb, fmpq

from clrs.linalg.precision import flint_precision
from clrs.numbers.real import Number

_POINT_BITS = 320
_SHORT_BITS = 96
# A point is raised to the power of the degree, so each of its bits is costly.
SHORT_POINT_BITS = 20
_GUARD_BITS = 64
# As in SDPB: a pole this near 0 counts as 0, and a point on a pole counts as this far from it.
_ZERO_POLE = fmpq(1, 10**10)
NEAREST = fmpq(1, 10**16)


class Prefactor(NamedTuple):
    """constant base^x / prod (x - pole); no base means 1/e."""

    constant: fmpq
    base: fmpq | None
    poles: list[fmpq]

    def over(self, other: "Prefactor", x: fmpq) -> Number:
        """self(x) / other(x), exact if they have the same base."""
        own, others = Counter(self.poles), Counter(other.poles)
        ratio = self.constant / other.constant
        for poles, power in (others - own, 1), (own - others, -1):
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
    """A nearby rational with few digits, for a number that only affects the conditioning."""
    if isinstance(value, fmpq) and value.height_bits() <= bits:
        return value
    with flint_precision(bits):
        return (+arb(value)).mid().fmpq()


def default_points(prefactor: Prefactor, count: int, accurate: bool) -> list[fmpq]:
    """SDPB's points. If they do not change the problem, few digits do."""
    bits = _POINT_BITS if accurate else SHORT_POINT_BITS
    with flint_precision(bits + _GUARD_BITS):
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

    end = _climb(total, arb(count), arb(0), bits + _GUARD_BITS // 2)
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
    return [t := _climb(counted, arb.pi() * (2 * k + 1) / 2, t, bits) for k in range(count)]


def _climb(function: Callable[[arb], tuple[arb, arb]], target: arb, t: arb, bits: int) -> arb:
    """Newton's method from the left, which cannot overshoot on a concave increasing function."""
    while True:
        value, slope = function(t)
        step = ((target - value) / slope).mid()
        t = (t + step).mid()
        if not step * 2 ** (bits // 2 + 4) > t:
            return t


def orthonormal_values(points: list[fmpq], weights: list[fmpq], count: int) -> list[list[fmpq]]:
    """[point][k]: exact values of polynomials of degree k, nearly orthonormal for the weights."""
    columns: list[list[fmpq]] = []
    with flint_precision(2 * _SHORT_BITS):

        def inner(a: list[fmpq], b: list[fmpq]) -> arb:
            return sum((arb(w) * p * q for w, p, q in zip(weights, a, b, strict=True)), arb(0))

        for _ in range(count):
            latest = (
                [x * q for x, q in zip(points, columns[-1], strict=True)]
                if columns
                else [fmpq(1)] * len(points)
            )
            for earlier in columns[-2:]:
                overlap = short(inner(latest, earlier))
                latest = [a - overlap * b for a, b in zip(latest, earlier, strict=True)]
            scale = short(inner(latest, latest).mid().rsqrt())
            columns.append([scale * value for value in latest])
    return [[column[i] for column in columns] for i in range(len(points))]
