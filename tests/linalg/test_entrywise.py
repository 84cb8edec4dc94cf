"""Conversions, arithmetic entry by entry, and sparse sums. None of them depends on the kernel."""

import math
import random

import numpy as np
import pytest
from flint import arb, arb_mat, ctx, fmpq
from linalg_cases import (
    HUGE,
    assert_close,
    backend_named,
    batch,
    matrix,
    needs_extension,
    number,
    on_both_backends,
    random_pairing,
    reference_precision,
)

from clrs.linalg.arb import ArbBackend
from clrs.linalg.layout import Layout, as_indices, column
from clrs.linalg.matrices import Matrices
from clrs.linalg.native import KERNEL_VARIABLE, NativeBackend, runnable_kernels
from clrs.linalg.plans import Contraction
from clrs.linalg.scalars import real_context, to_arb, to_real
from clrs.support.errors import OptionError

# Each number of limbs with code of its own, and others on either side.
at_every_precision = pytest.mark.parametrize(
    "prec", [64, 100, 128, 192, 256, 320, 384, 512, 768, 1024, 4096, 6016, 20032]
)


def awkward_numbers(rng, prec):
    """Numbers whose sums carry, cancel, and shift by whole words or out of sight."""
    mantissas = [2**prec - 1, 2 ** (prec - 1), 2 ** (prec - 1) + 1]
    values = [arb((sign * m, e - prec)) for m in mantissas for sign in (1, -1) for e in (0, 1)]
    exponents = [0, 0, -1, -63, -64, -65, 1 - prec, -prec, -prec - 1, -prec - 64, HUGE, -HUGE]
    return [arb(0), *values, *(number(rng, prec, e) for e in exponents)]


def assert_sums(result, terms, prec, units):
    """Each entry is the sum of its list of terms."""
    exact = [sum(row, arb(0)) for row in terms]
    assert_close(result, exact, [sum(map(abs, row), arb(0)) for row in terms], prec, units)


@on_both_backends
@at_every_precision
def test_conversions(name, prec):
    backend, rng = backend_named(name, prec), random.Random(prec)
    values = awkward_numbers(rng, prec)
    a = Matrices.from_values(backend, values)
    assert a.arbs() == values
    assert [to_arb(x) for x in a.reals()] == values
    assert Matrices.from_values(backend, a.reals()).arbs() == values
    assert a.on(ArbBackend(2 * prec)).on(backend).arbs() == values

    inexact = [fmpq(1, 3), fmpq(-22, 7), fmpq(1, 10**400), 3**prec, 1 - 2 ** (3 * prec)]
    inexact += [number(rng, 3 * prec, HUGE)]
    rounded = Matrices.from_values(backend, inexact).arbs()
    with reference_precision(prec):
        assert_sums(rounded, [[arb(x)] for x in inexact], prec, 2)


@on_both_backends
@pytest.mark.parametrize("text", ["nan", "inf", "-inf"])
def test_numbers_that_are_not_finite_are_refused(name, text):
    backend, value = backend_named(name, 128), real_context(128).mpf(text)
    with pytest.raises(ValueError, match="finite"):
        Matrices.from_values(backend, [1]).times(value)
    with pytest.raises(ValueError, match="finite"):
        Matrices.from_values(backend, [arb(text)])


@on_both_backends
@at_every_precision
def test_sums_and_multiples(name, prec):
    backend, rng = backend_named(name, prec), random.Random(prec)
    values = awkward_numbers(rng, prec)
    pairs = [(x, y) for x in values for y in values]
    a, b = (Matrices.from_values(backend, side) for side in zip(*pairs, strict=True))
    with reference_precision(prec):
        # Even a sum that cancels is accurate relative to itself.
        assert_sums((a + b).arbs(), [[x + y] for x, y in pairs], prec, 2)
        assert_sums((a - b).arbs(), [[x - y] for x, y in pairs], prec, 2)
        assert (-a).arbs() == [-x for x, _ in pairs]
        for f in (arb(0), arb(-0.5), values[1], values[-1]):
            real = to_real(f, prec)
            assert_sums(a.times(real).arbs(), [[f * x] for x, _ in pairs], prec, 2)
            assert_sums(a.plus(real, b).arbs(), [[x, f * y] for x, y in pairs], prec, 4)


@on_both_backends
@pytest.mark.parametrize("prec", [64, 192, 256, 4096])
@pytest.mark.parametrize("count", [0, 1, 512, 1537])
def test_dot(name, prec, count):
    backend, rng = backend_named(name, prec), random.Random(count)
    x, y = ([number(rng, prec, e + rng.randint(-9, 9)) for _ in range(count)] for e in (HUGE, -77))
    ones = [arb((2**prec - 1, 0))] * count
    with reference_precision(prec):
        for left, right in [(x, y), (ones, ones), (x + x, y + [-v for v in y])]:
            got = Matrices.from_values(backend, left).dot(Matrices.from_values(backend, right))
            assert_sums([to_arb(got)], [[u * v for u, v in zip(left, right, strict=True)]], prec, 8)


@on_both_backends
@at_every_precision
def test_sizes(name, prec):
    backend, rng = backend_named(name, prec), random.Random(prec)
    values = awkward_numbers(rng, prec)
    with reference_precision(prec):
        for count in [0, 1, 2, 2, 3, 5, 9, len(values)] * 3:
            some = rng.sample(values, count)
            largest = Matrices.from_values(backend, some).max_abs()
            assert to_arb(largest) == max(map(abs, some), default=0)
        close = [arb(2**prec - 2), arb(1 - 2**prec), arb(2**prec - 3)]
        assert to_arb(Matrices.from_values(backend, close).max_abs()) == 2**prec - 1
        logs = [float(abs(x).log() / arb(2).log()) if x != 0 else -math.inf for x in values]
    assert list(Matrices.from_values(backend, values).magnitudes()) == pytest.approx(
        logs, rel=0, abs=1e-3
    )


@on_both_backends
@pytest.mark.parametrize("prec", [64, 256, 320, 4096])
def test_symmetric_part_and_mirror(name, prec):
    rng = random.Random(prec)
    values = awkward_numbers(rng, prec)
    matrices = [matrix(n, n, lambda i, j: rng.choice(values)) for n in (0, 1, 2, 16, 35)]
    a = batch(backend_named(name, prec), matrices)
    with reference_precision(prec):
        for got, x in zip(a.symmetric_part().arb_mats(), matrices, strict=True):
            assert got == got.transpose()
            assert_sums(got.entries(), [[v / 2] for v in (x + x.transpose()).entries()], prec, 2)
    assert a.mirror_lower() is a
    for got, x in zip(a.arb_mats(), matrices, strict=True):
        assert got == matrix(x.nrows(), x.nrows(), lambda i, j, x=x: x[max(i, j), min(i, j)])


@on_both_backends
@pytest.mark.parametrize("prec", [64, 256, 320, 4096])
@pytest.mark.parametrize("count", [0, 1, 40, 3000])
def test_contract(name, prec, count):
    backend, rng = backend_named(name, prec), random.Random(count)
    x, f = awkward_numbers(rng, prec), awkward_numbers(rng, prec)
    layout = Layout.of([(3, 5), (0, 2), (2, 2)])
    target = as_indices(rng.choices(range(1, layout.size - 1, 2), k=count))
    source, factor = (as_indices(rng.choices(range(len(x) - 2), k=count)) for _ in range(2))
    values, factors = Matrices.from_values(backend, x), Matrices.from_values(backend, f)
    summed = values.contract(Contraction(layout, target, source))
    weighted = values.contract(Contraction(layout, target, source, factor), factors)
    assert summed.layout == weighted.layout == layout
    groups = [np.flatnonzero(target == i) for i in range(layout.size)]
    units = 4 + 2 * max(map(len, groups))
    with reference_precision(prec):
        assert_sums(summed.arbs(), [[x[source[t]] for t in ts] for ts in groups], prec, units)
        terms = [[f[factor[t]] * x[source[t]] for t in ts] for ts in groups]
        assert_sums(weighted.arbs(), terms, prec, units)


@on_both_backends
def test_add_at(name):
    backend = backend_named(name, 128)
    a = Matrices.from_values(backend, range(6), Layout([2], [3]))
    a.add_at(as_indices([4, 0, 2]), Matrices.from_values(backend, [10, 20, -2]))
    a.add_at(as_indices([]), Matrices.from_values(backend, []))
    assert a.arb_mats() == [arb_mat([[20, 1, 0], [3, 14, 5]])]


@on_both_backends
@pytest.mark.parametrize("prec", [64, 256, 320, 4096])
@pytest.mark.parametrize(("count", "spread"), [(0, 0), (1, 0), (12, HUGE), (70, 0), (70, 200)])
def test_add_pairings(name, prec, count, spread):
    backend, rng = backend_named(name, prec), random.Random(count)
    pairings, out, target = Layout.of([(4, 4), (1, 1), (9, 9)]), Layout([5, 2], [5, 2]), [0, 1, 0]
    plan, terms = random_pairing(rng, pairings, out, target, count)

    def numbers(layout):
        values = [number(rng, prec, rng.randint(-spread, spread)) for _ in range(layout.size)]
        return Matrices.from_values(
            backend, [x if rng.random() < 0.9 else 0 for x in values], layout
        )

    result, weights, g, h = map(numbers, (out, column(count), pairings, pairings))
    expected = [[x] for x in result.arbs()]
    result.add_pairings(plan, weights.take(plan.order), g, h)
    w, g, h = weights.arbs(), g.mirror_lower().arb_mats(), h.mirror_lower().arb_mats()
    with reference_precision(prec):
        for t, (block, p, left_t, right_t) in enumerate(terms):
            for u, (other, q, left_u, right_u) in enumerate(terms):
                if other == block and q <= p:
                    term = w[t] * w[u] * g[block][right_t, left_u] * h[block][left_t, right_u]
                    expected[out.position(target[block], p, q).item()].append(term)
        assert_sums(result.arbs(), expected, prec, 16 + count)


@on_both_backends
def test_rearranging(name):
    backend = backend_named(name, 128)
    a = Matrices.from_values(backend, range(7), Layout.of([(1, 3), (0, 0), (2, 2)]))
    assert a[2:].arb_mats() == [arb_mat([[3, 4], [5, 6]])]
    assert Matrices.join([a[2:], a[:1]]).arbs() == [3, 4, 5, 6, 0, 1, 2]
    assert a.take(as_indices([6, 6, 1])).arbs() == [6, 6, 1]
    assert Matrices.identity(backend, a[1:].layout, 5).arbs() == [5, 0, 0, 5]
    nothing = a[:0]
    for result in (nothing + nothing, nothing @ nothing, nothing.cholesky(), -nothing):
        assert result.arb_mats() == []


@on_both_backends
def test_operands_that_do_not_fit_are_refused(name):
    backend, one = backend_named(name, 128), as_indices([1])
    a, b = Matrices.zeros(backend, column(1)), Matrices.zeros(backend, column(2))
    with pytest.raises(ValueError, match="differ"):
        a + b
    with pytest.raises(ValueError, match="planned"):
        a.contract(Contraction(b.layout, one, one))
    with pytest.raises(ValueError, match="planned"):
        b.contract(Contraction(b.layout, one, one, one), a)
    with pytest.raises(ValueError, match="outside"):
        Contraction(a.layout, one, one)


@on_both_backends
def test_flint_precision_is_neither_used_nor_changed(name):
    def compute():
        a = Matrices.from_values(backend_named(name, 256), [fmpq(1, 3)])
        return (a @ a + a).symmetric_part().cholesky().invert_lower().arbs(), a.dot(a), a.max_abs()

    before, results = ctx.prec, compute()
    assert ctx.prec == before
    with reference_precision(1000):
        assert compute() == results


@needs_extension
def test_native_settings(monkeypatch):
    for kernel in runnable_kernels():
        monkeypatch.setenv(KERNEL_VARIABLE, kernel)
        assert NativeBackend(128).kernel == kernel
    with pytest.raises(OptionError, match="threads"):
        NativeBackend(128, threads=0)
    with pytest.raises(OverflowError, match="range"):
        Matrices.from_values(NativeBackend(128), [arb((1, 2**60))])
    monkeypatch.setenv(KERNEL_VARIABLE, "abacus")
    with pytest.raises(OptionError, match="abacus"):
        NativeBackend(128)
