"""`clrs.nonnegative`: low-level constraints for nonnegativity, with blocks of a fixed shape."""

import uuid
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from clrs.algebra.entries import is_scalar
from clrs.algebra.polynomials.declarations import declared_order
from clrs.algebra.polynomials.function import Function
from clrs.algebra.polynomials.polynomial import (
    Polynomial,
    declarations_of,
    to_polynomial,
    variable,
    variables,
)
from clrs.algebra.polynomials.terms import certain_terms, renamed
from clrs.compat.templates import Template, general_template, interval_template
from clrs.modelling.sets import Domain, certificate_degree, end_polynomials, interval_ends
from clrs.numbers.containers import to_list
from clrs.problem.coefficients import Block, LowRank, Matrix, to_matrix, variable_of
from clrs.problem.comparison import act_alike
from clrs.problem.hermitian import embedded
from clrs.problem.problem import Constraint
from clrs.sos.size_limits import require_possible_degree, require_room
from clrs.support.errors import ModelError

Grid = list[list[Any]]


def nonnegative(
    constant: Any,
    psd: Mapping[Any, Any] | None = None,
    free: Mapping[Any, Any] | None = None,
    *,
    name: Hashable,
    interval: tuple[Any, Any] | None = None,
    inequalities: Iterable[Any] = (),
    equalities: Iterable[Any] = (),
    degree: int | None = None,
) -> list[Constraint]:
    """Constraints for: constant + sum <psd[k], Y_k> + sum free[k] y_k >= 0 on a set.

    The set is `interval` = (a, b), where None is an open end, or else the points at which the
    `inequalities` are >= 0 and the `equalities` are 0. If the constant or a free coefficient is a
    symmetric nested list, the sum is a matrix that must be PSD, and each PSD coefficient is a
    nested list too. `degree` is the certificate's total degree. Its sums of squares are the PSD
    variables (name, 0), (name, 1), ..., so each call needs its own name.
    """
    try:
        inequality = LowLevelInequality(constant, psd or {}, free or {})
        if (domain := Domain.of(inequalities, equalities)).matrices:
            raise ModelError("a matrix among the inequalities needs Model.nonnegative")
        gs, hs = domain.inequalities, domain.equalities
        return inequality.constraints(name, inequality.template(interval, gs, hs, degree), hs)
    except ModelError as error:
        raise ModelError(f"nonnegative({name!r}): {error}") from None


class LowLevelInequality:
    """A symmetric matrix of polynomials that is affine in the variables of an SDP."""

    def __init__(self, constant: Any, psd: Mapping[Any, Any], free: Mapping[Any, Any]) -> None:
        grids = [
            to_list(value, "a matrix")
            for value in (constant, *free.values())
            if not is_scalar(value)
        ]
        self._is_matrix, self._size = bool(grids), len(grids[0]) if grids else 1
        if grids and is_scalar(constant) and not to_polynomial(constant):
            constant = [[0] * self._size] * self._size
        self._constant = self._symmetric(constant, "the constant")
        self._free = {k: self._symmetric(v, f"the coefficient of {k!r}") for k, v in free.items()}
        self._psd = {
            k: [list(map(to_matrix, row)) for row in self._grid(v, f"the coefficient of {k!r}")]
            for k, v in psd.items()
        }
        for key, grid in self._psd.items():
            for r, s in self._positions():
                if r != s and not act_alike(key, grid[r][s], grid[s][r]):
                    raise ModelError(f"the coefficient of {key!r} is not symmetric at ({r}, {s})")

    def _grid(self, value: Any, what: str) -> Grid:
        if not self._is_matrix:
            return [[value]]
        grid = [to_list(row, what) for row in to_list(value, what)]
        if any(len(line) != self._size for line in (grid, *grid)):
            raise ModelError(f"{what} is not a {self._size} x {self._size} matrix")
        return grid

    def _symmetric(self, value: Any, what: str) -> Grid:
        grid = [list(map(to_polynomial, row)) for row in self._grid(value, what)]
        for r, s in self._positions():
            if r != s and certain_terms((grid[r][s] - grid[s][r])._terms):
                raise ModelError(f"{what} is not symmetric at ({r}, {s})")
        return grid

    def _positions(self) -> list[tuple[int, int]]:
        return [(r, s) for r in range(self._size) for s in range(r + 1)]

    def template(
        self,
        interval: tuple[Any, Any] | None,
        inequalities: list[Polynomial],
        equalities: list[Polynomial],
        degree: int | None,
    ) -> Template:
        plain = [p for grid in (self._constant, *self._free.values()) for row in grid for p in row]
        matrices = [matrix for grid in self._psd.values() for row in grid for matrix in row]
        inside = [
            to_polynomial(e) for m in matrices for e in m.scalars() if isinstance(e, Function)
        ]
        everything = [*plain, *inside, *inequalities, *equalities]
        declarations = declarations_of(everything)
        used = {x for p in everything for x in p.used_names}
        names = [name for name in declared_order(declarations) if name in used]
        xs = [variable(name, declarations) for name in names] or [variables("x")]
        least = max(0, *(p.degree() for p in everything), *map(_degree, matrices))
        degree = certificate_degree(degree, least, bool(inequalities or equalities))
        ends = end_polynomials(xs[0], interval_ends(interval))
        if interval is not None and (len(xs) > 1 or inequalities or equalities):
            raise ModelError("an interval is for one variable, with no inequalities or equalities")
        require_possible_degree(len(xs), degree)
        if ends:
            require_room(len(self._positions()) * (degree + 1), degree // 2 + 1, 1, degree)
            return interval_template(xs[0], ends, degree)
        support, axes = None, {name: axis for axis, name in enumerate(names)}
        if not (matrices or self._is_matrix or inequalities or equalities):
            support = {a for p in plain for a in renamed(p._terms, axes)}
        return general_template(xs, inequalities, equalities, degree, support)

    def constraints(
        self, name: Hashable, template: Template, equalities: list[Polynomial]
    ) -> list[Constraint]:
        """Entry by entry: (the affine part) - (the certificate) = -constant."""
        squares = {(name, i) for i in range(len(template.squares))}
        if taken := squares.intersection(map(variable_of, self._psd)):
            raise ModelError(
                f"the PSD variable {taken.pop()!r} has the name of one of its sums of squares"
            )
        constraints, call = [], uuid.uuid4().int
        for r, s in self._positions():
            psd: dict[Hashable, Any] = {k: grid[r][s] for k, grid in self._psd.items()}
            for i, (weight, basis) in enumerate(template.squares):
                if basis:
                    key = Block((name, i), r, s) if self._is_matrix else (name, i)
                    psd[key] = LowRank([-weight], [basis])
            free = {k: grid[r][s] for k, grid in self._free.items()}
            for j, (h, monomials) in enumerate(zip(equalities, template.multipliers, strict=True)):
                free.update({(name, j, k, r, s): -h * m for k, m in enumerate(monomials)})
            if len(free) < len(self._free) + sum(map(len, template.multipliers)):
                raise ModelError("a free variable has the name of one of its multipliers")
            label = f"{name}, entry ({r}, {s})" if self._is_matrix else str(name)
            constraints.append(
                Constraint(
                    -self._constant[r][s],
                    psd,
                    free,
                    template.samples,
                    scalings=template.scalings,
                    name=label,
                )
            )
            constraints[-1]._origin = name, call
        return constraints


def _degree(matrix: Matrix) -> int:
    def largest(entries: Iterable[Any]) -> int:
        return max((e.degree() for e in entries if isinstance(e, Polynomial)), default=0)

    matrix = embedded(matrix) if matrix.imaginary else matrix
    if not isinstance(matrix, LowRank):
        return largest(matrix.scalars())
    terms = zip(matrix.weights, matrix.vectors, matrix.right, strict=True)
    return max((largest([w]) + largest(u) + largest(v) for w, u, v in terms), default=0)
