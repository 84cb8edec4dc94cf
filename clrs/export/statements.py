"""The statement of a theorem, in the user's names. It is all that a referee has to read."""

import re
import textwrap
from collections.abc import Collection, Sequence
from typing import NamedTuple

from clrs.export.formulas import Formula
from clrs.export.names import comment, identifiers
from clrs.export.theorem import Condition, Goal, Theorem

# The sign and the precedence of each operation, which Lean and Coq share.
_INFIX = {"add": ("+", 1), "sub": ("-", 1), "mul": ("*", 2), "div": ("/", 2), "pow": ("^", 4)}
_NEGATION, _ATOM = 3, 5
_OWN_WORDS = ("bound", "form", "symmetric", "holds", "True", "False")


class Notation(NamedTuple):
    """How a language writes a statement. The fields with braces are templates."""

    reserved: Collection[str]
    scalar: str
    matrix: str
    forall: str
    exists: str
    let: str
    implies: str
    conjunction: str
    at_most: str
    comment: str
    separator: str  # in a list
    typed: str  # a number that shows the type of its formula
    position: str  # in a matrix
    exponent: str


class StatementPrinter:
    def __init__(self, theorem: Theorem, notation: Notation) -> None:
        self._theorem, self._notation = theorem, notation
        names = [*theorem.variables, *(unknown.name for unknown in theorem.unknowns)]
        self._words = identifiers(names, {*notation.reserved, *_OWN_WORDS})
        self._unknowns = [self._words[unknown.name] for unknown in theorem.unknowns]
        self._z = "z"
        while any(re.fullmatch(rf"{self._z}\d+", word) for word in self._words.values()):
            self._z += "z"

    def statement(self) -> str:
        """The unknowns, and then a conjunction: PSD unknowns, constraints, and the goal."""
        theorem, notation = self._theorem, self._notation
        parts: list[tuple[str, str]] = []
        for k, condition in theorem.semidefinite.items():
            if theorem.unknowns[k].is_matrix:
                parts.append(("", f"symmetric {self._unknowns[k]}"))
            parts.append(("", f"({self._condition(condition)})"))
        parts += ((c.title, f"({self._condition(c)})") for c in theorem.constraints)
        if theorem.goal:
            parts.append(("", self._goal(theorem.goal)))
        lines = [_wrapped(notation.exists.format(self._binders()))] if theorem.unknowns else []
        for k, (title, text) in enumerate(parts or [("", "True")], 1):
            lines += ["  " + notation.comment.format(comment(title))] if title else []
            lines.append(_wrapped(text + f"~{notation.conjunction}" * (k < len(parts))))
        return "\n".join(lines)

    def renamings(self) -> str:
        """A comment for each name that has changed by more than its brackets."""
        changed = [
            f"{word} stands for {name}"
            for name, word in self._words.items()
            if word != name and word.endswith(("_", "'"))
        ]
        return "".join(self._notation.comment.format(comment(text)) + "\n" for text in changed)

    def formula(self, formula: Formula) -> str:
        """A formula without variables."""
        return self._text(formula, []).replace("~", " ")

    def _binders(self) -> str:
        runs: list[tuple[str, list[str]]] = []
        for word, unknown in zip(self._unknowns, self._theorem.unknowns, strict=True):
            kind = self._notation.matrix if unknown.is_matrix else self._notation.scalar
            if not runs or runs[-1][0] != kind:
                runs.append((kind, []))
            runs[-1][1].append(word)
        return " ".join(f"({' '.join(words)}~:~{kind})" for kind, words in runs)

    def _variables(self, condition: Condition) -> list[str]:
        return [self._words.get(str(x), f"{self._z}{x}") for x in condition.variables]

    def _condition(self, condition: Condition) -> str:
        xs, notation = self._variables(condition), self._notation
        text = self._compared(condition.expression, xs, condition.is_equation)
        if condition.points is None:
            return self._quantified(condition, text)
        binders = f" ({' '.join(xs)} : {notation.scalar})" if xs else ""
        points = ([self._text(c, [], _ATOM) for c in point] for point in condition.points)
        cases = f"~{notation.conjunction} ".join("~".join(["holds", *point]) for point in points)
        return f"{notation.let.format(f'holds{binders}', text)}\n{cases or 'True'}"

    def _goal(self, goal: Goal) -> str:
        objective = self._text(goal.objective, self._variables(goal.condition))
        sides = [self._notation.typed.format("bound"), objective][:: 1 if goal.is_lower else -1]
        claim = "False" if goal.bound is None else f" {self._notation.at_most} ".join(sides)
        return self._quantified(goal.condition, claim)

    def _quantified(self, condition: Condition, conclusion: str) -> str:
        xs, notation = self._variables(condition), self._notation
        hypotheses = [self._compared(g, xs, False) for g in condition.inequalities]
        hypotheses += [self._compared(h, xs, True) for h in condition.equalities]
        lines = [notation.forall.format(f"{' '.join(xs)} : {notation.scalar}")] if xs else []
        lines += (f"{hypothesis}~{notation.implies}" for hypothesis in hypotheses)
        return ("\n" if hypotheses else " ").join([*lines, conclusion])

    def _compared(self, formula: Formula, xs: Sequence[str], is_equation: bool) -> str:
        text, zero = self._text(formula, xs), self._notation.typed.format(0)
        return f"{text}~=~{zero}" if is_equation else f"{zero}~{self._notation.at_most}~{text}"

    def _text(self, formula: Formula, xs: Sequence[str], least: int = 0) -> str:
        """In parentheses if its precedence is below `least`. A ~ is a space that ends no line."""
        (operation, arguments), notation = formula, self._notation
        first, level = arguments[0], _ATOM
        if operation in _INFIX:
            sign, level = _INFIX[operation]
            if isinstance(right := arguments[1], Formula):
                right = self._text(right, xs, level + 1)
            right = notation.exponent.format(right) if operation == "pow" else right
            text = f"{self._text(first, xs, level)}{' ' if level == 1 else '~'}{sign}~{right}"
        elif operation == "neg":
            text, level = f"-{self._text(first, xs, _NEGATION + 1)}", _NEGATION
        elif operation == "form":
            u, v = (notation.separator.join(self._text(p, xs) for p in s) for s in arguments[1:])
            text = f"form~{self._unknowns[first]} [{u}] [{v}]"
        elif operation in ("scalar", "entry"):
            text = "~".join([self._unknowns[first], *map(notation.position.format, arguments[1:])])
        else:
            text = xs[first] if operation == "var" else str(first)
        return f"({text})" if level < least else text


def _wrapped(text: str) -> str:
    lines = (
        textwrap.fill(
            line,
            100,
            initial_indent="    " if k else "  ",
            subsequent_indent="      ",
            break_long_words=False,
            break_on_hyphens=False,
        )
        for k, line in enumerate(text.splitlines())
    )
    return "\n".join(lines).replace("~", " ")


def introduction(theorem: Theorem) -> str:
    """The text of the comment that opens a file."""
    text = (
        "A proof written by clrs. Read the definitions before `Clrs`, and `bound` and the theorem\n"
        "`bound_holds` at the end. All else is the proof."
    )
    omission = (
        "\nThe result also has a bound on the other side, from multipliers or from a point of the\n"
        "set. That bound is not exported: the proof file for `clrs check` has it."
    )
    return text + omission * theorem.omits_a_side
