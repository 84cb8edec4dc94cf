"""Sign symmetries: the changes of the variables' signs that keep a claim (Löfberg 2009).

Averaging a certificate over them loses nothing. Then only monomials of one character meet in a
square, and only the invariant ones give equations. A set of variables is the bits of an integer.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import chain
from operator import xor

from clrs.algebra.polynomials.matrices import monomials_of
from clrs.algebra.polynomials.terms import Monomial, Terms
from clrs.sos.certificate import UNCHANGED, Inverse
from clrs.sos.claim import Claim


def find_sign_symmetries(claim: Claim) -> tuple[Claim, Inverse]:
    """Gives the cliques the character of each variable."""
    if not claim.cliques:
        return claim, UNCHANGED
    invariant = chain(claim.support(), *claim.inequalities, *map(monomials_of, claim.matrices))
    found = characters(claim.size, invariant, claim.equalities)
    return replace(claim, cliques=[replace(c, characters=found) for c in claim.cliques]), UNCHANGED


def characters(size: int, invariant: Iterable[Monomial], equalities: Sequence[Terms]) -> list[int]:
    """For each variable, a bit for each generator of the sign symmetries that negates it.

    These keep the sign of each `invariant` monomial, and change the terms of an equality together.
    """
    parities = set(map(_odd_variables, invariant))
    for h in equalities:
        of_terms = list(map(_odd_variables, h))
        parities.update(parity ^ of_terms[0] for parity in of_terms)
    # Elimination over GF(2): the highest variable of a row has the character of its other ones.
    rows: dict[int, int] = {}
    for parity in sorted(parities):
        while parity and (top := parity.bit_length() - 1) in rows:
            parity ^= rows[top]
        if parity:
            rows[top] = parity
    found: list[int] = []
    for x in range(size):
        others = (found[i] for i in _bits(rows.get(x, 0)) if i != x)
        found.append(reduce(xor, others, 0) if x in rows else 1 << x)
    return found


def generators(characters: Sequence[int]) -> list[set[int]]:
    """For each generator of the sign symmetries, the variables that it negates."""
    found: dict[int, set[int]] = {}
    for x, character in enumerate(characters):
        for generator in _bits(character):
            found.setdefault(generator, set()).add(x)
    return list(found.values())


def even_variables(characters: Sequence[int]) -> set[int]:
    """The variables that a sign symmetry negates all by themselves."""
    return {x for negated in generators(characters) if len(negated) == 1 for x in negated}


def _odd_variables(monomial: Monomial) -> int:
    return reduce(xor, (1 << x for x in monomial), 0)


def _bits(number: int) -> Iterator[int]:
    while number:
        yield (top := number.bit_length() - 1)
        number ^= 1 << top
