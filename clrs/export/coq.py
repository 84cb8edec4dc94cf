"""A proof as a theorem of Coq, with its standard library. It is checked by reflection."""

from typing import Any

from flint import fmpz

from clrs.export.formulas import number
from clrs.export.reflection import Definitions, Syntax, prelude
from clrs.export.statements import Notation, StatementPrinter, introduction
from clrs.export.theorem import Condition, Goal, Theorem, theorem_of

_IMPORTS = """\
Require Import Reals Lra List Ring_polynom.
Import ListNotations.
Local Open Scope R_scope.
"""
_KEYWORDS = """
    _ as at by cofix else end exists exists2 fix for forall fun if in is of let match mod return
    then using where with IF Prop SProp Set Type CoFixpoint Definition Fixpoint Hypothesis Theorem
    Variable Eval Inline Goal
"""
_NOTATION = Notation(
    reserved={"R", "nat", *_KEYWORDS.split()},
    scalar="R",
    matrix="nat -> nat -> R",
    forall="forall {},",
    exists="exists {},",
    let="let {} := {} in",
    implies="->",
    conjunction="/\\",
    at_most="<=",
    comment="(* {} *)",
    separator="; ",
    typed="{}",
    position="{}%nat",
    exponent="{}",
)


def _hexadecimal(n: fmpz, scope: str) -> str:
    """Coq reads a long number much faster in this base."""
    return f"({int(n):#x})%{scope}"


_SYNTAX = Syntax(
    definition="Definition {} : {} := {}.",
    types={
        "term": "term",
        "monomial": "term",
        "fraction": "Z * positive",
        "fractions": "list (Z * positive)",
        "matrix": "list (list (Z * positive))",
        "row": "positive * list Z",
        "squares": "sos",
        "proof": "certificate",
    },
    separator="; ",
    small=str,
    natural=lambda n: _hexadecimal(n, "Z"),
    integer=lambda n: _hexadecimal(n, "Z"),
    weight=lambda n: _hexadecimal(n, "positive"),
    divisor=lambda n: _hexadecimal(n, "positive"),
    monomial="{}",
)


def coq_text(document: dict[str, Any]) -> str:
    """A file that proves `bound_holds`. Raises RoundingError if the document has no such claim."""
    theorem = theorem_of(document)
    printer = StatementPrinter(theorem, _NOTATION)
    proof = _Proof(theorem, printer)
    bound = theorem.goal and theorem.goal.bound
    parts = [
        f"(* {introduction(theorem)} *)\n{_IMPORTS}",
        prelude("Matrices.v") * theorem.has_matrices,
        "Module Clrs.",
        prelude("Terms.v"),
        prelude("MatrixTerms.v") * theorem.has_matrices,
        "\n".join([*proof.data.lines, "End Clrs.\n"]),
        "" if bound is None else f"Definition bound : R := {printer.formula(number(bound))}.\n",
        f"{printer.renamings()}Theorem bound_holds : {printer.statement().lstrip()}.",
        "\n  ".join(["Proof.", *proof.steps]),
        "Qed.\n",
    ]
    return "\n".join(filter(None, parts))


class _Proof:
    """The tactics of the proof: the values of the unknowns, and then those of each conjunct."""

    def __init__(self, theorem: Theorem, printer: StatementPrinter) -> None:
        self.data, self._printer = Definitions(theorem, _SYNTAX), printer
        parts = []
        for k, condition in theorem.semidefinite.items():
            parts += ["apply Clrs.is_symmetric."] * theorem.unknowns[k].is_matrix
            parts.append(self._condition(condition))
        parts += map(self._condition, theorem.constraints)
        parts += [self._goal(theorem.goal)] if theorem.goal else []
        self.steps = [
            f"exists (Clrs.{'matrix' if unknown.is_matrix else 'fraction'} Clrs.u{k})."
            for k, unknown in enumerate(theorem.unknowns)
        ]
        self.steps += [*(f"split. {{ {part} }}" for part in parts[:-1]), *(parts[-1:] or ["easy."])]

    def _goal(self, goal: Goal) -> str:
        value = f"({self._printer.formula(number(goal.value))})"
        if goal.bound is None:
            rule, relation = "impossible", f"{value} < 0"
        elif goal.is_lower:
            rule, relation = "at_least", f"bound <= {value}"
        else:
            rule, relation = "at_most", f"{value} <= bound"
        # The bound enters only here, so any weaker one is accepted too.
        tactic = "lra" if goal.bound is None else "(unfold bound; lra)"
        step = self._condition(goal.condition, f"Clrs.{rule} last ({{}})")
        return f"assert (last : {relation}) by {tactic}.\n  {step}"

    def _condition(self, condition: Condition, use: str = "{}") -> str:
        if condition.points is not None:
            cases = [
                f"(Clrs.is_zero [] {self._identity(t)})" for t in self.data.at_points(condition)
            ]
            joined = "".join(f"(conj {case} " for case in cases[:-1])
            return f"exact {joined}{cases[-1] if cases else 'I'}{')' * len(cases[1:])}."
        xs = [f"x{i}" for i in range(len(condition.variables))]
        gs = [f"g{i}" for i in range(len(condition.inequalities))]
        hs = [f"h{i}" for i in range(len(condition.equalities))]
        term, context = self.data.term(condition.expression), f"[{'; '.join(xs)}]"
        if condition.is_equation:
            step = f"Clrs.is_zero {context} {self._identity(term)}"
        else:
            certificate = self.data.certificate(condition)
            region = " ".join(map(self.data.terms, [condition.inequalities, condition.equalities]))
            identity = self._identity(f"(sub {term} (total {region} {certificate}))")
            hypotheses = ("".join(f"(conj {h} " for h in p) + "I" + ")" * len(p) for p in (gs, hs))
            step = f"Clrs.is_nonneg {context} {identity} {' '.join(hypotheses)}"
        bound = " ".join([*xs, *gs, *hs])
        return (f"intros {bound}. " if bound else "") + f"exact ({use.format(step)})."

    def _identity(self, term: str) -> str:
        """The name of a lemma that the term is zero."""
        name = f"identity{len(self.data.lines)}"
        self.data.lines.append(
            f"Lemma {name} : vanishes {term} = true.\nProof. vm_cast_no_check (eq_refl true). Qed."
        )
        return f"Clrs.{name}"
