"""What the exported files state, and what is refused. No proof assistant runs here."""

import re
from fractions import Fraction

import export_cases as cases
import pytest
from export_cases import x

import clrs
from clrs.export.coq import coq_text
from clrs.export.lean import lean_text
from clrs.export.names import comment, identifiers

exporters = pytest.mark.parametrize("method", ["to_lean", "to_coq"])


def statement(text):
    """That of the theorem, on one line, without the types of the numbers."""
    pattern = r"heorem bound_holds (?:.*?OrderedRing α\] )?:(.*?)(?: :=\n|\.\nProof)"
    found = re.search(pattern, text, re.DOTALL)[1]
    return " ".join(re.sub(r"\((0|bound|\d+) : (?:α|Nat)\)", r"\1", found).split())


def test_a_polynomial_bound_has_one_hypothesis_for_each_constraint():
    proof = cases.maximum_on_a_circle()
    expected = (
        "forall x y : R, 0 <= x -> x ^ 2 + y ^ 2 - 3 = 0 -> 2 * x ^ 2 + 2 * y ^ 2 - 6 = 0 -> "
        "x * y <= bound"
    )
    assert statement(proof.to_coq()) == expected
    for coq, lean in ("forall", "∀"), ("R", "α"), ("<=", "≤"), ("->", "→"):
        expected = expected.replace(coq, lean)
    assert statement(proof.to_lean()) == expected


def test_a_model_states_its_unknowns_constraints_and_objective():
    assert statement(cases.problem().to_lean()) == (
        "∃ (Y : Nat → Nat → α), symmetric Y ∧ (∀ z0 z1 : α, 0 ≤ form Y [z0, z1] [z0, z1]) ∧ "
        "-- Constraint 0 (-1 + Y 0 0 + Y 1 1 = 0) ∧ bound ≤ -4 * Y 1 0"
    )


def test_a_matrix_inequality_is_a_quadratic_form():
    form = "0 <= -t * z0 ^ 2 + 2 * (x + y) * z0 * z1 - t * z1 ^ 2"
    assert form in statement(cases.matrix_on_a_set().to_coq())


def test_an_equation_at_too_few_points_names_them():
    assert "holds 1 /\\ holds (-3 / 2)" in statement(cases.problem_with_few_samples().to_coq())


@exporters
def test_the_bound_stands_in_one_line(method):
    text = getattr(cases.delsarte_exact(), method)()
    [bound] = re.findall(r"^(?:def bound .*|Definition bound : R) := ([^.\n]*)", text, re.MULTILINE)
    assert Fraction(bound) == 240


@exporters
def test_claims_without_a_bound(method):
    empty, feasible = (getattr(f(), method)() for f in (cases.empty_set, cases.no_objective))
    assert statement(empty).endswith("False") and "bound" not in statement(feasible)


@exporters
def test_a_side_that_is_left_out_is_mentioned(method):
    assert "not exported" in getattr(cases.lyapunov(), method)()
    assert "not exported" not in getattr(cases.constant(), method)()


@exporters
def test_integers_of_any_length_are_written(method):
    assert f" 1{'0' * 4400} * x ^ 2" in statement(getattr(cases.huge_coefficients(), method)())


def test_names_stay_distinct_and_legal_ones_stay_as_they_are():
    found = identifiers(["a[1,2]", "a_1_2", "fun", "fun_", "x'", "sorry"], {"fun"})
    assert [found[name] for name in ["a_1_2", "fun_", "x'"]] == ["a_1_2", "fun_", "x'"]
    assert len(set(found.values())) == 6 and not {"fun", "sorry"} & set(found.values())
    assert all(re.fullmatch(r"\w+'*", word) for word in found.values())


def test_a_comment_cannot_be_closed():
    assert comment('a *) (* -/ /- "\n\rλ') == "a ?? ?? -? ?- ???λ"


@exporters
def test_a_model_without_a_feasible_point_is_refused(method):
    model = clrs.Model()
    t = model.scalar("t")
    model.nonnegative([[t, 1], [1, -t]])
    with pytest.raises(clrs.RoundingError, match="infeasible"):
        getattr(cases.solved(model).certify(), method)()


@exporters
def test_an_unbounded_model_is_refused(method):
    model = clrs.Model()
    t = model.scalar("t")
    model.nonnegative([[t, 1], [1, t]])
    model.maximize(t)
    with pytest.raises(clrs.RoundingError, match="unbounded"):
        getattr(cases.solved(model).certify(), method)()


@exporters
def test_a_number_field_is_refused(method):
    root = clrs.NumberField([-2, 0, 1], 1.4).generator
    with pytest.raises(clrs.RoundingError, match="number field"):
        getattr(cases.minimize(x**2 + root * x).certify(), method)()


@pytest.mark.parametrize("export", [lean_text, coq_text])
@pytest.mark.parametrize(
    ("prove", "source"), [(cases.lyapunov, "multipliers"), (cases.maximum_on_a_circle, "a point")]
)
def test_the_other_side_alone_is_refused(export, prove, source):
    document = prove()._document()
    with pytest.raises(clrs.RoundingError, match=f"only the lower bound.*{source}"):
        export(document | {"claim": document["claim"] | {"upper": None}})
