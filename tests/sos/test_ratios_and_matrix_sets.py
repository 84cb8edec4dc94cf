"""Ratios as objectives, denominators, products of inequalities, and matrix inequalities."""

import json
import pickle
from fractions import Fraction as F

import numpy as np
import pytest
from problems import checked_alone, close, exact, proved

import clrs

x, y, z = clrs.variables("x y z")
MOTZKIN = x**4 * y**2 + x**2 * y**4 - 3 * x**2 * y**2 + 1
G = [[1 - 4 * x * y, x], [x, 4 - x**2 - y**2]]


def minimize(*arguments, **options):
    return clrs.minimize(*arguments, verbose=False, **options)


def encloses(answer, value, width, folder, slack=0):
    lower, upper = map(exact, enclosure := answer.enclosure())
    assert lower - slack <= exact(value) <= upper + slack and upper - lower < width
    return proved(enclosure, folder)


def are_at(points, expected):
    pairs = zip(points, expected, strict=True)
    return all(close(a, b, 20) for p, q in pairs for a, b in zip(p, q, strict=True))


def test_a_ratio(tmp_path):
    answer = minimize(x / (1 + x**2))
    assert "minimize (x) / (x^2 + 1) over real x" in encloses(answer, F(-1, 2), 1e-13, tmp_path)
    assert are_at(answer.minimizers(), [[-1]])
    assert close(pickle.loads(pickle.dumps(answer)).certify().lower, F(-1, 2), 13)
    proved(answer.identity(), tmp_path)
    encloses(clrs.maximize(x + 4 / x, [x - 1, 3 - x], degree=4, verbose=False), 5, 1e-12, tmp_path)


def test_a_sum_of_ratios(tmp_path):
    f = (
        (x**2 + y**2 - y * z) / (1 + 2 * x**2 + y**2 + z**2)
        + (y**2 + x**2 * z) / (1 + x**2 + 2 * y**2 + z**2)
        + (z**2 - x + y) / (1 + x**2 + y**2 + 2 * z**2)
    )
    answer = minimize(f, [1 - x**2 - y**2 - z**2])
    # Wang's TSSOS gives -0.346510.
    encloses(answer, "-0.34651012221", 1e-12, tmp_path, slack=F(1, 10**11))
    assert len(answer.minimizers()) == 1


@pytest.mark.parametrize(
    ("f", "inequalities"),
    [
        (1 / x, [x, 1 - x]),
        (1 / (x**2 + y**2), []),
        (x / (x - 2), [1 - x**2]),
        (y + 1 / x + 1 / (x**2 + 1), []),
    ],
)
def test_a_denominator_that_is_not_positive_is_named(f, inequalities):
    with pytest.raises(clrs.ModelError, match=r"the denominator x[^ ]* .*was not shown"):
        minimize(f, inequalities)


def test_motzkins_polynomial_with_a_denominator(tmp_path):
    answer = minimize(MOTZKIN, denominator=1 + x**2 + y**2)
    encloses(answer, 0, 1e-12, tmp_path)
    assert are_at(answer.minimizers(), [[-1, -1], [-1, 1], [1, -1], [1, 1]])
    found = minimize(MOTZKIN, degree="auto")
    assert close(found.bound, 0, 12) and "denominator" in repr(found)


def test_a_denominator_with_a_zero_would_prove_a_false_theorem():
    with pytest.raises(clrs.ModelError, match="the denominator x"):
        minimize(x - 1, [-(x**2)], denominator=x**2)
    with pytest.raises(clrs.ModelError, match="the denominator x"):
        clrs.Model().nonnegative(x - 1, equalities=[x], denominator=x**2)


@pytest.mark.parametrize(
    "options", [{"degree": "auto"}, {"products": 2, "denominator": 1 + x**2 + y**2}]
)
def test_products_and_a_denominator_succeed_where_no_degree_does(options, tmp_path):
    answer = minimize(y, [y, y**2 - (x - 1) ** 2, y**2 - (x + 1) ** 2], **options)
    encloses(answer, 1, 1e-10, tmp_path)
    assert are_at(answer.minimizers(), [[0, 1]])


@pytest.mark.slow
def test_a_bound_that_is_not_tight_says_so():
    answer = minimize(x, [x**3, 1 - x], degree="auto")  # no certificate gives the minimum 0
    assert answer.bound < 0 and "may not be tight. Tried: the degrees 4, 6" in repr(answer)


@pytest.mark.parametrize("form", [list, np.array])
def test_a_matrix_inequality(form, tmp_path):
    answer = minimize(-(x**2) - y**2, [form(G)], degree=4)
    assert "is PSD" in encloses(answer, -4, 1e-12, tmp_path)
    assert are_at(answer.minimizers(), [[0, -2], [0, 2]])
    s, S = answer.sums_of_squares
    rest = (
        -(x**2) - y**2 - answer.bound - s - sum(G[i][j] * S[i][j] for i in (0, 1) for j in (0, 1))
    )
    assert close(rest(F(1, 3), F(2, 7)), 0, 12)
    proved(answer.identity(), tmp_path)


def test_a_matrix_constraint_on_a_matrix_set_with_a_denominator(tmp_path):
    model = clrs.Model()
    c, disc = model.scalar("c"), [[1 + x, y], [y, 1 - x]]
    model.nonnegative([[c, x + y], [x + y, c]], inequalities=[disc], denominator=2 + x, degree=4)
    model.minimize(c)
    certificate = model.solve(verbose=False).certify()
    assert 0 <= exact(certificate.upper) ** 2 - 2 < 1e-12
    proved(certificate, tmp_path)


@pytest.mark.parametrize(
    ("count", "value"),
    [
        (4, "0.0174291733214326528801543"),
        pytest.param(14, "6.20244499205390502e-12", marks=pytest.mark.slow),
    ],
)
def test_rumps_model_problem(count, value):
    half, model = count // 2, clrs.Model()
    names = clrs.variables(" ".join(f"{v}{k}" for v in "pq" for k in range(half)))
    P, Q = (
        [*names[:half], *names[half - 1 :: -1]],
        [*names[half:], *(-q for q in names[: half - 1 : -1])],
    )
    PQ = [
        sum(P[i] * Q[k - i] for i in range(count) if 0 <= k - i < count)
        for k in range(2 * count - 1)
    ]
    PP, QQ, norm = (sum(a * a for a in vector) for vector in (P, Q, PQ))
    c = model.scalar("c")
    model.nonnegative(norm - c * PP * QQ)
    model.maximize(c)
    lower = model.solve(verbose=False, duality_gap_threshold="1e-32").certify().lower
    assert close(exact(lower) / F(value), 1, 16)


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d["witness"].pop("positive"),
        lambda d: d["witness"]["positive"][0].update(least="0"),
        lambda d: d["statement"]["ratios"][0].__setitem__(0, {"x": "2"}),
        lambda d: d["statement"]["set"]["matrices"][0][1].__setitem__(0, {"x": "1/2"}),
        lambda d: d["witness"]["box"].update(centre=["-2"]),
        lambda d: d["claim"].update(upper="-1/3"),
    ],
)
def test_a_changed_proof_is_rejected(change, tmp_path):
    answer = minimize(x / (5 + x**2), [[[1, x], [x, 1]]], degree=4)
    answer.enclosure().save(path := tmp_path / "proof.json")
    change(document := json.loads(path.read_text()))
    path.write_text(json.dumps(document))
    assert checked_alone(path).returncode in (1, 2)


@pytest.mark.parametrize(
    ("inequalities", "message"),
    [([[[1, x], [y, 1]]], "not symmetric"), ([[1, x], [x, 1]], "no square matrix")],
)
def test_mistakes_in_matrices(inequalities, message):
    with pytest.raises(clrs.ModelError, match=message):
        minimize(x, inequalities)


def test_a_symmetry_must_keep_the_denominator_and_needs_scalar_inequalities():
    swap = [{x: y, y: x}]
    with pytest.raises(clrs.ModelError, match="changes the denominator"):
        minimize(x**2 + y**2, symmetry=swap, denominator=1 + x**2)
    with pytest.raises(clrs.ModelError, match="cannot be used with a matrix"):
        minimize(x + y, [[[1, x * y], [x * y, 1]]], symmetry=swap)


def test_lean_and_coq_refuse_what_they_would_misstate():
    for answer in minimize(x / (1 + x**2)), minimize(x, [[[1, x], [x, 1]]]):
        with pytest.raises(clrs.RoundingError, match="denominator|matrix inequality"):
            answer.certify().to_lean()
