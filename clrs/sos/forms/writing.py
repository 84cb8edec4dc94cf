"""A polynomial is dealt out to the cliques, and each writes its share in the cheaper way."""

from collections.abc import Mapping, Sequence

from flint import fmpq

from clrs.algebra.terms import variables_of
from clrs.sos.forms.form import Form, Site
from clrs.sos.forms.invariant import Invariant
from clrs.sos.forms.matched import Matched
from clrs.sos.forms.sampled import Sampled
from clrs.sos.forms.target import Target, varies
from clrs.sos.reductions.structure import Structure

# What sampling takes to set up, as a cost of each iteration.
_SAMPLING_COST = 10_000


def written(
    targets: Mapping[Site, Target], structure: Structure, names: Sequence[str]
) -> dict[Site, list[Form]]:
    """The forms of each entry of a matrix, one for each clique. The variables have these names."""
    if symmetric := structure.symmetric:
        clique = structure.cliques[0]
        return {site: [Invariant(site, clique, symmetric, t, names)] for site, t in targets.items()}
    is_split = len(structure.cliques) > 1
    shares = {site: _shares(site, structure, t) if is_split else [t] for site, t in targets.items()}
    forms: dict[Site, list[Form]] = {site: [] for site in targets}
    for number, clique in enumerate(structure.cliques):
        # The entries share one Gram matrix, so they must all have the same basis.
        is_sampled = _is_best_sampled(structure, number, [own[number] for own in shares.values()])
        for site, own in shares.items():
            place = site._replace(name=(site.name, number)) if is_split else site
            if is_sampled:
                forms[site].append(Sampled(place, clique, own[number], names))
            else:
                forms[site].append(Matched(place, clique, own[number]))
    return forms


def _is_best_sampled(structure: Structure, number: int, shares: Sequence[Target]) -> bool:
    clique, size = structure.cliques[number], structure.sizes[number]
    if structure.sparsity == "terms" or clique.quotient.leading:
        return False
    polynomials = (terms for share in shares for terms in (share.constant, *share.free.values()))
    if not variables_of(a for terms in polynomials for a in terms).issubset(clique.variables):
        return False
    # Matching coefficients would lose the low rank of a target's own terms.
    has_low_rank = any(varies(key) for share in shares for key in share.free)
    return has_low_rank or size.sampled + _SAMPLING_COST < size.matched


def _shares(site: Site, structure: Structure, target: Target) -> list[Target]:
    shares = [Target({}, {}) for _ in structure.cliques]
    for a, c in target.constant.items():
        shares[structure.home(a)].constant[a] = c
    for key, terms in target.expanded().free.items():
        for a, c in terms.items():
            shares[structure.home(a)].free.setdefault(key, {})[a] = c
    for number, (a, giver, taker) in enumerate(structure.links()):
        shares[giver].free[site.free("link", number)] = {a: fmpq(-1)}
        shares[taker].free[site.free("link", number)] = {a: fmpq(1)}
    return shares
