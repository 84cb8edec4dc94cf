"""Writes api.md from the docstrings: `python docs/make_api.py`."""

import dataclasses
import enum
import inspect
from pathlib import Path

import clrs
from clrs.modelling.constraints import ModelConstraint
from clrs.modelling.expression import Expression
from clrs.modelling.matrices import PsdMatrix
from clrs.modelling.measures.measure import Measure
from clrs.modelling.proofs.identity import Identity
from clrs.modelling.solution import ExactModelSolution, ModelSolution
from clrs.results.history import Iteration
from clrs.results.result import Ray
from clrs.solver.centres import CuttingPlaneResult

# After a colon come the public members of a class, apart from the fields of a record.
SECTIONS = {
    "Models": "Model:scalar,polynomial,sum_of_squares,psd,measure,nonnegative,zero,minimize,"
    "maximize,problem,solve inner Expression:derivative,integral PsdMatrix:tolist Measure "
    "ModelConstraint ModelSolution:status,objective,moment,atoms,squares,certify,identity,exact "
    "ExactModelSolution:save,to_lean,to_coq",
    "The low-level form": "Problem Maximize Minimize Constraint LowRank Sparse Block "
    "with_free_copies precision",
    "Polynomials": "variables Polynomial:degree,derivative,integral,terms "
    "SampledPolynomial:values nonnegative minimize maximize "
    "PolynomialBound:bound,status,sums_of_squares,multipliers,minimizers,certify,identity,enclosure",
    "Bases and points": "basis_monomial basis_chebyshev basis_gegenbauer basis_jacobi "
    "basis_laguerre sample_points_chebyshev sample_points_leja sample_points_padua "
    "sample_points_rescaled_laguerre sample_points_simplex approximate_fekete",
    "Solving": "solve CLRSResults:success,summary,save,plot Status ErrorCode Iteration Ray "
    "analytic_center cutting_plane CuttingPlaneResult",
    "Proofs": "certify Certificate:summary,save,to_lean,to_coq exact_solution "
    "ExactSolution:is_optimal,save,to_lean,to_coq find_field "
    "NumberField:generator Identity:expand,save,to_lean,to_coq",
    "Files": "read write load write_sdpb_output",
    "Other libraries": "interop.to_numpy interop.to_mpmath interop.to_strings interop.CvxpySolver",
    "Errors": "ModelError OptionError FormatError RoundingError PrecisionWarning",
}
# Types that are only ever returned, and so have no name in the package.
OF_MODELS = Expression, PsdMatrix, Measure, ModelConstraint, ModelSolution, ExactModelSolution
RETURNED = {
    kind.__name__: kind for kind in (CuttingPlaneResult, Identity, Iteration, Ray, *OF_MODELS)
}
NOT_CONSTRUCTED = {"Polynomial", "PolynomialBound", *RETURNED}
INTRODUCTION = """# API reference

<!-- Made from the docstrings by make_api.py. -->

What is listed here or described in the guides is public, and keeps working in later releases.
Everything else, the submodules included, may change.
"""


def signature(function):
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return str(inspect.Signature(parameters))


def field_names(kind):
    if issubclass(kind, enum.Enum):
        return list(kind.__members__)
    if dataclasses.is_dataclass(kind) and kind is not clrs.Block:
        return [field.name for field in dataclasses.fields(kind) if field.name[0] != "_"]
    return getattr(kind, "_fields", [])


def text(thing):
    """A docstring as Markdown, where an inner product must not pass for a tag."""
    pieces = inspect.getdoc(thing).split("`")
    return "`".join(p if k % 2 else p.replace("<", "&lt;") for k, p in enumerate(pieces))


def entry(description):
    name, _, members = description.partition(":")
    package, _, last = name.rpartition(".")
    thing = RETURNED.get(name) or getattr(clrs.interop if package else clrs, last)
    is_class = inspect.isclass(thing)
    fields = field_names(thing) if is_class else []
    yield f"### {name}\n"
    if not (fields or name in NOT_CONSTRUCTED or (is_class and issubclass(thing, Exception))):
        yield f"`clrs.{name}{signature(thing)}`\n"
    yield text(thing) + "\n"
    if fields:
        yield "It has " + ", ".join(f"`{field}`" for field in fields) + ".\n"
    for member in filter(None, members.split(",")):
        value = getattr(thing, member)
        yield f"**`.{member}{signature(value) if callable(value) else ''}`**: {text(value)}\n"


def page():
    parts = [INTRODUCTION]
    for heading, descriptions in SECTIONS.items():
        parts.append(f"## {heading}\n")
        parts += [part for description in descriptions.split() for part in entry(description)]
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
