"""The minimum of a chained function in many variables, and where it lies.

Each term has only a few neighbouring variables. With correlative sparsity, the cost therefore grows
in proportion to the number of variables.
"""

import command_line

import clrs


def unknowns(n):
    return clrs.variables(" ".join(f"x{i}" for i in range(1, n + 1)))


def rosenbrock(n):
    x = unknowns(n)
    return 1 + sum(100 * (x[i] - x[i - 1] ** 2) ** 2 + (1 - x[i]) ** 2 for i in range(1, n))


def broyden(n):
    x = [0, *unknowns(n), 0]
    return sum(((3 - 2 * x[i]) * x[i] - x[i - 1] - 2 * x[i + 1] + 1) ** 2 for i in range(1, n + 1))


FUNCTIONS = {"rosenbrock": rosenbrock, "broyden": broyden}

if __name__ == "__main__":
    parser = command_line.parser(__doc__)
    parser.add_argument("--function", choices=FUNCTIONS, default="rosenbrock")
    parser.add_argument("--n", type=int, default=100, help="the number of variables")
    arguments = parser.parse_args()
    f = FUNCTIONS[arguments.function](arguments.n)
    answer = clrs.minimize(f, **command_line.options(arguments))
    print(answer)
    command_line.prove(arguments, answer.certify)
    try:
        for point in answer.minimizers():
            print("at", ", ".join(a.str(20, radius=False) for a in point[:3]), "...")
    except ValueError as error:
        print(error)
