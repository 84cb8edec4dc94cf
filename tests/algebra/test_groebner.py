"""Rewriting by a Gröbner basis agrees with the elimination of all multiples."""

import random

from flint import fmpq

from clrs.algebra.polynomials.groebner import Groebner
from clrs.algebra.polynomials.terms import graded, monomials_up_to, times_monomial
from clrs.exact.sparse_vectors import OrderedEchelon, add_to
from clrs.sos.reductions.quotient import multiples_of


def test_random_short_equalities():
    accepted, every = 0, list(monomials_up_to(range(4), 4))
    for seed in range(300):
        rng = random.Random(seed)
        hs = {
            j: {a: fmpq(rng.choice([-1, 1, 2])) for a in rng.sample(every[:15], rng.randint(1, 3))}
            for j in range(rng.randint(1, 4))
        }
        if (basis := Groebner.of(hs, 4)) is None:
            continue
        accepted += 1
        echelon = OrderedEchelon(multiples_of(hs, range(4), 4), graded).back_substituted()
        p = {a: fmpq(rng.randint(1, 99)) for a in every}
        weights, total = basis.divide(p)
        assert total == basis.normal_form(p) == echelon.normal_form(p)
        for (j, a), c in weights.items():
            add_to(total, times_monomial(hs[j], a), c)
        assert total == p
    assert 50 < accepted < 250
