"""The monomial bases of the Gram matrices, with one block for each sign character."""

from collections.abc import Iterable
from dataclasses import replace

from clrs.algebra.polynomials.matrices import in_rows
from clrs.algebra.polynomials.terms import Monomial, degree_of, graded, powers_of
from clrs.exact.sparse_vectors import OrderedEchelon
from clrs.sos.certificate import UNCHANGED, Inverse
from clrs.sos.claim import Claim, Clique, GramBlock
from clrs.sos.reductions.quotient import multiples_of


def choose_bases(claim: Claim) -> tuple[Claim, Inverse]:
    """Gives each weight of each clique all the monomials that its squares may need."""
    caps = largest_exponents(claim) if claim.cliques else None
    cliques = [replace(clique, blocks=_blocks(clique, caps)) for clique in claim.cliques]
    return replace(claim, cliques=cliques), UNCHANGED


def choose_full_bases(claim: Claim) -> tuple[Claim, Inverse]:
    """Gives each weight all monomials up to its degree, as the matrices of a measure need."""
    cliques = [replace(clique, blocks=_blocks(clique, None)) for clique in claim.cliques]
    return replace(claim, cliques=cliques), UNCHANGED


def largest_exponents(claim: Claim) -> dict[int, int] | None:
    """The highest power of each variable in a square, if the claim's own terms limit those.

    Without constraints the leading terms of squares cannot cancel, so it is half the claim's.
    """
    if claim.constraints or not claim.algebra.has_points:
        return None
    return {x: k // 2 for x, k in sorted({pair for a in claim.support() for pair in powers_of(a)})}


def _blocks(clique: Clique, caps: dict[int, int] | None) -> list[GramBlock]:
    blocks, leading = list[GramBlock](), dict[int, set[Monomial]]()
    for number in [*clique.weights, *clique.matrices]:
        half = (clique.degree - degree_of(clique.weight_monomials(number))) // 2
        if half not in leading:  # modulo the equalities, lower monomials can stand for these
            multiples = multiples_of(clique.equalities, clique.variables, half)
            leading[half] = set(OrderedEchelon(multiples, graded).leading)
        by_character: dict[int, list[Monomial]] = {}
        for a in _monomials(clique, half, caps):
            if a not in leading[half]:
                by_character.setdefault(clique.character(a), []).append(a)
        for basis in by_character.values():
            rows = len(clique.matrices.get(number, ()))
            blocks.append(GramBlock(number, in_rows(basis, rows) if rows else basis))
    return blocks


def _monomials(clique: Clique, degree: int, caps: dict[int, int] | None) -> Iterable[Monomial]:
    if caps is None:
        return clique.algebra.basis(clique.variables, degree)
    found, latest = list[Monomial]([()]), list[Monomial]([()])
    for _ in range(degree):
        longer = ((*a, x) for a in latest for x in clique.variables if not a or x >= a[-1])
        latest = [a for a in longer if a.count(a[-1]) <= caps.get(a[-1], 0)]
        found += latest
    return found
