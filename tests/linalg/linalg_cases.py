"""Back ends, seeded operands and error checks that the linear-algebra tests share."""

import pytest
from flint import arb, arb_mat

from clrs.linalg.arb import ArbBackend
from clrs.linalg.layout import Layout, as_indices
from clrs.linalg.matrices import Matrices
from clrs.linalg.native import NativeBackend, runnable_kernels
from clrs.linalg.plans import PairingPlan
from clrs.linalg.precision import flint_precision

HUGE = 10**12
needs_extension = pytest.mark.skipif(not runnable_kernels(), reason="the extension is not built")

# Scalar arithmetic is the same code whatever the kernel.
SCALAR = [f"{kernel}/scalar" for kernel in runnable_kernels()[:1]]
NATIVE = SCALAR + [
    f"{kernel}/{way}" for kernel in runnable_kernels() for way in ("cheapest", "digits", "residues")
]
on_every_backend = pytest.mark.parametrize("name", ["arb", *NATIVE])
on_both_backends = pytest.mark.parametrize("name", ["arb", *SCALAR])


def backend_named(name, prec, threads=1):
    return ArbBackend(prec) if name == "arb" else NativeBackend(prec, threads, *name.split("/"))


def number(rng, prec, exponent=0):
    """A number of `prec` random bits and either sign, just below 2^exponent."""
    mantissa = rng.getrandbits(prec) | 1 << (prec - 1)
    return arb((rng.choice((-1, 1)) * mantissa, exponent - prec))


def matrix(rows, cols, entry):
    return arb_mat(rows, cols, [entry(i, j) for i in range(rows) for j in range(cols)])


def graded(rng, prec, row_scales, col_scales):
    shape = len(row_scales), len(col_scales)
    return matrix(*shape, lambda i, j: number(rng, prec, row_scales[i] + col_scales[j]))


def dense(rng, prec, rows, cols):
    return graded(rng, prec, [0] * rows, [0] * cols)


def scales(rng, count, spread):
    return [rng.randint(-spread, spread) for _ in range(count)]


def masked(a, keep):
    return matrix(a.nrows(), a.ncols(), lambda i, j: a[i, j] if keep(i, j) else 0)


# Converting costs more than computing, and all kernels store numbers alike.
_converted = {}


def batch(backend, matrices):
    key = backend.name, backend.prec, *map(id, matrices)
    if key not in _converted:
        values = [x for a in matrices for x in a.entries()]
        # Holding on to the matrices keeps their ids from being used again.
        _converted[key] = tuple(matrices), Matrices.from_values(backend, values).data
    layout = Layout.of((a.nrows(), a.ncols()) for a in matrices)
    return Matrices(backend, layout, _converted[key][1].copy())


def reference_precision(prec):
    return flint_precision(2 * prec + 200)


def sizes(a):
    return arb_mat(a.nrows(), a.ncols(), [abs(x) for x in a.entries()])


def exact_product(a, b):
    """(a b, |a| |b|), as balls that are tight entry by entry."""
    if 0 in (a.nrows(), a.ncols(), b.ncols()):
        return (arb_mat(a.nrows(), b.ncols()),) * 2
    return a * b, sizes(a) * sizes(b)


def assert_close(got, exact, scale, prec, units):
    """Proves |got - exact| <= units 2^-prec scale for each entry; so a zero scale allows none."""
    unit = arb((units, -prec))
    for index, (x, y, size) in enumerate(zip(got, exact, scale, strict=True)):
        error = abs(x - y)
        assert error <= unit * size, f"entry {index}: {(error / size * 2**prec).str(5)} units"


def assert_product(c, a, b, prec, units):
    assert (c.nrows(), c.ncols()) == (a.nrows(), b.ncols())
    exact, scale = exact_product(a, b)
    assert_close(c.entries(), exact.entries(), scale.entries(), prec, units)


def random_pairing(rng, pairings, out, target, count):
    """A plan, and its terms as (block, row, left, right)."""
    terms = []
    for block in rng.choices(range(len(pairings)), k=count):
        limits = out.rows[target[block]], pairings.rows[block], pairings.rows[block]
        terms.append((block, *(rng.randrange(limit) for limit in limits)))
    return PairingPlan(
        pairings, out, as_indices(target), *as_indices(terms).reshape(-1, 4).T
    ), terms
