"""Small true proofs of each kind, and points near which their inequalities are tight."""

import json
from functools import cache

import delsarte
from problems import root_two, solve

import clrs

x, y = clrs.variables("x y")
ROOT_5 = clrs.NumberField([-5, 0, 1], 2.2).generator
QUIET = {"verbose": False, "threads": 1}


def _solved(constrain, sense=None):
    model = clrs.Model()
    constrain(model, t := model.scalar("t"))
    if sense:
        getattr(model, sense)(t)
    return model.solve(**QUIET)


def _lyapunov(model, t):
    P = model.psd("P", 2)
    model.nonnegative(
        [
            [2 * P[0, 0] - 1, 4 * P[0, 1] - 2 * P[0, 0]],
            [4 * P[0, 1] - 2 * P[0, 0], 6 * P[1, 1] - 4 * P[0, 1] - 1],
        ]
    )
    model.zero(t - P.trace())


def _two_steps(model, t):
    a, b = model.scalar("a"), model.scalar("b")
    model.nonnegative([[0, 0, a], [0, a, t], [a, t, b]])
    model.nonnegative(1 - t)


def _weakly_infeasible(model, t):
    Y = model.psd("Y", 4)
    for expression in Y[0, 0], Y[1, 1] + 2 * Y[0, 3], Y[2, 2] + 2 * Y[1, 3] + t, t - 1:
        model.zero(expression)


def _path(model, t):
    Y = model.psd("Y", 3, symmetry=[[2, 1, 0]])
    model.zero([Y[0, 1], Y.trace() - 1, Y.trace() + 2 * Y[0, 2] - t])


def _of_problem(problem, prove=clrs.certify):
    return prove(problem, solve(problem, strategy="fast", threads=1))


def _sampled():
    square = clrs.LowRank([1], [[1, x, x**2]])
    identity = clrs.Constraint(x**4 - 4 * x, {"Y": square}, {"M": 1}, samples=range(-2, 3))
    return clrs.Problem(clrs.Maximize(free={"M": 1}), [identity])


SAMPLES = {
    "a quartic": (lambda: clrs.minimize(x**4 - 4 * x, **QUIET).enclosure(), [[1]]),
    "an identity": (
        lambda: clrs.maximize(x * y, [1 - x**2, 4 - y**2], **QUIET).identity(),
        [[1, 2]],
    ),
    "a circle": (
        lambda: clrs.minimize(
            x + y, [2 - x], [x**2 + y**2 - 1, 2 - 2 * x**2 - 2 * y**2], **QUIET
        ).enclosure(),
        [["-3/5", "-4/5"], ["-119/169", "-120/169"]],
    ),
    "a field": (
        lambda: clrs.minimize(x**2 - 2 * ROOT_5 * x, [x], **QUIET).enclosure(),
        [["2.2360679774997896964"]],
    ),
    "an empty set": (
        lambda: clrs.minimize(x, [x - 1, -x], degree=2, **QUIET).certify(),
        [[0], [1]],
    ),
    "Delsarte": (
        lambda: delsarte.build_model(8, 3, "1/2").solve(**QUIET).exact(),
        [[-1], [0], ["1/2"]],
    ),
    "an icosahedron": (
        lambda: delsarte.build_model(3, 2, 1 / ROOT_5).solve(**QUIET).exact(),
        [[-1]],
    ),
    "a matrix on a set": (
        lambda: _solved(
            lambda m, t: m.nonnegative([[t, x], [x, t]], inequalities=[1 - x**2]), "minimize"
        ).certify(),
        [[1], [-1]],
    ),
    "Lyapunov": (lambda: _solved(_lyapunov, "minimize").certify(), []),
    "an exact optimum": (lambda: _solved(_lyapunov, "minimize").exact(), []),
    "feasible": (
        lambda: _solved(lambda m, t: m.nonnegative(t - x, interval=(0, 1))).certify(),
        [[1]],
    ),
    "infeasible": (lambda: _solved(lambda m, t: m.nonnegative([[t, 1], [1, -t]])).certify(), []),
    "unbounded": (
        lambda: _solved(lambda m, t: m.nonnegative([[t, 1], [1, t]]), "maximize").certify(),
        [],
    ),
    "a face": (lambda: _solved(_two_steps, "maximize").certify(), []),
    "weakly infeasible": (lambda: _solved(_weakly_infeasible).certify(), []),
    "an invariant matrix": (lambda: _solved(_path, "maximize").certify(), []),
    "no squares": (
        lambda: _solved(lambda m, t: m.nonnegative(x**4 - 3 * x**2 + 1 + t * x)).certify(),
        [],
    ),
    "the root of two": (lambda: _of_problem(root_two(), clrs.exact_solution), []),
    "samples": (lambda: _of_problem(_sampled()), [[1]]),
    "exact samples": (lambda: _of_problem(_sampled(), clrs.exact_solution), [[1]]),
}


@cache
def sample(name):
    make, tight = SAMPLES[name]
    return json.dumps(make()._document()), tight
