"""The largest density of pentagons in a large triangle-free graph, by flag algebras (Grzesik).

A flag is a graph on four vertices, of which three are labelled and induce its type. For a graph H
on five vertices, entry (i, j) of P(H) is the probability that its vertices, in a random order, give
the flags i and j with the first three vertices in common. The average of P(H) over the subgraphs of
a large graph is PSD in the limit. So the density of pentagons is at most

    the least b  such that  b >= [H is a pentagon] + sum over the types of <P(H), Q>,  Q PSD
"""

from collections import Counter
from fractions import Fraction
from itertools import combinations, permutations, product

import command_line

import clrs

PAIRS = list(combinations(range(5), 2))
TYPES = [set(), {(0, 1)}, {(0, 1), (0, 2)}]


def labellings(edges):
    return [
        frozenset(tuple(sorted((p[i], p[j]))) for i, j in edges) for p in permutations(range(5))
    ]


def triangle_free_graphs():
    """The triangle-free graphs on five vertices, each as the list of its 120 labellings."""
    seen = set()
    for chosen in product([False, True], repeat=len(PAIRS)):
        edges = frozenset(pair for pair, is_edge in zip(PAIRS, chosen, strict=True) if is_edge)
        triangles = (edges.issuperset(combinations(t, 2)) for t in combinations(range(5), 3))
        if edges not in seen and not any(triangles):
            seen.update(labelled := labellings(edges))
            yield labelled


def flags(kind):
    """The flags of this type, each as the set of neighbours of its fourth vertex."""
    sets = (set(subset) for size in range(4) for subset in combinations(range(3), size))
    return [subset for subset in sets if not any(subset.issuperset(edge) for edge in kind)]


def chances(labelled, kind):
    known = flags(kind)
    pairs = Counter(
        tuple(known.index({i for i in range(3) if (i, last) in edges}) for last in (3, 4))
        for edges in labelled
        if {edge for edge in edges if max(edge) < 3} == kind
    )
    return clrs.Sparse(len(known), {at: Fraction(n, len(labelled)) for at, n in pairs.items()})


def build_model():
    model = clrs.Model()
    bound = model.scalar("bound")
    Q = [model.psd(("Q", k), len(flags(kind))) for k, kind in enumerate(TYPES)]
    for labelled in triangle_free_graphs():
        is_pentagon = {(0, 1), (1, 2), (2, 3), (3, 4), (0, 4)} in labelled
        squares = sum(clrs.inner(chances(labelled, kind), Q[k]) for k, kind in enumerate(TYPES))
        model.nonnegative(bound - int(is_pentagon) - squares)
    model.minimize(bound)
    return model


if __name__ == "__main__":
    arguments = command_line.parser(__doc__).parse_args()
    exact = build_model().solve(**command_line.options(arguments)).exact()
    print(exact)
    if arguments.proof:
        exact.save(arguments.proof)
