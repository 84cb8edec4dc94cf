"""A bound on the density of packings of spheres of several radii in R^n.

After de Laat, Oliveira Filho and Vallentin. It is the bound of cohn_elkies.py with symmetric
matrices a_k, one row a radius:

    minimize M  such that  M >= f_ii(0),  a_0 - (sqrt(vol_i vol_j)) PSD,
                           sum a_k t^k PSD for t >= 0,  f_ij(t) <= 0 for t >= (r_i + r_j)^2
"""

from fractions import Fraction
from itertools import combinations_with_replacement

import command_line
from cohn_elkies import ball_volume, transforms
from flint import arb

import clrs


def build_problem(n, d, radii, prec=256):
    t, radii = clrs.variables("t"), [Fraction(radius) for radius in radii]
    rows, degrees = range(len(radii)), range(2 * d + 2)
    pairs = list(combinations_with_replacement(rows, 2))
    with clrs.precision(2 * prec):
        f = transforms(n, 2 * d + 1, t)
        roots = [ball_volume(n, arb(r.numerator) / r.denominator).sqrt() for r in radii]
        volumes = [[-a * b for a in roots] for b in roots]

    def at(pair, value):
        return [[value if {i, j} == set(pair) else 0 for i in rows] for j in rows]

    powers = {(k, *pair): at(pair, t**k) for k in degrees for pair in pairs}
    constraints = [
        *clrs.nonnegative(
            volumes, free={(0, *pair): at(pair, 1) for pair in pairs}, name="volumes"
        ),
        *clrs.nonnegative(0, free=powers, interval=(0, None), name="transform"),
    ]
    for i, j in pairs:
        minus_f = {(k, i, j): -f[k] for k in degrees}
        apart = ((radii[i] + radii[j]) ** 2, None)
        constraints += clrs.nonnegative(0, free=minus_f, interval=apart, name=("f", i, j))
        if i == j:
            at_zero = {name: polynomial(0) for name, polynomial in minus_f.items()}
            constraints += clrs.nonnegative(0, free={"M": 1, **at_zero}, name=("M", i))
    return clrs.Problem(clrs.Minimize(free={"M": 1}), constraints)


if __name__ == "__main__":
    parser = command_line.parser(__doc__)
    parser.add_argument("--n", type=int, default=2, help="the dimension")
    parser.add_argument("--d", type=int, default=7, help="the degree is 2 d + 1")
    parser.add_argument("--radii", nargs="+", default=["1/2", "1"])
    arguments = parser.parse_args()
    problem = build_problem(arguments.n, arguments.d, arguments.radii, arguments.prec)
    command_line.report(clrs.solve(problem, **command_line.options(arguments)))
