"""Small problems on which solvers of this kind go wrong. The answers come from reasoning."""

import multiprocessing
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import mpmath
import pytest
from flint import arb, arb_mat, fmpq
from problems import close, diagonal, entry, exact, optimal, quartic, solve

import clrs
from clrs import Constraint, Maximize, Minimize, Problem, Status, nonnegative

x = clrs.variables("x")
p = x**2 - 2 * x + 3
TWO_Y12, TRACE = Maximize(psd={"Y": entry(2, 0, 1, 2)}), [[1, 0], [0, 1]]


def test_no_strictly_feasible_point(run, sdpa):
    padded = nonnegative(
        [[p, 0], [0, 0]], free={"y": [[-1, 0], [0, 0]]}, interval=(0, None), name="m"
    )
    optimal(run(Problem(Maximize(free={"y": 1}), padded)), 2)
    pinned = "2 / 2 / 2 -2 / 1 0 / 0 1 1 2 -1 / 0 2 1 1 4 / 0 2 2 2 -4 / 1 1 1 1 1 / 2 1 2 2 1"
    optimal(run(sdpa(pinned + " / 2 2 1 1 1 / 2 2 2 2 -1")), "1/4")


def test_a_linear_program_and_empty_problems(run, sdpa):
    text = (
        "2 / 1 / -2 / 1 1 / 0 1 1 1 2 / 0 1 2 2 2 / 1 1 1 1 1 / 1 1 2 2 2 / 2 1 1 1 2 / 2 1 2 2 1"
    )
    assert close(optimal(run(sdpa(text)), "4/3").x[0][0], "2/3", 13)
    optimal(run(Problem(Minimize(psd={"Y": TRACE}))), 0)
    optimal(run(Problem(Minimize(7))), 7)
    optimal(run(Problem(Minimize(psd={"Y": 1, "E": []}), [Constraint(1, {"Y": 1, "E": []})])), 1)


def test_a_psd_and_a_free_variable_with_one_name(run):
    result = optimal(run(Problem(Maximize(free={1: 1}), [Constraint(3, {1: 1}, {1.0: 1})])), 3)
    assert close(result.Y[1][0, 0], 0, 14)


def test_nearly_and_negatively_rank_one(run):
    optimal(run(Problem(TWO_Y12, [diagonal(1, "1e-20", 1)])), 10**10)
    optimal(
        run(Problem(Minimize(psd={"Y": TRACE}), [Constraint(-2, {"Y": [[-1, -1], [-1, -1]]})])), 1
    )


def test_iterates_that_are_multiples_of_the_identity(run):
    identity = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
    optimal(run(Problem(Maximize(psd={"Y": identity}), [Constraint(3, {"Y": identity})])), 3)


@pytest.mark.parametrize(
    "tenth", ["0.1", Fraction(1, 10), Decimal("0.1"), fmpq(1, 10), "1/10", None]
)
def test_a_tenth_is_not_a_double(tenth):
    with mpmath.workprec(300):
        problem = Problem(
            Maximize(psd={"Y": tenth or mpmath.mpf("0.1")}), [Constraint(1, {"Y": 1})]
        )
    optimal(solve(problem, duality_gap_threshold=1e-40), "1/10", 39)


def test_huge_entries_do_not_cancel_in_the_solution(run):
    problem = Problem(Minimize(psd={1: 1, 2: -1}), [Constraint("1/3", {1: 1, 2: -1, 3: -1})])
    Y = optimal(run(problem), "1/3").Y
    assert close(exact(Y[1][0, 0]) - exact(Y[2][0, 0]), "1/3", 14)


EXTREME = [
    ("2 / 1 / 2 / 1e400 1e-400 / 0 1 1 2 1 / 1 1 1 1 1 / 2 1 2 2 1", 2),
    ("1 / 1 / 1 / 1 / 0 1 1 1 -1e30 / 1 1 1 1 1", -(10**30)),
    (
        "2 / 2 / 2 1 / 1 0 / 0 1 1 2 -1 / 0 2 1 1 -1e-40 / 1 1 1 1 1 / 2 1 2 2 1 / 2 2 1 1 -1",
        10**40,
    ),
]


@pytest.mark.parametrize(("text", "value"), EXTREME)
def test_extreme_scales(text, value, sdpa):
    optimal(solve(sdpa(text), strategy="fast", prec="auto"), value)
    default = solve(sdpa(text))
    assert default.ray is None
    assert default.status is not Status.Optimal or close(default.dual_objective, value, 14)


@pytest.mark.slow
def test_ill_posed_problems_get_no_false_claim(run, sdpa):
    for cost in 0, 1:
        weakly_infeasible = run(sdpa(f"1 / 1 / 2 / {cost} / 0 1 1 2 -1 / 1 1 1 1 1"))
        assert weakly_infeasible.status not in (
            Status.Optimal,
            Status.NearOptimal,
            Status.DualInfeasible,
        )
    unattained = run(sdpa("2 / 1 / 2 / 1 0 / 0 1 1 2 -1 / 1 1 1 1 1 / 2 1 2 2 1"))
    assert unattained.ray is None
    assert unattained.status is not Status.Optimal or close(unattained.dual_objective, 0, 14)


def echo(value):
    return value


@pytest.mark.filterwarnings("ignore::clrs.PrecisionWarning")
def test_balls_cross_processes_bit_for_bit():
    a = arb("0.1")
    problem = Problem(Minimize(psd={"Y": TRACE}), [Constraint(1, {"Y": [[0, a], [a, 0]]})])
    result = optimal(solve(problem), 10)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        problem_back, result_back = pool.apply(echo, [(problem, result)])
    assert result_back.Y == result.Y == solve(problem_back).Y


def test_too_many_samples_are_harmless_and_too_few_are_refused(run):
    def bound(count, **options):
        square = clrs.LowRank([1], [[1, x, x**2]])
        identity = Constraint(x**4 - 4 * x, {"Y": square}, {"M": 1}, range(-2, count - 2), name="f")
        return run(Problem(Maximize(free={"M": 1}), [identity]), **options)

    assert len(optimal(bound(40), -3).x[0]) == 40
    for count in 2, 4:
        with pytest.raises(clrs.ModelError, match=f"'f'.*{count} sample.*too few"):
            bound(count)
    assert bound(4, check_samples=False).success


def test_automatic_precision_rises_when_it_must():
    problem = quartic()
    assert solve(problem, prec="auto").prec == 256
    huge = Problem(TWO_Y12, [diagonal(3, 0, "1e90"), diagonal(0, 3, "1e90")])
    assert not solve(huge, strategy="fast", prec=256).success
    assert (
        optimal(
            solve(huge, strategy="fast", prec="auto", max_complementary_gap=1e200),
            Fraction(2 * 10**90, 3),
        ).prec
        > 256
    )


def test_a_breakdown_names_its_place_and_returns_the_best_iterate():
    result = solve(quartic(), prec=128, duality_gap_threshold=1e-100)
    assert result.error_code == 1
    assert result.status is Status.NearOptimal
    assert any(place in result.message for place in ("'Y'", "constraint 0, sample", "Q"))
    dependent = Problem(
        TWO_Y12, [diagonal(1, 0, 1), diagonal(0, 1, 1), Constraint(0, name="empty")]
    )
    assert "'empty'" in solve(dependent, presolve=False).message


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "status"), [("infp1", Status.PrimalInfeasible), ("infd1", Status.DualInfeasible)]
)
def test_sdplibs_infeasible_problems(name, status, shared_data, run):
    result = run(clrs.read(shared_data / f"sdplib/{name}.dat-s"))
    assert (result.status, result.error_code) == (status, 3)
    assert result.ray.X or result.ray.Y


@pytest.mark.slow
def test_ill_posed_library_problems(shared_data, run):
    hinf1 = run(clrs.read(shared_data / "sdplib/hinf1.dat-s"))
    assert hinf1.ray is None
    assert hinf1.status is not Status.Optimal or hinf1.dual_objective < 1e-6  # the infimum is 0


@pytest.mark.parametrize(
    ("name", "value", "digits"),
    [
        ("hinf5", "330.10372908768508792361418843646", 28),
        ("qap5", -436, 15),
        pytest.param("gpp100", "-44.943550775891145893645369635589", 25, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_library_problems_with_little_interior(name, value, digits, shared_data, run):
    result = run(
        clrs.read(shared_data / f"sdplib/{name}.dat-s"),
        prec="auto",
        duality_gap_threshold=f"1e-{digits + 2}",
    )
    assert close(result.primal_objective, value, digits)


@pytest.mark.slow
def test_a_last_digit_that_makes_it_feasible_is_not_ignored(run):
    rows = [
        Constraint(1, {"a": 1, "b": -1}),
        Constraint(0, {"a": -1, "b": 1 + fmpq(1, 2**300), "c": -1}),
    ]
    assert run(Problem(Maximize(), rows)).ray is None


def test_only_the_symmetric_part_of_a_start_counts():
    problem = Problem(Maximize(psd={"Y": [[0, 1], [1, 0]]}), [diagonal(1, 0, 1), diagonal(0, 1, 1)])
    lopsided = {"X": {"Y": arb_mat([[5, -1], [-1, 5]])}, "Y": {"Y": arb_mat([[1, 10], [0, 1]])}}
    optimal(solve(problem, start=replace(solve(problem), x=[[arb(5)]] * 2, **lopsided)), 2)
