"""Matrix inequalities whose entries are of different kinds, and the audit that guards them."""

import math
from dataclasses import replace

import pytest
from problems import close, exact

import clrs
from clrs import Model, Status
from clrs.modelling import relaxation
from clrs.sos import compiler
from clrs.sos.certificate import UNCHANGED
from clrs.sos.forms import writing

x, y = clrs.variables("x y")


def with_a_sum_of_squares():
    """At s = 0, t^2 is the least value of ((2 x^2 - 1)^2 + 1) / (x^4 + 1), which is 3 - sqrt 5."""
    model = Model()
    s, t = model.sum_of_squares("s", [x], 4), model.scalar("t")
    model.nonnegative([[(2 * x**2 - 1) ** 2 + 1 - s, t * (x**4 + 1)], [t * (x**4 + 1), x**4 + 1]])
    model.maximize(t)
    return model


def test_a_sum_of_squares_in_one_entry():
    solution = with_a_sum_of_squares().solve(verbose=False)
    assert solution.status is Status.Optimal
    assert close(exact(solution.objective) ** 2, 3 - math.sqrt(5), 14)
    assert (3 - solution.certify().lower ** 2) ** 2 > 5


@pytest.mark.parametrize("by_entries", [False, True])
def test_an_s_procedure(by_entries):
    model = Model()
    if by_entries:
        G = model.psd("G", 2)
        s = G[0, 0] + 2 * x * G[0, 1] + x**2 * G[1, 1]
    else:
        s = model.sum_of_squares("s", [x], 2)
    t = model.scalar("t")
    model.nonnegative([[2 + x**4 - s * (1 - x**2), t * (1 + x**2)], [t * (1 + x**2), 1 + x**4]])
    model.maximize(t)
    solution = model.solve(verbose=False, duality_gap_threshold=1e-25)
    assert close(solution.objective, "1.117144006223240439206", 20)


def test_the_audit_catches_entries_with_different_bases(monkeypatch):
    def entry_by_entry(claim, costs):
        alone = {k: replace(claim, entries={k: entry}) for k, entry in claim.entries.items()}
        return {place: writing.written(one, costs)[place] for place, one in alone.items()}

    monkeypatch.setattr(compiler, "written", entry_by_entry)
    with pytest.raises(RuntimeError, match="internal error: entry .* of nonnegative number 0"):
        with_a_sum_of_squares().solve(verbose=False)

    # Without the audit too, the false optimum 1 comes out, and it is still not proved.
    monkeypatch.setattr(relaxation, "audit", lambda *_: None)
    solution = with_a_sum_of_squares().solve(verbose=False)
    assert close(solution.objective, 1, 6)
    assert solution.certify().lower is None
    assert "at least" not in str(solution.certify())
    with pytest.raises(clrs.RoundingError):
        solution.exact()


def test_the_audit_catches_a_lost_term(monkeypatch):
    def without_the_constant(claim, costs):
        entry = claim.entries[None]._replace(constant={})
        return writing.written(replace(claim, entries={None: entry}), costs)

    monkeypatch.setattr(compiler, "written", without_the_constant)
    for constrain in Model.zero, Model.nonnegative:
        model = Model()
        constrain(model, (a := model.scalar("a")) - 1)
        model.minimize(a)
        with pytest.raises(RuntimeError, match="internal error: .* is off by -1"):
            model.solve(verbose=False)


def test_the_audit_catches_another_set(monkeypatch):
    def with_a_smaller_set(claim):
        smaller = [g | {(): g[()] / 2} for g in claim.inequalities]
        return replace(claim, inequalities=smaller), UNCHANGED

    monkeypatch.setattr(compiler, "REDUCTIONS", [with_a_smaller_set, *compiler.REDUCTIONS])
    with pytest.raises(RuntimeError, match="internal error"):
        clrs.minimize(x + y, [1 - x**2 - y**2], verbose=False)
    model = Model()
    model.nonnegative(x - (a := model.scalar("a")), interval=(-1, 1))
    model.maximize(a)
    with pytest.raises(RuntimeError, match="internal error"):
        model.solve(verbose=False)


@pytest.mark.parametrize("where", [{}, {"interval": (0, 1)}])
def test_a_model_with_no_objective_is_proved_feasible(where):
    model = Model()
    model.nonnegative((model.scalar("a") - 1) * x**2, **where)
    assert str(model.solve(verbose=False).certify()) == "Proved: the model is feasible."
