"""The bound of Cohn and Elkies on the density of sphere packings in R^n.

With t = |x|^2, the Fourier transform of f(t) exp(-pi t) is sum a_k t^k exp(-pi t) if
f(t) = sum a_k k! pi^-k L_k(pi t). With a_0 = 1:

    minimize vol(ball of radius 1/2) f(0)
    such that  sum a_k t^k >= 0 for t >= 0,  f <= 0 for t >= 1
"""

from fractions import Fraction
from math import factorial

import command_line
from flint import arb

import clrs


def ball_volume(n, radius):
    half = arb(n) / 2
    return arb.pi() ** half / (half + 1).gamma() * radius**n


def transforms(n, degree, t):
    """The polynomials k! pi^-k L_k(pi t), whose transforms are the t^k."""
    laguerre = clrs.basis_laguerre(degree, Fraction(n, 2) - 1, arb.pi() * t)
    return [factorial(k) / arb.pi() ** k * polynomial for k, polynomial in enumerate(laguerre)]


def build_problem(n, d, prec=256):
    t = clrs.variables("t")
    with clrs.precision(2 * prec):  # pi is a ball, and must be more accurate than the solve
        f, volume = transforms(n, 2 * d + 1, t), ball_volume(n, arb(1) / 2)
        degrees = range(1, 2 * d + 2)
        objective = clrs.Minimize(volume, free={k: volume * f[k](0) for k in degrees})
    positive = clrs.nonnegative(
        1, free={k: t**k for k in degrees}, interval=(0, None), name="transform"
    )
    negative = clrs.nonnegative(-1, free={k: -f[k] for k in degrees}, interval=(1, None), name="f")
    return clrs.Problem(objective, positive + negative)


if __name__ == "__main__":
    parser = command_line.parser(__doc__)
    parser.add_argument("--n", type=int, default=8, help="the dimension")
    parser.add_argument("--d", type=int, default=15, help="the degree is 2 d + 1")
    arguments = parser.parse_args()
    problem = build_problem(arguments.n, arguments.d, arguments.prec)
    command_line.report(clrs.solve(problem, **command_line.options(arguments)))
