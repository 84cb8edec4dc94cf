"""A lower bound on f = x^4 + y^4 + z^4 - 4xyz + x + y + z, from a sum of squares.

    maximize M  such that  f - M = b^T Y b,  Y positive semidefinite

Here b is a basis of the polynomials of degree at most 2. Both sides have degree 4, so they are
equal if they agree on 35 well-chosen points, and at each point b b^T is a matrix of rank one.
"""

import command_line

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


if __name__ == "__main__":
    parser = command_line.parser(__doc__)
    parser.set_defaults(strategy="classic")
    command_line.solve_problem(build_problem(), parser.parse_args())
