"""The three-point bound of Bachoc and Vallentin for spherical codes in R^n.

minimize 1 + sum a_k + F(1, 1, 1)  for  F = sum <F_k, S_k>,  such that  a_k >= 0,  F_k PSD,
sum a_k P_k(u) + 3 F(u, u, 1) <= -1 on [-1, cos],  F <= 0 at the inner products of three points
"""

import command_line

import clrs


def zonal(n, d, k, u, v, t):
    """One of the three terms of the zonal matrix S_k, by a homogeneous Gegenbauer recurrence."""
    inner, norms = t - u * v, (1 - u * u) * (1 - v * v)
    q = [1, inner]
    for j in range(2, k + 1):
        q.append(((2 * j + n - 5) * inner * q[-1] - (j - 1) * norms * q[-2]) / (j + n - 4))
    return clrs.LowRank([q[k]], [clrs.basis_chebyshev(d - k, u)], [clrs.basis_chebyshev(d - k, v)])


def build_model(n, cos, d2, d3):
    """d2 and d3 are half the degrees of the two- and three-point parts. d2 = None omits the a_k."""
    model, (u, v, t) = clrs.Model(), clrs.variables("u v t")
    gegenbauer = [] if d2 is None else clrs.basis_gegenbauer(2 * d2, n, u)
    f = sum((model.scalar(("a", k), nonnegative=True) * p for k, p in enumerate(gegenbauer)), 0 * u)
    third = sum(
        clrs.inner(zonal(n, d3, k, u, v, t), model.psd(("F", k), d3 - k + 1)) for k in range(d3 + 1)
    )
    F = (third + third(v, t, u) + third(t, u, v)) / 3
    a, b, c = ((z + 1) * (cos - z) for z in (u, v, t))
    domain = [
        a + b + c,
        a * b + b * c + c * a,
        a * b * c,
        1 + 2 * u * v * t - u * u - v * v - t * t,
    ]
    model.nonnegative(-1 - f - 3 * F(u, u, 1), interval=(-1, cos))
    model.nonnegative(-F, inequalities=domain, degree=2 * d3, symmetry=[{u: v, v: u}, {u: t, t: u}])
    model.minimize(1 + f(u=1) + F(1, 1, 1))
    return model


def build_problem(n, cos, d2, d3):
    return build_model(n, cos, d2, d3).problem()


if __name__ == "__main__":
    parser = command_line.parser(__doc__)
    parser.add_argument("--n", type=int, default=5, help="the dimension")
    parser.add_argument("--cos", default="1/2", help="the largest inner product")
    parser.add_argument("--d2", type=int, help="half the degree of the two-point part, if any")
    parser.add_argument("--d3", type=int, default=5, help="half the degree of the three-point part")
    parser.add_argument("--certify", action="store_true", help="prove the bound")
    arguments = parser.parse_args()
    model = build_model(arguments.n, arguments.cos, arguments.d2, arguments.d3)
    command_line.solve_model(model, arguments)
