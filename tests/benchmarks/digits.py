"""Time the fast strategy against the number of digits, on two threads with prec="auto".

python tests/benchmarks/digits.py [--plot FILE]    a table of the least of three runs
python tests/benchmarks/digits.py PROBLEM DIGITS   one solve
"""

import argparse

import three_point_by_hand
from peers import SHARED, least, print_row

import clrs

PROBLEMS = ["theta1", "control2", "truss5", "three-point"]
WITHOUT_ENDGAME = ["quartic", "sextic"]
DIGITS = [30, 100, 300, 1000, 3000]


def build(name):
    if name == "three-point":
        return three_point_by_hand.build_problem(5, "1/2", None, 5)
    if name in WITHOUT_ENDGAME:  # their solutions are not strictly complementary
        x, y, z = clrs.variables("x y z")
        f = x**4 + y**4 + y**2 if name == "quartic" else x**6 + y**6 + z**6 + x**4 + y**2 + z**2
        bound = clrs.nonnegative(f + 1, free={"M": -1}, name="s")
        return clrs.Problem(clrs.Maximize(free={"M": 1}), bound)
    return clrs.read(SHARED / f"data/sdplib/{name}.dat-s")


def solved(problem, digits):
    names = "duality_gap_threshold", "primal_error_threshold", "dual_error_threshold"
    thresholds = dict.fromkeys(names, f"1e-{digits}")
    result = clrs.solve(
        problem, strategy="fast", prec="auto", threads=2, verbose=False, **thresholds
    )
    assert result.status is clrs.Status.Optimal, result.message
    return result


def plot(seconds, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    for name, times in seconds.items():
        axes.loglog(DIGITS, times, "o-", label=name)
    axes.set(xlabel="Digits", ylabel="Seconds")
    axes.set_xticks(DIGITS, labels=list(map(str, DIGITS)))
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110, metadata={"Software": None})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("one", nargs="*", help="a problem and its digits")
    parser.add_argument("--plot", help="a PNG file to write")
    arguments = parser.parse_args()
    if arguments.one:
        result = solved(build(arguments.one[0]), int(arguments.one[1]))
        raise SystemExit(print(f"{result}\nSeconds: {result.time}"))
    print_row(["Problem", *(f"{digits} digits" for digits in DIGITS)])
    print_row(["---", *["---:"] * len(DIGITS)])
    seconds = {}
    for name in PROBLEMS:
        problem = build(name)
        runs = [least(solved, problem, digits) for digits in DIGITS]
        seconds[name] = [time for time, _ in runs]
        print_row([name, *(f"{time:.2f} ({result.iterations})" for time, result in runs)])
    if arguments.plot:
        plot(seconds, arguments.plot)
