"""The one compiler: a claim goes through the reductions, and is then written as equations."""

from collections.abc import Iterator, Sequence

from flint import arb, fmpq

from clrs.algebra.polynomials.terms import Monomial, Terms, as_text, balls
from clrs.exact.sparse_vectors import add_to
from clrs.problem.affine import Values
from clrs.problem.problem import Constraint
from clrs.sos.certificate import Inverse, Reduction, SosCertificate, SumOfSquares
from clrs.sos.claim import Claim, Place
from clrs.sos.forms.costs import CliqueCost, checked_costs
from clrs.sos.forms.form import IdentityForm
from clrs.sos.forms.writing import written
from clrs.sos.reductions.bases import choose_bases
from clrs.sos.reductions.cliques import choose_cliques
from clrs.sos.reductions.newton import drop_zero_rows
from clrs.sos.reductions.quotient import take_quotients
from clrs.sos.reductions.signs import find_sign_symmetries
from clrs.sos.reductions.term_sparsity import split_by_terms
from clrs.sos.scaling.change_of_variables import change_variables
from clrs.sos.symmetry.blocks import block_diagonalise
from clrs.support.cached import cached_property
from clrs.support.errors import ModelError

# In this order. Those that change the polynomials come before those that choose Gram matrices.
REDUCTIONS: list[Reduction] = [
    change_variables,
    choose_cliques,
    find_sign_symmetries,
    take_quotients,
    choose_bases,
    drop_zero_rows,
    split_by_terms,
    block_diagonalise,
]

# The multipliers x of some constraints of a problem: a list for each, with a value for each sample.
Multipliers = Sequence[Sequence[arb]]


class Compiled(Inverse):
    """A `given` claim, its `reduced` claim, and the constraints of an SDP that stand for it.

    It is also the inverse of all the reductions together. Raises TooLarge, before much is built.
    """

    def __init__(self, claim: Claim, reductions: Sequence[Reduction] | None = None) -> None:
        self.given, self._inverses = claim, list[Inverse]()
        # An equation needs no sums of squares, and a claim about numbers needs only a slack.
        if not claim.is_zero and (claim.names or claim.constraints):
            for reduction in REDUCTIONS if reductions is None else reductions:
                claim, inverse = reduction(claim)
                self._inverses.append(inverse)
        self.reduced = claim
        self.costs: list[CliqueCost] = checked_costs(claim)

    @cached_property
    def forms(self) -> dict[Place, list[IdentityForm]]:
        """For each entry of the claim, the equations of each clique."""
        return written(self.reduced, self.costs)

    @cached_property
    def constraints(self) -> list[Constraint]:
        return [c for forms in self.forms.values() for form in forms for c in form.constraints]

    def certificate(self, reduced: SosCertificate) -> SosCertificate:
        for inverse in reversed(self._inverses):
            reduced = inverse.certificate(reduced)
        return reduced

    def point(self, reduced: Sequence[fmpq]) -> Sequence[fmpq]:
        for inverse in reversed(self._inverses):
            reduced = inverse.point(reduced)
        return reduced

    def perturbation(self, given: Terms) -> Terms:
        for inverse in self._inverses:
            given = inverse.perturbation(given)
        return given

    def reduced_certificate(self, y: Values, Y: Values, for_audit: bool = False) -> SosCertificate:
        """The certificate of the reduced claim that a solution holds, up to its residual.

        That for the audit lacks the multipliers which vanish at its points.
        """
        multipliers: dict[Place, list[Terms]] = {}
        for place, forms in self.forms.items():
            multipliers[place] = [{} for _ in self.reduced.equalities]
            for form in forms if self.reduced.equalities else ():
                is_needed = not (for_audit and form.has_points_on_variety)
                for j, terms in form.multipliers(y, Y).items() if is_needed else ():
                    add_to(multipliers[place][j], terms)
        return SosCertificate(self.squares(Y), multipliers)

    def squares(self, Y: Values) -> list[SumOfSquares]:
        """The sums of squares of the reduced claim, with these Gram matrices."""
        # All the entries of a matrix have the same bases, so those of the first will do.
        return [square for form in next(iter(self.forms.values())) for square in form.squares(Y)]

    def with_multipliers(self, x: Multipliers) -> Iterator[tuple[IdentityForm, Multipliers]]:
        """Each form with its share of x, which has the multipliers of `constraints`."""
        rest = iter(x)
        for forms in self.forms.values():
            yield from ((form, [next(rest) for _ in form.constraints]) for form in forms)

    def moments(self, x: Multipliers, terms: Terms) -> dict[Place, arb]:
        """For each entry, the dual functional at a polynomial of the given claim."""
        return self.reduced_moments(x, self.perturbation(terms))

    def reduced_moments(self, x: Multipliers, terms: Terms) -> dict[Place, arb]:
        """For each entry, the dual functional at a polynomial of the reduced claim."""
        pairs, moments, reduced = list(self.with_multipliers(x)), {}, balls(terms)
        for place in self.forms:
            chosen = [(form, share) for form, share in pairs if form.site.entry == place]
            total = sum((c * self._moment(chosen, a) for a, c in reduced.items()), arb(0))
            # An entry off the diagonal has one equation for two places.
            moments[place] = total / 2 if place and place[0] != place[1] else total
        return moments

    def _moment(self, pairs: list[tuple[IdentityForm, Multipliers]], monomial: Monomial) -> arb:
        for form, x in pairs:
            is_inside = set(monomial) <= set(form.variables)
            if is_inside and (value := form.moment(x, monomial)) is not None:
                return value
        text = as_text({tuple(self.reduced.names[i] for i in monomial): fmpq(1)})
        raise ModelError(
            f"{self.given.label} does not determine the moment of {text}, as no term of its "
            "certificate has that monomial"
        )
