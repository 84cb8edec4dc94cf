"""A bound on the volume of the points whose trajectories never leave a cube K.

After Korda, Henrion and Jones, for a system from the examples of TSSOS. Those points have w >= 1
if the polynomials v and w are feasible for:

    minimize the integral of w over K  such that  v - dv/dt,  w,  w - v - 1  are >= 0 on K
"""

import command_line

import clrs


def build_model(degree):
    xs = x, y, z = clrs.variables("x y z")
    flow = [(x**2 + y**2 - 1 / 4) * x, (y**2 + z**2 - 1 / 4) * y, (y**2 + z**2 - 1 / 4) * z]

    model = clrs.Model()
    v, w = model.polynomial("v", xs, degree - 2), model.polynomial("w", xs, degree)
    change = sum(f * v.derivative(a) for a, f in zip(xs, flow, strict=True))
    for expression in v - change, w, w - v - 1:
        model.nonnegative(expression, inequalities=[1 - a**2 for a in xs], degree=degree)
    model.minimize(w.integral(x, -1, 1).integral(y, -1, 1).integral(z, -1, 1))
    return model


if __name__ == "__main__":
    parser = command_line.parser(__doc__)
    parser.add_argument("--degree", type=int, default=6, help="of w, and of the certificates")
    arguments = parser.parse_args()
    command_line.solve_model(build_model(arguments.degree), arguments)
