"""The three-point bound of Bachoc and Vallentin with its symmetry worked out by hand.

minimize 1 + sum a_k + <all-ones, F_0>  such that  a_k >= 0,  F_k PSD,
sum a_k P_k(w) + 3 sum <F_k, S_k(w, w, 1)> <= -1   for w in [-1, cos]
sum <F_k, S_k(u, v, t)> <= 0                       for inner products of three code points
"""

import sys
from fractions import Fraction
from itertools import permutations
from pathlib import Path

import clrs


def zonal_matrices(n, d, u, v, t, scale):
    """scale * S_k(u, v, t). Only the symmetric part counts, so three orders stand for all six."""
    chebyshev = [clrs.basis_chebyshev(d, z) for z in (u, v, t)]
    lefts, rights, weights = chebyshev, chebyshev[1:] + chebyshev[:1], []
    for a, b, c in (u, v, t), (v, t, u), (t, u, v):
        # The recurrence of the Gegenbauer polynomials for R^(n-1), made homogeneous.
        inner, norms = c - a * b, (1 - a * a) * (1 - b * b)
        q = [a**0, inner]
        for k in range(2, d + 1):
            q.append(((2 * k + n - 5) * inner * q[-1] - (k - 1) * norms * q[-2]) / (k + n - 4))
        weights.append([value * Fraction(scale, 3) for value in q])
    return {
        ("F", k): clrs.LowRank(
            [w[k] for w in weights],
            [m[: d - k + 1] for m in lefts],
            [m[: d - k + 1] for m in rights],
        )
        for k in range(d + 1)
    }


def partitions(degree):
    """All a >= b >= c >= 0 with a + b + c <= degree, by their sum."""
    return [
        (total - b - c, b, c)
        for total in range(degree + 1)
        for c in range(total // 3 + 1)
        for b in range(c, (total - c) // 2 + 1)
    ]


def symmetric_squares(d, cos, u, v, t):
    """The terms g_i q_i. Each symmetric sum of squares q_i splits into three blocks."""
    tu, tv, tt = (clrs.basis_chebyshev(d, z) for z in (u, v, t))
    invariant = {
        p: sum(tu[a] * tv[b] * tt[c] for a, b, c in sorted(set(permutations(p))))
        for p in partitions(d)
    }

    def times(factor, degree):
        return [(degree + sum(p), factor * e) for p, e in invariant.items()]

    standard = [
        times(2 * u - v - t, 1) + times(2 * v * t - u * t - u * v, 2),
        times(v - t, 1) + times(u * t - u * v, 2),
    ]
    blocks = {
        "trivial": ([1], [times(1, 0)]),
        "alternating": ([1], [times((u - v) * (v - t) * (t - u), 3)]),
        "standard": ([Fraction(1, 2), Fraction(3, 2)], standard),
    }
    pu, pv, pt = ((z + 1) * (cos - z) for z in (u, v, t))
    gram = 1 + 2 * u * v * t - u * u - v * v - t * t
    domain = [
        (0, 1),
        (2, pu + pv + pt),
        (4, pu * pv + pv * pt + pt * pu),
        (6, pu * pv * pt),
        (3, gram),
    ]
    squares = {}
    for i, (g_degree, g) in enumerate(domain):
        for name, (weights, vectors) in blocks.items():
            cut = [[e for k, e in vector if 2 * k + g_degree <= 2 * d] for vector in vectors]
            if cut[0]:
                squares[name, i] = clrs.LowRank([g * weight for weight in weights], cut)
    return squares


def build_problem(n, cos, d2, d3):
    """With d2 = None there are no a_k."""
    cos, w = Fraction(cos), clrs.variables("w")
    gegenbauer = [] if d2 is None else clrs.basis_gegenbauer(2 * d2, n, w)
    pairs = zonal_matrices(n, d3, w, w, w**0, -3) | {("a", k): -p for k, p in enumerate(gegenbauer)}

    # These points determine a symmetric polynomial of degree 2 d3.
    z = clrs.sample_points_leja(2 * d3)
    samples = [(z[a], z[b], z[c]) for a, b, c in partitions(2 * d3)]
    uvt = [clrs.SampledPolynomial(x, samples) for x in clrs.variables("u v t")]
    triples = zonal_matrices(n, d3, *uvt, 1) | symmetric_squares(d3, cos, *uvt)

    costs = {("F", 0): clrs.LowRank([1], [[1] * (d3 + 1)])} | {
        ("a", k): 1 for k in range(len(gegenbauer))
    }
    constraints = clrs.nonnegative(-1, psd=pairs, interval=(-1, cos), name="pairs")
    constraints.append(clrs.Constraint(0, psd=triples, samples=samples, name="triples"))
    return clrs.Problem(clrs.Minimize(1, psd=costs), constraints)


if __name__ == "__main__":
    sys.path.append(str(Path(__file__).resolve().parents[2] / "examples"))
    import command_line

    parser = command_line.parser(__doc__)
    parser.add_argument("--n", type=int, default=5, help="the dimension")
    parser.add_argument("--cos", default="1/2", help="the largest inner product")
    parser.add_argument("--d2", type=int, help="half the degree of the two-point part, if any")
    parser.add_argument("--d3", type=int, default=5, help="half the degree of the three-point part")
    arguments = parser.parse_args()
    problem = build_problem(arguments.n, arguments.cos, arguments.d2, arguments.d3)
    command_line.solve_problem(problem, arguments)
