"""Doubles, and pairs of them, as back ends, against ball arithmetic."""

import random

import numpy as np
import pytest
from flint import arb
from linalg_cases import (
    assert_close,
    assert_product,
    dense,
    graded,
    masked,
    needs_extension,
    number,
    random_pairing,
    reference_precision,
    scales,
)

from clrs.linalg.factors import solve_factored
from clrs.linalg.layout import Layout
from clrs.linalg.matrices import Matrices, product
from clrs.linalg.native import NativeBackend, runnable_kernels

pytestmark = needs_extension
on_every_kernel = pytest.mark.parametrize("kernel", runnable_kernels())


@pytest.fixture(params=[53, 102])
def bits(request):
    if request.param > 53 and not NativeBackend(128).engine.has_double_double():
        pytest.skip("this kernel has no pairs of doubles")
    return request.param


def backends(bits, kernel=None, threads=1):
    full = NativeBackend(256, threads, kernel)
    return full, full.with_precision(bits)


def batch(backend, *matrices):
    layout = Layout.of((a.nrows(), a.ncols()) for a in matrices)
    return Matrices.from_values(backend, [x for a in matrices for x in a.entries()], layout)


def test_conversions_round_to_nearest_and_come_back_exactly(bits):
    rng, (full, hardware) = random.Random(0), backends(bits)
    values = [number(rng, 256, rng.randint(-300, 300)) for _ in range(200)]
    values += [arb(0), arb((2**60 - 1, 7)), arb(-1)]
    rounded = Matrices.from_values(full, values).on(hardware)
    with reference_precision(256):
        assert_close(rounded.arbs(), values, map(abs, values), bits, 1)
    assert rounded.on(full).arbs() == rounded.arbs()
    assert (-rounded).arbs() == [a.neg(exact=True) for a in rounded.arbs()]


def test_leaving_the_range_is_an_error(bits):
    full, hardware = backends(bits)
    with pytest.raises(OverflowError):
        Matrices.from_values(full, [2**400]).on(hardware)
    assert Matrices.from_values(full, [arb((1, -400))]).on(hardware).arbs() == [0]
    large = Matrices.from_values(hardware, [1, 2**300], Layout([1, 1], [1, 1]))
    large = large @ large
    overflowed = large @ large
    for spoiled in overflowed, overflowed - overflowed:
        for use in Matrices.max_abs, Matrices.least_eigenvalues, lambda a: a.on(full):
            with pytest.raises(OverflowError):
                use(spoiled)


@on_every_kernel
@pytest.mark.parametrize(
    "shape", [(1, 1, 1), (2, 40, 9), (7, 9, 5), (33, 26, 41), (9, 11, 530), (4, 4, 0)]
)
def test_products(bits, kernel, shape):
    rng, (_, hardware), (rows, cols, inner) = random.Random(1), backends(bits, kernel), shape
    a = graded(rng, bits, scales(rng, rows, 40), scales(rng, inner, 40))
    b = masked(dense(rng, bits, inner, cols), lambda i, j: i >= j)
    with reference_precision(bits):
        for left in batch(hardware, a), batch(hardware, a.transpose()).T:
            [c] = (left @ batch(hardware, b)).arb_mats()
            assert_product(c, a, b, bits, 2 * inner)
        on_hardware = batch(hardware, a)
        [square] = product(on_hardware, on_hardware.T, symmetric=True).arb_mats()
        assert_product(square, a, a.transpose(), bits, 2 * inner)


@on_every_kernel
@pytest.mark.parametrize("size", [1, 5, 17, 70])
def test_factors_agree_with_full_precision_for_any_thread_count(bits, kernel, size):
    half, right = (dense(random.Random(size), bits, size, k) for k in (3 * size, 2 * size))

    def results(backend):
        a = batch(backend, half)
        square = product(a, a.T, symmetric=True)
        factor = square.cholesky()
        solved = solve_factored(factor, batch(backend, right))
        return factor, factor.invert_lower(), solved, (square @ factor).symmetric_part()

    full, hardware = backends(bits, kernel)
    threaded = results(backends(bits, kernel, threads=3)[1])
    for exact, rough, other in zip(results(full), results(hardware), threaded, strict=True):
        assert (rough.on(full) - exact).max_abs() < 2.0 ** (13 - bits) * exact.max_abs()
        assert np.array_equal(rough.data, other.data)


def test_pairings_and_eigenvalues_agree_with_full_precision(bits):
    rng, (full, hardware) = random.Random(2), backends(bits)
    pairings, out = Layout([6, 9], [6, 9]), Layout([7], [7])
    plan, _ = random_pairing(rng, pairings, out, [0, 0], 40)
    g, h = ([dense(rng, bits, n, n) for n in (6, 9)] for _ in "gh")
    weights, sums, least = dense(rng, bits, 40, 1), [], []
    for backend in full, hardware:
        sums.append(Matrices.zeros(backend, out))
        sums[-1].add_pairings(plan, batch(backend, weights), batch(backend, *g), batch(backend, *h))
        least.append(np.ldexp(*batch(backend, *g).symmetric_part().least_eigenvalues()))
    assert (sums[1].on(full) - sums[0]).max_abs() < 2.0 ** (10 - bits)
    assert np.allclose(*least, rtol=1e-13)
