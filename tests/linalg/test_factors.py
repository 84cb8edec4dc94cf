"""Factors and solves have small backward errors entry by entry; eigenvalues are as planted."""

import random
from functools import cache

import pytest
from flint import arb, arb_mat
from linalg_cases import (
    HUGE,
    assert_product,
    backend_named,
    batch,
    dense,
    graded,
    masked,
    matrix,
    number,
    on_both_backends,
    on_every_backend,
    reference_precision,
    scales,
)

from clrs.linalg.backend import NotPositiveDefinite

# (bits, sizes, spread of the rows' exponents, bandwidth)
CASES = [
    (64, (0, 1, 2, 17), 0, 99),
    (128, (16, 41), 500, 99),
    (192, (35,), 0, 2),
    (256, (3, 19), HUGE, 99),
    (512, (25,), 30, 99),
    (1216, (18,), 30, 99),
    (4096, (9,), 30, 99),
    (20032, (3,), 30, 99),
]
on_every_case = pytest.mark.parametrize("case", CASES, ids=lambda case: str(case[0]))


@cache
def identity(size):
    return matrix(size, size, lambda i, j: int(i == j))


def lower_triangle(a):
    return masked(a, lambda i, j: i >= j)


def lower_factor(rng, prec, size, spread, bandwidth):
    rows = scales(rng, size, spread)

    def entry(i, j):
        return abs(number(rng, prec, rows[i])) if i == j else number(rng, prec, rows[i] - 1)

    return masked(matrix(size, size, entry), lambda i, j: 0 <= i - j <= bandwidth)


@cache
def factors(prec, sizes, spread, bandwidth):
    rng = random.Random(prec)
    with reference_precision(prec):
        return [lower_factor(rng, prec, size, spread, bandwidth) for size in sizes]


@cache
def lower_halves_of_squares(case):
    with reference_precision(case[0]):
        return [lower_triangle(x * x.transpose()) for x in factors(*case)]


def allowed_units(prec, size):
    return 8 + size * (2 + prec // 256)


@on_every_backend
@on_every_case
def test_cholesky(name, case):
    prec = case[0]
    backend = backend_named(name, prec)
    with reference_precision(prec):
        a = batch(backend, lower_halves_of_squares(case))
        result = a.cholesky()  # before mirroring: the upper triangles must not be read
        for lower, whole in zip(result.arb_mats(), a.mirror_lower().arb_mats(), strict=True):
            size = lower.nrows()
            assert lower == lower_triangle(lower)
            assert all(lower[i, i] > 0 for i in range(size))
            assert_product(whole, lower, lower.transpose(), prec, allowed_units(prec, size))
    assert a.cholesky(in_place=True) is a
    assert a.arbs() == result.arbs()


@cache
def failing_at(row, size):
    with reference_precision(128):
        # The pivots of L D L^T have the signs of D.
        [lower] = factors(128, (size,), 40, size)
        signs = matrix(size, size, lambda i, j: (i == j) * (-1 if i in (row, size - 1) else 1))
        indefinite = lower * signs * lower.transpose()
    singular = masked(identity(size), lambda i, j: i != row)
    return [[identity(2), identity(0), bad, -identity(1)] for bad in (indefinite, singular)]


@on_every_backend
@pytest.mark.parametrize("row", [0, 1, 15, 16, 23, 24, 36])
def test_cholesky_names_the_first_pivot_that_is_not_positive(name, row):
    for matrices in failing_at(row, 37):
        with pytest.raises(NotPositiveDefinite) as failure:
            batch(backend_named(name, 128), matrices).cholesky()
        assert (failure.value.matrix, failure.value.row) == (2, row)


@cache
def right_side(prec, rows, cols):
    rng = random.Random(cols)
    b = graded(rng, prec, scales(rng, rows, 40), scales(rng, cols, HUGE))
    return masked(b, lambda i, j: j != 2)


def check_solves(name, prec, lowers, cols, transpose):
    backend, rights = backend_named(name, prec), [right_side(prec, x.nrows(), cols) for x in lowers]
    right = batch(backend, rights)
    solutions = batch(backend, lowers).solve_lower(right, transpose)
    assert right.arb_mats() == rights
    with reference_precision(prec):
        for lower, x, b in zip(lowers, solutions.arb_mats(), rights, strict=True):
            units = allowed_units(prec, lower.nrows())
            assert_product(b, lower.transpose() if transpose else lower, x, prec, units)


@on_every_backend
@on_every_case
@pytest.mark.parametrize("transpose", [False, True])
def test_solve_lower(name, case, transpose):
    check_solves(name, case[0], factors(*case), 9, transpose)


@on_every_backend
@pytest.mark.parametrize("transpose", [False, True])
def test_solve_lower_with_few_columns(name, transpose):
    for cols in (0, 1, 3):
        check_solves(name, 128, factors(128, (5, 67), 20, 99), cols, transpose)


@on_every_backend
@on_every_case
def test_invert_lower(name, case):
    prec, lowers = case[0], factors(*case)
    inverses = batch(backend_named(name, prec), lowers).invert_lower()
    with reference_precision(prec):
        for lower, inverse in zip(lowers, inverses.arb_mats(), strict=True):
            size = lower.nrows()
            assert inverse == lower_triangle(inverse)
            assert_product(identity(size), lower, inverse, prec, allowed_units(prec, size))


@on_both_backends
def test_singular_factors_are_refused(name):
    singular = masked(identity(40), lambda i, j: i != 33)
    lower = batch(backend_named(name, 128, threads=2), [identity(40), singular] * 2)
    with pytest.raises(ValueError, match="singular"):
        lower.invert_lower()
    with pytest.raises(ValueError, match="singular"):
        lower.solve_lower(lower)
    assert (lower @ lower).arbs() == lower.arbs()  # the threads still work


def with_eigenvalues(rng, values):
    """Q diag(values) Q^T, where Q is a product of reflections."""
    size = len(values)
    a = matrix(size, size, lambda i, j: values[i] if i == j else 0)
    for _ in range(3):
        v = dense(rng, 64, size, 1)
        reflection = identity(size) - v * v.transpose() * (2 / (v.transpose() * v)[0, 0])
        a = reflection * a * reflection
    return a


@on_both_backends
@pytest.mark.parametrize("prec", [64, 256, 4096])
@pytest.mark.parametrize("exponent", [0, 2000, HUGE, -HUGE])
def test_least_eigenvalues(name, prec, exponent):
    rng, unit = random.Random(3), arb((1, exponent))
    spectra = [[number(rng, 64) for _ in range(size)] for size in (1, 2, 3, 6, 31)]
    spectra += [[arb(1)] * 7, [arb((1, -40 * i)) for i in range(12)], [arb(-1)] + [arb(0)] * 8]
    with reference_precision(64):
        matrices = [with_eigenvalues(rng, values) for values in spectra]
        least = [min(values) for values in spectra]
        matrices += [matrix(20, 20, lambda i, j: -1), identity(4), arb_mat(3, 3)]
        matrices += [arb_mat([[1, arb((1, -HUGE))], [arb((1, -HUGE)), -3]])]
        least += [-20, 1, 0, -3]
        a = batch(backend_named(name, prec), [x * unit for x in matrices])
        for x, expected, value, scale in zip(matrices, least, *a.least_eigenvalues(), strict=True):
            power = arb((1, int(scale)))
            assert abs(float(value) * power - expected * unit) <= 2e-15 * x.nrows() * power
            largest = max(abs(entry).mid() for entry in x.entries()) * unit
            assert largest == 0 or power / 2.001 < largest < power * 1.001


@on_both_backends
def test_matrices_that_are_not_square_are_refused(name):
    a = batch(backend_named(name, 128), [arb_mat(2, 3)])
    for operation in (a.cholesky, a.invert_lower, a.least_eigenvalues, a.symmetric_part):
        with pytest.raises(ValueError, match="not square"):
            operation()
