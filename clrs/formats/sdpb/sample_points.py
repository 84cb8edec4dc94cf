"""The points, scalings and bases of one matrix of a polynomial matrix program."""

import warnings
from collections import Counter
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from clrs.algebra.value_table import ACCURATE_BITS
from clrs.formats.sdpb.documents import Node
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

MAX_DEGREE = 1000
# Of the size of a sample point, a pole or a base, and of its reciprocal: they are raised to powers.
MAX_SIZE_BITS = 4096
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
    """s_k M(x_k) = s'_k (q0^T Y0 q0 + x_k q1^T Y1 q1), with `bases`[parity][k] the q at x_k."""

    points: list[fmpq]
    scalings: list[Number]
    reduced_scalings: list[fmpq]
    bases: list[list[list[fmpq]]]
    is_identity: bool  # the equations hold if and only if M(x) is PSD for all x >= 0


def read_sampling(matrix: Node, fields: dict[str, Node], degree: int) -> Sampling:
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
        if s_reduced is not None:
            scalings: list[Number] = [*s] if s else [full(x) for x in points]
            quotients = [a / b for a, b in zip(scalings, s_reduced, strict=True)]
            is_identity = count > degree and all(q == quotients[0] for q in quotients[1:])
            bases = _bases(fields, points, s_reduced)
            return Sampling(points, scalings, s_reduced, bases, is_identity)
        ratios = (
            [a / reduced(x) for a, x in zip(s, points, strict=True)]
            if s
            else [full.over(reduced, x) for x in points]
        )
        nearest = min((x for x in points if x), default=fmpq(1))
        with flint_precision(128):
            rounded = [short(reduced(x or nearest)) for x in points]
        scalings = [ratio * scale for ratio, scale in zip(ratios, rounded, strict=True)]
    is_identity = s is None and _is_positive_multiple(full, reduced)
    return Sampling(points, scalings, rounded, _bases(fields, points, rounded), is_identity)


def _is_positive_multiple(full: Prefactor, reduced: Prefactor) -> bool:
    """Whether full / reduced is a polynomial that stays clear of zero for x >= 0."""
    own, others = Counter(full.poles), Counter(reduced.poles)
    return full.base == reduced.base and own <= others and all(p < -NEAREST for p in others - own)


def _modest(node: Node, values: list[fmpq]) -> list[fmpq]:
    if any(abs(value.p.bit_length() - value.q.bit_length()) > MAX_SIZE_BITS for value in values):
        raise node.error(f"points, poles and bases are limited to sizes of 2^(+-{MAX_SIZE_BITS})")
    return values


def _either(matrix: Node, fields: dict[str, Node], key: str, older: str) -> Node | None:
    if key in fields and older in fields and fields[key].value != fields[older].value:
        raise matrix.error(f"{key} and {older} are both given, and differ")
    return fields.get(key) or fields.get(older)


def _prefactors(matrix: Node, fields: dict[str, Node], degree: int) -> tuple[Prefactor, Prefactor]:
    given = _either(matrix, fields, "prefactor", "DampedRational")
    full = _prefactor(given) if given else EXPONENTIAL if degree else ONE
    reduced = _prefactor(fields["reducedPrefactor"]) if "reducedPrefactor" in fields else full
    most = fields["maxNumPoles"].integer() if "maxNumPoles" in fields else -1
    if 0 <= most < len(reduced.poles):
        reduced = reduced._replace(poles=reduced.poles[len(reduced.poles) - most :])
    return full, reduced


def _prefactor(node: Node) -> Prefactor:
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
    fields: dict[str, Node], points: list[fmpq], weights: list[fmpq]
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
