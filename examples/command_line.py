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
    result.add_argument("--proof", metavar="FILE", help="save a proof there, if the data are exact")
    return result


def options(arguments):
    return {
        "prec": arguments.prec,
        "duality_gap_threshold": arguments.gap,
        "strategy": arguments.strategy,
        "verbose": not arguments.quiet,
    }


def prove(arguments, certify):
    """Calls `certify` if a proof was asked for, prints what it proves, and saves that."""
    if arguments.proof or getattr(arguments, "certify", False):
        began = time.perf_counter()
        certificate = certify()
        print(certificate, f"({time.perf_counter() - began:.2f} s)")
        if arguments.proof:
            certificate.save(arguments.proof)


def solve_problem(problem, arguments):
    result = clrs.solve(problem, **options(arguments))
    report(result, arguments, lambda: clrs.certify(problem, result))


def solve_model(model, arguments):
    solution = model.solve(**options(arguments))
    report(solution.result, arguments, solution.certify)


def report(result, arguments, certify):
    """Prints the result, proves it if asked to, and exits."""
    print(result)
    prove(arguments, certify)
    raise SystemExit(0 if result.success else 1)
