"""Summaries, the plot, and the line that shows a long step."""

import io
import math
import sys
import threading
import time

import pytest
from problems import quartic, root_two, solve

import clrs
from clrs import Constraint, Maximize, Problem
from clrs.cli import main
from clrs.support import progress_line

NAME = "<script>α</script>"
CONTRADICTION = Problem(Maximize(free={NAME: 0}), [Constraint(-1, {"s": 1}, name=NAME)])


def test_the_summary_of_a_problem():
    assert str(quartic()).splitlines() == [
        "Objective:      Maximize",
        "Constraints:    1, with 35 equation(s)",
        "Clusters:       1, the largest with 35 equation(s)",
        "PSD variables:  1: 1 of size 10",
        "Free variables: 1: 'M'",
    ]
    wide = Problem(Maximize(psd={"Z": 1j}, free=dict.fromkeys(range(1000), 1)))
    assert "1000: 0, 1, 2, 3, 4, 5, ..." in str(wide)
    assert "size 1 (Hermitian)" in str(wide)


def test_names_stay_text_in_jupyter():
    for thing in CONTRADICTION, solve(CONTRADICTION):
        assert "&lt;script&gt;α" in thing._repr_html_()
        assert "<script" not in thing._repr_html_()


def test_a_console_without_greek(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", console)
    assert clrs.solve(CONTRADICTION).ray
    text = console.buffer.getvalue().decode()
    assert "alpha_p" in text
    assert r"<script>\u03b1" in text


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def steps_shown(monkeypatch):
    """The steps that would be shown if they took long."""
    seen = []
    monkeypatch.setattr(progress_line, "_draw", lambda steps, _: seen.append(steps[0]))
    return seen


@pytest.mark.parametrize("terminal", [True, False])
def test_long_steps_show_on_a_terminal_only(terminal, steps_shown, monkeypatch, tmp_path):
    clrs.write(root_two(), tmp_path / "p.dat-s")
    monkeypatch.setattr(sys, "stderr", Terminal() if terminal else io.StringIO())
    problem = clrs.read(tmp_path / "p.dat-s")
    clrs.exact_solution(problem, clrs.solve(problem), clrs.NumberField([-2, 0, 1], 1))
    steps = ["reading", "presolve", "setting up", "checking the solution", "rounding"]
    assert steps_shown == steps * terminal
    steps_shown.clear()
    solve(problem)
    main(["solve", str(tmp_path / "p.dat-s"), "--quiet"])
    assert not steps_shown


def test_the_line_counts_and_is_wiped(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(progress_line, "_PATIENCE_SECONDS", 0)
    threads = threading.active_count()
    with (
        pytest.raises(KeyError),
        progress_line.activity("setting up"),
        progress_line.activity("sampling"),
    ):
        for item in progress_line.counted("abc"):
            while item == "c" and "Setting up, sampling 2/3 (" not in terminal.getvalue():
                time.sleep(0.01)
        raise KeyError
    *_, blanks, end = terminal.getvalue().split("\r")
    assert (blanks.strip(), end, threading.active_count()) == ("", "", threads)


@pytest.mark.extra("matplotlib")
@pytest.mark.slow
def test_the_plot_reaches_beyond_doubles(tmp_path):
    result = solve(
        root_two(), omega_p="1e400", max_complementary_gap="1e500", prec=2048, max_iterations=3
    )
    figure = result.plot(tmp_path / "a.svg")
    assert figure._repr_png_().startswith(b"\x89PNG")
    sizes, steps = figure.axes
    assert sizes.lines[0].get_ydata()[0] == pytest.approx(410)
    assert math.isnan(sizes.lines[3].get_ydata()[0])  # with no free variables, p is zero
    assert list(steps.lines[0].get_ydata()) == [float(row.alpha_p) for row in result.history]
    assert "<svg" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert not len(
        solve(root_two(), max_iterations=0).plot(tmp_path / "b.png").axes[0].lines[0].get_xdata()
    )


@pytest.mark.extra("matplotlib")
def test_the_command_plots_or_refuses_at_once(tmp_path, capsys):
    clrs.write(root_two(), tmp_path / "p.dat-s")
    command = ["solve", str(tmp_path / "p.dat-s"), "--plot"]
    assert main([*command, str(tmp_path / "a.txt")]) == main([*command, "no/folder/a.png"]) == 2
    assert main([*command, str(tmp_path / "a.pgf")]) == 2
    assert not capsys.readouterr().out
    assert main([*command, str(tmp_path / "a.png")]) == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_missing_extra_is_named(monkeypatch, capsys):
    for module in "mpi4py", "mpi4py.MPI", "matplotlib", "matplotlib.figure", "cvxpy":
        monkeypatch.setitem(sys.modules, module, None)
    assert main(["solve", "p.dat-s", "--mpi"]) == 2
    assert "pip install mpi4py" in capsys.readouterr().err
    with pytest.raises(ImportError, match="pip install matplotlib"):
        solve(root_two()).plot()
    with pytest.raises(ImportError, match="pip install cvxpy"):
        clrs.interop.CvxpySolver()
