"""What the compiler works on: the claim that a polynomial matrix is PSD on a semialgebraic set.

Its certificate is Putinar's. For the inequalities g_i >= 0 and the equalities h_j = 0,

    polynomial = s_0 + sum g_i s_i + sum h_j t_j,

where the s_i are sums of squares. The weight number 0 is 1, and the weight number i + 1 is g_i.
Products of the g_i may follow. A matrix inequality G_k adds the term <G_k, S_k> for a matrix S_k of
sums of squares. It has the weight number -1 - k, and its basis consists of vectors.
"""

from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import chain, combinations_with_replacement, islice, starmap
from typing import Any, Literal, NamedTuple

from flint import fmpq

from clrs.algebra.algebras import COMMUTATIVE, Algebra
from clrs.algebra.polynomials.groebner import Groebner
from clrs.algebra.polynomials.matrices import TermsMatrix, minor_sums, monomials_of, paired
from clrs.algebra.polynomials.products import product
from clrs.algebra.polynomials.terms import (
    ONE,
    Monomial,
    Terms,
    degree_of,
    graded,
    square_free,
    times,
)
from clrs.exact.sparse_vectors import OrderedEchelon, add_to
from clrs.problem.affine import Affine, varies
from clrs.sos.size_limits import MOST_BASIS_MONOMIALS, MOST_PRODUCTS
from clrs.support.cached import cached_property
from clrs.support.errors import TooLarge

# An entry of the lower triangle of a matrix, or None for a scalar.
Place = tuple[int, int] | None
# The number of an equality, and the monomial that it is multiplied by.
Multiple = tuple[int, Monomial]
Sparsity = Literal["none", "cliques", "terms"]
SPARSITIES: tuple[Sparsity, ...] = "none", "cliques", "terms"


class GramBlock(NamedTuple):
    """One Gram matrix: the number of its weight, and the monomials of its basis."""

    weight: int
    basis: list[Monomial]


@dataclass(frozen=True)
class Clique:
    """A group of variables with its own sums of squares, and the constraints that lie within it.

    Its identity holds modulo the `quotient`. Equalities that are not in the quotient get an unknown
    factor for each of their `multiples`. `characters` has, for each variable, a bit for each sign
    symmetry that negates it. `matrices` has the matrix inequalities by the numbers of their
    weights, and `factors` has the inequalities in each weight that is a product.
    """

    variables: tuple[int, ...]
    degree: int
    weights: dict[int, Terms]
    equalities: dict[int, Terms]
    algebra: Algebra = COMMUTATIVE
    characters: Sequence[int] = ()
    quotient: OrderedEchelon | Groebner = field(default_factory=lambda: OrderedEchelon({}, graded))
    multiples: Sequence[Multiple] = ()
    blocks: Sequence[GramBlock] = ()
    matrices: Mapping[int, TermsMatrix] = field(default_factory=dict)
    factors: Mapping[int, tuple[int, ...]] = field(default_factory=dict)

    def factors_of(self, weight: int) -> tuple[int, ...]:
        """The numbers of the inequalities whose product is the weight of this number."""
        return self.factors.get(weight, (weight - 1,) if weight > 0 else ())

    def weighted(self, weight: int, form: Terms) -> Terms:
        """What the form of a Gram matrix with this weight adds to the identity."""
        if weight < 0:
            return paired(self.matrices[weight], form)
        return product(self.weights[weight], form)

    def weight_monomials(self, weight: int) -> Collection[Monomial]:
        return monomials_of(self.matrices[weight]) if weight < 0 else self.weights[weight]

    def character(self, monomial: Monomial) -> int:
        """The bits of the sign symmetries that negate the monomial. It is invariant for 0."""
        bits = 0
        for x in monomial if self.characters else ():
            bits ^= self.characters[x]
        return bits

    def entry(self, weight: int, a: Monomial, b: Monomial) -> Terms:
        """What the entry (a, b) of a Gram matrix with this weight adds to the identity."""
        if weight < 0:
            return self.quotient.normal_form(self.weighted(weight, {times(a, b): fmpq(1)}))
        return self.quotient.normal_form(self.algebra.gram_entry(a, self.weights[weight], b))

    def products(self, block: GramBlock) -> Iterator[Monomial]:
        """The monomials of the entries in one triangle of a block, each as often as it occurs."""
        pairs = combinations_with_replacement(block.basis, 2)
        if not block.weight and not self.quotient.leading and self.algebra.has_points:
            return starmap(times, pairs)  # the same, several times as fast
        return (monomial for a, b in pairs for monomial in self.entry(block.weight, a, b))

    @cached_property
    def supports(self) -> list[set[Monomial]]:
        """For each block, the monomials that it can give."""
        return [set(self.products(block)) for block in self.blocks]

    def monomials(self) -> set[Monomial]:
        """The monomials that its part of the certificate can have."""
        if not self.equalities:
            return set[Monomial]().union(*self.supports)
        return {a for a in self.algebra.basis(self.variables, self.degree) if not self.character(a)}


class AffineChange(NamedTuple):
    """The change of variables  x = centre + unit * u,  with a centre and a unit for each one."""

    centres: list[fmpq]
    units: list[fmpq]


@dataclass(frozen=True)
class Claim:
    """The symmetric matrix with these `entries` is PSD on the set, or else it `is_zero`.

    The variable number i is called names[i]. The variables of the certificate begin with `name`,
    and messages use the `label`. On an interval, the inequalities are its one or two ends.

    The fields from `degree` to `may_use_orbits` say which certificate is sought. `symmetry` has
    generators of a group that keeps the claim. Up to `most_factors` inequalities are multiplied
    together. With `clique_degrees`, the cliques have degrees of their own.
    The reductions fill in the last two fields.
    """

    name: Hashable
    label: str | None
    names: Sequence[str]
    entries: dict[Place, Affine]
    inequalities: Sequence[Terms] = ()
    equalities: Sequence[Terms] = ()
    is_zero: bool = False
    is_on_interval: bool = False
    algebra: Algebra = COMMUTATIVE
    matrices: Sequence[TermsMatrix] = ()

    degree: int = 0
    most_factors: int = 1
    clique_degrees: tuple[int, ...] | None = None
    term_steps: int = 1
    sparsity: Sparsity = "none"
    symmetry: Sequence[Any] = ()
    change: AffineChange | None = None
    most_monomials: int = MOST_BASIS_MONOMIALS
    keeps_numbers_short: bool = True  # in its quotients
    may_use_orbits: bool = True

    cliques: Sequence[Clique] = ()
    symmetry_reduction: Any = None

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.names)

    @property
    def rows(self) -> int:
        """The number of rows of its matrix, which is 1 for a scalar."""
        return max(place or (0, 0) for place in self.entries)[0] + 1

    @property
    def constraints(self) -> list[Terms]:
        """All the polynomials of its set: inequalities, equalities and entries of matrices."""
        entries = filter(None, chain(*chain(*self.matrices)))
        return [*self.inequalities, *self.equalities, *entries]

    @cached_property
    def scalar_inequalities(self) -> list[Terms]:
        """Inequalities for the same points, with sums of minors in place of each matrix."""
        return [*self.inequalities, *chain(*map(minor_sums, self.matrices))]

    @cached_property
    def simple_equalities(self) -> list[Terms]:
        """Equalities for the same points, in which those in one variable have no multiple root."""
        return list(map(square_free, self.equalities))

    @cached_property
    def factors(self) -> dict[int, tuple[int, ...]]:
        """For each weight that is a product within the degree, the numbers of its inequalities."""
        degrees = {i: k for i, g in enumerate(self.inequalities) if (k := degree_of(g)) > 0}
        found = list[tuple[int, ...]]()
        latest: list[tuple[tuple[int, ...], int]] = [((i,), k) for i, k in degrees.items()]
        for _ in range(1, min(self.most_factors, len(degrees))):
            longer = (((*t, i), k + degrees[i]) for t, k in latest for i in degrees if i > t[-1])
            within = (pair for pair in longer if pair[1] <= self.degree)
            latest = list(islice(within, MOST_PRODUCTS + 1))
            found += (numbers for numbers, _ in latest)
            if len(found) > MOST_PRODUCTS:
                raise TooLarge(f"there are over {MOST_PRODUCTS:,} products of the inequalities")
        return dict(enumerate(found, 1 + len(self.inequalities)))

    @cached_property
    def weights(self) -> list[Terms]:
        """What the sums of squares are multiplied by: 1, each inequality, and their products."""
        gs = self.inequalities
        products = (reduce(product, (gs[i] for i in t)) for t in self.factors.values())
        return [ONE, *gs, *products]

    @cached_property
    def known_part(self) -> Terms:
        """The part of the trace that has no unknown in it."""
        total: Terms = {}
        for entry in self._diagonal():
            add_to(total, entry.constant)
        return total

    @property
    def is_known_up_to_constants(self) -> bool:
        """Whether the unknowns do no more than add numbers to the diagonal."""
        pairs = (pair for entry in self._diagonal() for pair in entry.coefficients.items())
        return not any(varies(key) or degree_of(terms) > 0 for key, terms in pairs)

    def _diagonal(self) -> list[Affine]:
        return [entry for at, entry in self.entries.items() if at is None or at[0] == at[1]]

    def support(self) -> set[Monomial]:
        """The monomials that its entries can have."""
        return set[Monomial]().union(*map(Affine.support, self.entries.values()))
