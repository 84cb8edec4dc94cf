"""A lower bound on f = x^4 + y^4 + z^4 - 4xyz + x + y + z, from a sum of squares.

    maximize M  such that  f - M = b^T Y b,  Y positive semidefinite

Here b is a basis of the polynomials of degree at most 2. Both sides have degree 4, so they are
equal if they agree on 35 well-chosen points, and at each point b b^T is a matrix of rank one.
"""

import argparse
import sys

import clrs


def build_problem() -> clrs.Problem:
    x, y, z = clrs.variables("x y z")
    f = x**4 + y**4 + z**4 - 4 * x * y * z + x + y + z

    # The basis stays ordered by degree, so its first 10 members span degree at most 2.
    basis, samples = clrs.approximate_fekete(
        clrs.basis_monomial(4, x, y, z), clrs.sample_points_simplex(3, 4)
    )
    sum_of_squares = clrs.Constraint(
        f, psd={"Y": clrs.LowRank([1], [basis[:10]])}, free={"M": 1}, samples=samples
    )
    return clrs.Problem(clrs.Maximize(free={"M": 1}), [sum_of_squares])


def main() -> int:
    parser = argparse.ArgumentParser(description="Bound a polynomial from below.")
    parser.add_argument("--prec", type=int, default=256, help="working precision in bits")
    parser.add_argument("--gap", help="duality gap at which to stop, such as 1e-50")
    arguments = parser.parse_args()
    options = {"duality_gap_threshold": arguments.gap} if arguments.gap else {}

    result = clrs.solve(build_problem(), prec=arguments.prec, **options)
    print(result)
    return 0 if result.success else 1


if __name__ == "__main__":
    sys.exit(main())
