"""Schrijver's bound on the size of a binary code of length n and even minimum distance d.

A. Schrijver, New code upper bounds from the Terwilliger algebra and semidefinite programming, 2005.
"""

from math import comb

import command_line

import clrs


def beta(n, i, j, k, t):
    """The coefficients that block-diagonalise the Terwilliger algebra of the Hamming cube."""
    return sum(
        (-1) ** (u - t) * comb(u, t) * comb(n - 2 * k, u - k)
        * comb(n - k - u, i - u) * comb(n - k - u, j - u)
        for u in range(max(k, t), min(i, j) + 1)
    )  # fmt: skip


def build_model(n, d):
    model, unknowns = clrs.Model(), {}

    def x(i, j, t):
        """The density of triples of codewords at the distances i, j and i + j - 2t."""
        distances = tuple(sorted((i, j, i + j - 2 * t)))
        if any(k % 2 or 0 < k < d for k in distances):
            return 0
        if not any(distances):
            return 1
        if distances not in unknowns:
            unknowns[distances] = unknown = model.scalar(distances, nonnegative=True)
            for k in set(distances):
                if distances != (0, k, k):
                    model.nonnegative(x(k, 0, 0) - unknown)
        return unknowns[distances]

    def complement(i, j, t):
        return x(i + j - 2 * t, 0, 0) - x(i, j, t)

    def entry(density, i, j, k):
        overlaps = range(max(0, i + j - n), min(i, j) + 1)
        return sum(beta(n, i, j, k, t) * density(i, j, t) for t in overlaps)

    for k in range(n // 2 + 1):
        weights = range(k, n - k + 1)
        for density in x, complement:
            model.nonnegative([[entry(density, i, j, k) for j in weights] for i in weights])
    model.maximize(sum(comb(n, i) * x(i, 0, 0) for i in range(n + 1)))
    return model


if __name__ == "__main__":
    parser = command_line.parser(__doc__)
    parser.add_argument("--n", type=int, default=19, help="the length of the words")
    parser.add_argument("--d", type=int, default=6, help="their least distance, which is even")
    arguments = parser.parse_args()
    if arguments.d % 2:
        parser.error("d must be even. For an odd one, use n + 1 and d + 1, which is equivalent")
    command_line.solve_model(build_model(arguments.n, arguments.d), arguments)
