"""What the compiler works on: the claim that a polynomial matrix is PSD on a semialgebraic set.

Its certificate is Putinar's. For the inequalities g_i >= 0 and the equalities h_j = 0,

    polynomial = s_0 + sum g_i s_i + sum h_j t_j,

where the s_i are sums of squares. The weight number 0 is 1, and the weight number i + 1 is g_i.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations_with_replacement, starmap
from typing import Any, Literal, NamedTuple

from flint import fmpq

from clrs.algebra.algebras import COMMUTATIVE, Algebra
from clrs.algebra.polynomials.groebner import Groebner
from clrs.algebra.polynomials.terms import ONE, Monomial, Terms, degree_of, graded, times
from clrs.exact.sparse_vectors import OrderedEchelon, add_to
from clrs.problem.affine import Affine, varies
from clrs.sos.size_limits import MOST_BASIS_MONOMIALS
from clrs.support.cached import cached_property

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
    symmetry that negates it.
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

    def character(self, monomial: Monomial) -> int:
        """The bits of the sign symmetries that negate the monomial. It is invariant for 0."""
        bits = 0
        for x in monomial if self.characters else ():
            bits ^= self.characters[x]
        return bits

    def entry(self, weight: int, a: Monomial, b: Monomial) -> Terms:
        """What the entry (a, b) of a Gram matrix with this weight adds to the identity."""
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
    generators of a group that keeps the claim. The reductions fill in the last two fields.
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

    degree: int = 0
    sparsity: Sparsity = "none"
    symmetry: Sequence[Any] = ()
    change: AffineChange | None = None
    most_monomials: int = MOST_BASIS_MONOMIALS
    may_use_orbits: bool = True

    cliques: Sequence[Clique] = ()
    symmetry_reduction: Any = None

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.names)

    @property
    def constraints(self) -> list[Terms]:
        """The inequalities, and then the equalities."""
        return [*self.inequalities, *self.equalities]

    @property
    def weights(self) -> list[Terms]:
        """What the sums of squares are multiplied by: 1, and then each inequality."""
        return [ONE, *self.inequalities]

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
