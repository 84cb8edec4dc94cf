"""Every way of taking a product is accurate entry by entry, against |A| |B|."""

import random
from functools import cache

import pytest
from flint import arb
from linalg_cases import (
    HUGE,
    NATIVE,
    assert_close,
    backend_named,
    batch,
    dense,
    exact_product,
    graded,
    masked,
    matrix,
    number,
    on_every_backend,
    reference_precision,
    scales,
)

from clrs.linalg.layout import Layout
from clrs.linalg.matrices import Matrices, product


def plain(rng, prec, m, k, n):
    return dense(rng, prec, m, k), dense(rng, prec, k, n)


def graded_lines(rng, prec, m, k, n, spread=700):
    rows, inner, cols = (scales(rng, count, spread) for count in (m, k, n))
    return graded(rng, prec, rows, inner), graded(rng, prec, [-e for e in inner], cols)


def huge_lines(rng, prec, m, k, n):
    return graded_lines(rng, prec, m, k, n, HUGE)


def graded_inner(rng, prec, m, k, n):
    inner = [-9 * i for i in range(k)]
    return graded(rng, prec, [0] * m, inner), graded(rng, prec, inner, [0] * n)


def scattered(rng, prec, m, k, n, spread=60):
    def entry(i, j):
        return number(rng, prec, rng.randint(-spread, spread))

    return matrix(m, k, entry), matrix(k, n, entry)


def widely_scattered(rng, prec, m, k, n):
    return scattered(rng, prec, m, k, n, 20000)


def hugely_scattered(rng, prec, m, k, n):
    return scattered(rng, prec, m, k, n, HUGE)


def nearly_diagonal(rng, prec, m, k, n):
    def entry(i, j):
        return number(rng, prec, 0 if i == j else -prec // 2)

    return matrix(m, k, entry), matrix(k, n, entry)


def zero_lines(rng, prec, m, k, n):
    a, b = graded_lines(rng, prec, m, k, n)
    return masked(a, lambda i, j: i > 8 and j % 3), masked(b, lambda i, j: i % 4 and j % 5)


def triangular(rng, prec, m, k, n):
    return tuple(masked(x, lambda i, j: i >= j) for x in plain(rng, prec, m, k, n))


def sparse(rng, prec, m, k, n):
    return tuple(masked(x, lambda i, j: rng.random() < 0.15) for x in scattered(rng, prec, m, k, n))


def zero(rng, prec, m, k, n):
    return matrix(m, k, lambda i, j: 0), dense(rng, prec, k, n)


def cancelling(rng, prec, m, k, n):
    a, b = plain(rng, prec, m, k, n)
    return (
        matrix(m, k, lambda i, j: a[i, j // 2]),
        matrix(k, n, lambda i, j: b[i // 2, j] * (-1) ** i if i < k - k % 2 else 0),
    )


def extreme_digits(rng, prec, m, k, n):
    """Lines of one number, whose digits in base 2^23 or 2^52 are all largest, or all carry."""
    mantissas = [2**prec - 1, 2 ** (prec - 1), 2 ** (prec - 1) + 1]
    for bits in (23, 52):
        half_digits = sum(1 << place for place in range(prec - bits, -1, -bits))
        mantissas += [2**prec - half_digits, 2 ** (prec - 1) + half_digits]
    values = [arb((sign * x, -prec)) for x in mantissas for sign in (1, -1)]
    return (
        matrix(m, k, lambda i, j: values[i % len(values)]),
        matrix(k, n, lambda i, j: values[j % len(values)]),
    )


def one_large_term(rng, prec, m, k, n):
    """Small negative entries have all their digits set once they are made unsigned."""

    def entry(place):
        return number(rng, prec) if place == 0 else -abs(number(rng, prec, -prec))

    return matrix(m, k, lambda i, j: entry(j)), matrix(k, n, lambda i, j: entry(i))


KINDS = [
    plain,
    graded_lines,
    huge_lines,
    graded_inner,
    scattered,
    widely_scattered,
    hugely_scattered,
    nearly_diagonal,
    zero_lines,
    triangular,
    sparse,
    zero,
    cancelling,
    extreme_digits,
    one_large_term,
]


@cache
def case(kind, prec, shape):
    with reference_precision(prec):
        a, b = kind(random.Random(f"{kind.__name__} {prec} {shape}"), prec, *shape)
        return a, b, *(x.entries() for x in exact_product(a, b))


def allowed_units(prec, inner):
    """The usual bound for a sum of `inner` terms, and a little for each digit that is left out."""
    return (inner + 1) * (2 + prec // 256)


def factor(backend, matrices, transposed):
    if transposed:
        return batch(backend, [x.transpose() for x in matrices]).T
    return batch(backend, matrices)


def check(name, kind, prec, shapes, transpose_a=False, transpose_b=False):
    backend = backend_named(name, prec)
    left, right, exact, scale = zip(*(case(kind, prec, shape) for shape in shapes), strict=True)
    c = factor(backend, left, transpose_a) @ factor(backend, right, transpose_b)
    assert c.layout == Layout.of((m, n) for m, _, n in shapes)
    with reference_precision(prec):
        for i, (_, inner, _) in enumerate(shapes):
            assert_close(c[i : i + 1].arbs(), exact[i], scale[i], prec, allowed_units(prec, inner))


@on_every_backend
@pytest.mark.parametrize("kind", KINDS)
def test_hard_operands(name, kind):
    check(name, kind, 128, [(17, 21, 35)])
    check(name, kind, 512, [(14, 13, 15)])


# At 512 and 1216 bits the digits of 52 and of 23 bits have no bit to spare.
@on_every_backend
@pytest.mark.parametrize("prec", [64, 65, 192, 256, 300, 384, 448, 768, 1024, 1216, 2048, 4096])
def test_precisions(name, prec):
    for kind in (plain, scattered, extreme_digits):
        check(name, kind, prec, [(9, 7, 10)])


@on_every_backend
@pytest.mark.parametrize("prec", [6016, 14912, 20032])
def test_very_high_precisions(name, prec):
    for kind in (scattered, extreme_digits):
        check(name, kind, prec, [(3, 4, 5)])


@on_every_backend
@pytest.mark.parametrize("transpose_a", [False, True])
@pytest.mark.parametrize("transpose_b", [False, True])
def test_odd_and_empty_shapes(name, transpose_a, transpose_b):
    empty = [(0, 0, 0), (0, 3, 2), (2, 3, 0), (3, 0, 2), (20, 0, 20)]
    odd = [(1, 1, 1), (1, 40, 1), (33, 1, 9), (1, 7, 65), (65, 5, 1), (8, 6, 24), (5, 13, 25)]
    check(name, scattered, 192, empty + odd, transpose_a, transpose_b)


@on_every_backend
@pytest.mark.parametrize("kind", [plain, extreme_digits, one_large_term, sparse])
def test_long_inner_dimensions(name, kind):
    check(name, kind, 128, [(2, 513, 3), (2, 4099, 2)])


@pytest.mark.parametrize("name", NATIVE)
def test_accumulators_hold_the_longest_sums_of_the_largest_digits(name):
    check(name, extreme_digits, 512, [(14, 512, 14)])
    check(name, one_large_term, 512, [(2, 512, 2)])
    check(name, one_large_term, 1216, [(2, 512, 2)])


@cache
def products_with_itself(kind, prec, size):
    a = case(kind, prec, (size, size, size))[0]
    at = a.transpose()
    with reference_precision(prec):
        pairs = (a, a), (at, at), (a, at), (at, a)
        return a, [[m.entries() for m in exact_product(*pair)] for pair in pairs]


@on_every_backend
@pytest.mark.parametrize("kind", [huge_lines, scattered, triangular])
def test_products_of_a_matrix_with_itself(name, kind):
    prec, size = 128, 17
    backend = backend_named(name, prec)
    a, references = products_with_itself(kind, prec, size)
    x, copy = batch(backend, [a]), batch(backend, [a])
    groups = [
        [x @ x],
        [x.T @ x.T],
        [x @ x.T, product(x, x.T, True), product(x, copy.T, True)],
        [x.T @ x, product(x.T, x, True), product(x.T, copy, True)],
    ]
    with reference_precision(prec):
        for results, (exact, scale) in zip(groups, references, strict=True):
            for c in results:
                assert_close(c.arbs(), exact, scale, prec, allowed_units(prec, size))
            for c in results[1:]:
                [symmetric] = c.arb_mats()
                assert symmetric == symmetric.transpose()


@on_every_backend
@pytest.mark.parametrize("transpose_a", [False, True])
@pytest.mark.parametrize("transpose_b", [False, True])
def test_symmetric_products_of_different_factors(name, transpose_a, transpose_b):
    prec, rng = 128, random.Random(1)
    backend = backend_named(name, prec)
    with reference_precision(prec):
        left = [dense(rng, prec, *shape) for shape in [(0, 2), (1, 3), (34, 5), (3, 600)]]
        # B = D A^T for a diagonal D of powers of two
        right = [
            matrix(a.ncols(), a.nrows(), lambda i, j, a=a: a[j, i] * 2 ** (i % 9)) for a in left
        ]
        c = product(factor(backend, left, transpose_a), factor(backend, right, transpose_b), True)
        for got, a, b in zip(c.arb_mats(), left, right, strict=True):
            exact, scale = (m.entries() for m in exact_product(a, b))
            assert_close(got.entries(), exact, scale, prec, allowed_units(prec, a.ncols()))
            assert got == got.transpose()


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in NATIVE if name.endswith("residues")][:1])
@pytest.mark.parametrize(
    ("rows", "cols", "symmetric"), [(350, 9, False), (9, 350, False), (180, 180, True)]
)
def test_products_that_are_split_for_memory(name, rows, cols, symmetric):
    # 91 residues of 8 bytes for each of 512 (rows + cols) entries are more than 128 MB.
    prec, inner, rng = 1024, 512, random.Random(2)
    backend = backend_named(name, prec, threads=2)
    a = dense(rng, prec, rows, inner)
    b = a.transpose() if symmetric else dense(rng, prec, inner, cols)
    c = product(batch(backend, [a]), batch(backend, [b]), symmetric)
    with reference_precision(prec):
        exact, scale = (m.entries() for m in exact_product(a, b))
        assert_close(c.arbs(), exact, scale, prec, allowed_units(prec, inner))


@on_every_backend
def test_factors_that_do_not_fit_are_refused(name):
    a = Matrices.zeros(backend_named(name, 128), Layout([2], [3]))
    with pytest.raises(ValueError, match="cannot multiply"):
        a @ a
    with pytest.raises(ValueError, match="back end"):
        a.T @ a.on(backend_named(name, 256))
    with pytest.raises(ValueError, match="not square"):
        product(a, Matrices.zeros(a.backend, Layout([3], [1])), symmetric=True)
