"""SDPB's programs with a zero objective, and a planted functional or a planted obstruction."""

import json
import random
import re
import tempfile
from pathlib import Path

import clrs

FLAGS = {
    "need": {"need_primal_feasible": True, "need_dual_feasible": True},
    "jump": {"detect_primal_feasible_jump": True, "detect_dual_feasible_jump": True},
}


def document(matrices):
    """`matrices`[j][r][s][i] are the integer coefficients of one polynomial."""
    count = len(matrices[0][0][0])
    blocks = [{"polynomials": matrix} for matrix in matrices]
    return json.dumps({"objective": [0] * count, "PositiveMatrixWithPrefactorArray": blocks})


def planted_matrices(rng, has_functional):
    count, matrices = rng.randint(2, 6), []
    for _ in range(rng.randint(1, 3)):
        size, length = rng.choice([1, 1, 2]), rng.randint(2, 7)
        lower = {
            (r, s): [[rng.randint(-9, 9) for _ in range(length)] for _ in range(count)]
            for r in range(size)
            for s in range(r + 1)
        }
        matrices.append([[lower[max(r, s), min(r, s)] for s in range(size)] for r in range(size)])
    (_plant_functional if has_functional else _plant_obstruction)(rng, matrices, count)
    return matrices


def _plant_functional(rng, matrices, count):
    """At z = (1, y), every coefficient of every matrix is diagonally dominant."""
    y = [rng.randint(-7, 7) for _ in range(count - 1)]
    for matrix in matrices:
        for r, row in enumerate(matrix):
            for s, (first, *others) in enumerate(row[: r + 1]):
                for k in range(len(first)):
                    wanted = rng.randint(2, 9) if r == s else rng.randint(-1, 1)
                    first[k] = wanted - sum(a * p[k] for a, p in zip(y, others, strict=True))


def _plant_obstruction(rng, matrices, count):
    """Some values of diagonal entries add up to a negative number, whatever y is."""
    places = [(matrices[0][0][0], rng.randint(0, 3))]
    for _ in range(rng.randint(0, 2 * count)):
        matrix = rng.choice(matrices)
        r = rng.randrange(len(matrix))
        places.append((matrix[r][r], rng.randint(0, 3)))
    first_entry = places[0][0]
    share = sum(entry is first_entry for entry, _ in places)
    for i in range(count):
        total = sum(c * x**k for entry, x in places for k, c in enumerate(entry[i]))
        for entry in {id(e): e for matrix in matrices for row in matrix for e in row}.values():
            entry[i][:] = [share * c for c in entry[i]]
        first_entry[i][0] -= total + (i == 0) * rng.randint(5, 50)


def terminate_reason(text, **options):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pmp.json").write_text(text)
        problem = clrs.read(Path(folder, "pmp.json"))
        result = clrs.solve(problem, verbose=False, threads=1, **options)
        clrs.write_sdpb_output(problem, result, folder)
        return re.match('terminateReason = "(.*)"', Path(folder, "out.txt").read_text())[1]


def verdict(seed):
    rng, outcomes = random.Random(seed), []
    text, planted = document(planted_matrices(rng, seed % 2)), "dual" if seed % 2 else "primal"
    for strategy in "classic", "fast":
        for kind, flags in FLAGS.items():
            errors = {
                f"{side}_error_threshold": f"1e-{rng.choice([10, 20, 30, 35, 45, 60])}"
                for side in ("primal", "dual")
            }
            bits = rng.choice([{}, {"prec": 512}, {"prec": 512, "duality_gap_threshold": 1e-60}])
            reason = terminate_reason(text, strategy=strategy, **flags, **errors, **bits)
            said = re.search("(primal|dual) (feasible|optimal)", reason)
            assert not said or said[1] == planted, f"{reason}, with {strategy}, {kind} and {errors}"
            outcomes.append(f"{strategy}, {kind}, {planted}: {'right' if said else 'MISSED'}")
    return outcomes
