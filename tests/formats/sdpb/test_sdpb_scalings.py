"""When sampled equations with given scalings are a polynomial identity, and when they are not."""

import json
from decimal import Decimal, localcontext

import pytest
from problems import close, solve

import clrs

HALF = {"constant": "1", "base": "0.5", "poles": []}
ROOT = "0.7071067811865475244"
POINTS = ["0.5", "1.5", "4.25", "7.5"]
P_MINUS_Y = [["3", "-2", "1"], ["-1"]]  # (x - 1)^2 + 2 - y


@pytest.fixture
def read(tmp_path):
    def read(*rows, **fields):
        matrices = [{"polynomials": [[row]], **fields} for row in rows]
        content = {"objective": ["0", "1"], "PositiveMatrixWithPrefactorArray": matrices}
        (tmp_path / "p.json").write_text(json.dumps(content))
        return clrs.read(tmp_path / "p.json")

    return read


def values(digits, poles=(), error="0"):
    """2^-x / prod (x - pole) at the points. The second has this relative error."""
    with localcontext(prec=digits + 10):
        found = [Decimal("0.5") ** x for x in map(Decimal, POINTS)]
        for pole in poles:
            found = [a / (Decimal(x) - pole) for a, x in zip(found, POINTS, strict=True)]
        found[1] *= 1 + Decimal(error)
        return [f"{a:.{digits - 1}e}" for a in found]


def assert_proved(problem, optimum):
    certificate = clrs.certify(problem, solve(problem, duality_gap_threshold=1e-30))
    assert (certificate.reasons, certificate.sampled_only) == ({}, [])
    assert certificate.lower <= optimum <= certificate.upper
    assert float(certificate.upper - certificate.lower) < 1e-25


@pytest.mark.parametrize(
    "fields",
    [
        {"reducedPrefactor": HALF, "sampleScalings": [ROOT]},
        {"reducedPrefactor": HALF, "sampleScalings": ["5"]},
        {"reducedSampleScalings": [ROOT]},
        {"reducedPrefactor": {"base": "0.3"}},
    ],
)
def test_at_one_point_the_scalings_do_not_matter(read, fields):
    rows = [["3"], ["-1"]], [["0"], ["0"]]
    assert_proved(read(*rows, prefactor=HALF, samplePoints=["0.5"], **fields), 3)


def test_one_point_is_no_identity_for_a_higher_degree(read):
    fields = {"prefactor": HALF | {"poles": ["-1"]}, "reducedPrefactor": HALF}
    problem = read([["0", "6"], ["-1"]], samplePoints=["0.5"], sampleScalings=["1"], **fields)
    certificate = clrs.certify(problem, solve(problem))
    assert certificate.lower <= 3 <= certificate.upper
    assert len(certificate.sampled_only) == 1


@pytest.mark.parametrize("digits", [16, 60])
@pytest.mark.parametrize(
    "keys", ["sampleScalings", "reducedSampleScalings", "sampleScalings reducedSampleScalings"]
)
def test_rounded_values_of_the_prefactor_stand_for_it(read, keys, digits):
    fields = {key: values(digits + k) for k, key in enumerate(keys.split())}
    problem = read(P_MINUS_Y, prefactor=HALF, reducedPrefactor=HALF, samplePoints=POINTS, **fields)
    assert_proved(problem, 2)


def test_rounded_values_with_an_added_pole(read):
    fields = {"sampleScalings": values(30), "reducedSampleScalings": values(30, [-2])}
    fields |= {"prefactor": HALF, "reducedPrefactor": HALF | {"poles": ["-2"]}}
    with pytest.warns(UserWarning, match="more poles"):
        assert_proved(read(P_MINUS_Y, samplePoints=POINTS, **fields), 2)


@pytest.mark.parametrize(("digits", "error"), [(3, "0"), (16, "1e-10"), (60, "1e-20")])
def test_other_scalings_are_taken_as_they_are(read, digits, error):
    scalings = values(digits, error=error)
    fields = {"prefactor": HALF, "reducedPrefactor": HALF, "sampleScalings": scalings}
    problem = read(P_MINUS_Y, samplePoints=POINTS, **fields)
    result = solve(problem, duality_gap_threshold=1e-30)
    assert len(clrs.certify(problem, result).sampled_only) == 1
    assert close(result.dual_objective, 2, 2)
    assert not close(result.dual_objective, 2, 24)
