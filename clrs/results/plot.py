"""The convergence plot."""

import io
import math
import os
from collections.abc import Sequence
from functools import partial
from typing import Any

from flint import arb

from clrs.linalg.scalars import to_dyadic
from clrs.results.history import Iteration
from clrs.support.errors import OptionError
from clrs.support.extras import import_extra

_DPI = 130  # gives a picture about 1000 pixels wide
# Field of Iteration, label, colour and line. A side has one colour in both panels.
_PRIMAL, _DUAL = "#0072b2", "#d55e00"
_SIZES = (
    ("mu", "μ", "black", "-"),
    ("duality_gap", "gap", "#009e73", "-"),
    ("P_error", "P-error", _PRIMAL, "--"),
    ("p_error", "p-error", _PRIMAL, ":"),
    ("d_error", "d-error", _DUAL, "--"),
)
_STEPS = (("alpha_p", "$α_p$", _PRIMAL, "-"), ("alpha_d", "$α_d$", _DUAL, "--"))


def plot(history: Sequence[Iteration], title: str, path: str | os.PathLike[str] | None) -> Any:
    """Returns the figure, made without pyplot, which would need a screen and keep it alive."""
    kind = None if path is None else picture_format(path)
    figure = import_extra("matplotlib.figure", "plot").Figure((7.5, 5.5), layout="constrained")
    sizes, steps = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    numbers = [row.iteration for row in history]
    for axes, curves, scale in (sizes, _SIZES, _log10), (steps, _STEPS, float):
        for field, label, colour, line in curves:
            values = [scale(getattr(row, field)) for row in history]
            if values and all(map(math.isnan, values)):
                label += " = 0"
            axes.plot(numbers, values, line, color=colour, label=label, marker=".", markersize=3)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    for axis in sizes.yaxis, steps.xaxis:
        axis.get_major_locator().set_params(integer=True)
    sizes.yaxis.set_major_formatter(lambda exponent, _: f"$10^{{{exponent:g}}}$")
    sizes.set_title(title)
    steps.set(xlabel="iteration", ylabel="step length")
    steps.set_ylim(min(0, steps.get_ylim()[0]), max(1.05, steps.get_ylim()[1]))
    if path is not None:
        figure.savefig(path, format=kind, dpi=_DPI)
    # Until pyplot is imported, Jupyter does not know how to show a figure.
    figure._repr_png_ = partial(_png, figure)
    return figure


def _png(figure: Any) -> bytes:
    figure.savefig(stream := io.BytesIO(), format="png", dpi=_DPI)
    return stream.getvalue()


def picture_format(path: str | os.PathLike[str]) -> str:
    import_extra("matplotlib", "plot")
    kind = os.path.splitext(path)[1][1:].lower()
    if kind not in ("png", "pdf", "svg"):
        raise OptionError(f"cannot draw {os.fspath(path)}: end the name in .png, .pdf or .svg")
    return kind


def _log10(value: arb) -> float:
    """Returns log10 of a value of any size, or NaN for zero, which leaves a gap in the curve."""
    mantissa, exponent = to_dyadic(value, 0)
    return math.log10(mantissa) + exponent * math.log10(2) if mantissa > 0 else math.nan
