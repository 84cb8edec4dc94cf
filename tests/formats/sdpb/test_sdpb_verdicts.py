"""What SDPB's users and their scripts rely on."""

import json
import signal
import subprocess
import sys
import zipfile

import pytest
from campaigns.bootstrap import FLAGS, document, terminate_reason, verdict
from problems import close, seeds, solve

import clrs
from clrs.cli import main

MATRICES = "PositiveMatrixWithPrefactorArray"
EXCLUDED = document([[[[[-1, 0, 1], [1, -3], [0, 1, 2]]]]])
ALLOWED = document([[[[[-1, -1], [1, -1]]]]])
STRATEGIES = pytest.mark.parametrize("strategy", ["classic", "fast"])


@STRATEGIES
@pytest.mark.parametrize("threshold", [1e-30, 1e-35])
def test_an_excluded_point_is_not_called_allowed(strategy, threshold):
    options = {"prec": 512, "duality_gap_threshold": 1e-60, "dual_error_threshold": threshold}
    reason = terminate_reason(EXCLUDED, strategy=strategy, **FLAGS["need"], **options)
    assert reason == "found dual feasible solution"


@STRATEGIES
def test_jumps_with_thresholds_out_of_reach(strategy):
    errors = {"primal_error_threshold": "1e-200", "dual_error_threshold": "1e-200"}
    for text, side in (EXCLUDED, "dual"), (ALLOWED, "primal"):
        reason = terminate_reason(text, strategy=strategy, **FLAGS["jump"], **errors)
        assert reason == f"{side} feasible jump detected"


def test_a_new_start_is_no_jump():
    rows = [clrs.Constraint(1, {"Y": "1e-40", "s": 1}), clrs.Constraint(-1, {"u": 1, "s": 1})]
    result = solve(clrs.Problem(clrs.Maximize(), rows), detect_dual_feasible_jump=True)
    assert any(row.alpha_d == 1 for row in result.history)
    assert result.status is clrs.Status.DualInfeasible


@pytest.mark.parametrize("seed", [*seeds(4, 20), pytest.param(176, marks=pytest.mark.slow)])
def test_planted_verdicts(seed):
    assert "MISSED" not in str(verdict(seed))


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags", ["--omega-p 1e20 --omega-d 1e20 --gamma 0.7", "--strategy fast"], ids=["sdpb", "fast"]
)
def test_the_singlet_as_sdpb_runs_it(flags, shared_data, tmp_path):
    path = shared_data / "sdpb/singlet-feasible/pmp.nsv"
    flags += " --prec 768 --primal-error-threshold 1e-200 --dual-error-threshold 1e-200 --quiet"
    flags += " --detect-primal-feasible-jump --detect-dual-feasible-jump --max-iterations 60"
    assert main(["solve", str(path), "--sdpb-output", str(tmp_path), *flags.split()]) == 0
    assert '"dual feasible jump detected"' in (tmp_path / "out.txt").read_text()


@STRATEGIES
def test_every_reason_is_one_of_sdpbs(strategy):
    assert terminate_reason(ALLOWED, strategy=strategy) == "maxComplementarity exceeded"
    beyond = {"prec": 64, "dual_error_threshold": "1e-200"}
    assert terminate_reason(EXCLUDED, strategy=strategy, **beyond) == "maxIterations exceeded"
    assert terminate_reason(EXCLUDED, strategy=strategy, time_limit=0) == "maxRuntime exceeded"


def test_the_reason_is_stored(tmp_path):
    (tmp_path / "p.json").write_text(EXCLUDED)
    problem = clrs.read(tmp_path / "p.json")
    solve(problem, detect_dual_feasible_jump=True).save(tmp_path / "r")
    saved = json.loads((tmp_path / "r").read_text()) | {"message": "Optimal solution found"}
    (tmp_path / "r").write_text(json.dumps(saved))
    clrs.write_sdpb_output(problem, clrs.load(tmp_path / "r"), tmp_path)
    assert '"dual feasible jump detected"' in (tmp_path / "out.txt").read_text()


def test_sigterm_leaves_sdpbs_output(tmp_path):
    (tmp_path / "p.json").write_text(EXCLUDED)
    command = [
        sys.executable,
        "-m",
        "clrs",
        "solve",
        tmp_path / "p.json",
        "--sdpb-output",
        tmp_path,
    ]
    command += ["--prec", "40000", "--duality-gap-threshold", "1e-4000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.readline()  # the heading
        process.stdout.readline()
        process.send_signal(signal.SIGTERM)
        process.communicate()
    assert '"SIGTERM signal received"' in (tmp_path / "out.txt").read_text()


def read_quartic(tmp_path, **fields):
    """max y with (x - 4)^2 (x^2 + 1) + 1 - y >= 0, which is 1."""
    prefactor = {"base": "0.5", "poles": [-1, -2]}
    matrix = {"polynomials": [[[[17, -8, 17, -8, 1], [-1]]]], "prefactor": prefactor, **fields}
    (tmp_path / "p.json").write_text(json.dumps({"objective": [0, 1], MATRICES: [matrix]}))
    return clrs.read(tmp_path / "p.json")


@pytest.mark.parametrize(
    "fields",
    [
        {"maxNumPoles": 1},
        {"maxNumPoles": 0},
        {"reducedPrefactor": {"base": "0.4", "poles": [-1, -2]}},
        {"sampleScalings": [1] * 5, "reducedSampleScalings": [1, 1, 1, 1, 2]},
    ],
)
def test_a_certificate_says_when_there_is_no_identity(fields, tmp_path):
    problem = read_quartic(tmp_path, **fields)
    certificate = clrs.certify(problem, solve(problem, strategy="fast"))
    assert len(certificate.sampled_only) == 1
    assert "matrix 1" in certificate.sampled_only[0]
    assert "at the samples only" in str(certificate)


@pytest.mark.parametrize("fields", [{}, {"maxNumPoles": 2}, {"sampleScalings": [1, 2, 3, 4, 5]}])
def test_an_identity_needs_no_caveat(fields, tmp_path):
    problem = read_quartic(tmp_path, **fields)
    certificate = clrs.certify(problem, solve(problem, strategy="fast"))
    assert certificate.sampled_only == []
    assert certificate.lower < 1 < certificate.upper


def test_more_poles_in_the_reduced_prefactor_add_points(tmp_path):
    with pytest.warns(UserWarning, match="more poles.*6 points"):
        problem = read_quartic(tmp_path, reducedPrefactor={"base": "0.5", "poles": [-1, -2, -3]})
    assert close(solve(problem, strategy="fast").dual_objective, 1, 14)


def test_sdpbs_other_formats_are_named(tmp_path):
    (tmp_path / "p.m").write_text("(* 1d *)\nSDP[{0, -1}, {1, 0}, {PositiveMatrixWithPrefactor[]}]")
    (tmp_path / "list.nsv").write_text("p.m\0")
    (tmp_path / "sdp").mkdir()
    (tmp_path / "sdp/control.json").write_text('{"num_blocks": 1}')
    with zipfile.ZipFile(tmp_path / "sdp.zip", "w") as archive:
        archive.write(tmp_path / "sdp/control.json", "control.json")
    for name, text in [
        ("p.m", "Mathematica.*JSON or XML"),
        ("list.nsv", "p.m.*Mathematica"),
        ("sdp.zip", "sdp.zip.*JSON, XML or .nsv"),
        ("sdp", "converted format.*JSON, XML or .nsv"),
    ]:
        with pytest.raises(clrs.FormatError, match=text):
            clrs.read(tmp_path / name)


@STRATEGIES
@pytest.mark.parametrize("kind", FLAGS)
@pytest.mark.parametrize("rows", [[[[-1], [1]], [[1], [-1]]], [[[-1, 1], [1, -1]]]])
def test_a_single_functional_is_enough_to_exclude(rows, kind, strategy):
    text = document([[[row]] for row in rows])  # y = 1 is the only solution
    assert "dual" in terminate_reason(text, strategy=strategy, **FLAGS[kind])
