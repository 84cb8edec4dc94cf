"""What release 85fd2cd pickled still loads, and works."""

import pickle
from pathlib import Path

from problems import close, solve

import clrs

OLD = pickle.loads(Path(__file__).with_name("release_85fd2cd.pickle").read_bytes())


def test_problems():
    assert close(solve(OLD["problem"], strategy="fast").dual_objective, -2, 14)
    assert close(solve(OLD["program"], strategy="fast").dual_objective, 2, 14)


def test_the_answer_of_minimize():
    answer = OLD["answer"]  # for (x - 3)^2 + 2
    assert (answer.status, close(answer.bound, 2, 10)) == (clrs.Status.Optimal, True)
    assert [float(a) for (a,) in answer.minimizers()] == [3]
    assert answer.certify().lower < 2
    assert "Proved: the optimum lies between 1.9999" in str(OLD["certificate"])
    assert OLD["identity"].expand() == OLD["identity"].left
    assert "Theorem bound_holds" in OLD["identity"].to_coq()


def test_results_and_errors(tmp_path):
    assert OLD["exact"].objective == 2
    assert OLD["search"].message == "Found a point of the set"
    assert isinstance(OLD["error"], clrs.ModelError)
    OLD["ray"].save(tmp_path / "r")
    assert clrs.load(tmp_path / "r").ray == OLD["ray"].ray
