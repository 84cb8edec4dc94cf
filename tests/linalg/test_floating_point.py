"""The kernels keep their IEEE arithmetic under the caller's modes and the builder's flags."""

import ctypes
import ctypes.util
import platform
import subprocess
import sys
from contextlib import contextmanager

import pytest
from linalg_cases import NATIVE, backend_named, needs_extension
from problems import close
from test_sanitizers import HERE, KERNELS, PYTEST_WITH_EXTENSION, build, run
from test_threads import LAYOUT, numbers

import clrs
from clrs.linalg.matrices import Matrices, product
from clrs.linalg.native import KERNEL_VARIABLE, runnable_kernels

pytestmark = [
    needs_extension,
    pytest.mark.skipif(
        (platform.system(), platform.machine()) != ("Linux", "x86_64"),
        reason="the tests know the floating-point environment of x86-64 Linux only",
    ),
]

# Bits of the MXCSR register, which is the last of the eight words of fenv_t.
MODES = {"down": 0x2000, "up": 0x4000, "to zero": 0x6000, "no subnormals": 0x8040}
STATUS_FLAGS = 0x3F


def environment():
    words = (ctypes.c_uint32 * 8)()
    ctypes.CDLL(None).fegetenv(words)
    return words


@contextmanager
def running_in(mode):
    """Also checks that the block leaves the mode as it was."""
    saved, changed = environment(), environment()
    changed[7] |= MODES[mode]
    ctypes.CDLL(None).fesetenv(changed)
    try:
        yield
        assert environment()[7] | STATUS_FLAGS == changed[7] | STATUS_FLAGS
    finally:
        ctypes.CDLL(None).fesetenv(saved)


def results(name, bits):
    """On new threads, which inherit the mode of the one that starts them."""
    backend = backend_named(name, 256, threads=2).with_precision(bits)
    a = numbers(backend, LAYOUT, 1)[:3]
    lower = (product(a, a.T, symmetric=True) + Matrices.identity(backend, a.layout)).cholesky()
    found = [x.data for x in (a @ a, lower, lower.solve_lower(a), a.plus(a.dot(a), a))]
    return [x.tobytes() for x in (*found, *backend.least_eigenvalues((a.data, a.layout)))]


@pytest.mark.parametrize("name", [name for name in NATIVE if "emulated" not in name])
@pytest.mark.parametrize("bits", [53, 102, 256])
def test_the_mode_changes_no_bit(name, bits):
    expected = results(name, bits)
    for mode in MODES:
        with running_in(mode):
            assert results(name, bits) == expected, mode


def test_an_exception_leaves_the_mode_as_it_was():
    with running_in("up"), pytest.raises(OverflowError):
        Matrices.from_values(backend_named(NATIVE[0], 128).with_precision(53), [2**5000])


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "kernel",
    [pytest.param(k, marks=[pytest.mark.slow] * (k != "avx2")) for k in runnable_kernels()],
)
def test_a_solve_and_its_proof(mode, kernel, monkeypatch):
    """The Lovasz number of a cycle of even length is half of it."""
    monkeypatch.setenv(KERNEL_VARIABLE, kernel)
    n = 24
    edges = [clrs.Constraint(0, {"Y": clrs.Sparse(n, {(i, (i + 1) % n): 1})}) for i in range(n)]
    trace = clrs.Constraint(1, {"Y": clrs.Sparse(n, {(i, i): 1 for i in range(n)})})
    problem = clrs.Problem(clrs.Maximize(psd={"Y": [[1] * n] * n}), [trace, *edges])
    with running_in(mode):
        options = {"prec": 512, "duality_gap_threshold": "1e-50", "strategy": "fast"}
        result = clrs.solve(problem, verbose=False, **options)
        certificate = clrs.certify(problem, result)
    assert close(result.dual_objective, n // 2, 48)
    assert certificate.lower <= n // 2 <= certificate.upper


def test_subnormal_numbers_survive_in_this_process():
    """A module that is linked with fast math turns on flush-to-zero as it is loaded."""
    assert not environment()[7] & MODES["no subnormals"]
    assert sys.float_info.min / 2 > 0


@pytest.mark.slow
def test_a_build_overrides_unsafe_flags(tmp_path):
    flags = "-Ofast -ffast-math -funsafe-math-optimizations -ffp-contract=fast"
    module = build(tmp_path, CXXFLAGS=f"{flags} -mfpmath=387 -march=native", LDFLAGS=flags)
    files = [HERE / f"test_{name}.py" for name in ("floating_point", "hardware", "products")]
    run(sys.executable, "-c", PYTEST_WITH_EXTENSION, module, *files, "-q", "-k", "not arb")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flag", "text"),
    [
        ("-ffast-math", "without -ffast-math"),
        ("-funsafe-math-optimizations", "without -ffast-math"),
        ("-mfpmath=387", "x87"),
        ("-fsingle-precision-constant", "without -fsingle-precision-constant"),
    ],
)
def test_the_sources_refuse_unsafe_flags(flag, text):
    header = KERNELS / "floating_point.hpp"
    command = ["g++", "-std=c++17", "-fsyntax-only", flag, header]
    process = subprocess.run(command, capture_output=True, text=True)
    assert process.returncode != 0
    assert text in process.stderr
