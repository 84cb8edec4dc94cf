"""A bound on the long-time average of a power of z in the Lorenz system (Goluskin).

The average of dV/dt is zero along any bounded trajectory. So that of z^k is at most U if

    U - z^k - dV/dt >= 0  everywhere,  for some polynomial V.
"""

import command_line

import clrs


def build_model(power, degree):
    x, y, z = clrs.variables("x y z")
    flow = {x: 10 * (y - x), y: x * (28 - z) - y, z: x * y - 8 * z / 3}

    model = clrs.Model()
    U = model.scalar("U")
    V = model.polynomial("V", [x, y, z], degree)
    model.nonnegative(U - z**power - sum(f * V.derivative(v) for v, f in flow.items()))
    model.minimize(U)
    return model


if __name__ == "__main__":
    parser = command_line.parser(__doc__)
    parser.add_argument("--power", type=int, default=4, help="of z")
    parser.add_argument("--degree", type=int, default=6, help="of V")
    arguments = parser.parse_args()
    command_line.solve_model(build_model(arguments.power, arguments.degree), arguments)
