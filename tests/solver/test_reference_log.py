"""The quartic against the log that ClusteredLowRankSolver.jl's manual prints for it."""

import pytest
from problems import QUARTIC_MINIMUM, close, exact, quartic, solve

import clrs

HEADINGS = "iter time(s) μ P-obj D-obj gap P-error p-error d-error α_p α_d beta"
FIRST_ROWS = [
    "1.000e+20 0.000e+00 0.000e+00 0.00e+00 1.00e+10 1.00e+00 6.43e+09 7.51e-01 7.58e-01 3.00e-01",
    "3.547e+19 3.624e+10 -9.588e+08 1.05e+00 2.49e+09 2.49e-01 1.56e+09 6.97e-01 7.05e-01 3.00e-01",
]


@pytest.mark.parametrize("backend", ["native", "arb"])
def test_the_log_is_reproduced(backend, capsys):
    result = clrs.solve(quartic(), backend=backend)
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert lines[0] == HEADINGS.split()
    assert [" ".join(line[2:]) for line in lines[1:3]] == FIRST_ROWS
    assert (result.iterations, len(result.history), len(lines)) == (61, 61, 63)
    assert lines[-1] == ["Optimal", "solution", "found"]
    # The gap falls tenfold a row, so the final gap 2.8788e-16 gives these rows more digits.
    for row, mu, gap in zip(
        result.history[59:], ["1.216e-14", "1.216e-15"], ["2.8788e-14", "2.8788e-15"], strict=True
    ):
        assert close(exact(row.mu) / exact(mu), 1, 3)
        assert close(exact(row.duality_gap) / exact(gap), 1, 3)
    assert abs(exact(result.primal_objective) - exact("-2.11291388142360354933036")) < 1e-18
    assert abs(exact(result.dual_objective) - exact("-2.11291388142360476587896")) < 1e-18
    assert (result.status, result.backend) == (clrs.Status.Optimal, backend)


@pytest.mark.parametrize("backend", ["native", pytest.param("arb", marks=pytest.mark.slow)])
def test_forty_digits_at_512_bits(backend):
    result = solve(quartic(), prec=512, duality_gap_threshold=1e-50, backend=backend)
    assert close(result.dual_objective, QUARTIC_MINIMUM, 42)
    assert close(result.y["M"], QUARTIC_MINIMUM, 42)
    assert QUARTIC_MINIMUM[:42] in str(result)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["native", "arb"])
@pytest.mark.parametrize("prec", [64, 80, 100, 128, 192])
def test_defaults_converge_at_low_precision(prec, backend):
    result = solve(quartic(), prec=prec, backend=backend)
    assert result.status is clrs.Status.Optimal
    assert close(result.dual_objective, QUARTIC_MINIMUM, min(14, prec // 14))
