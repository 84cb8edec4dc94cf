"""Delsarte's bound on the size of a spherical code in R^n with inner products at most `cos`.

minimize 1 + sum a_k  such that  a_k >= 0  and  1 + sum a_k P_k(x) <= 0 on [-1, cos]
"""

import command_line

import clrs


def build_model(n, d, cos):
    model, x = clrs.Model(), clrs.variables("x")
    P = clrs.basis_gegenbauer(2 * d, n, x)
    f = 1 + sum(model.scalar(("a", k), nonnegative=True) * P[k] for k in range(1, 2 * d + 1))
    model.nonnegative(-f, interval=(-1, cos))
    model.minimize(f(1))
    return model


def build_problem(n, d, cos):
    return build_model(n, d, cos).problem()


if __name__ == "__main__":
    parser = command_line.parser(__doc__)
    parser.add_argument("--n", type=int, default=3, help="the dimension")
    parser.add_argument("--d", type=int, default=10, help="half the degree")
    parser.add_argument("--cos", default="1/2", help="the largest inner product")
    arguments = parser.parse_args()
    command_line.solve_model(build_model(arguments.n, arguments.d, arguments.cos), arguments)
