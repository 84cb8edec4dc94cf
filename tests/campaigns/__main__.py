"""Run many seeds of one campaign, and count the outcomes.

cd tests && python -m campaigns NAME COUNT [FIRST_SEED]

A case returns its outcomes, where MISSED means no answer. A false answer fails an assertion.
"""

import importlib
import multiprocessing
import sys
import time
import traceback
from collections import Counter
from functools import partial

MODULES = {
    "sdp": "sdps",
    "scaled_sdp": "sdps",
    "minimum": "minima",
    "verdict": "bootstrap",
    "redundant": "redundant",
    "structured": "structured",
    "proved": "proofs",
    "invariant": "invariant",
    "differential": "differential",
    "tampered": "tampering",
    "singular": "singular",
    "planted": "planted",
}


def run(name, seed):
    began = time.perf_counter()
    try:
        outcomes = getattr(importlib.import_module(f"campaigns.{MODULES[name]}"), name)(seed)
    except Exception:
        print(f"seed {seed}:", traceback.format_exc(limit=-2), flush=True)
        outcomes = ["FALSE OR CRASHED"]
    return seed, outcomes, time.perf_counter() - began


if __name__ == "__main__":
    name, count, first = sys.argv[1], int(sys.argv[2]), int([*sys.argv, 0][3])
    totals, slowest = Counter(), (0, first)
    with multiprocessing.Pool() as pool:
        seeds = range(first, first + count)
        for seed, outcomes, seconds in pool.imap_unordered(partial(run, name), seeds):
            totals.update(outcomes)
            slowest = max(slowest, (seconds, seed))
            for outcome in outcomes:
                if "MISSED" in outcome:
                    print(f"seed {seed}: {outcome} ({seconds:.0f} s)", flush=True)
    print(*(f"{number:6d}  {outcome}" for outcome, number in sorted(totals.items())), sep="\n")
    print("The slowest took {:.0f} s: seed {}".format(*slowest))
    sys.exit("FALSE OR CRASHED" in totals)
