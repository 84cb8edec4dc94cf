"""A polynomial is dealt out to the cliques, and each writes its share in the cheaper way."""

from collections.abc import Sequence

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


def written(site: Site, structure: Structure, target: Target, names: Sequence[str]) -> list[Form]:
    """`names` are those of the variables."""
    if structure.symmetric:
        return [Invariant(site, structure.cliques[0], structure.symmetric, target, names)]
    shares = _shares(site, structure, target) if len(structure.cliques) > 1 else [target]
    forms: list[Form] = []
    for clique, size, share in zip(structure.cliques, structure.sizes, shares, strict=True):
        own = site._replace(name=(site.name, len(forms))) if len(shares) > 1 else site
        may_sample = structure.sparsity != "terms" and not clique.quotient.leading
        # Matching coefficients would lose the low rank of a target's own terms.
        is_better = size.sampled + _SAMPLING_COST < size.matched or any(map(varies, share.free))
        used = variables_of(a for terms in (share.constant, *share.free.values()) for a in terms)
        if may_sample and is_better and used.issubset(clique.variables):
            forms.append(Sampled(own, clique, share, names))
        else:
            forms.append(Matched(own, clique, share))
    return forms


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
