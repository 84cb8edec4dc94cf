"""What the compiler needs to know about how variables multiply."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

from flint import fmpq

from clrs.algebra.polynomials.products import product
from clrs.algebra.polynomials.terms import Monomial, Terms, monomials_up_to, times, times_monomial
from clrs.exact.sparse_vectors import add_to, scaled


class Algebra(ABC):
    """A real algebra with an adjoint. Its elements are `Terms`, whose words are in normal form.

    The degree of a word is its length. If the algebra `has_points`, its elements are functions that
    can be evaluated. Only then does the compiler sample them, or change their variables.
    """

    has_points = False

    @abstractmethod
    def product(self, left: Terms, right: Terms) -> Terms:
        """The product of two elements."""

    @abstractmethod
    def adjoint(self, terms: Terms) -> Terms:
        """The adjoint of an element."""

    @abstractmethod
    def basis(self, variables: Sequence[int], degree: int) -> Iterable[Monomial]:
        """The words in normal form of at most this degree, the shortest first."""

    def gram_entry(self, a: Monomial, weight: Terms, b: Monomial) -> Terms:
        """(a* weight b + b* weight a) / 2, which an entry of a symmetric Gram matrix multiplies."""
        entry = self.product(self.product(self.adjoint({a: fmpq(1)}), weight), {b: fmpq(1)})
        add_to(total := dict(entry), self.adjoint(entry))
        return scaled(total, fmpq(1, 2))


class Commutative(Algebra):
    """Polynomials in real variables that commute."""

    has_points = True

    def product(self, left: Terms, right: Terms) -> Terms:
        return product(left, right)

    def adjoint(self, terms: Terms) -> Terms:
        return terms

    def basis(self, variables: Sequence[int], degree: int) -> Iterable[Monomial]:
        return monomials_up_to(variables, degree)

    def gram_entry(self, a: Monomial, weight: Terms, b: Monomial) -> Terms:
        return times_monomial(weight, times(a, b))


COMMUTATIVE = Commutative()
