"""Proofs to export, each with the optimum that mathematics gives for it."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import lorenz
import numpy as np
import three_point
from chained_function import rosenbrock, unknowns
from flint import fmpq
from problems import QUARTIC_MINIMUM

import clrs
from clrs.modelling.proofs.identity import Identity

x, y, z = clrs.variables("x y z")
HUGE = fmpq(10) ** 4400
AWKWARD_NAMES = [
    *("fun", "at", "end", "in", "Type", "R", "Nat", "nat", "bound", "bound_", "form", "holds"),
    *("α", "alpha", "x'", "_", "1", "S", "z0", "x0", "last", "Clrs", "sorry", "Axiom"),
    *('a*)"', "(*", "-/", "x.Qed."),
]


class Case(NamedTuple):
    prove: Callable
    optimum: Fraction | None  # None if the theorem has no bound
    is_lower: bool


CASES = {}


def case(optimum=None, is_lower=False):
    def register(prove):
        value = None if optimum is None else Fraction(optimum)
        CASES[prove.__name__] = Case(cache(prove), value, is_lower)
        return CASES[prove.__name__].prove

    return register


def minimize(*arguments, **options):
    return clrs.minimize(*arguments, **options, verbose=False)


def solved(model):
    return model.solve(verbose=False)


@case(QUARTIC_MINIMUM, is_lower=True)
def quartic():
    return minimize(x**4 + y**4 + z**4 - 4 * x * y * z + x + y + z).certify()


@case(3, is_lower=True)
def goldstein_price():
    first = 1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2)
    second = 30 + (2 * x - 3 * y) ** 2 * (18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2)
    return minimize(first * second).identity()


@case(0, is_lower=True)
def beale():
    terms = enumerate(["1.5", "2.25", "2.625"], 1)
    return minimize(sum((c - x + x * y**k) ** 2 for k, c in terms)).identity()


@case(0, is_lower=True)
def far_valley():
    return minimize(((x - 10**6) ** 2 - y / 1000) ** 2 + (x - 10**6 - 1) ** 2).identity()


@case(-1, is_lower=True)
def polytope():
    sides = [x, y, z, 3 - x - y - z, 9 - x * x - y * y - z * z]
    return minimize(-x * y * z, sides, degree=6).identity()


@case("3/2")
def maximum_on_a_circle():
    circle = x**2 + y**2 - 3
    return clrs.maximize(x * y, [x], [circle, 2 * circle], verbose=False).enclosure()


@case(1, is_lower=True)
def cliques():
    return minimize(rosenbrock(20)).identity()


@case(0, is_lower=True)
def eight_variables():
    """A quartic with all its monomials, which is zero where every variable is 1."""
    vs = unknowns(8)
    mixed = sum(k * (v - 1) for k, v in enumerate(vs, 1)) / 8
    return minimize(mixed**4 + sum((v - 1) ** 4 + (v - 1) ** 2 for v in vs)).certify()


@case("1/3", is_lower=True)
def constant():
    return minimize(fmpq(1, 3)).identity()


@case(0, is_lower=True)
def zero_polynomials():
    return minimize(0 * x, [0 * x], [0 * y]).identity()


@case(Fraction(1, 10**40), is_lower=True)
def tiny_coefficients():
    return minimize(((y - x) ** 2 + (1 - x) ** 2 + 1) / 10**40).identity()


@case(0, is_lower=True)
def huge_coefficients():
    """Python would refuse to print these integers."""
    return Identity(fmpq(0), HUGE * x**2, [(x**0, [(HUGE, x)])], [])


@case(Fraction(len(AWKWARD_NAMES), 4))
def awkward_variables():
    vs = clrs.variables(" ".join(AWKWARD_NAMES))
    return clrs.maximize(
        sum(v - v**2 for v in vs), [vs[0]], [vs[1] - vs[2]], verbose=False
    ).identity()


@case(len(AWKWARD_NAMES) + 1)
def awkward_unknowns():
    model = clrs.Model()
    scalars, Y = [model.scalar(name) for name in AWKWARD_NAMES], model.psd("symmetric", 2)
    for name, t in zip(AWKWARD_NAMES, scalars, strict=True):
        model.nonnegative(t - 1, name=f'{name} *) -/\n"Qed. sorry')
    model.nonnegative([[Y[0, 0], 1], [1, Y[1, 1]]])
    model.minimize(sum(scalars) + Y.trace() / 2)
    return solved(model).certify()


@case()
def empty_set():
    return minimize(x, [1 - x**2 - y**2], [x + y - 2]).certify()


@case()
def empty_set_of_a_maximum():
    return clrs.maximize(x, [-1 - x**2], verbose=False).certify()


@cache
def delsarte():
    model, gegenbauer = clrs.Model(), clrs.basis_gegenbauer(6, 8, x)
    f = 1 + sum(model.scalar(("a", k), nonnegative=True) * gegenbauer[k] for k in range(1, 7))
    model.nonnegative(-f, interval=(-1, "1/2"))
    model.minimize(f(1))
    return solved(model)


@case(240)
def delsarte_exact():
    return delsarte().exact()


@case(240)
def delsarte_certified():
    return delsarte().certify()


@case(27**4)  # No bound is below the value at the equilibria, where z = 27.
def lorenz_average():
    return solved(lorenz.build_model(4, 6)).certify()


@case("5/6")  # The trace of the solution of A^T P + P A = -I.
def lyapunov():
    model, A = clrs.Model(), np.array([[-1, 2], [0, -3]])
    P, t = model.psd("P", 2), model.scalar("t")
    model.nonnegative(-(A.T @ P + P @ A) - np.eye(2, dtype=int))
    model.zero(t - P.trace())
    model.minimize(t)
    return solved(model).certify()


@case(10)
def petersen_code():
    return solved(three_point.build_model(4, "1/6", 4, 4)).exact()


@case(-2, is_lower=True)  # The least eigenvalue is -|x + y|.
def matrix_on_a_set():
    model = clrs.Model()
    t = model.scalar("t")
    region = {"inequalities": [1 - x**2, 1 - y**2], "equalities": [x**2 - y**2]}
    model.nonnegative([[-t, x + y], [x + y, -t]], **region, degree=4)
    model.maximize(t)
    return solved(model).certify()


@case()
def no_objective():
    model = clrs.Model()
    a, b = model.scalar("a"), model.scalar("b")
    model.nonnegative(x**4 + a * x**2 + b)
    model.zero((a + b - 1) * x)
    return solved(model).certify()


@case()
def no_unknowns():
    model = clrs.Model()
    model.nonnegative(x**2 - x + 1)
    return solved(model).certify()


@case(0)
def no_constraints():
    model = clrs.Model()
    model.minimize(model.psd("Y", 2).trace())
    return solved(model).certify()


def certified(problem, **options):
    return clrs.certify(problem, clrs.solve(problem, **options, verbose=False))


@case(2, is_lower=True)  # The largest eigenvalue.
def problem():
    objective = clrs.Maximize(psd={"Y": [[0, -2], [-2, 0]]})
    return certified(clrs.Problem(objective, [clrs.Constraint(1, {"Y": [[1, 0], [0, 1]]})]))


def quadratic_problem(samples):
    """The largest M for which x^2 - 2 x + 3 - M is a sum of squares."""
    gram = clrs.LowRank([1], [[x**0, x]])
    constraint = clrs.Constraint(x**2 - 2 * x + 3, {"Y": gram}, {"M": 1}, samples)
    return clrs.Problem(clrs.Maximize(free={"M": 1}), [constraint])


@case(2, is_lower=True)
def problem_with_samples():
    return certified(quadratic_problem([-1, "1/2", 2]))


@case(2, is_lower=True)  # M is at most the value at x = 1.
def problem_with_few_samples():
    return certified(quadratic_problem([1, "-3/2"]), check_samples=False)
