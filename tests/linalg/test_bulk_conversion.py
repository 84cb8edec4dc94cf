"""Numbers converted in bulk by the extension, against exact arithmetic."""

import random

import numpy as np
import pytest
from flint import arb, fmpq, fmpz, fmpz_mat
from linalg_cases import backend_named, needs_extension, number, on_both_backends

from clrs.linalg.flint_numbers import bulk_converter
from clrs.linalg.layout import Layout, as_indices
from clrs.linalg.matrices import Matrices
from clrs.linalg.native import NativeBackend, extension
from clrs.linalg.plans import RowPairs
from clrs.numbers.real import parse_decimal


@needs_extension
@pytest.mark.parametrize("prec", [128, 256, 1000])
@pytest.mark.parametrize("in_bulk", [True, False])
def test_each_kind_of_number_is_rounded_to_nearest(prec, in_bulk):
    rng, backend = random.Random(prec), NativeBackend(prec)
    backend._bulk = backend._bulk if in_bulk else None
    values = [0, fmpq(), arb(0), fmpz(-1), 2**62, -(2**62) - 1, fmpq(2**2000 - 1), fmpq(1, 3)]
    for bits in 1, 61, 64, 65, 300, 3000:
        p, q = rng.getrandbits(bits) - 2 ** (bits - 1), rng.getrandbits(2 * bits) + 1
        values += [fmpz(p), fmpq(p, q), fmpq(q, abs(p) + 1), number(rng, bits, p % 999 - 500)]
    converted = Matrices.from_values(backend, values)
    for value, found in zip(values, converted.arbs(), strict=True):
        exact = value.fmpq() if isinstance(value, arb) else fmpq(value)
        assert abs(found.fmpq() - exact) <= abs(exact) * fmpq(1001, 1000) / 2**prec
    assert converted.arb_mats()[0].entries() == converted.arbs()


@needs_extension
def test_decimals_are_read_exactly_or_left_to_python():
    if (bulk := bulk_converter(extension())) is None:
        pytest.skip("this python-flint allows no bulk conversion")
    rows = [["0", "-2.", ".1E+1"], ["+30e-1", "1" * 700 + ".5"], [], ["-0.0", "7e-40", "12e9"]]
    integers = fmpz_mat(4, 3)
    unit = fmpq(10) ** bulk.read_decimals(integers, 3, rows)
    for texts, row in zip(rows, integers.tolist(), strict=True):
        assert [a * unit for a in row] == [*map(parse_decimal, texts), *[0] * (3 - len(texts))]
    for text in "", ".", "1e", "1 2", "nan", "0x1", "1_0", "--1", "1e9999999", "١", 1.5, None:
        assert bulk.read_decimals(fmpz_mat(1, 1), 1, [[text]]) is None


@on_both_backends
def test_noise_has_the_sizes_asked_for(name):
    sizes = np.array([-5000.0, -3, 0, 40, 5000])
    noise = Matrices.noise(backend_named(name, 128), Layout([5], [1]), sizes).arbs()
    for value, size in zip(noise, sizes.astype(int).tolist(), strict=True):
        assert fmpq(2) ** (size - 21) < abs(value.fmpq()) <= fmpq(2) ** size


@pytest.mark.parametrize("bits", [53, 102, 256, "arb"])
def test_products_and_sums_of_rows(bits):
    if bits != "arb" and extension() is None:
        pytest.skip("the extension is not built")
    backend = backend_named(bits, 64) if bits == "arb" else NativeBackend(256).with_precision(bits)
    rng, layout = np.random.default_rng(0), Layout([3, 4], [2, 19])
    A, B = ([rng.integers(-9, 9, (r, c)) for r, c, _ in layout] for _ in "AB")
    pairs = [(0, 0, 0), (0, 2, 1), (1, 3, 0), (1, 3, 3), (1, 1, 0)]
    plan, weights = RowPairs(layout, *as_indices(pairs).T), [2, -3, 5, 7, 1]
    a, b = (
        Matrices.from_values(backend, np.concatenate(M, axis=None).tolist(), layout) for M in (A, B)
    )
    assert a.row_products(plan, b).arbs() == [int(A[k][i] @ B[k][j]) for k, i, j in pairs]
    K = [np.zeros((r, r), int) for r, _, _ in layout]
    for (k, i, j), weight in zip(pairs, weights, strict=True):
        K[k][i, j] = K[k][j, i] = weight
    expected = np.concatenate(list(map(np.matmul, K, A)), axis=None).tolist()
    assert a.row_sums(plan, Matrices.from_values(backend, weights)).arbs() == expected
