"""Pickles name modules. This keeps those of earlier releases loading, after things have moved."""

import sys
from importlib import import_module
from types import ModuleType

from clrs.compat.migrations import Record

# The module that pickles name: the one that has these now, and their names, or old=new.
_MOVED = {
    "algebra.declarations": ("algebra.polynomials.declarations", "Declaration"),
    "algebra.polynomial": ("compat.polynomial_methods", "_from_parts=from_parts"),
    "errors": (
        "support.errors",
        "FormatError ModelError OptionError PrecisionWarning RoundingError",
    ),
    "formats.normalization": ("formats.sdpb.normalization", "MatrixProgram Normalization"),
    "model.coefficients": ("problem.coefficients", "Block LowRank Sparse"),
    "model.declarations": ("algebra.polynomials.declarations", "Declaration"),
    "model.fields": ("numbers.fields", "NumberField _restored"),
    "model.pickling": ("numbers.pickling", "_restore_ball"),
    "model.polynomial": ("compat.polynomial_methods", "_from_parts=from_parts"),
    "model.problem": ("problem.problem", "Constraint Maximize Minimize Problem"),
    "model.sampled_polynomial": ("algebra.by_values", "SampledPolynomial"),
    "modelling.constraints": (
        "modelling.constraints",
        "Nonnegative=ModelConstraint Zero=ModelConstraint",
    ),
    "solver.history": ("results.history", "Iteration"),
    "solver.names": ("results.name_encoding", "SavedName"),
    "solver.results": ("results.result", "CLRSResults Ray Resumption"),
    "solver.termination": ("results.status", "ErrorCode Status"),
    "sos.evidence": ("modelling.stability", "Evidence"),
    "sos.forms.target": ("problem.affine", "Cell"),
    "sos.identity": ("modelling.proofs.identity", "Identity"),
    "sos.minimizers.listing": ("pop.minimizers", "NotSeparated"),
    "sos.optimize": ("pop.answer", "PolynomialBound"),
}
# Private classes that are gone, and load as records. Those that still have their old module and
# name load as themselves, with attributes that are never read.
_GONE = {
    "sos.domains": "Squares Template",
    "sos.forms.sampled": "Coordinates OnInterval Unreduced",
    "sos.forms.target": "Pairing Target",
    "sos.groups.blocks": "Copy InvariantBlock Multiple Symmetric",
    "sos.groups.elements": "Element Orbit",
    "sos.groups.invariance": "Coset",
    "sos.groups.modules": "Module Modules",
    "sos.minimizers": "Program",
    "sos.reductions.chain": "Chain",
    "sos.reductions.cliques": "Block",
    "sos.reductions.program": "Program Statement",
    "sos.reductions.quotient": "Quotient",
    "sos.reductions.scaling": "Frame Scale",
    "sos.reductions.signs": "Signs",
    "sos.relaxation": "Relaxation",
}


def keep_old_names() -> None:
    """Makes the old names importable. Call this once the whole package is imported."""
    for old, (new, names) in _MOVED.items():
        for name in names.split():
            before, _, now = name.partition("=")
            setattr(_module(old), before, getattr(import_module(f"clrs.{new}"), now or before))
    for old, names in _GONE.items():
        for name in names.split():
            setattr(_module(old), name, Record)


def _module(name: str) -> ModuleType:
    return sys.modules.setdefault(f"clrs.{name}", ModuleType(f"clrs.{name}"))
