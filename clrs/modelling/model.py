"""`Model`: unknowns, constraints and an objective, written as the mathematics is."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from clrs.algebra.bases import basis_monomial
from clrs.algebra.entries import is_scalar
from clrs.algebra.polynomials.polynomial import Polynomial, declarations_of, name_of, to_polynomial
from clrs.algebra.polynomials.terms import ONE
from clrs.modelling.cancellation import difference, remainder
from clrs.modelling.constraints import Entries, ModelConstraint
from clrs.modelling.expression import Expression, is_operand, to_expression
from clrs.modelling.hermitian import MatrixUses, real_part
from clrs.modelling.invariant_matrices import InvariantPsdMatrix, invariant_matrices, repeat_key
from clrs.modelling.matrices import PsdMatrix, inner
from clrs.modelling.measures.measure import Measure
from clrs.modelling.proofs.positivity import positivity
from clrs.modelling.relaxation import Relaxation, Statement
from clrs.modelling.search import Search
from clrs.modelling.sets import Domain, interval_ends, is_array
from clrs.modelling.solution import ModelSolution, explanation
from clrs.modelling.unknowns import CHANGING, Unknowns, require_name, text_of
from clrs.numbers.complex import is_complex
from clrs.numbers.containers import to_list, vector_items
from clrs.numbers.real import describe, to_integer
from clrs.problem.affine import Affine, Cell, separated
from clrs.problem.coefficients import LowRank
from clrs.problem.problem import Maximize, Minimize, Objective, Problem
from clrs.solver.context import SolveContext
from clrs.solver.run import earlier_result
from clrs.sos.forms.form import Site
from clrs.sos.forms.matched import constant_value
from clrs.support.errors import ModelError
from clrs.support.progress_line import activity, quietly

# The most unknowns, and the most constraints, that are printed: about a screen.
_MOST_PRINTED = 12


class Model:
    """A semidefinite program in unknown numbers, polynomials, PSD matrices and measures.

    Each unknown has a name of its own, such as `"V"` or `("a", 3)`. With no objective, any feasible
    point is sought. Printing a model shows it.
    """

    _uses = _objective_uses = MatrixUses()
    _measures: tuple[Measure, ...] = ()

    def __init__(self) -> None:
        self._unknowns = Unknowns()
        self._constraints: dict[Hashable, ModelConstraint] = {}
        self._objective: tuple[str, Expression, Objective] | None = None

    def scalar(self, name: Hashable, nonnegative: bool = False) -> Expression:
        """An unknown number."""
        self._unknowns.declare(name, "a nonnegative number" if nonnegative else "a number")
        key = Cell(name, 1, 0, 0) if nonnegative else name
        return Expression(self._unknowns, Affine({}, {key: ONE}))

    def polynomial(
        self,
        name: Hashable,
        variables: Any = None,
        degree: int | None = None,
        *,
        basis: Iterable[Any] | None = None,
    ) -> Expression:
        """An unknown polynomial: any of this degree, or else any combination of the `basis`."""
        with _place(f"polynomial {name!r}"):
            members = _basis(variables, degree, basis)
        self._unknowns.declare(
            name, f"a polynomial with {len(members)} coefficient(s)", len(members)
        )
        affine = Affine({}, {(name, k): p._terms for k, p in enumerate(members) if p})
        return Expression(self._unknowns, affine, declarations_of(members))

    def sum_of_squares(
        self,
        name: Hashable,
        variables: Any = None,
        degree: int | None = None,
        *,
        basis: Iterable[Any] | None = None,
    ) -> Expression:
        """An unknown sum of squares: of at most this degree, or of combinations of the `basis`."""
        with _place(f"sum_of_squares {name!r}"):
            half = None if degree is None else to_integer(degree, "the degree") // 2
            members = _basis(variables, half, basis)
        self._unknowns.declare(name, f"a sum of squares with a basis of {len(members)}")
        return inner(LowRank([1], [members]), PsdMatrix(self._unknowns, name, len(members)))

    def psd(
        self, name: Hashable, size: int, *, symmetry: Iterable[Iterable[int]] | None = None
    ) -> PsdMatrix:
        """An unknown PSD matrix, for `Y[i, j]` and `clrs.inner(A, Y)`.

        `symmetry` has permutations p of range(size), as lists. Then Y[p[i], p[j]] is Y[i, j], and
        the matrix is solved for in block-diagonal form.
        """
        size = to_integer(size, f"the size of {name!r}", minimum=1)
        with _place(f"psd {name!r}"):
            matrices = invariant_matrices(size, symmetry)
        if matrices:
            self._unknowns.declare(
                name, f"an invariant PSD matrix of size {size}", len(matrices.blocks)
            )
            return InvariantPsdMatrix(self._unknowns, name, matrices)
        self._unknowns.declare(name, f"a PSD matrix of size {size}")
        return PsdMatrix(self._unknowns, name, size)

    def measure(
        self,
        name: Hashable,
        variables: Any,
        degree: int,
        inequalities: Iterable[Any] = (),
        equalities: Iterable[Any] = (),
    ) -> Measure:
        """An unknown nonnegative measure on a set, for `mu(p)`, the integral of a polynomial.

        It is known by its moments up to this degree, so the model is solved as a relaxation.
        """
        with CHANGING, _place(f"measure {name!r}"):
            degree = to_integer(degree, "the degree")
            if not (xs := _distinct_variables(variables)):
                raise ModelError("it needs a variable")
            found = Measure(self._unknowns, name, xs, degree, Domain.of(inequalities, equalities))
            self._measures = *self._measures, found
            return found

    @activity("building a constraint")
    def nonnegative(
        self,
        expression: Any,
        *,
        interval: tuple[Any, Any] | None = None,
        inequalities: Iterable[Any] = (),
        equalities: Iterable[Any] = (),
        degree: int | None = None,
        sparsity: str = "none",
        symmetry: Iterable[Mapping[Any, Any]] | None = None,
        products: int = 1,
        denominator: Any = None,
        name: Hashable = None,
    ) -> ModelConstraint:
        """Require an expression to be >= 0, or a symmetric nested list of them to be PSD.

        The set is `interval` = (a, b), where None is an open end, or else the points at which the
        `inequalities` are >= 0 and the `equalities` are 0. These and the other arguments are as
        for `minimize`, but the degree has no "auto". A symmetry must hold whatever the unknowns
        are.
        """
        with CHANGING, _place(site := self._site("nonnegative", name)):
            domain = Domain.of(inequalities, equalities)._replace(ends=interval_ends(interval))
            entries, given = self._entries(expression)
            domain = domain.shown_by(given, degree, sparsity, symmetry, products, denominator)

            def add() -> ModelConstraint:
                constraint = ModelConstraint(site, entries, domain)
                if domain.denominator is not None:
                    positivity(domain.denominator, constraint, SolveContext({}))
                return self._add_compiled(constraint, given)

            if domain.polynomials():
                return add()
            return self._repeated("nonnegative", expression, name, add)

    def zero(self, expression: Any, *, name: Hashable = None) -> Any:
        """Require an expression to be 0, at all points if it is a polynomial.

        For a list or a matrix of expressions, it gives such a list of constraints.
        """
        with CHANGING:
            count, uses = len(self._constraints), self._uses
            try:
                return self._zeros(expression, name)
            except BaseException:  # half of a matrix would be another constraint
                while len(self._constraints) > count:
                    self._constraints.popitem()
                self._uses = uses
                raise

    def _repeated(
        self, kind: str, value: Any, name: Hashable, add: Callable[[], ModelConstraint]
    ) -> ModelConstraint:
        """Adds a constraint, unless a symmetry has made it the same as an earlier one."""
        if name is not None or (key := repeat_key(kind, value, self._unknowns)) is None:
            return add()
        earlier: dict[Hashable, ModelConstraint] = vars(self).setdefault("_by_content", {})
        if key not in earlier or self._constraints.get(earlier[key]._site.name) is not earlier[key]:
            earlier[key] = add()
        return earlier[key]

    def _zeros(self, value: Any, name: Hashable) -> Any:
        if is_array(value):
            items = enumerate(to_list(value, "the expressions"))
            return [self._zeros(e, None if name is None else (name, k)) for k, e in items]
        return self._repeated("zero", value, name, lambda: self._zero(value, name))

    def _zero(self, value: Any, name: Hashable) -> ModelConstraint:
        with _place(site := self._site("zero", name)):
            given = self._checked(value)
            return self._add_compiled(
                ModelConstraint(site, {None: real_part(given)}, None), [given]
            )

    def _add_compiled(
        self, constraint: ModelConstraint, given: list[Expression]
    ) -> ModelConstraint:
        """Compiles a constraint at once, so that a mistake shows at its line, and adds it."""
        uses = self._uses.joined(MatrixUses.of(given))
        uses.joined(self._objective_uses)
        constraint._compiled.constraints  # noqa: B018
        self._uses = uses
        self._add(constraint)
        return constraint

    def _add(self, constraint: ModelConstraint) -> None:
        self._constraints[constraint._site.name] = constraint

    def minimize(self, expression: Any) -> None:
        """Set the objective, in place of any earlier one. It cannot depend on a variable."""
        self._set_objective("minimize", Minimize, expression)

    def maximize(self, expression: Any) -> None:
        """Set the objective, in place of any earlier one. It cannot depend on a variable."""
        self._set_objective("maximize", Maximize, expression)

    def problem(self) -> Problem:
        """The ordinary `Problem` that it stands for, which is the first that `solve` tries."""
        return Relaxation(self._statement()).problem

    def solve(self, **options: object) -> ModelSolution:
        """Solves the model. The options are those of `solve`, with the fast strategy as default."""
        if isinstance(start := options.get("start"), ModelSolution):
            options["start"] = start.result
        context, statement = SolveContext(options).on_faces(), self._statement()
        start = earlier_result(context.options.start)
        with quietly(not context.options.verbose):
            first = Relaxation.from_notes(statement, start._resumption.notes if start else {})
            best = Search(context, start).solve(first)
        message = " ".join(filter(None, [explanation(best.result, statement), best.caveat()]))
        result = context.concluded(
            best.result, message, best.relaxation.rests_on_rounding(best.result)
        )
        return ModelSolution(self._unknowns, best.relaxation, result)

    def _statement(self) -> Statement:
        with CHANGING:
            objective = self._objective[1:] if self._objective else None
            implied = (c for measure in self._measures for c in measure._constraints)
            return Statement([*self._constraints.values(), *implied], objective, self._measures)

    def _site(self, kind: str, name: Hashable) -> Site:
        require_name(name)
        if name is None:
            number = len(self._constraints)
            return Site((kind, number), f"{kind} number {number}")
        if ("constraint", name) in self._constraints:
            raise ModelError(f"the name {name!r} is used twice: it is already a constraint")
        return Site(("constraint", name), text_of(name))

    def _checked(self, value: Any) -> Expression:
        if isinstance(value, bool | np.bool_):
            raise ModelError(f"got just {value}. For a = b or a >= b, give the expression a - b")
        if not is_operand(value) and not is_complex(value):
            raise ModelError(f"expected an expression, got {describe(value)}")
        expression = to_expression(value)
        if expression._affine.coefficients and expression._unknowns is not self._unknowns:
            raise ModelError(f"{expression._names()} is an unknown of another model")
        return expression

    def _entries(self, value: Any) -> tuple[Entries, list[Expression]]:
        """The real parts of a lower triangle, and all the expressions as they were given."""
        if not is_array(value):
            return {None: real_part(given := self._checked(value))}, [given]
        rows = [to_list(row, "each row of a matrix") for row in to_list(value, "a matrix")]
        if not rows or any(len(row) != len(rows) for row in rows):
            raise ModelError("the matrix is not square")
        rows = [list(map(self._checked, row)) for row in rows]
        lower: Any = {(r, s): real_part(rows[r][s]) for r in range(len(rows)) for s in range(r + 1)}
        for (r, s), entry in lower.items():
            if rows[r][s] is not rows[s][r] and (where := difference(entry, real_part(rows[s][r]))):
                raise ModelError(
                    f"the matrix is not symmetric: ({r}, {s}) and ({s}, {r}) differ {where}"
                )
        return dict(lower), [entry for row in rows for entry in row]

    def _set_objective(self, sense: str, kind: type[Objective], value: Any) -> None:
        with CHANGING, _place(sense):
            uses, given = MatrixUses.of([self._checked(value)]), real_part(self._checked(value))
            self._uses.joined(uses)
            at_zero = given._substituted(dict.fromkeys(given._variables(), to_polynomial(0)))
            if given._variables() and (names := remainder(given - at_zero)._variables()):
                raise ModelError(
                    f"the objective still depends on {', '.join(sorted(names))}. Substitute a "
                    "point or take an integral"
                )
            constant, coefficients = at_zero._affine.in_blocks()
            numbers = {key: constant_value(terms) for key, terms in coefficients.items()}
            objective = kind(constant_value(constant), *separated(numbers, constant_value))
            self._objective, self._objective_uses = (sense, given, objective), uses

    def __repr__(self) -> str:
        unknowns = [f"{text_of(name)}: {kind}" for name, kind in self._unknowns.kinds.items()]
        constraints = list(self._constraints.values())
        texts = [f"{c._site.label}: {c._text()}" for c in constraints[:_MOST_PRINTED]]
        goal = "{} {}".format(*self._objective) if self._objective else "find a feasible point"
        lines = ["Model: " + goal]
        sections = ("over", unknowns, len(unknowns)), ("such that", texts, len(constraints))
        for title, items, count in sections:
            if count:
                lines += [title, *(f"    {text}" for text in items[:_MOST_PRINTED])]
            if count > _MOST_PRINTED:
                lines.append(f"    and {count - _MOST_PRINTED} more")
        return "\n".join(lines)


@contextmanager
def _place(place: str | Site) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{place if isinstance(place, str) else place.label}: {error}") from None


def _basis(variables: Any, degree: int | None, basis: Any) -> list[Polynomial]:
    if basis is not None:
        if degree is not None:
            raise ModelError("give a degree or a basis, not both")
        if not (members := list(map(to_polynomial, vector_items(basis, "the basis")))):
            raise ModelError("the basis is empty")
        return members
    if variables is None or degree is None:
        raise ModelError("give its variables and a degree, or else basis=[...]")
    xs = _distinct_variables(variables)
    return list(basis_monomial(degree, *xs)) if xs else [to_polynomial(1)]


def _distinct_variables(variables: Any) -> list[Polynomial]:
    xs = [variables] if is_scalar(variables) else vector_items(variables, "the variables")
    if any(isinstance(x, str) for x in xs) or len(set(map(name_of, xs))) < len(xs):
        raise ModelError(
            f"expected distinct variables from clrs.variables, got {describe(variables)}"
        )
    return list(map(to_polynomial, xs))
