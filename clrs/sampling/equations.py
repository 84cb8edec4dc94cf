"""A problem as scalar equations on numbered variables: no polynomials, no sub-blocks."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from flint import arb, fmpq

# An fmpq is the user's exact number; an arb is a ball that contains it.
Value = fmpq | arb


@dataclass(slots=True)
class Vector:
    """A column that is zero outside `offset .. offset + len(values)`."""

    offset: int
    values: list[Value]

    def padded(self, size: int) -> list[Value | int]:
        return [*[0] * self.offset, *self.values, *[0] * (size - self.offset - len(self.values))]


@dataclass(slots=True)
class Coefficient:
    """A = sum of entries[i, j] e_i e_j^T + sum of weight v[left] v[right]^T over the terms.

    A is literal: it need not be symmetric. v is the variable's list of vectors.
    """

    entries: dict[tuple[int, int], Value] = field(default_factory=dict)
    terms: list[tuple[Value, int, int]] = field(default_factory=list)


@dataclass(slots=True)
class PsdVariable:
    """A PSD matrix, with the distinct vectors of all its low-rank coefficients."""

    name: Hashable
    size: int
    vectors: list[Vector] = field(default_factory=list)
    hermitian: bool = False  # the user's variable is complex, and of half this size


@dataclass(slots=True)
class LinearForm:
    """The linear form sum <psd[k], Y_k> + sum free[i] y_i. It stores no exact zeros."""

    psd: dict[int, Coefficient] = field(default_factory=dict)
    free: Mapping[int, Value] = field(default_factory=dict)


@dataclass(slots=True)
class Equation:
    """The equation form = rhs, from constraint number `constraint` at its point `sample`.

    `range_bits` is the dynamic range of its polynomials: how far small terms that matter lie below.
    """

    form: LinearForm
    rhs: Value
    constraint: int
    sample: int
    range_bits: float = 0


class Share(NamedTuple):
    """The numbers of the constraints and PSD variables that belong to one MPI rank."""

    constraints: frozenset[int]
    variables: frozenset[int]


@dataclass(slots=True)
class SampledProblem:
    """Optimise constant + objective, in the user's sign, subject to the equations.

    With a `share`, the equations of all other constraints only hold their places, as 0 = 0.
    """

    maximize: bool
    constant: Value
    objective: LinearForm
    equations: list[Equation]
    psd_variables: list[PsdVariable]
    free_names: list[Hashable]
    constraint_labels: list[str]
    share: Share | None = None

    def forms(self) -> list[LinearForm]:
        """The objective, and then the left side of each equation."""
        return [self.objective, *(equation.form for equation in self.equations)]

    def with_forms(self, forms: Iterable[LinearForm], **changes: Any) -> "SampledProblem":
        objective, *others = forms
        equations = [replace(e, form=f) for e, f in zip(self.equations, others, strict=True)]
        return replace(self, objective=objective, equations=equations, **changes)

    def equation_label(self, number: int) -> str:
        equation = self.equations[number]
        label = self.constraint_labels[equation.constraint]
        return f"{label}, sample {equation.sample}" if equation.sample else label
