"""A proof as a theorem of Lean 4, without Mathlib. The kernel checks it by reflection."""

from collections.abc import Sequence
from typing import Any

from flint import fmpz

from clrs.export.formulas import Formula, number
from clrs.export.reflection import Definitions, Syntax, prelude
from clrs.export.statements import Notation, StatementPrinter, introduction
from clrs.export.theorem import Condition, Goal, Theorem, theorem_of

_ORDERED_FIELD = """{α : Type} [Field α] [LE α] [LT α] [LawfulOrderLT α] [IsLinearOrder α]
    [OrderedRing α]"""
_OPTIONS = """\
set_option autoImplicit false
set_option maxRecDepth 100000
set_option maxHeartbeats 0
set_option linter.all false
set_option linter.unusedVariables false
open Lean.Grind Std
"""
# One evaluation takes integers with (degree + 1)^variables digits, in a large base.
_MOST_DIGITS = 10_000


def _literal(n: fmpz | int) -> str:
    """A raw literal, for which Lean seeks no instance."""
    return f"(nat_lit {n})"


_SYNTAX = Syntax(
    definition="noncomputable def {} : {} := {}",
    types={
        "term": "Term",
        "monomial": "Expr",
        "fraction": "Int × Nat",
        "fractions": "List (Int × Nat)",
        "matrix": "List (List (Int × Nat))",
        "row": "Nat × List Int",
        "squares": "Squares",
        "proof": "Certificate",
    },
    separator=", ",
    small=_literal,
    natural=_literal,
    integer=lambda n: f"Int.ofNat {_literal(n)}" if n >= 0 else f"Int.negSucc {_literal(-n - 1)}",
    weight=_literal,
    divisor=lambda n: _literal(n - 1),
    monomial="numerator {}",
)


def _notation() -> Notation:
    return Notation(
        reserved={"Nat", *prelude("lean_keywords.txt").split()},
        scalar="α",
        matrix="Nat → Nat → α",
        forall="∀ {},",
        exists="∃ {},",
        let="let {} := {};",
        implies="→",
        conjunction="∧",
        at_most="≤",
        comment="-- {}",
        separator=", ",
        typed="({}~:~α)",
        position="{}",
        exponent="({}~:~Nat)",  # without its type, each exponent takes time from all the others
    )


def lean_text(document: dict[str, Any]) -> str:
    """A file that proves `bound_holds`. Raises RoundingError if the document has no such claim."""
    theorem = theorem_of(document)
    printer = StatementPrinter(theorem, _notation())
    proof = _Proof(theorem, printer)
    steps = ",\n    ".join(proof.steps)
    matrices = ["MatrixTerms.lean"] * theorem.has_matrices
    bound = theorem.goal and theorem.goal.bound
    parts = [
        f"/- {introduction(theorem)} -/\n{_OPTIONS}",
        prelude("Matrices.lean") * theorem.has_matrices,
        "namespace Clrs",
        *map(prelude, ["Terms.lean", *matrices, *sorted(proof.methods)]),
        "\n".join(["open Term Certificate", *proof.data.lines, "end Clrs\n"]),
        ""
        if bound is None
        else f"def bound {{α : Type}} [Field α] : α := {printer.formula(number(bound))}\n",
        f"{printer.renamings()}theorem bound_holds {_ORDERED_FIELD} :\n{printer.statement()} :=",
        f"  open Clrs in\n  ⟨{steps}⟩\n" if proof.steps[1:] else f"  open Clrs in\n  {steps}\n",
    ]
    return "\n".join(filter(None, parts))


class _Proof:
    """The steps of the proof: the values of the unknowns, and then one for each conjunct."""

    def __init__(self, theorem: Theorem, printer: StatementPrinter) -> None:
        self.data, self.methods, self._printer = Definitions(theorem, _SYNTAX), set[str](), printer
        self.steps = [
            f"{'matrix' if unknown.is_matrix else 'fraction'} u{k}"
            for k, unknown in enumerate(theorem.unknowns)
        ]
        for k, condition in theorem.semidefinite.items():
            self.steps += [f"is_symmetric u{k}"] * theorem.unknowns[k].is_matrix
            self.steps.append(self._condition(condition))
        self.steps += map(self._condition, theorem.constraints)
        if theorem.goal:
            self.steps.append(self._goal(theorem.goal))
        if len(self.steps) == len(theorem.unknowns):
            self.steps.append("trivial")

    def _goal(self, goal: Goal) -> str:
        value = f"({self._printer.formula(number(goal.value))} : α)"
        if goal.bound is None:
            rule, relation = "impossible", f"{value} < 0"
        elif goal.is_lower:
            rule, relation = "at_least", f"bound ≤ {value}"
        else:
            rule, relation = "at_most", f"{value} ≤ bound"
        # The bound enters only here, so any weaker one is accepted too.
        tactic = "grind" if goal.bound is None else "unfold bound; grind"
        step = self._condition(goal.condition, f"{rule} last ({{}})")
        return f"have last : {relation} := (by {tactic});\n    {step}"

    def _condition(self, condition: Condition, use: str = "{}") -> str:
        if condition.points is not None:
            terms = self.data.at_points(condition)
            cases = [f"is_zero (.leaf 0) {self._identity(t, 'by_evaluation 0 1')}" for t in terms]
            return f"⟨{', '.join(cases)}⟩" if cases[1:] else "".join(cases) or "trivial"
        xs = [f"x{i}" for i in range(len(condition.variables))]
        gs = [f"g{i}" for i in range(len(condition.inequalities))]
        hs = [f"h{i}" for i in range(len(condition.equalities))]
        term, method = self.data.term(condition.expression), _method(condition)
        if condition.is_equation:
            step = f"is_zero {_context(xs)} {self._identity(term, method)}"
        else:
            certificate = self.data.certificate(
                condition, "gram" if method == "by_expansion" else "block"
            )
            region = " ".join(map(self.data.terms, [condition.inequalities, condition.equalities]))
            identity = self._identity(f"(sub {term} (term {region} {certificate}))", method)
            hypotheses = (f"⟨{', '.join([*h, 'trivial'])}⟩" if h else "trivial" for h in (gs, hs))
            step = f"is_nonneg {_context(xs)} {identity} {' '.join(hypotheses)}"
        bound = " ".join([*xs, *gs, *hs])
        return (f"fun {bound} => " if bound else "") + use.format(step)

    def _identity(self, term: str, method: str) -> str:
        """The name of a theorem that the term is zero. Each has its own, to free the memory."""
        self.methods.add("NormalForm.lean" if method == "by_expansion" else "Kronecker.lean")
        name = f"identity{len(self.data.lines)}"
        self.data.lines.append(
            f"theorem {name} : Vanishes (numerator {term}) := {method} (by decide +kernel)"
        )
        return name


def _context(xs: Sequence[str], first: int = 0) -> str:
    """The values of the variables, as a search tree."""
    if len(xs) < 2:
        return f"(.leaf {xs[0] if xs else '(0 : α)'})"
    half = len(xs) // 2
    return (
        f"(.branch {first + half} {_context(xs[:half], first)} {_context(xs[half:], first + half)})"
    )


def _method(condition: Condition) -> str:
    """The theorem by which the identity of a condition is decided."""
    gs, hs = ([*map(_degree, part)] for part in (condition.inequalities, condition.equalities))
    degrees = [_degree(condition.expression)]
    degrees += (h + _degree(t) for h, t in zip(hs, condition.multipliers, strict=True))
    for weight, squares in condition.squares.items():
        degrees += (sum(gs[i] for i in weight) + 2 * max(map(len, q)) for _, q in squares)
    count, base = len(condition.variables), max(degrees) + 1
    return f"by_evaluation {count} {base}" if base**count <= _MOST_DIGITS else "by_expansion"


def _degree(formula: Formula) -> int:
    """The degree that a formula shows, before any terms cancel."""
    operation, arguments = formula
    if operation == "form":
        return sum(max(map(_degree, side)) for side in arguments[1:])
    degrees = [_degree(a) for a in arguments if isinstance(a, Formula)]
    if operation == "pow":
        return degrees[0] * int(arguments[1])
    return sum(degrees) if operation == "mul" else max(degrees, default=int(operation == "var"))
