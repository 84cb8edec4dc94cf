"""A bound on the density of packings of spheres of several radii in R^n.

After de Laat, Oliveira Filho and Vallentin. It is the bound of cohn_elkies.py with symmetric
matrices a_k, which have a row for each radius:

    minimize M  such that  M >= f_ii(0),  a_0 - (sqrt(vol_i vol_j)) PSD,
                           sum a_k t^k PSD for t >= 0,  f_ij(t) <= 0 for t >= (r_i + r_j)^2
"""

from fractions import Fraction
from itertools import combinations_with_replacement

import command_line
import numpy as np
from cohn_elkies import ball_volume, transforms
from flint import arb

import clrs


def build_problem(n, d, radii, prec=256):
    model, t, radii = clrs.Model(), clrs.variables("t"), [Fraction(radius) for radius in radii]
    with clrs.precision(2 * prec):
        basis = transforms(n, 2 * d + 1, t)
        roots = [ball_volume(n, arb(r.numerator) / r.denominator).sqrt() for r in radii]
        volumes = np.outer(roots, roots)
    M, transform = model.scalar("M"), np.empty(volumes.shape, object)
    for i, j in combinations_with_replacement(range(len(radii)), 2):
        a = [model.scalar(("a", k, i, j)) for k in range(len(basis))]
        transform[i, j] = transform[j, i] = sum(a[k] * t**k for k in range(len(a)))
        f = sum(a[k] * p for k, p in enumerate(basis))
        model.nonnegative(-f, interval=((radii[i] + radii[j]) ** 2, None))
        if i == j:
            model.nonnegative(M - f(0))
    model.nonnegative([[p(0) for p in row] for row in transform] - volumes)
    model.nonnegative(transform, interval=(0, None))
    model.minimize(M)
    return model.problem()


if __name__ == "__main__":
    parser = command_line.parser(__doc__)
    parser.add_argument("--n", type=int, default=2, help="the dimension")
    parser.add_argument("--d", type=int, default=7, help="the degree is 2 d + 1")
    parser.add_argument("--radii", nargs="+", default=["1/2", "1"])
    arguments = parser.parse_args()
    problem = build_problem(arguments.n, arguments.d, arguments.radii, arguments.prec)
    command_line.solve_problem(problem, arguments)
