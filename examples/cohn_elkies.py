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
    """The polynomials k! pi^-k L_k(pi t), whose Fourier transforms are the t^k, as above."""
    laguerre = clrs.basis_laguerre(degree, Fraction(n, 2) - 1, arb.pi() * t)
    return [factorial(k) / arb.pi() ** k * polynomial for k, polynomial in enumerate(laguerre)]


def build_problem(n, d, prec=256):
    model, t = clrs.Model(), clrs.variables("t")
    with clrs.precision(2 * prec):  # pi is a ball, and must be more accurate than the solve
        basis, volume = transforms(n, 2 * d + 1, t), ball_volume(n, arb(1) / 2)
    a = [1, *(model.scalar(("a", k)) for k in range(1, 2 * d + 2))]
    f = sum(a[k] * p for k, p in enumerate(basis))
    model.nonnegative(sum(a[k] * t**k for k in range(2 * d + 2)), interval=(0, None))
    model.nonnegative(-f, interval=(1, None))
    model.minimize(volume * f(0))
    return model.problem()


if __name__ == "__main__":
    parser = command_line.parser(__doc__)
    parser.add_argument("--n", type=int, default=8, help="the dimension")
    parser.add_argument("--d", type=int, default=15, help="the degree is 2 d + 1")
    arguments = parser.parse_args()
    problem = build_problem(arguments.n, arguments.d, arguments.prec)
    command_line.solve_problem(problem, arguments)
