"""The minimum of a quartic in four variables on the cube [-1/2, 1/2]^4, and where it lies.

The polynomial is from the tutorial of ClusteredLowRankSolver.jl.
"""

import command_line

import clrs


def minimum(degree=None, **options):
    xs = t, u, v, w = clrs.variables("t u v w")
    f = -u * t**3 + 4 * v * t**2 * w + 4 * u * t * w**2 + 2 * v * w**3
    f += 4 * u * t + 4 * t**2 - 10 * v * w - 10 * w**2 + 2
    return clrs.minimize(f, [1 / 4 - x**2 for x in xs], degree=degree, **options)


if __name__ == "__main__":
    parser = command_line.parser(__doc__)
    parser.add_argument("--degree", type=int, default=6, help="of the certificate")
    arguments = parser.parse_args()
    answer = minimum(arguments.degree, **command_line.options(arguments))
    print(answer)
    command_line.prove(arguments, answer.certify)
    try:
        for point in answer.minimizers():
            print("at", ", ".join(coordinate.str(20, radius=False) for coordinate in point))
    except ValueError as error:
        print(error)
