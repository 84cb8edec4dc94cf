"""How accurately a problem's data are known."""

import math
from collections.abc import Iterator
from itertools import chain
from operator import itemgetter
from typing import Any

from flint import fmpq

from clrs.algebra.by_values import SampledPolynomial
from clrs.algebra.deferred_arithmetic import in_order_of_need
from clrs.algebra.entries import Entry
from clrs.algebra.polynomials.coefficients import common_field
from clrs.algebra.polynomials.function import Function
from clrs.algebra.polynomials.polynomial import Polynomial, to_polynomial
from clrs.algebra.polynomials.terms import has_floats
from clrs.numbers.fields import NumberField
from clrs.numbers.real import accuracy_bits, looks_rounded
from clrs.problem.problem import Form, Problem


def _entries_by_form(problem: Problem) -> Iterator[tuple[list[Any], str]]:
    forms: list[Form] = [problem.objective, *problem.constraints]
    scalars = [problem.objective.constant, *(constraint.rhs for constraint in problem.constraints)]
    labels = ["the objective", *problem.constraint_labels]
    for form, scalar, label in zip(forms, scalars, labels, strict=True):
        matrices = (matrix.scalars() for matrix in form.psd.values())
        yield list(chain([scalar], form._free_sources(), *matrices)), label


def _inexact_entries(problem: Problem) -> Iterator[tuple[Any, str]]:
    for entries, label in _entries_by_form(problem):
        if set(map(type, entries)) != {fmpq}:
            yield from ((entry, label) for entry in entries if _accuracy(entry) < math.inf)


def holds_floats(problem: Problem) -> bool:
    """Whether some number in the problem looks like a float that was rounded."""
    entries = (entry for entries, _ in _entries_by_form(problem) for entry in entries)
    return any(
        has_floats(e._terms) if isinstance(e, Polynomial) else looks_rounded(e, may_be_scaled=False)
        for e in entries
    )


def _accuracy(entry: Entry) -> float:
    return entry.accuracy if isinstance(entry, Function) else accuracy_bits(entry)


def least_accurate(problem: Problem) -> tuple[float, str]:
    """The bits of its least accurate ball, infinite for rational data, and where that ball is."""
    found = ((_accuracy(entry), label) for entry, label in _inexact_entries(problem))
    return min(found, key=itemgetter(0), default=(math.inf, ""))


def field_of_data(problem: Problem) -> NumberField | None:
    """The one field in which all the data are exact, if there is one."""
    entries = [entry for entry, _ in _inexact_entries(problem)]
    nodes = in_order_of_need([e for e in entries if isinstance(e, SampledPolynomial)])
    for node in nodes:
        if node.accuracy < math.inf and isinstance(node.data, Polynomial | dict):
            entries += node.data.values() if isinstance(node.data, dict) else [node.data]
    leaves = (to_polynomial(e) for e in entries if not isinstance(e, SampledPolynomial))
    field = common_field(c for leaf in leaves for c in leaf._terms.values())
    return field if problem.has_exact_samples() else None
