"""A polynomial is dealt out to the cliques, and each writes its share in the cheaper way."""

from collections.abc import Hashable, Sequence

from flint import fmpq

from clrs.sos.forms.form import Form, Target
from clrs.sos.forms.matched import Matched
from clrs.sos.forms.sampled import Sampled
from clrs.sos.reductions.structure import Structure

# What sampling takes to set up, as a cost of each iteration.
_SAMPLING_COST = 10_000


def written(
    name: Hashable, structure: Structure, target: Target, names: Sequence[str]
) -> list[Form]:
    """`names` are those of the variables."""
    shares = [Target({}, {}) for _ in structure.cliques]
    for a, c in target.constant.items():
        shares[structure.home(a)].constant[a] = c
    for key, terms in target.free.items():
        for a, c in terms.items():
            shares[structure.home(a)].free.setdefault(key, {})[a] = c
    for number, (a, giver, taker) in enumerate(structure.links()):
        shares[giver].free[name, "link", number] = {a: fmpq(-1)}
        shares[taker].free[name, "link", number] = {a: fmpq(1)}
    forms: list[Form] = []
    for clique, size, share in zip(structure.cliques, structure.sizes, shares, strict=True):
        own = (name, len(forms)) if len(shares) > 1 else name
        may_sample = structure.sparsity != "terms" and not clique.quotient.leading
        is_inside = all(set(a).issubset(clique.variables) for a in share.constant)
        if may_sample and size.sampled + _SAMPLING_COST < size.matched and is_inside:
            forms.append(Sampled(own, clique, share, names))
        else:
            forms.append(Matched(own, clique, share))
    return forms
