"""Mistakes are errors at their line, in the user's names. Models print readably."""

import pytest

import clrs
from clrs import Model, ModelError

x, y = clrs.variables("x y")
SWAP = [{x: y, y: x}]
MISTAKES = [
    (lambda m, a, V, Y: (a + 1) * V, "a times V is a product of unknowns"),
    (lambda m, a, V, Y: V**2, "V times V"),
    (lambda m, a, V, Y: Y[0, 0] * (V + a), r"Y times \(V, a\)"),
    (lambda m, a, V, Y: 1 / a, "cannot divide by a"),
    (lambda m, a, V, Y: V / x, "only be divided by a number"),
    (lambda m, a, V, Y: clrs.inner(Y, Y), r"inner\(Y, Y\) is a product"),
    (lambda m, a, V, Y: clrs.inner([[1]], Y), "Y.*size 1, and not 2"),
    (lambda m, a, V, Y: V(x=a), "the value of x must be known, but it holds a"),
    (lambda m, a, V, Y: V(t=1), "'t' is not among the variables"),
    (lambda m, a, V, Y: V.integral(x, 0, a), "a limit must be known"),
    (lambda m, a, V, Y: a + Model().scalar("b"), "a and b are of different models"),
    (lambda m, a, V, Y: Model().nonnegative(a), "a is an unknown of another model"),
    (lambda m, a, V, Y: Model().minimize(a), "a is an unknown of another model"),
    (lambda m, a, V, Y: m.psd("a", 2), "'a' is used twice: it is already a number"),
    (lambda m, a, V, Y: m.scalar(("V", 1)), "already a coefficient of V"),
    (lambda m, a, V, Y: m.scalar([1]), "must be hashable"),
    (lambda m, a, V, Y: [m.zero(a, name="c") for _ in "12"], "'c' is used twice"),
    (lambda m, a, V, Y: m.nonnegative([[1, a], [x, 1]], name="c"), r"c: .*not symmetric: \(1, 0\)"),
    (lambda m, a, V, Y: m.nonnegative([[1, a]]), "not square"),
    (lambda m, a, V, Y: m.maximize(V(y=0)), "maximize: the objective still depends on x"),
    (lambda m, a, V, Y: m.nonnegative(a >= 0), r"write model.nonnegative\(a - b\)"),
    (lambda m, a, V, Y: m.zero(a == 1), "got just False"),
    (lambda m, a, V, Y: m.nonnegative(V, inequalities=[a - x]), "must be known polynomials"),
    (lambda m, a, V, Y: m.nonnegative([[a, 0.1 + 0.2], [0.3, a]]), "If floats did that"),
    (lambda m, a, V, Y: Y[2, 0], "from 0 to 1"),
    (lambda m, a, V, Y: m.polynomial("p", [x, y]), "'p': give its variables and a degree"),
    (lambda m, a, V, Y: m.polynomial("p", [x, x], 1), "distinct variables"),
    (lambda m, a, V, Y: m.nonnegative(V, degree=0), "need at least 1"),
    (lambda m, a, V, Y: m.nonnegative(V, interval=(0, 1)), "an interval is for one variable"),
    (lambda m, a, V, Y: m.nonnegative(V, sparsity="chordal"), "sparsity must be one of"),
    (lambda m, a, V, Y: m.nonnegative(V, symmetry=SWAP), "changes in the terms with V"),
    (lambda m, a, V, Y: m.nonnegative(a + x + 2 * y, symmetry=SWAP), r"known terms, by 1.0e\+00"),
    (
        lambda m, a, V, Y: m.nonnegative(clrs.inner(clrs.LowRank([1], [[x, y]]), Y), symmetry=SWAP),
        "changes in the terms with Y",
    ),
]


def unknowns():
    model = Model()
    return model, model.scalar("a"), model.polynomial("V", [x, y], 1), model.psd("Y", 2)


@pytest.mark.parametrize(("mistake", "text"), MISTAKES)
def test_a_mistake_is_named(mistake, text):
    with pytest.raises(ModelError, match=text):
        mistake(*unknowns())


def test_a_solution_knows_its_own():
    model, a, _, _ = unknowns()
    model.zero(a - 1)
    solution = model.solve(verbose=False)
    with pytest.raises(ModelError, match="b was made after this solve"):
        solution[model.scalar("b")]
    with pytest.raises(ModelError, match="a is an unknown of another model"):
        solution[unknowns()[1]]
    with pytest.raises(ModelError, match="a constraint of this solve"):
        solution.moment(model.nonnegative(a))


def test_printing():
    model, a, V, Y = unknowns()
    assert str(2 * a - V * (x + 1) + Y[0, 1] - 3) == (
        "2*a + (-x - 1)*V[0] + (-x**2 - x)*V[1] + (-x*y - y)*V[2] + Y[0, 1] - 3"
    )
    model.nonnegative(x - a, interval=(0, None), name="above")
    model.maximize(a)
    assert str(model).splitlines() == [
        "Model: maximize a",
        "over",
        "    a: a number",
        "    V: a polynomial with 3 coefficient(s)",
        "    Y: a PSD matrix of size 2",
        "such that",
        "    above: -a + x >= 0 where x >= 0",
    ]
