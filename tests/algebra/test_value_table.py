"""Tables of values that are kept as two factors, against the exact values."""

import json
import pickle
import random

import pytest
from flint import arb, fmpq, fmpq_poly, fmpz_mat
from problems import close, solve

import clrs
from clrs.algebra.value_table import ScaledPowers, ValueTable
from clrs.linalg.choice import make_backend
from clrs.linalg.precision import flint_precision


@pytest.mark.parametrize("backend", ["auto", "arb"])
def test_values_are_accurate_even_where_they_cancel(backend):
    rng, points = random.Random(0), [fmpq(1, 3), fmpq(7), fmpq(10**6)]
    near_a_root = fmpq_poly([-7, 1]) ** 3 * 10**90 + 1
    rows = [[int(c) for c in near_a_root.coeffs()], [-1, 3, 0, 0], [0] * 4]
    rows.append([rng.randint(-(10**50), 10**50) for _ in range(4)])
    scalings, unit = [fmpq(1), fmpq(2, 9), fmpq(1, 10**30)], fmpq(-1, 1000)
    table = ValueTable(fmpz_mat(rows), unit, ScaledPowers(points, scalings, 4))
    exact = [
        [s * unit * fmpq_poly(row)(x) for row in rows]
        for x, s in zip(points, scalings, strict=True)
    ]
    assert (table.exact, table.nonzero) == (exact, {0, 1, 3})
    rounded = table.rounded(make_backend(backend, 128, 1)).arbs()
    for found, value in zip(rounded, sum(exact, []), strict=True):
        assert abs(found.fmpq() - value) <= abs(value) / 2**126
    with flint_precision(128):
        sums = table.times([arb(1), arb(2), arb(3), arb(0)])
    expected = [row[0] + 2 * row[1] for row in exact]
    errors = (s.mid().fmpq() - value for s, value in zip(sums, expected, strict=True))
    assert max(map(abs, errors)) <= max(map(abs, expected)) / 2**126


def test_a_read_program_can_be_pickled_and_changed(tmp_path):
    """max y with 3 - 2x + x^2 - y >= 0 for x >= 0 is 2."""
    matrix = {"polynomials": [[[["3", "-2", "1"], ["-1"]]]]}
    document = {"objective": ["0", "1"], "PositiveMatrixWithPrefactorArray": [matrix]}
    (tmp_path / "p.json").write_text(json.dumps(document))
    problem = clrs.read(tmp_path / "p.json")
    copy = pickle.loads(pickle.dumps(clrs.read(tmp_path / "p.json")))
    assert {type(constraint) for constraint in copy.constraints} == {clrs.Constraint}
    assert close(solve(copy).dual_objective, 2, 14)
    for constraint in problem.constraints:
        constraint.free["y1"] *= 4
    assert close(solve(problem).dual_objective, "1/2", 14)
