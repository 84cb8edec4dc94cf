"""The further methods: each reaches known optima, and keeps the promises of its theory."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from flint import arb
from problems import close, entry, exact, planted, solve

import clrs
from clrs import Constraint, Maximize, Problem, Status
from clrs.linalg.native import NativeBackend
from clrs.presolve.pipeline import Presolved
from clrs.results.by_name import in_problem_order
from clrs.solver.newton.cone import Interior
from clrs.solver.newton.metrics import nesterov_todd
from clrs.solver.strategies.paths import NARROW, WIDE

METHODS = {
    "nt": {"direction": "nt"},
    "fast nt": {"direction": "nt", "strategy": "fast"},
    "adaptive": {"schur_solver": "adaptive", "prec": 512},
    "short-step": {"strategy": "short-step"},
    "wide": {"strategy": "wide"},
    **{f"potential {k}": {"strategy": "potential", "potential_method": k} for k in (1, 2, 3)},
}
CG = {name: {"schur_solver": "cg", "preconditioner": name} for name in ("alpha", "beta", "hybrid")}
SMALL, SMALL_OPTIMUM = planted(1, clusters=2, free=2, sizes=(1, 3))
TINY, TINY_OPTIMUM = planted(2, clusters=1, free=1, sizes=(2,))


def reaches(problem, value, digits=25, **options):
    result = solve(problem, duality_gap_threshold=f"1e-{digits + 1}", **options)
    assert result.status is Status.Optimal, result.message
    assert close(result.dual_objective, value, digits)
    return result


@pytest.mark.parametrize("method", METHODS | CG)
def test_clusters_and_free_variables(method):
    reaches(SMALL, SMALL_OPTIMUM, **(METHODS | CG)[method])


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS | CG)
def test_the_arb_back_end(method):
    reaches(
        TINY, TINY_OPTIMUM, 5, backend="arb", omega_p=100, omega_d=100, **(METHODS | CG)[method]
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("truss4", "-9.0099962910045293994446014684126"),
        ("control1", "17.784626717523404756509369469427"),
    ],
)
def test_library_problems(method, name, value, shared_data):
    reaches(clrs.read(shared_data / f"sdplib/{name}.dat-s"), value, **METHODS[method])


@pytest.mark.slow
@pytest.mark.parametrize("preconditioner", ["alpha", "hybrid"])
def test_cg_on_a_truss(preconditioner, shared_data):
    problem = clrs.read(shared_data / "loraine/tru3.dat-s")
    proved = clrs.certify(problem, solve(problem, strategy="fast", duality_gap_threshold=1e-28))
    reaches(problem, proved.lower, schur_solver="cg", preconditioner=preconditioner)


@pytest.mark.slow
def test_alpha_needs_far_fewer_steps_late_in_a_run():
    # Some entries of a matrix of rank one are given, and the least trace completes it.
    rng, n = random.Random(0), 40
    v = [rng.choice([-3, -2, -1, 1, 2, 3]) for _ in range(n)]
    given = [(i, j) for i in range(n) for j in range(i) if rng.random() < 0.3]
    problem = Problem(
        clrs.Minimize(psd={"Y": clrs.Sparse(n, {(i, i): 1 for i in range(n)})}),
        [Constraint(v[i] * v[j], {"Y": entry(n, i, j)}) for i, j in given],
    )
    loose = {"duality_gap_threshold": 1e-8, "dual_error_threshold": 1e-8}
    late = solve(problem, omega_p=100, omega_d=100, **{**loose, "duality_gap_threshold": 1e-6})
    alpha, none = (
        solve(problem, start=late, schur_solver="cg", preconditioner=name, **loose)
        for name in ("alpha", "none")
    )
    assert close(alpha.dual_objective, sum(a * a for a in v), 7)
    assert 4 * alpha.history[-1].cg_steps < none.history[-1].cg_steps


def test_the_history_counts_the_work():
    direct, cg = (solve(SMALL, schur_solver=name).history for name in ("direct", "cg"))
    assert {(row.factorisations, row.cg_steps) for row in direct} == {(1, 0)}
    assert all(row.factorisations == 0 < row.cg_steps for row in cg)


def feasible_points(count, **options):
    """The eigenvalues of X Y at consecutive points of a method's own steps."""
    result, spectra = solve(SMALL, max_iterations=1, **options), []
    while len(spectra) < count and not result.success:
        result = solve(SMALL, start=result, max_iterations=1, **options)
        if result._resumption.memory.get("own_steps"):
            with clrs.precision(256):
                products = [
                    np.array((result.X[k] * result.Y[k]).charpoly().coeffs()) for k in result.X
                ]
                mu = sum(-c[-2] for c in products) / sum(len(c) - 1 for c in products)
                scaled = [
                    [float(a / mu ** (len(c) - 1 - i)) for i, a in enumerate(c)] for c in products
                ]
            spectra.append((exact(mu), np.concatenate([np.roots(c[::-1]).real for c in scaled])))
    assert len(spectra) > 8
    return spectra, zip(spectra, spectra[1:], strict=False)


@pytest.mark.slow
def test_short_steps_keep_the_neighbourhood_and_the_rate():
    spectra, pairs = feasible_points(25, strategy="short-step")
    assert all(np.linalg.norm(values - 1) <= NARROW for _, values in spectra)
    for (before, values), (after, _) in pairs:
        assert float(after / before) == pytest.approx(
            1 - 1 / (3 * math.sqrt(len(values))), abs=1e-12
        )


def test_wide_steps_keep_the_neighbourhood_and_the_rate():
    spectra, pairs = feasible_points(25, strategy="wide")
    assert all(values.min() >= 1 - WIDE - 1e-6 for _, values in spectra)
    assert all(
        after / before <= 1 - 1 / (3 * len(values)) for (before, values), (after, _) in pairs
    )


@pytest.mark.parametrize("nu", [1, 10])
@pytest.mark.parametrize(("method", "fall"), [(1, 0.78), (2, 0.05), (3, 0.24)])
@pytest.mark.slow
def test_the_potential_falls(method, fall, nu):
    def potential(mu, values):
        return nu * math.sqrt(len(values)) * math.log(mu * len(values)) - np.log(values).sum()

    _, pairs = feasible_points(15, strategy="potential", potential_method=method, nu=nu)
    assert all(potential(*before) - potential(*after) >= fall for before, after in pairs)


@pytest.mark.parametrize("iterations", [5, 45])
def test_the_nesterov_todd_scaling(iterations):
    presolved = Presolved(SMALL, NativeBackend(256))
    result = solve(SMALL, direction="nt", max_iterations=iterations)
    _, X, _, Y = presolved.sdp.point(in_problem_order(presolved.original, result))
    W = nesterov_todd(Interior(presolved.sdp, "X", X), Interior(presolved.sdp, "Y", Y))[0].matrix
    assert (W @ X @ W - Y).max_abs() < 1e-50 * Y.max_abs()


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"schur_solver": "cg", "direction": "hkm"}, "needs direction"),
        ({"preconditioner": "alpha"}, "only with schur_solver"),
        ({"nu": 2}, "only with strategy"),
        ({"strategy": "potential", "direction": "nt"}, "potential_method"),
        ({"strategy": "wide", "schur_solver": "adaptive"}, "must be direct"),
        ({"strategy": "potential", "nu": 0.5}, "at least 1"),
    ],
)
def test_options_that_do_not_go_together(options, text):
    with pytest.raises(clrs.OptionError, match=text):
        solve(SMALL, **options)


@pytest.mark.parametrize("n", [1, 2, 9])
def test_a_repeated_side_moves_the_centre(n):
    sides = [Constraint(0, {k: 1}, {"y": -1}) for k in range(n)] + [Constraint(1, {n: 1}, {"y": 1})]
    result = clrs.analytic_center(
        Problem(Maximize(free={"y": -5}), sides), verbose=False, duality_gap_threshold=1e-40
    )
    assert result.success
    assert close(result.y["y"], Fraction(n, n + 1), 39)


def test_the_centre_of_matrices_with_a_fixed_diagonal():
    fixed = Problem(Maximize(), [Constraint(k + 2, {"Y": entry(2, k, k)}) for k in (0, 1)])
    assert close(clrs.analytic_center(fixed, verbose=False).Y["Y"][0, 1], 0, 14)
    unbounded = Problem(Maximize(), [Constraint(1, {"Y": entry(2, 0, 0)})])
    assert not clrs.analytic_center(unbounded, verbose=False, max_iterations=150).success


def test_each_cut_shrinks_the_volume_by_e():
    target = [Fraction(1, 3), Fraction(-5, 7)]

    def oracle(point):
        misses = [exact(z) - t for z, t in zip(point, target, strict=True)]
        worst = max(misses, key=abs)
        return None if abs(worst) < 0.05 else [miss * (miss is worst) for miss in misses]

    search = clrs.cutting_plane(oracle, 2)
    assert oracle(search.point) is None
    assert len(search.volumes) > 4
    assert all(
        b / a < 1 / arb.const_e() for a, b in zip(search.volumes, search.volumes[1:], strict=False)
    )


def test_cuts_find_a_small_disc():
    def oracle(point):
        offset = [exact(z) - 3 for z in point]
        return None if sum(a * a for a in offset) < 0.25 else offset

    assert oracle(clrs.cutting_plane(oracle, 2, radius=4).point) is None
    assert clrs.cutting_plane(oracle, 2, radius=1, max_cuts=3).point is None
