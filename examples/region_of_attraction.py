"""An ellipse inside the region of attraction of the reversed Van der Pol oscillator.

All trajectories from V <= 1 tend to the origin, if L is a sum of squares and margin > 0 in

    -dV/dt - L (1 - V) - margin (x^2 + y^2) >= 0.

That is bilinear in V and L, so they are sought in turn (Jarvis-Wloszek 2003).
"""

from fractions import Fraction

import command_line

import clrs

x, y = clrs.variables("x y")
FLOW = {x: -y, y: x + (x**2 - 1) * y}
# Three times the Lyapunov function of the linearised system, whose ellipse is small enough.
START = Fraction(9, 2), Fraction(-3, 2), Fraction(3)


def quadratic(a, b, c):
    return a * x**2 + 2 * b * x * y + c * y**2


def condition(V, L, margin):
    change = sum(f * V.derivative(a) for a, f in FLOW.items())
    return -change - L * (1 - V) - margin * (x**2 + y**2)


def multiplier_model(V):
    """For a known V: the largest margin, and the unknown L."""
    model = clrs.Model()
    L, margin = model.sum_of_squares("L", [x, y], 2), model.scalar("margin")
    model.nonnegative(condition(V, L, margin))
    model.maximize(margin)
    return model, L


def larger_ellipse(L, **options):
    """For a known L: the coefficients of the V with the least trace."""
    model = clrs.Model()
    P = model.psd("P", 2)
    model.nonnegative(condition(quadratic(P[0, 0], P[0, 1], P[1, 1]), L, Fraction(1, 100)))
    model.minimize(P.trace())
    solution = model.solve(**options)
    if solution.status is not clrs.Status.Optimal:
        raise SystemExit(solution.result.message)
    # Short decimals keep the next model exact. The margin makes up for the rounding.
    return [Fraction(f"{float(a):.4f}") for a in solution[[P[0, 0], P[0, 1], P[1, 1]]]]


def alternate(rounds, **options):
    """The coefficients a, b and c of V = a x^2 + 2 b x y + c y^2."""
    coefficients = START
    for _ in range(rounds):
        model, L = multiplier_model(quadratic(*coefficients))
        coefficients = larger_ellipse(model.solve(**options)[L], **options)
    return coefficients


if __name__ == "__main__":
    parser = command_line.parser(__doc__)
    parser.add_argument("--rounds", type=int, default=8, help="of the alternation")
    arguments = parser.parse_args()
    V = quadratic(*alternate(arguments.rounds, **command_line.options(arguments)))
    print(f"V = {V}. If the margin below is positive, all of V <= 1 is attracted.")
    command_line.solve_model(multiplier_model(V)[0], arguments)
