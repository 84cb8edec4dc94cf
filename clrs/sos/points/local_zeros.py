"""The real points at which one clique's share of a certificate vanishes.

Everything runs at flint's current precision.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from flint import arb, arb_mat

from clrs.algebra.polynomials.matrices import components, in_rows, mapped
from clrs.algebra.polynomials.terms import (
    Monomial,
    Terms,
    balls,
    graded,
    is_rational,
    renamed,
    times_monomial,
    value_at,
    variables_of,
)
from clrs.exact.sparse_vectors import OrderedEchelon, add_to
from clrs.numbers.ball_matrices import cholesky_steps, submatrix
from clrs.sos.certificate import Gram
from clrs.sos.claim import Clique
from clrs.sos.points.zeros import NotIsolated, common_zeros

# With more variables than this, each is first tried alone.
_FEW = 3
# More partial points than this are taken for a curve. A list could not hold them anyway.
_MOST_PARTIAL_POINTS = 5000


class Box(NamedTuple):
    """Balls for some variables, which hold one zero if it `is_simple`, and else perhaps more."""

    values: dict[int, arb]
    is_simple: bool


class LocalZeros:
    """The zeros for one clique. Negative values of the `even` variables are left out.

    With several `rows`, the bases are vectors, and a zero is a point where they lose rank.
    """

    def __init__(
        self,
        clique: Clique,
        grams: list[tuple[int, Gram]],
        noise: arb,
        even: Collection[int],
        rows: int = 1,
    ) -> None:
        self._rows, self._matrices = rows, clique.matrices
        self._variables, self._noise, self._even = clique.variables, noise, even
        self._weights = {k: balls(p) for k, p in clique.weights.items()}
        # Nearly parallel equalities would pass for one, unless their exact difference is there.
        given = list(clique.equalities.values())
        echelon = OrderedEchelon(dict(enumerate(filter(is_rational, given))), graded).rows.values()
        supports = set(map(frozenset, given))
        self._equalities = list(
            map(balls, given + [h for h in echelon if frozenset(h) not in supports])
        )
        self._grams = [(k, gram.basis, arb_mat(gram.matrix).mid()) for k, gram in grams]

    def boxes(self) -> list[Box]:
        """Boxes that hold all the zeros. Raises NotIsolated or TooRough."""
        if self._rows > 1:
            hs = [
                times_monomial(h, row)
                for h in self._equalities
                for row in in_rows([()], self._rows)
            ]
            found = self._real_zeros([*self._vanishing(self._grams, graded), *hs], self._variables)
            return [box for box in found if self._may_hold(box, [], self._weights.values())]
        if len(self._variables) > _FEW:
            with suppress(NotIsolated):
                return self._one_by_one()
        vanishing = self._vanishing(self._grams, graded)
        found = self._real_zeros([*vanishing, *self._equalities], self._variables)
        return [box for box in found if self._may_hold(box, vanishing, self._weights.values())]

    def _one_by_one(self) -> list[Box]:
        """Each variable's values come from polynomials in it alone. The others rule out boxes."""
        # Modulo equalities, a group's Gram matrices are singular.
        inverses = [
            (k, basis, _inverse(M + arb_mat(len(basis), len(basis), self._noise**4)))
            for k, basis, M in self._grams
            if k >= 0
        ]
        tests: dict[int, list[Terms]] = {axis: [] for axis in self._variables}
        by_last_variable = self._vanishing(self._grams, lambda a: (a[-1:], graded(a)))
        for p in [*by_last_variable, *self._equalities]:
            tests[max(variables_of(p), default=self._variables[0])].append(p)
        found = [Box({}, True)]
        for axis in self._variables:
            # Restricting to a subset of the basis gives a Schur complement of the Gram matrix.
            grams = [
                (k, [basis[i] for i in rows], _inverse(submatrix(inverse, rows, rows)))
                for k, basis, inverse in inverses
                if variables_of(self._weights[k]) <= {axis}
                if (rows := [i for i, a in enumerate(basis) if set(a) <= {axis}])
            ]
            equalities = [h for h in self._equalities if variables_of(h) <= {axis}]
            values = self._real_zeros([*self._vanishing(grams, graded), *equalities], (axis,))
            weights = [
                g for g in self._weights.values() if max(variables_of(g), default=axis) == axis
            ]
            longer = (Box(a | b, s and t) for a, s in found for b, t in values)
            found = [box for box in longer if self._may_hold(box, tests[axis], weights)]
            if len(found) > _MOST_PARTIAL_POINTS:
                raise NotIsolated
        return found

    def _vanishing(
        self, grams: Sequence[tuple[int, list[Monomial], arb_mat]], key: Callable[[Monomial], Any]
    ) -> list[Terms]:
        """Polynomials of size at most 1 that are below the noise at every minimizer."""
        products: list[Terms] = []
        for k, basis, M in grams:
            for root in _roots(basis, M, key):
                # For a matrix G that is PSD, q^T G q = 0 means G q = 0.
                G = mapped(self._matrices[k], balls) if k < 0 else [[self._weights[k]]]
                vector = components(root, len(G)) if k < 0 else [root]
                for row in G:
                    products.append({})
                    for g, q in zip(row, vector, strict=True):
                        for a, c in g.items():
                            add_to(products[-1], times_monomial(q, a), c)
        return list(filter(None, map(self._normalised, products)))

    def _normalised(self, terms: Terms) -> Terms:
        size = max((abs(c.mid()) for c in terms.values()), default=arb(0))
        factor = 1 / max(size, arb(1))
        return {a: (c * factor).mid() for a, c in terms.items()} if size > self._noise else {}

    def _real_zeros(self, polynomials: list[Terms], variables: Sequence[int]) -> list[Box]:
        axes = {x: axis for axis, x in enumerate(variables)} | {k: k for k in range(-self._rows, 0)}
        dense = [renamed(terms, axes) for terms in map(self._normalised, polynomials) if terms]
        found = []
        for zero in common_zeros(dense, len(variables), self._noise, self._rows):
            width = (4 * zero.radius).upper()
            values = {
                i: arb(z.real.mid(), width) for i, z in zip(variables, zero.point, strict=True)
            }
            is_folded = any(axis in self._even and value < 0 for axis, value in values.items())
            if not is_folded and not any(abs(z.imag) > width for z in zero.point):
                found.append(Box(values, zero.count == 1))
        return found

    def _may_hold(self, box: Box, vanishing: list[Terms], weights: Collection[Terms]) -> bool:
        allowed = self._noise.sqrt()
        return not any(value_at(g, box.values) < 0 for g in weights) and not any(
            abs(value_at(p, box.values)) > allowed for p in vanishing
        )


def _inverse(matrix: arb_mat) -> arb_mat:
    identity = arb_mat(matrix.nrows(), matrix.nrows(), 1)
    return matrix.solve(identity, algorithm="approx").mid()


def _roots(basis: list[Monomial], gram: arb_mat, key: Callable[[Monomial], Any]) -> Iterator[Terms]:
    """The q of sum q^2, by a Cholesky factorisation from the last monomial in that order down.

    So the last ones have the earliest monomials that they can have.
    """
    waiting = sorted(range(len(basis)), key=lambda i: key(basis[i]))
    for _, _, column in cholesky_steps(gram, reversed(waiting)):
        if column is not None:
            yield {basis[i]: column[i, 0] for i in waiting}
        waiting.pop()
