from math import comb

import numpy as np
import pytest
from flint import arb, fmpq

import clrs

x, y, z = clrs.variables("x y z")
t = clrs.variables("t")


def values(basis, points):
    rows = [
        [p(*point) if isinstance(point, tuple) else p(point) for p in basis] for point in points
    ]
    return np.array([[float(value) for value in row] for row in rows])


def assert_orthonormal(basis, points):
    matrix = values(basis, points)
    assert abs(matrix.T @ matrix - np.eye(len(basis))).max() < 1e-11


def test_monomials_are_graded():
    assert clrs.basis_monomial(2, x, y) == [1, x, y, x**2, x * y, y**2]
    assert len(set(clrs.basis_monomial(5, x, y, z))) == comb(8, 3)


def test_simplex_points():
    half = fmpq(1, 2)
    expected = {(0, 0), (half, 0), (0, half), (1, 0), (half, half), (0, 1)}
    assert set(clrs.sample_points_simplex(2, 2)) == expected
    assert clrs.sample_points_simplex(2, 0) == [(0, 0)]


def test_first_dual_error_of_the_published_log():
    monomials = clrs.basis_monomial(4, x, y, z)
    basis, points = clrs.approximate_fekete(monomials, clrs.sample_points_simplex(3, 4))
    assert [p.degree() for p in basis] == [p.degree() for p in monomials]
    assert_orthonormal(basis, points)
    assert f"{1e10 * (values(basis[:10], points) ** 2).sum(axis=1).max():.2e}" == "6.43e+09"


@pytest.mark.parametrize(
    ("degree", "points"),
    [
        (64, [fmpq((4 * k - 1) ** 2, 7) * 10**6 for k in range(65)]),
        (12, [1 + fmpq(k, 10**40) for k in range(30)]),
        (8, [fmpq(10) ** (20 * k) for k in range(-4, 5)]),
    ],
)
@pytest.mark.slow
def test_range_and_condition_beyond_doubles(degree, points):
    basis, chosen = clrs.approximate_fekete(clrs.basis_monomial(degree, t), points)
    assert [p.degree() for p in basis] == list(range(degree + 1))
    assert_orthonormal(basis, chosen)


def test_chosen_points_are_near_the_true_fekete_points():
    grid = [k / 100 for k in range(-100, 101)]
    _, points = clrs.approximate_fekete(clrs.basis_monomial(3, t), grid)
    assert points == pytest.approx([-1, -(5**-0.5), 5**-0.5, 1], abs=0.07)


def test_the_basis_does_not_depend_on_the_ambient_precision():
    arguments = clrs.basis_monomial(6, t), [fmpq(k, 7) for k in range(12)]
    with clrs.precision(700):
        wide = clrs.approximate_fekete(*arguments)
    assert clrs.approximate_fekete(*arguments) == wide


def test_balls_in_the_basis_and_the_points():
    with clrs.precision(200):
        given, points = clrs.basis_monomial(5, arb.pi() * t), [arb(k).cos() for k in range(9)]
    assert_orthonormal(*clrs.approximate_fekete(given, points))


@pytest.mark.parametrize(
    ("basis", "points"),
    [
        (clrs.basis_monomial(1, x, y), [(k, 2 * k) for k in range(9)]),
        (clrs.basis_monomial(2, t), [0, 1]),
        (clrs.basis_monomial(2, t), [0, 1, 1]),
        ([t, 2 * t], [1, 2, 3]),
        ([t - t], [1]),
    ],
)
def test_points_that_are_not_unisolvent(basis, points):
    with pytest.raises(clrs.ModelError, match="not unisolvent"):
        clrs.approximate_fekete(basis, points)
