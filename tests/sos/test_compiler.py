"""One compiler serves `minimize` and `Model`, and takes new reductions and algebras."""

import pickle
from dataclasses import replace
from itertools import product

import pytest
from flint import arb, fmpq
from problems import close, optimal, solve

import clrs
from clrs.algebra.algebras import Algebra
from clrs.exact.sparse_vectors import add_to, scaled
from clrs.problem.affine import Affine
from clrs.sos import compiler
from clrs.sos.certificate import UNCHANGED, Inverse
from clrs.sos.claim import Claim, GramBlock

x, y = clrs.variables("x y")


def by_minimize(f, **where):
    return clrs.minimize(f, verbose=False, **where)


def by_model(f, **where):
    model = clrs.Model()
    t = model.scalar("t")
    model.nonnegative(f - t, **where)
    model.maximize(t)
    return model.solve(verbose=False)


both = pytest.mark.parametrize("least", [by_minimize, by_model])


class Thirds(Inverse):
    def certificate(self, reduced):
        squares = [s._replace(basis=s.basis.scaled(fmpq(1, 3))) for s in reduced.squares]
        multipliers = {
            place: [scaled(t, fmpq(1, 3)) for t in ts] for place, ts in reduced.multipliers.items()
        }
        return reduced._replace(squares=squares, multipliers=multipliers)

    def perturbation(self, given):
        return scaled(given, 3)


def tripled(claim):
    entries = {k: entry.mapped(lambda p: scaled(p, 3)) for k, entry in claim.entries.items()}
    return replace(claim, entries=entries), Thirds()


def diagonal_gram_matrices(claim):
    cliques = [
        replace(c, blocks=[GramBlock(weight, [a]) for weight, basis in c.blocks for a in basis])
        for c in claim.cliques
    ]
    return replace(claim, cliques=cliques), UNCHANGED


@both
def test_a_reduction_that_changes_the_polynomial(least, monkeypatch):
    def trace():
        solved = least(x + y, inequalities=[2 - x * x - y * y], equalities=[x - y])
        assert close(solved.result.dual_objective, -2, 14)
        return sum(Y.trace() for Y in solved.result.Y.values())

    before = trace()
    monkeypatch.setattr(compiler, "REDUCTIONS", [tripled, *compiler.REDUCTIONS])
    assert close(trace() / before, 3, 6)


def test_answers_come_back_through_the_inverse(monkeypatch):
    monkeypatch.setattr(compiler, "REDUCTIONS", [tripled, *compiler.REDUCTIONS])
    answer = by_minimize(f := x**4 - 4 * x)
    assert close(answer.sums_of_squares[0](2), f(2) + 3, 12)
    assert answer.identity().expand() == f - answer.identity().bound
    assert [float(a) for (a,) in answer.minimizers()] == [1]


@both
def test_a_reduction_that_changes_the_bases(least, monkeypatch):
    """The best certificate with diagonal Gram matrices is f + 8 = x^4 + 2 (4 - x^2)."""
    monkeypatch.setattr(compiler, "REDUCTIONS", [*compiler.REDUCTIONS, diagonal_gram_matrices])
    solved = least(x**4 - 2 * x**2, inequalities=[4 - x * x])
    assert close(solved.result.dual_objective, -8, 14)
    assert set(solved.problem.psd_sizes.values()) == {1}


@both
def test_the_audit_catches_a_wrong_inverse(least, monkeypatch):
    reductions = [lambda claim: (tripled(claim)[0], UNCHANGED), *compiler.REDUCTIONS]
    monkeypatch.setattr(compiler, "REDUCTIONS", reductions)
    with pytest.raises(RuntimeError, match="internal error"):
        least(x**4 - 4 * x)


def chain(count):
    v = clrs.variables(" ".join(f"v{i}" for i in range(count)))
    return sum((a - 1) ** 4 + (a - b) ** 2 for a, b in zip(v, v[1:], strict=False))


@both
@pytest.mark.parametrize(
    ("f", "where", "value"),
    [
        (((x - 5000) ** 2 - 10**4) ** 2 + 7, {}, 7),
        (x * 10**12, {"inequalities": [(x - 10**6) * (10**6 + 1 - x)]}, 10**18),
        (chain(40) + 2, {"sparsity": "auto"}, 2),
    ],
)
def test_both_get_the_same_scaling_and_sparsity(least, f, where, value):
    solved = least(f, **where)
    assert solved.status is clrs.Status.Optimal
    assert close(solved.result.dual_objective, value, 13)
    assert max(solved.problem.psd_sizes.values()) <= 6


@both
def test_a_pickle_is_compiled_again_to_the_same_problem(least):
    solved = least((x - 5000) ** 4 + (x - y) ** 2, inequalities=[y - 5001])
    loaded = pickle.loads(pickle.dumps(solved))
    assert loaded.problem.psd_sizes == solved.problem.psd_sizes
    assert loaded.certify().lower == solved.certify().lower


class TwoParties(Algebra):
    """Letters with the square 1. Those below 2 commute with the others, and no other two do."""

    def normal(self, word):
        kept = []
        for letter in sorted(word, key=lambda letter: letter >= 2):
            kept = kept[:-1] if kept[-1:] == [letter] else [*kept, letter]
        return tuple(kept)

    def product(self, left, right):
        total = {}
        for (a, c), (b, d) in product(left.items(), right.items()):
            add_to(total, {self.normal(a + b): c * d})
        return total

    def adjoint(self, terms):
        return {self.normal(a[::-1]): c for a, c in terms.items()}

    def basis(self, variables, degree):
        words = (w for length in range(degree + 1) for w in product(variables, repeat=length))
        return [word for word in words if self.normal(word) == word]


@pytest.mark.parametrize("degree", [2, 4])
def test_words_with_adjoints_give_tsirelsons_bound(degree):
    chsh = {(0, 2): fmpq(1), (0, 3): fmpq(1), (1, 2): fmpq(1), (1, 3): fmpq(-1)}
    target = Affine(scaled(chsh, -1), {"t": {(): fmpq(1)}})
    claim = Claim("s", None, "ABCD", {None: target}, algebra=TwoParties(), degree=degree)
    problem = clrs.Problem(clrs.Minimize(free={"t": 1}), compiler.Compiled(claim).constraints)
    with clrs.precision(100):
        optimal(solve(problem), arb(8).sqrt())
