"""Pickles name modules. This keeps those of earlier releases loading, after things have moved."""

import sys
from importlib import import_module
from types import ModuleType

# The module that pickles name: the one that has these now, and their names, or old=new.
_MOVED = {
    "errors": (
        "support.errors",
        "FormatError ModelError OptionError PrecisionWarning RoundingError",
    ),
    "formats.normalization": ("formats.sdpb.normalization", "MatrixProgram Normalization"),
    "model.coefficients": ("problem.coefficients", "Block LowRank Sparse"),
    "model.problem": ("problem.problem", "Constraint Maximize Minimize Problem"),
    "model.declarations": ("algebra.declarations", "Declaration"),
    "model.fields": ("numbers.fields", "NumberField _restored"),
    "model.pickling": ("numbers.pickling", "_restore_ball"),
    "model.polynomial": ("algebra.polynomial", "_from_parts"),
    "model.sampled_polynomial": ("algebra.by_values", "SampledPolynomial"),
    "solver.history": ("results.history", "Iteration"),
    "solver.names": ("results.name_encoding", "SavedName"),
    "solver.results": ("results.result", "CLRSResults Ray Resumption"),
    "solver.termination": ("results.status", "ErrorCode Status"),
    "sos.minimizers": ("sos.reductions.program", "Program=Statement"),
}


def keep_old_names() -> None:
    """Call this once the whole package is imported."""
    for old, (new, names) in _MOVED.items():
        module = sys.modules.setdefault(f"clrs.{old}", ModuleType(f"clrs.{old}"))
        for name in names.split():
            before, _, now = name.partition("=")
            setattr(module, before, getattr(import_module(f"clrs.{new}"), now or before))
