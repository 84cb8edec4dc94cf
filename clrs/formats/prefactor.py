"""SDPB's prefactors, and the sample points and bases that suit them."""

from collections import Counter
from typing import Any, NamedTuple

import mpmath
from flint import arb, fmpq

from clrs.linalg.precision import flint_precision
from clrs.linalg.scalars import real_context, to_arb, to_real
from clrs.model.numbers import Number
from clrs.model.points import short_rational

# For irrational numbers that change the problem.
ACCURATE_BITS = 4096
_POINT_BITS = 320
_SHORT_BITS = 96
# As in SDPB: a pole this near 0 counts as 0, and a point on a pole counts as this far from it.
_ZERO_POLE = 1e-10
_NEAREST = fmpq(1, 10**16)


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
                ratio *= max(abs(x - pole), _NEAREST) ** power
        if self.base == other.base:
            return ratio
        return ratio * ((_log(self.base) - _log(other.base)) * x).exp()

    def __call__(self, x: fmpq) -> Number:
        return self.over(ONE, x)


ONE = Prefactor(fmpq(1), fmpq(1), [])
EXPONENTIAL = Prefactor(fmpq(1), None, [])


def _log(base: fmpq | None) -> arb:
    return arb(-1) if base is None else arb(base).log()


def short(value: Number) -> fmpq:
    """A nearby rational with few digits, for a number that only affects the conditioning."""
    with flint_precision(_SHORT_BITS):
        return (+arb(value)).mid().fmpq()


def default_points(prefactor: Prefactor, count: int, accurate: bool) -> list[fmpq]:
    """SDPB's points. If they do not change the problem, doubles are harmless and few digits do."""
    with flint_precision(_POINT_BITS):
        decay = to_real(-_log(prefactor.base), _POINT_BITS)
    poles = [max(-1e30, min(to_real(pole, _POINT_BITS), 0)) for pole in prefactor.poles]
    poles = [0 if pole > -_ZERO_POLE else pole for pole in poles]
    at_zero = poles.count(0)
    if at_zero >= count:
        return [fmpq(k, count) for k in range(count)]
    decay = min(decay, 1e30) if decay > 1e-30 else 1  # with no decay, any spread will do
    ctx = real_context(_POINT_BITS) if accurate else mpmath.fp
    roots = _counting_roots(ctx, ctx.mpf(decay), list(map(ctx.mpf, poles)), at_zero, count)
    points = [to_arb(t).fmpq() if accurate else short_rational(t, 7) for t in roots]
    return [points[0] * k / at_zero for k in range(at_zero)] + points


def _counting_roots(ctx: Any, decay: Any, poles: list[Any], first: int, count: int) -> list[Any]:
    """The t with N(t) = k + 1/2, where N counts the points below t and N(end) = count."""

    def root(function: Any, high: Any) -> Any:
        low = ctx.zero
        while high - low > high * 2.0**-40:
            middle = (low + high) / 2
            low, high = (middle, high) if function(middle) < 0 else (low, middle)
        if ctx is mpmath.fp:
            return high
        return ctx.findroot(function, (low, high), solver="anderson", verify=False)

    def angle(share: Any) -> Any:
        return ctx.acos(1 - 2 * min(share, 1))

    end = root(
        lambda b: sum(1 - ctx.sqrt(-p / (b - p)) for p in poles) + decay * b / 2 - count,
        4 * count / decay,
    )

    def counting(t: Any) -> Any:
        whole = angle(t / end)
        of_poles = sum(
            angle(t * (end - p) / (end * (t - p))) - ctx.sqrt(-p / (end - p)) * whole for p in poles
        )
        return (of_poles + decay * (ctx.sqrt(abs(t * (end - t))) + end / 2 * whole)) / ctx.pi

    return [root(lambda t, k=k: counting(t) - k - 0.5, end) for k in range(first, count)]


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
