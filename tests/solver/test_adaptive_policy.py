"""One test for each rule of ADP-CG."""

import pytest

from clrs.solver.newton.adaptive_policy import AdaptivePolicy, Renewal
from clrs.solver.newton.cg import Outcome
from clrs.support.errors import Breakdown


def factored(cost=100, **settings):
    policy = AdaptivePolicy(**settings)
    policy.begin_round(ill_conditioned=True)
    policy.record_factorisation(cost)
    return policy


def rounds(policy, *costs):
    """What is renewed after rounds of one solve each, for which nothing was."""
    for cost in costs:
        assert policy.begin_round() is Renewal.NONE
        assert not policy.record_solve(cost, Outcome.SUCCESS)
    return policy.begin_round()


def test_the_diagonal_is_renewed_in_every_round():
    policy = AdaptivePolicy()
    for _ in range(3):
        assert policy.begin_round() is Renewal.DIAGONAL
        assert not policy.record_solve(5, Outcome.SUCCESS)


@pytest.mark.parametrize("make", [AdaptivePolicy, factored])
def test_a_missed_first_solve_is_regretted(make):
    policy = make()
    policy.begin_round()
    assert policy.record_solve(5, Outcome.MAXITER)


def test_a_later_solve_is_not_regretted():
    policy = factored(most_misses=5)
    policy.begin_round()
    assert not any(
        policy.record_solve(5, outcome) for outcome in (Outcome.SUCCESS, Outcome.MAXITER)
    )


def test_an_ill_conditioned_system_is_factored():
    assert factored().begin_round(ill_conditioned=True) is Renewal.CHOLESKY


def test_a_slow_latest_round_renews_the_factor():
    # 1.5 * mean + 0.3 * 100 is 57 in the first case, and 61.5 in the second.
    assert rounds(factored(), 10, 10, 10, 10, 50) is Renewal.NONE
    assert rounds(factored(), 10, 10, 10, 10, 65) is Renewal.CHOLESKY


def test_direct_solves_on_request():
    assert AdaptivePolicy(always_direct=True).begin_round() is Renewal.CHOLESKY


def test_solves_dearer_than_a_factorisation_renew_it():
    assert rounds(factored(), 100) is Renewal.NONE
    assert rounds(factored(), 101) is Renewal.CHOLESKY


def test_a_factor_is_used_only_so_often():
    assert rounds(factored(most_uses=3), 1, 1) is Renewal.NONE
    assert rounds(factored(most_uses=3), 1, 1, 1) is Renewal.CHOLESKY


def test_a_new_factor_makes_the_rest_of_its_round_direct():
    policy = factored()
    assert policy.direct
    policy.begin_round()
    assert not policy.direct


def test_a_failed_solve_ends_everything():
    with pytest.raises(Breakdown):
        factored().record_solve(1, Outcome.FAILED)


def test_too_many_misses_make_all_later_solves_direct():
    policy = factored(most_misses=1)
    policy.begin_round()
    outcomes = Outcome.SUCCESS, Outcome.MAXITER, Outcome.MAXITER
    assert [policy.record_solve(1, outcome) for outcome in outcomes] == [False, False, True]
    assert policy.begin_round() is policy.begin_round() is Renewal.CHOLESKY
