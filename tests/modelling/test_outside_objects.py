"""An object of another library means what it means there, or is refused by name."""

import mpmath
import numpy as np
import pytest
from flint import arb, arb_mat, fmpq_mat, fmpq_poly, fmpz_mat
from problems import close

import clrs
from clrs import Model, ModelError
from clrs.numbers.real import to_number

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")

x, y = clrs.variables("x y")
STABLE = [[0, 1], [-2, -3]]
needs_sympy = pytest.mark.extra("sympy")


def sympy_matrix(rows):
    import sympy

    return sympy.Matrix(rows)


MATRICES = [np.matrix, fmpq_mat, fmpz_mat, arb_mat, pytest.param(sympy_matrix, marks=needs_sympy)]


def at_known_values(build):
    """The value of what it builds from a PSD matrix P = [[2, 1], [1, 3]] and a number a = 5."""
    model = Model()
    P, a = model.psd("P", 2), model.scalar("a")
    model.zero(P - [[2, 1], [1, 3]])
    model.zero(a - 5)
    return np.array(model.solve(verbose=False).exact()[build(P, a)], object).tolist()


@pytest.mark.parametrize("matrix", MATRICES)
def test_the_lyapunov_inequality(matrix):
    A, model = matrix(STABLE), Model()
    P = model.psd("P", 2)
    model.nonnegative(-(A.transpose() * P + P * A) - np.eye(2))
    model.minimize(P.trace())
    solution = model.solve(verbose=False)
    assert close(solution[P][0, 0], "5/4", 12) and close(solution.objective, "3/2", 12)


@pytest.mark.parametrize("matrix", MATRICES)
def test_the_matrix_product_is_kept_along_a_chain(matrix):
    A, B, V = matrix(STABLE), np.array(STABLE), np.array([[2, 1], [1, 3]])
    for build, expected in [
        (lambda P, a: A * P * A, B @ V @ B),
        (lambda P, a: A * P * B, B @ V @ B),
        (lambda P, a: B * (P * A), B @ V @ B),
        (lambda P, a: (2 * P + P.T) * A, 3 * V @ B),
        (lambda P, a: A * (P - np.eye(2, dtype=int)), B @ V - B),
        (lambda P, a: (P + A) * B, (V + B) @ B),
        (lambda P, a: (A * a - a * A / 5).T * B, 4 * B.T @ B),
        (lambda P, a: (A @ P) * B, B @ V @ B),
        (lambda P, a: P[:1, :] * A, V[:1] @ B),
        (lambda P, a: B * P, B * V),
    ]:
        assert at_known_values(build) == expected.tolist()


@needs_sympy
def test_one_index_counts_the_entries_of_a_sympy_column():
    v = sympy_matrix([1, 2])
    assert at_known_values(lambda P, a: [(v.T * P * v)[0], sum(P * v), np.trace(v @ v.T @ P)]) == [
        18,
        11,
        18,
    ]


@needs_sympy
def test_one_index_gives_a_row_of_any_other_matrix():
    S = sympy_matrix(STABLE)
    rows = at_known_values(lambda P, a: (P - S).tolist())
    with pytest.warns(UserWarning, match="two indices"):
        assert at_known_values(lambda P, a: (P - S)[1][0]) == rows[1][0]
    assert at_known_values(lambda P, a: [row[0] for row in sum([P - S])]) == [r[0] for r in rows]


@pytest.mark.parametrize("part", [np.imag, lambda E: E[:].imag, lambda E: np.imag(2 * E[0, 1])])
def test_the_imaginary_part_is_zero_only_for_a_real_matrix(part):
    model = Model()
    E = model.psd("E", 2)
    model.zero([E.trace() - 1, part(E)])
    model.maximize(E[0, 1])
    assert close(model.solve(verbose=False).objective, 0.5, 14)
    with pytest.raises(ModelError, match="E is Hermitian"):
        model.maximize(clrs.inner([[0, -1j], [1j, 0]], E))


@needs_sympy
def test_the_entries_of_a_matrix_symbol_commute():
    import sympy

    X, Y = sympy.MatrixSymbol("X", 2, 2), sympy.MatrixSymbol("Y", 2, 2)
    f = sum((entry - 1) ** 2 for entry in sympy.Matrix(X)) + 1
    assert close(clrs.minimize(f, verbose=False).bound, 1, 14)
    for matrix in X, X * Y - Y * X, sympy.Trace(X * Y):
        with pytest.raises(ModelError):
            clrs.minimize(matrix, verbose=False)


def test_mpmath_matrices():
    A = mpmath.matrix(STABLE)
    assert at_known_values(lambda P, a: P * A + a * A) == [[-2, 4], [-16, -23]]


@pytest.mark.parametrize("matrix", MATRICES[1:])
def test_what_the_libraries_disagree_on_is_refused(matrix):
    model = Model()
    P, a, A = model.psd("P", 2), model.scalar("a"), matrix(STABLE)
    for mistake in lambda: P * A + 1, lambda: a - A, lambda: P / A, lambda: (P * A) ** 0:
        with pytest.raises(ModelError, match="matri"):
            mistake()


@needs_sympy
def test_an_unknown_does_not_become_a_sympy_symbol():
    with pytest.raises(ValueError, match="unknowns of a model"):
        sympy_matrix([[Model().scalar("a")]])


def test_what_only_looks_like_a_list_is_refused():
    masked, P = np.ma.masked_array(STABLE, [[0, 1], [0, 0]]), Model().psd("P", 2)
    for mistake, name in [
        (lambda: clrs.NumberField(np.poly1d([1, 0, -2]), 1.4), "poly1d"),
        (lambda: clrs.NumberField(np.polynomial.Chebyshev([-2, 0, 1]), 1.4), "Chebyshev"),
        (lambda: clrs.minimize(x, fmpq_poly([-1, 1])), "fmpq_poly"),
        (lambda: Model().zero(fmpq_poly([0, 0, 1])), "fmpq_poly"),
        (lambda: P + masked, "masked"),
        (lambda: clrs.inner(masked, P), "masked"),
        (lambda: 1j * P[0, 1], "complex"),
        (lambda: P + np.array([[0, 1j], [-1j, 0]]), "complex"),
        (lambda: Model().nonnegative([[1, 1j], [-1j, 1]]), "complex"),
    ]:
        with pytest.raises(ModelError, match=name):
            mistake()
    assert clrs.NumberField(fmpq_poly([-2, 0, 1]), 1.4).generator ** 2 == 2


def test_mpmaths_constants_are_not_rounded():
    value = to_number(mpmath.pi)
    with clrs.precision(5000):
        assert value.contains(arb.pi()) and value.rel_accuracy_bits() > 4000


@pytest.mark.parametrize(
    "use",
    [
        lambda model, E: model.nonnegative(np.eye(2) - E),
        lambda model, E: model.zero(E - np.eye(2)),
        lambda model, E: model.zero(E[0, 1]),
    ],
)
def test_the_entries_of_a_hermitian_matrix_are_not_real(use):
    def objective(model, E):
        model.maximize(clrs.inner([[0, -1j], [1j, 0]], E))

    for first, second in (use, objective), (objective, use):
        model = Model()
        first(model, E := model.psd("E", 2))
        before = str(model)
        with pytest.raises(ModelError, match="E is Hermitian"):
            second(model, E)
        assert str(model) == before


def test_real_combinations_of_a_hermitian_matrix():
    model = Model()
    E = model.psd("E", 2)
    model.zero(np.trace(E) - 1)
    model.maximize(4 * clrs.inner([[0, -1j], [1j, 0]], E) + 3 * (E[0, 1] + E[1, 0]))
    solution = model.solve(verbose=False)
    assert close(solution.objective, 5, 14)
    with pytest.raises(ModelError, match="E is Hermitian"):
        solution[E[0, 1]]


@needs_sympy
def test_symbols_that_are_no_real_variables_are_refused():
    import sympy

    A, B = sympy.symbols("A B", commutative=False)
    t, own_sine = sympy.Symbol("t"), sympy.Function("sin")
    for f, text in [
        (A * B + B * A, "noncommutative"),
        (sympy.Symbol("z", imaginary=True) ** 2, "not real"),
        (sympy.Poly(t**2 + 4, modulus=5), "modulo"),
        (t**2 + own_sine(1), r"sin\(1\) is not"),
    ]:
        with pytest.raises(ModelError, match=text):
            clrs.minimize(f)
    with pytest.raises(ModelError, match="noncommutative"):
        clrs.inner([[sympy.I * (A * B - B * A)]], Model().psd("Y", 1))


@needs_sympy
def test_two_symbols_with_one_name_are_refused():
    import sympy

    plain = sympy.Symbol("t")
    for a, b in (sympy.Dummy("t"), sympy.Dummy("t")), (plain, sympy.Symbol("t", real=True)):
        model = Model()
        V = model.polynomial("V", [a], 2)
        for mistake in [
            lambda a=a, b=b: clrs.minimize(a, [b - 1]),
            lambda a=a, b=b: clrs.nonnegative(a, free={"y": b}, name="f"),
            lambda a=a, b=b: clrs.Problem(
                clrs.Maximize(), [clrs.Constraint(a, free={0: b}, samples=[1])]
            ),
            lambda a=a, b=b: clrs.minimize(a**2, symmetry=[{b: -b}]),
            lambda V=V, b=b: V.derivative(b),
            lambda V=V, b=b: V.integral(b, 0, 1),
            lambda V=V, b=b, model=model: model.nonnegative(V - b),
        ]:
            with pytest.raises(ModelError, match="two different SymPy symbols"):
                mistake()


@needs_sympy
@pytest.mark.parametrize("assumption", ["positive", "integer", "nonnegative", "complex"])
def test_an_assumption_that_is_not_used_gets_a_warning(assumption):
    import sympy

    a = sympy.Symbol("a", **{assumption: True})
    with pytest.warns(UserWarning, match=f"{assumption}=True, which is not used"):
        assert close(clrs.minimize((a + 1) ** 2, verbose=False).bound, 0, 14)


@needs_sympy
@pytest.mark.filterwarnings("error")
def test_real_symbols_need_no_warning():
    import sympy

    a, b, c = sympy.Symbol("a", real=True), sympy.Dummy("b"), sympy.IndexedBase("c")[0]
    assert close(clrs.minimize((a - b) ** 2 + c**2 + 1, verbose=False).bound, 1, 14)
