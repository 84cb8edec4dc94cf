"""Delsarte's bound on the size of a spherical code in R^n with inner products at most `cos`.

minimize 1 + sum a_k  such that  a_k >= 0  and  1 + sum a_k P_k(x) <= 0 on [-1, cos]
"""

import command_line

import clrs


def build_problem(n, d, cos):
    x = clrs.variables("x")
    gegenbauer = clrs.basis_gegenbauer(2 * d, n, x)
    degrees = range(1, 2 * d + 1)
    negative = clrs.nonnegative(
        -1, psd={("a", k): -gegenbauer[k] for k in degrees}, interval=(-1, cos), name="negative"
    )
    return clrs.Problem(clrs.Minimize(1, psd={("a", k): 1 for k in degrees}), negative)


if __name__ == "__main__":
    parser = command_line.parser(__doc__)
    parser.add_argument("--n", type=int, default=3, help="the dimension")
    parser.add_argument("--d", type=int, default=10, help="half the degree")
    parser.add_argument("--cos", default="1/2", help="the largest inner product")
    arguments = parser.parse_args()
    problem = build_problem(arguments.n, arguments.d, arguments.cos)
    command_line.report(clrs.solve(problem, **command_line.options(arguments)))
