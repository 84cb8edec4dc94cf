import random

import pytest
from flint import arb, ctx, fmpq
from problems import close

import clrs
from clrs import Block, Constraint, LowRank, Maximize, Minimize, Problem, Sparse
from clrs.sampling.equations import Coefficient, LinearForm, Vector
from clrs.sampling.sampler import sample

x, y, z = clrs.variables("x y z")


def sampled(*constraints, prec=128):
    return sample(Problem(Maximize(), constraints), prec)


def contains(ball, exact):
    return abs(ball.mid().fmpq() - exact) <= ball.rad().fmpq()


def test_constant_data_stay_exact_and_literal():
    objective = Minimize("1/3", psd={"Z": 2}, free={"b": 1})
    constraint = Constraint(
        "0.1", {"Y": Sparse(2, {(0, 1): 3, (1, 1): 0}), "Z": 0}, {"a": 0, "b": 5}
    )
    result = sample(Problem(objective, [constraint]), 64)
    assert not result.maximize and result.constant == fmpq(1, 3)
    assert [(v.name, v.size) for v in result.psd_variables] == [("Z", 1), ("Y", 2)]
    assert result.objective == LinearForm({0: Coefficient({(0, 0): 2})}, {0: 1})
    assert result.equations[0].form == LinearForm({1: Coefficient({(0, 1): 3})}, {0: 5})
    assert result.equations[0].rhs == fmpq(1, 10) and result.free_names == ["b", "a"]


def test_sub_blocks_become_offsets_and_add_to_the_whole():
    psd = {
        Block("Y", 0, 1): LowRank([2], [[1, 0]], [[0, 1]]),
        Block("Y", 1, 0): [[1, 7], [0, 0]],
        "Y": Sparse(4, {(2, 0): -1, (2, 1): 1}),
    }
    result = sampled(Constraint(0, psd))
    assert result.psd_variables[0].vectors == [Vector(0, [1, 0]), Vector(2, [0, 1])]
    assert result.equations[0].form.psd[0] == Coefficient({(2, 1): 8}, [(2, 0, 1)])


def test_equal_vectors_are_stored_once():
    first = Constraint(y, {"Y": LowRank([1], [[1, x]])}, samples=[(2, 0, 0), (2, 1, 0), (3, 1, 0)])
    second = Constraint(0, {"Y": LowRank([x], [[1, x + 0]], [[x**0, x]])}, samples=[3, 4])
    constant = Constraint(0, {"Y": LowRank([1, 2], [[5, 6], ["5", 6.0]])})
    result = sampled(first, second, constant)
    assert [v.values for v in result.psd_variables[0].vectors] == [[1, 2], [1, 3], [1, 4], [5, 6]]
    pairs = [term[1:] for e in result.equations for term in e.form.psd[0].terms]
    assert pairs == [(k, k) for k in (0, 0, 1, 1, 2, 3, 3)]
    order = [(e.constraint, e.sample) for e in result.equations]
    assert order == [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (2, 0)]


def test_exact_zeros_are_left_out():
    zero = (1 + x) * (fmpq(1, 3) - x)
    psd = {"Y": LowRank([zero], [[1, x]]), "Z": zero, "W": LowRank([1], [[zero]])}
    (equation,) = sampled(Constraint(zero, psd, {"a": zero}, ["1/3"])).equations
    assert equation.form == LinearForm() and equation.rhs.is_zero()


@pytest.mark.parametrize("prec", [64, 256, 4096])
def test_values_are_accurate_despite_cancellation(prec):
    points = [fmpq(1, 3) + fmpq(1, 10**digits) for digits in (0, 2, 5, 200)]
    vector = [(x - fmpq(1, 3)) ** k for k in (1, 20, 40)]
    result = sampled(Constraint(0, {"Y": LowRank([1], [vector])}, samples=points), prec=prec)
    for point, stored in zip(points, result.psd_variables[0].vectors, strict=True):
        for k, value in zip((1, 20, 40), stored.values, strict=True):
            assert value.rel_accuracy_bits() >= prec and contains(value, (point - fmpq(1, 3)) ** k)
    assert ctx.prec == 53


def test_every_kind_of_entry_is_evaluated_at_its_own_sample():
    rng = random.Random(4)
    basis = clrs.basis_monomial(3, z, x, y)
    p = [sum(fmpq(rng.randint(1, 9), 7) * m for m in rng.sample(basis, 5)) for _ in range(6)]
    points = [[fmpq(rng.randint(1, 99), 11) for _ in range(3)] for _ in range(8)]
    psd = {"Z": [[3, p[2]], [0, p[0]]], "Y": LowRank([p[3]], [[p[4], 2]], [[1, p[5]]])}
    result = sampled(Constraint(p[0], psd, {"a": p[1]}, points))
    vectors = result.psd_variables[1].vectors
    for point, equation in zip(points, result.equations, strict=True):
        form = equation.form
        ((weight, left, right),) = form.psd[1].terms
        found = [equation.rhs, form.free[0], form.psd[0].entries[0, 1], weight]
        found += [vectors[left].values[0], vectors[right].values[1]]
        assert all(contains(value, q(*point)) for value, q in zip(found, p, strict=True))
        assert isinstance(vectors[left].values[1], fmpq) and form.psd[0].entries[0, 0] == 3


def test_balls_in_the_data_are_enclosed_around_accurate_midpoints():
    constraint = Constraint(arb(2, 0.25) * x**3 * y - x / 3, samples=[(arb(-1, 0.5), arb(3, 1))])
    value = sampled(constraint).equations[0].rhs
    assert abs(value.mid().fmpq() - fmpq(-17, 3)) < fmpq(1, 2**128)
    for c in (fmpq(7, 4), fmpq(9, 4)):
        for s in (fmpq(-3, 2), fmpq(-1, 2)):
            assert contains(value, c * s**3 * 2 - s / 3) and contains(value, c * s**3 * 4 - s / 3)


def test_accurate_balls_give_accurate_values():
    with clrs.precision(300):
        constraint = Constraint(arb.pi() * x**2, samples=[arb(2).sqrt()])
    value = sampled(constraint, prec=256).equations[0].rhs
    with clrs.precision(1000):
        assert value.contains(2 * arb.pi()) and value.rel_accuracy_bits() >= 256


def test_a_long_vector_of_monomials():
    vector = [x**i * y**j for i in range(11) for j in range(11)]
    result = sampled(Constraint(0, {"Y": LowRank([1], [vector])}, samples=[(2, 3), (0, -1)]))
    for (a, b), stored in zip([(2, 3), (0, -1)], result.psd_variables[0].vectors, strict=True):
        assert stored.values == [a**i * b**j for i in range(11) for j in range(11)]


def test_a_zero_of_a_sampled_polynomial_leaves_no_tiny_number():
    x = clrs.variables("x")
    s = clrs.SampledPolynomial(x, ["1/3", "1/7"])
    shared = (s + 1) * (s + 2)
    rhs, weight = (3 * s - 1) * shared, shared * shared - s
    constraint = clrs.Constraint(rhs, {"Y": weight}, samples=["1/3", "1/7"])
    first, second = sample(clrs.Problem(clrs.Maximize(), [constraint]), 128).equations
    assert first.rhs.mid() == 0 and close(second.rhs, "-480/343", 36)
    assert close(first.form.psd[0].entries[0, 0], "757/81", 36)
