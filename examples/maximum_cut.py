"""A bound on the largest cut of a graph: here a cycle.

maximize the sum over the edges of (1 - x_i x_j) / 2  such that  x_i^2 = 1
"""

import command_line

import clrs


def cycle(n):
    return [(i, (i + 1) % n) for i in range(n)]


def largest_cut(edges, degree, **options):
    x = clrs.variables(" ".join(f"x{i}" for i in range(1 + max(map(max, edges)))))
    cut = sum((1 - x[i] * x[j]) / 2 for i, j in edges)
    return clrs.maximize(cut, equalities=[v**2 - 1 for v in x], degree=degree, **options)


if __name__ == "__main__":
    parser = command_line.parser(__doc__)
    parser.add_argument("--n", type=int, default=101, help="the length of the cycle")
    parser.add_argument("--degree", type=int, default=4, help="of the certificate")
    arguments = parser.parse_args()
    answer = largest_cut(cycle(arguments.n), arguments.degree, **command_line.options(arguments))
    print(answer)
    command_line.prove(arguments, answer.certify)
