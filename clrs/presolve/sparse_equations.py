"""Equations whose PSD parts are exactly dependent, found by sparse elimination.

Subtracting the others leaves such an equation with free variables only. It goes altogether if what
is left follows from more of that kind.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from flint import arb, fmpq

from clrs.presolve.echelon import Echelon, Entries, Row
from clrs.sampling.equations import Equation, LinearForm, SampledProblem
from clrs.support.components import connected_groups

_RHS = -1


def is_rational(values: Iterable[object]) -> bool:
    return set(map(type, values)) <= {fmpq}


def is_plain(equation: Equation) -> bool:
    """Whether it is rational, and given entry by entry."""
    form = equation.form
    return all(
        not a.terms and is_rational(a.entries.values()) for a in form.psd.values()
    ) and is_rational([equation.rhs, *form.free.values()])


class SparseEquations:
    """`problem` is the reduced one, with the same variables.

    `contradiction` is an x with sum x A = 0, B^T x = 0 and c.x < 0, if one was found.
    """

    def __init__(self, problem: SampledProblem) -> None:
        self.problem, self._count = problem, len(problem.equations)
        self.contradiction: list[fmpq] | None = None
        self._by_psd = _dependent_clusters(problem)
        left = {p: cluster.rows[p].right for cluster in self._by_psd for p in cluster.vanished}
        sides = {p: row.pop(_RHS, fmpq()) for p, row in left.items()}
        self._by_free = Echelon(
            {p: Row(dict(row), {_RHS: sides[p]} if sides[p] else {}) for p, row in left.items()}
        )
        self._by_free.run(needed=True)
        removed = set(self._by_free.vanished)
        self._kept = [p for p in range(self._count) if p not in removed]
        for p in self._by_free.vanished:
            if miss := self._by_free.rows[p].right.get(_RHS):
                x = self._in_given_terms(self._by_free.expanded({p: -1 / miss}))
                self.contradiction = [x.get(q, fmpq()) for q in range(self._count)]
                break
        if left:
            equations = [
                replace(e, form=LinearForm({}, left[p]), rhs=sides[p]) if p in left else e
                for p in self._kept
                for e in [problem.equations[p]]
            ]
            self.problem = replace(problem, equations=equations)

    def _in_given_terms(self, weights: Entries) -> Entries:
        """Of the equations that lost their PSD parts, as weights of the given ones."""
        found: Entries = {}
        for cluster in self._by_psd:
            found |= cluster.expanded({p: weights[p] for p in cluster.vanished if p in weights})
        return found

    def restore_x(self, x: Sequence[arb]) -> list[arb]:
        own = dict(zip(self._kept, x, strict=True))
        shares = self._in_given_terms({p: own.pop(p) for p in self._by_free.rows if p in own})
        return [(own.get(p, arb(0)) + shares.get(p, 0)).mid() for p in range(self._count)]

    def reduce_x(self, x: Sequence[arb]) -> list[arb]:
        """Keeps sum x A and B^T x."""
        by_psd = self._in_given_terms({p: x[p] for p in self._by_free.rows})
        by_free = self._by_free.expanded({p: x[p] for p in self._by_free.vanished})
        return [
            (x[p] - (by_free if p in self._by_free.rows else by_psd).get(p, 0)).mid()
            for p in self._kept
        ]


def _dependent_clusters(problem: SampledProblem) -> list[Echelon]:
    equations = problem.equations
    plain = [p for p, equation in enumerate(equations) if is_plain(equation)]
    width = max((variable.size for variable in problem.psd_variables), default=0)
    clusters = [
        Echelon({plain[i]: _row(equations[plain[i]], width) for i in group})
        for group in connected_groups(equations[p].form.psd for p in plain)
    ]
    for cluster in clusters:
        cluster.run()
    # With one dependence, whatever is missed here costs a dense elimination of everything.
    if any(cluster.is_dependent for cluster in clusters):
        for cluster in clusters:
            cluster.run(needed=True)
    return [cluster for cluster in clusters if cluster.vanished]


def _row(equation: Equation, width: int) -> Row:
    """With a column for each entry of a triangle of the symmetric variables."""
    left: Entries = {}
    for k, coefficient in equation.form.psd.items():
        for (i, j), value in coefficient.entries.items():
            column = (k * width + i) * width + j if i > j else (k * width + j) * width + i
            if total := left.pop(column) + value if column in left else value:
                left[column] = total
    return Row(left, equation.form.free | ({_RHS: equation.rhs} if equation.rhs else {}))
