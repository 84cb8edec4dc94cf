import random

import pytest
from flint import fmpq

from clrs.algebra.polynomials.terms import graded, monomials_up_to
from clrs.exact.dense import independent
from clrs.exact.sparse_vectors import OrderedEchelon, add_to
from clrs.sos.claim import Clique
from clrs.sos.reductions.quotient import multiples_of
from clrs.sos.reductions.signs import characters, even_variables, generators


def random_terms(rng, degree, count):
    monomials = rng.sample(list(monomials_up_to(range(3), degree)), count)
    return {a: fmpq(rng.choice([-3, -1, 1, 2])) for a in monomials}


@pytest.mark.parametrize("seed", range(20))
def test_a_polynomial_is_its_normal_form_plus_multiples(seed):
    rng = random.Random(seed)
    equalities = {j: random_terms(rng, rng.randint(1, 2), 3) for j in range(rng.randint(1, 3))}
    multiples = multiples_of(equalities, range(3), 4)
    quotient, p = OrderedEchelon(multiples, graded).back_substituted(), random_terms(rng, 4, 12)
    total = dict(quotient.normal_form(p))
    assert total.keys().isdisjoint(quotient.leading)
    for key, weight in quotient.divide(p)[0].items():
        add_to(total, multiples[key], weight)
    assert total == p
    assert len(quotient.leading) == len(independent(multiples))


@pytest.mark.parametrize("seed", range(20))
def test_signs_are_those_that_trying_all_finds(seed):
    rng = random.Random(seed)
    every = list(monomials_up_to(range(5), 3))
    invariant, h = rng.sample(every, 2), dict.fromkeys(rng.sample(every, 2), 1)

    def sign(flip, a):
        return sum(flip >> axis & 1 for axis in a) % 2

    flips = [
        flip
        for flip in range(32)
        if not any(sign(flip, a) for a in invariant) and len({sign(flip, a) for a in h}) == 1
    ]
    signs = Clique((), 3, {}, {}, characters=characters(5, invariant, [h]))
    assert 2 ** len(generators(signs.characters)) == len(flips)
    assert even_variables(signs.characters) == {axis for axis in range(5) if 1 << axis in flips}
    assert all(bool(signs.character(a)) == any(sign(flip, a) for flip in flips) for a in every)
