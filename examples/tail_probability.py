"""The largest probability of x >= 4, for a random x in [0, 5] with mean 1 and variance 1/4."""

from fractions import Fraction

import command_line

import clrs


def build_model(threshold=4):
    """The model, and the two measures whose sum is the distribution."""
    x, model = clrs.variables("x"), clrs.Model()
    tail = model.measure("tail", x, 2, [x - threshold, 5 - x])
    rest = model.measure("rest", x, 2, [x, 5 - x])
    for p, mean in (1, 1), (x, 1), ((x - 1) ** 2, Fraction(1, 4)):
        model.zero(tail(p) + rest(p) - mean)
    model.maximize(tail(1))
    return model, [tail, rest]


if __name__ == "__main__":
    parser = command_line.parser(__doc__)
    parser.add_argument("--threshold", type=Fraction, default=4, help="in place of 4")
    arguments = parser.parse_args()
    model, measures = build_model(arguments.threshold)
    solution = model.solve(**command_line.options(arguments))
    print(solution)
    command_line.prove(arguments, solution.certify)
    try:
        for weight, (point,) in (atom for mu in measures for atom in solution.atoms(mu)):
            print("probability", weight.str(20, radius=False), "at", point.str(20, radius=False))
    except ValueError as error:
        print(error)
