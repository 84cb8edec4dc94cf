"""A reduced claim as equations: it is shared among the cliques, and each takes its best form."""

from collections.abc import Iterator, Sequence

from flint import fmpq

from clrs.algebra.polynomials.terms import ONE, Monomial, graded, variables_of
from clrs.problem.affine import Affine, varies
from clrs.sos.claim import Claim, Clique, GramBlock, Place
from clrs.sos.forms.costs import CliqueCost
from clrs.sos.forms.form import IdentityForm, Site
from clrs.sos.forms.interval import OnInterval
from clrs.sos.forms.invariant import Invariant
from clrs.sos.forms.matched import Matched
from clrs.sos.forms.orbits import OnOrbits
from clrs.sos.forms.sampled import Sampled

# What sampling takes to set up, as a cost of each iteration.
_SAMPLING_COST = 10_000
# With no variables, the certificate is the square of one number.
_SLACK = Clique((), 0, {0: ONE}, {}, blocks=[GramBlock(0, [()])])


def written(claim: Claim, costs: Sequence[CliqueCost]) -> dict[Place, list[IdentityForm]]:
    """For each entry of the claim, its forms: one for each clique."""
    sites = {place: Site(claim.name, claim.label, place) for place in claim.entries}
    if claim.symmetry_reduction or not claim.cliques:
        return {k: _single_form(sites[k], claim, entry) for k, entry in claim.entries.items()}
    is_split = len(claim.cliques) > 1
    holders = _holders(claim.cliques) if is_split else {}
    shares = {
        place: _shares(sites[place], claim, entry, holders) if is_split else [entry]
        for place, entry in claim.entries.items()
    }
    forms: dict[Place, list[IdentityForm]] = {place: [] for place in sites}
    for number, (clique, cost) in enumerate(zip(claim.cliques, costs, strict=True)):
        # The entries share one Gram matrix, so they must all have the same basis.
        targets = {place: parts[number] for place, parts in shares.items()}
        is_sampled = _is_best_sampled(claim, clique, cost, list(targets.values()))
        for place, target in targets.items():
            site = sites[place]._replace(name=(claim.name, number)) if is_split else sites[place]
            if is_sampled:
                forms[place].append(Sampled(site, clique, target, claim.names))
            else:
                forms[place].append(Matched(site, clique, target))
    return forms


def _single_form(site: Site, claim: Claim, target: Affine) -> list[IdentityForm]:
    """The form of an entry that is not shared out. A number that is plainly zero needs none."""
    if claim.symmetry_reduction:
        form = Invariant if claim.symmetry_reduction.orbits is None else OnOrbits
        return [form(site, claim, target)]
    if claim.is_on_interval:
        return [OnInterval(site, claim, target)]
    if not claim.is_zero:
        return [Matched(site, _SLACK, target)] if site.entry or any(target) else []
    no_squares = Clique(tuple(range(claim.size)), 0, {}, {}, claim.algebra)
    if any(map(varies, target.coefficients)):
        return [Sampled(site, no_squares, target, claim.names)]
    return [Matched(site, no_squares, target)]


def _is_best_sampled(claim: Claim, clique: Clique, cost: CliqueCost, targets: list[Affine]) -> bool:
    if claim.sparsity == "terms" or clique.quotient.leading or not claim.algebra.has_points:
        return False
    if clique.matrices:
        return False
    monomials = (a for target in targets for terms in target.polynomials() for a in terms)
    if not variables_of(monomials).issubset(clique.variables):
        return False
    # Matching coefficients would lose the low rank of a target's own terms.
    has_low_rank = any(varies(key) for target in targets for key in target.coefficients)
    return has_low_rank or cost.sampled + _SAMPLING_COST < cost.matched


def _holders(cliques: Sequence[Clique]) -> dict[Monomial, list[int]]:
    """For each monomial, the numbers of the cliques whose certificates can have it."""
    found: dict[Monomial, list[int]] = {}
    for number, clique in enumerate(cliques):
        for a in sorted(clique.monomials(), key=graded):
            found.setdefault(a, []).append(number)
    return found


def _shares(
    site: Site, claim: Claim, target: Affine, holders: dict[Monomial, list[int]]
) -> list[Affine]:
    """Each term goes to the first clique that can have it, and free variables pass it on.

    If no clique can, the very first will show the contradiction.
    """
    shares = [Affine({}, {}) for _ in claim.cliques]
    for a, c in target.constant.items():
        shares[holders.get(a, [0])[0]].constant[a] = c
    for key, terms in target.expanded().coefficients.items():
        for a, c in terms.items():
            shares[holders.get(a, [0])[0]].coefficients.setdefault(key, {})[a] = c
    for number, (a, giver, taker) in enumerate(_links(claim.cliques, holders)):
        shares[giver].coefficients[site.free("link", number)] = {a: fmpq(-1)}
        shares[taker].coefficients[site.free("link", number)] = {a: fmpq(1)}
    return shares


def _links(
    cliques: Sequence[Clique], holders: dict[Monomial, list[int]]
) -> Iterator[tuple[Monomial, int, int]]:
    """The monomials that one clique passes to the next that has them. A chain keeps Q sparse."""
    for a, numbers in holders.items():
        for giver, taker in zip(numbers, numbers[1:], strict=False):
            left, right = (cliques[k].quotient.normal_form({a: 1}) for k in (giver, taker))
            if a in left or left != right:  # or else the links of lower monomials do its work
                yield a, giver, taker
