"""Proof files with random changes. The checker must never crash, nor accept a false claim.

samples     true proofs of every kind, with the points at which they are tight
changes     one random change to a statement, a claim or a witness
oracle      judges an accepted file in mpmath, by evaluation. It shares no code with clrs
"""

import io
import json
import random
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from campaigns.tampering.changes import changed
from campaigns.tampering.oracle import Oracle
from campaigns.tampering.samples import SAMPLES, sample
from clrs.checker import check_file


def tampered(seed):
    rng, name = random.Random(seed), list(SAMPLES)[seed % len(SAMPLES)]
    text, tight = sample(name)
    document, part = json.loads(text), rng.choice(["statement", "claim", "witness", "witness"])
    for _ in range(rng.choice([1, 1, 1, 2, 3])):
        document[part] = changed(document[part], rng)
    if rng.random() < 0.3:  # a forger would ask for more
        document["claim"] = changed(document["claim"], rng, only_numbers=True)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "proof.json").write_text(json.dumps(document))
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()):
            status = check_file(str(path), False)
    assert ("\nProved: " in out.getvalue()) == (status == 0)
    if status == 0:
        Oracle(document, tight, rng).confirm()
    return [f"{part}: {['accepted, and true', 'wrong', 'malformed'][status]}"]
