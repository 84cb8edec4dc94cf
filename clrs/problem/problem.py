"""A problem as the user states it: an objective and constraints on named variables."""

import reprlib
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any, ClassVar, TypeVar

from flint import fmpq, fmpq_mat

from clrs.algebra.deferred_arithmetic import Node, in_order_of_need
from clrs.algebra.entries import Entry, Part, Point, to_entry, to_points
from clrs.algebra.polynomials.function import Function
from clrs.algebra.polynomials.polynomial import point_names
from clrs.algebra.value_table import TableRow
from clrs.numbers.containers import to_list
from clrs.numbers.real import describe, midpoint, to_number
from clrs.problem.coefficients import Matrix, to_matrix, variable_of
from clrs.problem.psd_sizes import SizeTable
from clrs.support.components import connected_groups
from clrs.support.errors import ModelError
from clrs.support.tables import Tabulated

_T = TypeVar("_T")
_MOST_LISTED = 6


def _convert(convert: Callable[[Any], _T], value: object, what: str) -> _T:
    try:
        return convert(value)
    except ModelError as error:
        raise ModelError(f"{what}: {error}") from None


def _convert_all(convert: Callable[[Any], _T], given: object, kind: str) -> dict[Hashable, _T]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ModelError(
            f"{kind.lower()}= needs a dict {{name: coefficient}}, got {describe(given)}"
        )
    return {
        key: _convert(convert, value, f"{kind} variable {key!r}") for key, value in given.items()
    }


class Form(Part):
    """sum <psd[name], Y_name> + sum free[name] y_name. The two kinds of name are separate."""

    def __init__(self, psd: Mapping[Any, Any] | None, free: Mapping[Any, Any] | None) -> None:
        self.psd: dict[Hashable, Matrix] = {}
        self.free: dict[Hashable, Entry] = {}
        try:
            self.psd = _convert_all(to_matrix, psd, "PSD")
            self.free = _convert_all(to_entry, free, "free")
        except ModelError as error:
            self._fault = str(error)

    def _polynomials(self, scalar: Entry, what: str) -> Iterator[tuple[str, Function]]:
        """Each polynomial among the coefficients and one more scalar, with its place."""
        if isinstance(scalar, Function):
            yield what, scalar
        for key, matrix in self.psd.items():
            if set(map(type, matrix.scalars())) != {fmpq}:
                found = (entry for entry in matrix.scalars() if isinstance(entry, Function))
                place = f"PSD variable {key!r}"
                yield from ((place, polynomial) for polynomial in found)
        if any(isinstance(entry, Function) for entry in self._free_sources()):
            for key, entry in self.free.items():
                if isinstance(entry, Function):
                    yield f"free variable {key!r}", entry

    # These three spare a `TabulatedConstraint` the working out of its coefficients.

    def _table_row(self, free_names: list[Hashable]) -> TableRow | None:
        """The free coefficients, if they are a row of a table with these columns."""
        return None

    def _free_names(self) -> Collection[Hashable]:
        return self.free

    def _free_sources(self) -> Iterable[Entry]:
        """The free coefficients, or what makes them inexact."""
        return self.free.values()

    def _summary(self) -> str:
        return f"{len(self.psd)} PSD and {len(self._free_names())} free coefficient(s)"


class Objective(Form):
    """constant + sum <psd[name], Y_name> + sum free[name] y_name."""

    maximize: ClassVar[bool]
    constant: Entry

    def __init__(
        self,
        constant: Any = 0,
        psd: Mapping[Any, Any] | None = None,
        free: Mapping[Any, Any] | None = None,
    ) -> None:
        super().__init__(psd, free)
        try:
            self.constant = _convert(to_entry, constant, "the constant")
            for place, _ in self._polynomials(self.constant, "the constant"):
                raise ModelError(f"{place}: an objective cannot hold a polynomial")
        except ModelError as error:
            self._fault = str(error)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._summary()}>"


class Maximize(Objective):
    """Maximise constant + sum <psd[name], Y_name> + sum free[name] y_name."""

    maximize = True


class Minimize(Objective):
    """Minimise constant + sum <psd[name], Y_name> + sum free[name] y_name."""

    maximize = False


class Constraint(Form):
    """sum <psd[name], Y_name> + sum free[name] y_name = rhs: once, or at each of the samples.

    The equation at each sample is multiplied by its entry of `scalings`, if those are given.
    `name` shows in messages. `coordinates` has the variable of each coordinate of a sample.
    """

    rhs: Entry
    samples: tuple[Point, ...] | None = None
    scalings: tuple[fmpq, ...] | None = None
    coordinates: tuple[str, ...] = ()
    # For an equation that a reader has already sampled: the dynamic range of its polynomials, under
    # the name that pickles have. If the samples prove no identity, `_sample_of` names their source.
    _faint_bits = 0.0
    _sample_of: str | None = None
    # Samples that were shown to determine invariant polynomials, which all of its own are.
    _determining: tuple[Point, ...] | None = None
    # For one from `nonnegative`: the name of its sums of squares, and a mark of that call.
    _origin: tuple[Hashable, int] | None = None

    def __init__(
        self,
        rhs: Any,
        psd: Mapping[Any, Any] | None = None,
        free: Mapping[Any, Any] | None = None,
        samples: Iterable[Any] | None = None,
        *,
        scalings: Iterable[Any] | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(psd, free)
        self.name = name
        try:
            self.raise_fault()
            self.rhs = _convert(to_entry, rhs, "the right-hand side")
            polynomials = self._polynomials(self.rhs, "the right-hand side")
            if samples is None:
                for place, _ in polynomials:
                    raise ModelError(f"{place}: a polynomial needs samples=, but there are none")
            else:
                self.samples = to_points(samples)
                self.coordinates = _convert(
                    lambda point: point_names((p for _, p in polynomials), len(point)),
                    self.samples[0],
                    "the samples",
                )
            if scalings is not None:
                self.scalings = _scalings(scalings, len(self.samples or [()]))
        except ModelError as error:
            self._fault = str(error)

    def is_identity(self) -> bool:
        """Whether it holds polynomials that are known away from its samples."""
        found = [p for _, p in self._polynomials(self.rhs, "")] if self.coordinates else []
        return bool(found) and not any(p.tabulated for p in found)

    def __repr__(self) -> str:
        name = "" if self.name is None else f" {self.name!r}"
        samples = "" if self.samples is None else f", {len(self.samples)} sample(s)"
        return f"<Constraint{name}: {self._summary()}{samples}>"


def _scalings(given: Any, count: int) -> tuple[fmpq, ...]:
    scalings = tuple(midpoint(to_number(value)) for value in to_list(given, "the scalings"))
    if len(scalings) != count or not all(scalings):
        raise ModelError(f"the scalings must be {count} number(s), one a sample, and none zero")
    return scalings


class MultiplierLabel(str):
    """Names a constraint by its multiplier, in a problem that was stated as an SDPA primal."""


class Problem(Tabulated):
    """An objective and equality constraints. Making it checks the whole model.

    `psd_sizes` and `free_names` list the variables in order of first appearance, the objective
    first. `hermitian_names` has the PSD variables with a complex coefficient. Printing a problem
    gives a summary.
    """

    def __init__(self, objective: Objective, constraints: Iterable[Constraint] = ()) -> None:
        if not isinstance(objective, Maximize | Minimize):
            raise ModelError(
                f"the objective must be Maximize or Minimize, got {describe(objective)}"
            )
        self.objective = objective
        self.constraints: tuple[Constraint, ...] = tuple(to_list(constraints, "the constraints"))
        self.constraint_labels = [_label(*numbered) for numbered in enumerate(self.constraints)]
        forms: list[Form] = [objective, *self.constraints]
        sizes = SizeTable()
        for label, form in zip(["the objective", *self.constraint_labels], forms, strict=True):
            try:
                form.raise_fault()
                for key, matrix in form.psd.items():
                    sizes.record(key, matrix.size, label)
            except ModelError as error:
                raise ModelError(f"{label}: {error}") from None
        _require_own_names(self.constraints, self.constraint_labels)
        self.psd_sizes = sizes.resolve()
        self.free_names = list(dict.fromkeys(chain(*(form._free_names() for form in forms))))
        self.hermitian_names = {
            variable_of(key) for form in forms for key, A in form.psd.items() if A.imaginary
        }

    def _plain_bases(self) -> dict[Hashable, fmpq_mat]:
        """For some PSD variables, a W such that Z in Y = W Z W^T has a basis of short numbers."""
        return {}

    def __getstate__(self) -> tuple[object, dict[str, Any]]:
        """Pickle recurs, so the parts of a long sum of sampled polynomials must come before it."""
        found = (p for c in self.constraints for _, p in c._polynomials(c.rhs, ""))
        return in_order_of_need([p for p in found if isinstance(p, Node)]), vars(self)

    def __setstate__(self, state: tuple[object, dict[str, Any]]) -> None:
        vars(self).update(state[1])

    def _rows(self) -> dict[str, str]:
        counts = [len(constraint.samples or [()]) for constraint in self.constraints]
        groups = connected_groups(map(variable_of, c.psd) for c in self.constraints)
        clusters = [sum(counts[k] for k in g) for g in groups if self.constraints[g[0]].psd]
        sizes = Counter(
            (size, name in self.hermitian_names) for name, size in self.psd_sizes.items()
        )
        kinds = [
            f"{count} of size {size}{' (Hermitian)' * hermitian}"
            for (size, hermitian), count in sorted(sizes.items(), reverse=True)
        ]
        largest = f", the largest with {max(clusters)} equation(s)" if clusters else ""
        return {
            "Objective": type(self.objective).__name__,
            "Constraints": f"{len(counts)}, with {sum(counts)} equation(s)",
            "Clusters": f"{len(clusters)}{largest}",
            "PSD variables": _listed(len(self.psd_sizes), kinds),
            "Free variables": _listed(len(self.free_names), map(reprlib.repr, self.free_names)),
        }

    def has_exact_samples(self) -> bool:
        points = (point for constraint in self.constraints for point in constraint.samples or ())
        return all(isinstance(coordinate, fmpq) for point in points for coordinate in point)

    def __repr__(self) -> str:
        return (
            f"<Problem: {type(self.objective).__name__}, {len(self.constraints)} constraint(s), "
            f"{len(self.psd_sizes)} PSD and {len(self.free_names)} free variable(s)>"
        )


def _require_own_names(constraints: Iterable[Constraint], labels: list[str]) -> None:
    """Two inequalities that shared their sums of squares would be forced to be equal."""
    first: dict[Hashable, tuple[int, str]] = {}
    for constraint, label in zip(constraints, labels, strict=True):
        if constraint._origin is not None:
            name, call = constraint._origin
            if first.setdefault(name, (call, label))[0] != call:
                raise ModelError(
                    f"{first[name][1]} and {label} come from two calls of nonnegative with the "
                    f"name {name!r}: give each call its own name"
                )


def _listed(count: int, texts: Iterable[str]) -> str:
    first = list(islice(texts, _MOST_LISTED + 1))
    shown = first[:_MOST_LISTED] + ["..."] * (len(first) > _MOST_LISTED)
    return f"{count}: {', '.join(shown)}" if count else "0"


def _label(index: int, constraint: object) -> str:
    if not isinstance(constraint, Constraint):
        raise ModelError(f"constraint {index} must be a Constraint, got {describe(constraint)}")
    return f"constraint {index}" + ("" if constraint.name is None else f" ({constraint.name!r})")


def is_of_sdpa_file(labels: Iterable[str]) -> bool:
    """Whether these label the constraints of an SDPA file, whose variables are the multipliers."""
    return any(isinstance(label, MultiplierLabel) for label in labels)
