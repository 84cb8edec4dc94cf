"""The points, scalings and bases of one matrix of a polynomial matrix program."""

import warnings
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from flint import arb, fmpq, fmpq_poly

from clrs.algebra.value_table import ACCURATE_BITS
from clrs.formats.documents import DocumentNode
from clrs.formats.sdpb.prefactor import (
    EXPONENTIAL,
    NEAREST,
    ONE,
    SHORT_POINT_BITS,
    Prefactor,
    default_points,
    orthonormal_values,
    short,
)
from clrs.linalg.precision import flint_precision
from clrs.numbers.real import Number

MAX_DEGREE = 1000  # the exact tables grow at least with its square
# Limits |log2| of a sample point, a pole or a base, since they are raised to high powers.
MAX_SIZE_BITS = 4096
# Scalings count as rounded to at least a double's digits, and to no more than ACCURATE_BITS can
# check. Their last digits are noisy, because the points and the prefactor were rounded as well.
_LEAST_DIGITS, _MOST_DIGITS, _NOISY_DIGITS = 16, 1200, 3
KEYS = (
    "prefactor",
    "DampedRational",
    "reducedPrefactor",
    "maxNumPoles",
    "samplePoints",
    "sampleScalings",
    "reducedSampleScalings",
    "bilinearBasis",
    "bilinearBasis_0",
    "bilinearBasis_1",
)


class Sampling(NamedTuple):
    """The data of s_k M(x_k) = s'_k (q0^T Y0 q0 + x_k q1^T Y1 q1). q is `bases[parity][k]`."""

    points: list[fmpq]
    scalings: list[Number]
    reduced_scalings: list[fmpq]
    bases: list[list[list[fmpq]]]
    is_identity: bool  # the equations hold if and only if M(x) is PSD for all x >= 0
    reduced_prefactor: Prefactor


def read_sampling(matrix: DocumentNode, fields: dict[str, DocumentNode], degree: int) -> Sampling:
    full, reduced = _prefactors(matrix, fields, degree)
    if max(degree, len(full.poles), len(reduced.poles)) > MAX_DEGREE:
        raise matrix.error(f"the degree and the number of poles are limited to {MAX_DEGREE}")
    count = degree + 1 - len(full.poles) + len(reduced.poles)
    if count < 1:
        raise matrix.error(f"the prefactors leave {count} sample points for degree {degree}")
    if count > degree + 1:
        text = f"the reduced prefactor has more poles than the prefactor: {count} points are used"
        warnings.warn(str(matrix.error(text)), stacklevel=2)

    def listed(key: str, least: str) -> list[fmpq] | None:
        if key not in fields:
            return None
        values = fields[key].numbers()[:count]
        if len(values) < count or min(values) < 0 or (least == "positive" and not all(values)):
            raise fields[key].error(f"expected {count} numbers, each {least}")
        return values

    s, s_reduced = listed("sampleScalings", "positive"), listed("reducedSampleScalings", "positive")
    if s_reduced is None and reduced == full and "reducedPrefactor" not in fields:
        s_reduced = s
    # With s' = s the equations state an identity of polynomials, for which any points will do.
    points_matter = s != s_reduced or reduced != full
    points = listed("samplePoints", "at least 0") or default_points(reduced, count, points_matter)
    if len(set(_modest(matrix, points))) < count:
        raise matrix.error("two sample points are equal")
    if any(abs(x) > 10**9 for x in points) and not (s and s_reduced):
        raise matrix.error("a sample point is above 1e9: give the scalings too")

    if not points_matter:
        nearby = [short(x, SHORT_POINT_BITS) for x in points]
        points = nearby if len(set(nearby)) == count else points
        if s:
            s = s_reduced = [short(value, SHORT_POINT_BITS) for value in s]

    # Only the ratio s / s' changes the problem, so s' may be rounded if s follows it.
    with flint_precision(ACCURATE_BITS):
        ratios: list[Number]
        if s is None and s_reduced is None:
            ratios = [full.over(reduced, x) for x in points]
        else:
            above: Sequence[Number] = s or [full(x) for x in points]
            below: Sequence[Number] = s_reduced or [reduced(x) for x in points]
            ratios = [a / b for a, b in zip(above, below, strict=True)]
        if count == 1 and isinstance(ratios[0], arb):
            ratios = [short(ratios[0])]  # any positive ratio says that M(x_0) is PSD
        is_identity = count > degree and all(ratio == ratios[0] for ratio in ratios[1:])
        if not is_identity and _is_positive_multiple(full, reduced):
            given = {"sampleScalings": full, "reducedSampleScalings": reduced}
            is_identity = all(
                _is_rounding_of(fields[key], prefactor, points)
                for key, prefactor in given.items()
                if key in fields
            )
            if is_identity:
                ratios = [full.over(reduced, x) for x in points]
        weights = s_reduced or _rounded_values(reduced, points)
        scalings = [ratio * weight for ratio, weight in zip(ratios, weights, strict=True)]
    return Sampling(
        points, scalings, weights, _bases(fields, points, weights), is_identity, reduced
    )


def _rounded_values(prefactor: Prefactor, points: list[fmpq]) -> list[fmpq]:
    nearest = min((x for x in points if x), default=fmpq(1))
    with flint_precision(128):
        return [short(prefactor(x or nearest)) for x in points]


def _is_rounding_of(scalings: DocumentNode, prefactor: Prefactor, points: list[fmpq]) -> bool:
    """Whether the scalings are the prefactor's values, in all but the last digits written."""
    items = scalings.items()[: len(points)]
    written = max(item.significant_digits() for item in items)
    digits = min(max(written, _LEAST_DIGITS), _MOST_DIGITS) - _NOISY_DIGITS
    return all(
        abs(arb(prefactor(x)) / item.number() - 1) * 10**digits < 1
        for item, x in zip(items, points, strict=True)
    )


def _is_positive_multiple(full: Prefactor, reduced: Prefactor) -> bool:
    """Whether full / reduced is a polynomial that stays clear of zero for x >= 0."""
    top, bottom = Counter(full.poles), Counter(reduced.poles)
    is_polynomial = full.base == reduced.base and top <= bottom
    return is_polynomial and all(pole < -NEAREST for pole in bottom - top)


def _modest(node: DocumentNode, values: list[fmpq]) -> list[fmpq]:
    if any(abs(value.p.bit_length() - value.q.bit_length()) > MAX_SIZE_BITS for value in values):
        raise node.error(f"points, poles and bases are limited to sizes of 2^(+-{MAX_SIZE_BITS})")
    return values


def _either(
    matrix: DocumentNode, fields: dict[str, DocumentNode], key: str, older: str
) -> DocumentNode | None:
    if key in fields and older in fields and fields[key].value != fields[older].value:
        raise matrix.error(f"{key} and {older} are both given, and differ")
    return fields.get(key) or fields.get(older)


def _prefactors(
    matrix: DocumentNode, fields: dict[str, DocumentNode], degree: int
) -> tuple[Prefactor, Prefactor]:
    given = _either(matrix, fields, "prefactor", "DampedRational")
    full = _prefactor(given) if given else EXPONENTIAL if degree else ONE
    reduced = _prefactor(fields["reducedPrefactor"]) if "reducedPrefactor" in fields else full
    most = fields["maxNumPoles"].integer() if "maxNumPoles" in fields else -1
    if 0 <= most < len(reduced.poles):
        reduced = reduced._replace(poles=reduced.poles[len(reduced.poles) - most :])
    return full, reduced


def _prefactor(node: DocumentNode) -> Prefactor:
    fields = node.fields("constant", "base", "poles")
    constant, base = (
        fields[key].number() if key in fields else fmpq(1) for key in ("constant", "base")
    )
    if constant <= 0 or base <= 0:
        raise node.error("the constant and the base of a prefactor must be positive")
    poles = sorted(fields["poles"].numbers()) if "poles" in fields else []
    _modest(node, [base, *poles])
    return Prefactor(constant, base, poles)


def _bases(
    fields: dict[str, DocumentNode], points: list[fmpq], weights: list[fmpq]
) -> list[list[list[fmpq]]]:
    bases = []
    for parity in 0, 1:
        size = (len(points) + 1 - parity) // 2
        node = fields.get(f"bilinearBasis_{parity}") or fields.get("bilinearBasis")
        if node is None:
            shifted = [w * x**parity for x, w in zip(points, weights, strict=True)]
            bases.append(orthonormal_values(points, shifted, size))
            continue
        polynomials = [item.numbers() for item in node.items()[:size]]
        if len(polynomials) < size or any(any(p[size:]) for p in polynomials):
            raise node.error(f"expected {size} polynomials of degree below {size}")
        exact = list(map(fmpq_poly, polynomials))
        bases.append([[q(x) for q in exact] for x in points])
    return bases
