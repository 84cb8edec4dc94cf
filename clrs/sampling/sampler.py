"""From the user's problem to scalar equations on numbered variables."""

from collections.abc import Hashable, Iterator, Sequence

from flint import fmpq

from clrs.algebra.entries import Entry
from clrs.linalg.precision import GUARD_BITS, flint_precision
from clrs.numbers.real import is_zero
from clrs.problem.coefficients import Block, LowRank, Matrix, variable_of
from clrs.problem.hermitian import embedded
from clrs.problem.problem import Form, Problem
from clrs.sampling.dynamic_range import range_bits
from clrs.sampling.entry_values import Samples, entries_key
from clrs.sampling.equations import (
    Coefficient,
    Equation,
    LinearForm,
    PsdVariable,
    SampledProblem,
    Share,
    Value,
    Vector,
)
from clrs.sampling.rewriting import Rewritten
from clrs.support.errors import ModelError
from clrs.support.progress_line import activity, counted


@activity("sampling")
def sample(problem: Problem, prec: int | None, share: Share | None = None) -> SampledProblem:
    """Returns the problem with one equation for each sample of each constraint, in order.

    Constant data are kept as given. A polynomial's value is a ball that contains it, with a
    relative accuracy of at least `prec` bits if the data are exact. With no `prec`, the data
    must be exact, and so are the values.
    """
    if isinstance(problem, Rewritten) and share is None:
        return problem.sampled
    sampler = _Sampler(problem, prec)
    objective = problem.objective
    no_samples = Samples([()], (), prec)
    [(objective_form, constant)] = sampler.forms(objective, objective.constant, no_samples)
    equations = []
    for number, constraint in enumerate(counted(problem.constraints)):
        samples = Samples(constraint.samples or [()], constraint.coordinates, prec)
        if share and number not in share.constraints:
            equations += [Equation(LinearForm(), fmpq(), number, k) for k in range(len(samples))]
            continue
        samples.expect(p for _, p in constraint._polynomials(constraint.rhs, ""))
        try:
            forms = sampler.forms(constraint, constraint.rhs, samples)
        except ModelError as error:
            raise ModelError(f"{problem.constraint_labels[number]}: {error}") from None
        if constraint.scalings is not None:
            with flint_precision((prec or 0) + 2 * GUARD_BITS):
                forms = [_scaled(*f, s) for f, s in zip(forms, constraint.scalings, strict=True)]
        dynamic_range = range_bits(constraint)
        equations += [
            Equation(*pair, number, index, dynamic_range) for index, pair in enumerate(forms)
        ]
    return SampledProblem(
        maximize=objective.maximize,
        constant=constant,
        objective=objective_form,
        equations=equations,
        psd_variables=sampler.psd_variables,
        free_names=list(problem.free_names),
        constraint_labels=list(problem.constraint_labels),
        share=share,
    )


def _scaled(form: LinearForm, rhs: Value, scale: Value) -> tuple[LinearForm, Value]:
    psd = {
        k: Coefficient(
            {position: scale * value for position, value in coefficient.entries.items()},
            [(scale * weight, left, right) for weight, left, right in coefficient.terms],
        )
        for k, coefficient in form.psd.items()
    }
    return LinearForm(psd, {i: scale * value for i, value in form.free.items()}), scale * rhs


class _Sampler:
    """Numbers the variables, and stores each distinct vector of a variable once."""

    def __init__(self, problem: Problem, prec: int | None) -> None:
        self._hermitian = problem.hermitian_names
        self.psd_variables = [
            PsdVariable(name, 2 * size, hermitian=True)
            if name in self._hermitian
            else PsdVariable(name, size)
            for name, size in problem.psd_sizes.items()
        ]
        self._psd_numbers = {name: k for k, name in enumerate(problem.psd_sizes)}
        self._free_names = problem.free_names
        self._free_numbers = {name: i for i, name in enumerate(problem.free_names)}
        self._prec = prec or 0
        # Equal lists of entries share a number. A list is kept, so that its id is not reused.
        self._numbers: dict[Hashable, int] = {}
        self._keys: dict[int, tuple[int, Sequence[Entry]]] = {}
        # (variable, offset, entries) -> place -> number of the vector, or None if it is zero
        self._stored: dict[Hashable, dict[Hashable, int | None]] = {}

    def forms(self, form: Form, scalar: Entry, samples: Samples) -> list[tuple[LinearForm, Value]]:
        """Returns the values of the linear form and of `scalar` at each sample."""
        psd = {
            k: embedded(A) if variable_of(k) in self._hermitian else A for k, A in form.psd.items()
        }
        # All scalars are evaluated together, then read off in the order in which they were listed.
        tabulated = form._table_row(self._free_names)
        free = form.free if tabulated is None else {}
        scalars = [scalar, *free.values()]
        for matrix in psd.values():
            scalars += matrix.weights if isinstance(matrix, LowRank) else matrix.entries.values()
        rows = [iter(row) for row in samples.values(scalars, range(len(samples)))]
        result = [(LinearForm(), next(row)) for row in rows]
        forms = [linear for linear, _ in result]
        numbers = list(map(self._free_numbers.__getitem__, free))
        for linear, row in zip(forms, rows, strict=True):
            nonzero = {i: a for i, a in zip(numbers, row, strict=False) if not is_zero(a)}
            linear.free = nonzero if tabulated is None else tabulated
        for key, matrix in psd.items():
            self._add_matrix(key, matrix, samples, rows, forms)
        return result

    def _add_matrix(
        self,
        key: Hashable,
        matrix: Matrix,
        samples: Samples,
        scalars: Sequence[Iterator[Value]],
        forms: Sequence[LinearForm],
    ) -> None:
        name, top, left = key, 0, 0
        if isinstance(key, Block):
            size = matrix.size or 0
            name, top, left = key.name, int(key.r) * size, int(key.s) * size
        variable = self._psd_numbers[name]
        if not isinstance(matrix, LowRank):
            for linear, row in zip(forms, scalars, strict=True):
                for (i, j), value in zip(matrix.entries, row, strict=False):
                    self._add_entry(linear, variable, (top + i, left + j), value)
            return
        for vector, right in zip(matrix.vectors, matrix.right, strict=True):
            weights = [next(row) for row in scalars]
            live = [index for index, weight in enumerate(weights) if not is_zero(weight)]
            lefts = self._vector_numbers(variable, top, vector, samples, live)
            same = right is vector and left == top
            rights = lefts if same else self._vector_numbers(variable, left, right, samples, live)
            for index, v, w in zip(live, lefts, rights, strict=True):
                if v is not None and w is not None:
                    coefficient = forms[index].psd.setdefault(variable, Coefficient())
                    coefficient.terms.append((weights[index], v, w))

    def _add_entry(
        self, form: LinearForm, variable: int, position: tuple[int, int], value: Value
    ) -> None:
        if is_zero(value):
            return
        coefficient = form.psd.get(variable) or form.psd.setdefault(variable, Coefficient())
        # A plain name and a Block of the same variable can both set one entry.
        if position in coefficient.entries:
            with flint_precision(self._prec + GUARD_BITS):
                value = coefficient.entries.pop(position) + value
        if not is_zero(value):
            coefficient.entries[position] = value
        elif not coefficient.entries and not coefficient.terms:
            del form.psd[variable]

    def _vector_numbers(
        self,
        variable: int,
        offset: int,
        entries: Sequence[Entry],
        samples: Samples,
        wanted: Sequence[int],
    ) -> list[int | None]:
        """The number of the vector at each wanted sample; only new vectors are evaluated."""
        if id(entries) not in self._keys:
            number = self._numbers.setdefault(entries_key(entries), len(self._numbers))
            self._keys[id(entries)] = number, entries
        known = self._stored.setdefault((variable, offset, self._keys[id(entries)][0]), {})
        places = samples.places(entries)
        new = {places[index]: index for index in wanted if places[index] not in known}
        if new:
            vectors = self.psd_variables[variable].vectors
            for place, values in zip(new, samples.values(entries, list(new.values())), strict=True):
                if all(map(is_zero, values)):
                    known[place] = None
                else:
                    known[place] = len(vectors)
                    vectors.append(Vector(offset, values))
        return [known[places[index]] for index in wanted]
