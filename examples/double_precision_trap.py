"""A relaxation that double precision gets wrong (Waki, Nakata and Muramatsu).

The minimum of x subject to x >= 0 and x^2 >= 1 is 1, but its Lasserre relaxation has the value 0 at
every order. Certificates for 1 exist up to tiny residuals, so loose tolerances give the value 1.
"""

import command_line

import clrs

x = clrs.variables("x")


def relaxation(order, error, **options):
    """Solves the relaxation of this order, with no facial reduction, to this error threshold."""
    sos = clrs.nonnegative(
        x, free={"M": -1}, inequalities=[x, x**2 - 1], degree=2 * order, name="s"
    )
    tolerances = {
        "primal_error_threshold": error,
        "dual_error_threshold": error,
        "strategy": "fast",
        "presolve": False,
    }
    return clrs.solve(clrs.Problem(clrs.Maximize(free={"M": 1}), sos), **tolerances | options)


if __name__ == "__main__":
    parser = command_line.parser(__doc__)
    parser.add_argument("--order", type=int, default=5)
    parser.set_defaults(prec=3072, gap="1e-90")
    arguments = parser.parse_args()
    loose = relaxation(arguments.order, "1e-7", prec=128, duality_gap_threshold=1e-6, verbose=False)
    tight = relaxation(arguments.order, arguments.gap, **command_line.options(arguments))
    for name, result in ("the tolerances of double precision", loose), ("tight tolerances", tight):
        print(f"With {name}:", result.dual_objective.str(6, radius=False))
    answer = clrs.minimize(x, [x, x**2 - 1], degree=2 * arguments.order, verbose=False)
    print("Reduced:", answer)
    command_line.prove(arguments, answer.certify)
