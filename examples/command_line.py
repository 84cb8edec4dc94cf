"""The solver's flags, which all examples share."""

import argparse
import time

import clrs


def parser(description):
    result = argparse.ArgumentParser(description=description.splitlines()[0])
    result.add_argument("--prec", type=int, default=256, help="working precision in bits")
    result.add_argument("--gap", default="1e-15", help="duality gap at which to stop")
    result.add_argument("--strategy", choices=["classic", "fast"], default="fast")
    result.add_argument("--quiet", action="store_true", help="leave out the iteration log")
    return result


def options(arguments):
    return {
        "prec": arguments.prec,
        "duality_gap_threshold": arguments.gap,
        "strategy": arguments.strategy,
        "verbose": not arguments.quiet,
    }


def report(result, problem=None):
    """Prints the result and exits. If the problem is given, proves bounds on its optimum first."""
    print(result)
    if problem is not None:
        began = time.perf_counter()
        print(clrs.certify(problem, result), f"({time.perf_counter() - began:.2f} s)")
    raise SystemExit(0 if result.success else 1)
