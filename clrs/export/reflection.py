"""A theorem's formulas and certificates as data, for the types that the preludes define."""

from collections.abc import Callable, Iterable
from importlib.resources import files
from typing import Any, NamedTuple

from flint import fmpq, fmpz

from clrs.checker import Monomial
from clrs.export.formulas import Formula, Product, balanced, powers, total
from clrs.export.squares import Block, in_integers
from clrs.export.theorem import Condition, Theorem

# A longer text gets a definition of its own, which keeps the assistant's work linear.
_LONGEST = 3000


class Syntax(NamedTuple):
    """How a language writes data."""

    definition: str  # a template, with the name and its parameters, the type and the value
    types: dict[str, str]
    separator: str  # in a list
    small: Callable[[int], str]  # an index or an exponent
    natural: Callable[[fmpz], str]
    integer: Callable[[fmpz], str]
    weight: Callable[[fmpz], str]
    divisor: Callable[[fmpz], str]
    monomial: str  # a template that makes a member of a basis from a term


def prelude(name: str) -> str:
    return (files("clrs.export") / "prelude" / name).read_text(encoding="utf-8")


class Definitions:
    """Collects definitions in `lines`. The value of unknown k is called u<k>."""

    def __init__(self, theorem: Theorem, syntax: Syntax) -> None:
        self._syntax, self.lines = syntax, list[str]()
        self._names: dict[tuple[str, str], str] = {}
        for k, unknown in enumerate(theorem.unknowns):
            if unknown.is_matrix:
                rows = (self._listed(map(self._fraction, row)) for row in unknown.rows)
                kind, text = "matrix", self._listed(self.named("fractions", row) for row in rows)
            else:
                kind, text = "fraction", self._fraction(unknown.rows[0][0])
            self._define(f"u{k}", kind, text)

    def named(self, kind: str, text: str) -> str:
        """The name of a definition with this value."""
        if (kind, text) not in self._names:
            self._names[kind, text] = name = f"{kind}{len(self._names)}"
            self._define(name, kind, text)
        return self._names[kind, text]

    def term(self, formula: Formula) -> str:
        return self.named("term", self._term(formula))

    def terms(self, formulas: Iterable[Formula]) -> str:
        return self._listed(map(self.term, formulas))

    def at_points(self, condition: Condition) -> list[str]:
        """The expression at each point, from one definition that takes the coordinates."""
        name, count = f"at{len(self.lines)}", len(condition.variables)
        parameters = "".join(f" (x{i} : {self._syntax.types['term']})" for i in range(count))
        self._define(name + parameters, "term", self._term(condition.expression, is_open=True))
        points = (" ".join([name, *map(self._term, point)]) for point in condition.points or ())
        return [self.named("term", point) for point in points]

    def certificate(self, condition: Condition, long_block: str = "block") -> str:
        """The squares and the multiples. `long_block` adds up a block with several rows."""
        parts = []
        for weight, squares in condition.squares.items():
            if squares:
                blocks, denominator = in_integers(squares)
                texts = (self._block(b, long_block if b.rows[1:] else "block") for b in blocks)
                text = balanced(texts, lambda a, b: self._short("squares", f"(both {a} {b})"))
                text = f"(squares {text} {self._syntax.divisor(denominator)})"
                for i in weight:
                    text = f"(weighted {self._syntax.small(i)} {text})"
                parts.append(text)
        for j, t in enumerate(condition.multipliers):
            parts.append(f"(multiple {self._syntax.small(j)} {self._term(t)})")
        text = balanced(parts or ["empty"], lambda a, b: self._short("proof", f"(plus {a} {b})"))
        return self.named("proof", text)

    def _block(self, block: Block, function: str) -> str:
        syntax = self._syntax
        rows = [
            f"({syntax.weight(c)}, {self._listed(map(syntax.integer, v))})" for c, v in block.rows
        ]
        rows = [self.named("row", row) for row in rows] if len(rows) > 1 else rows
        return f"({function} {self._listed(rows)} {self._listed(map(self._monomial, block.basis))})"

    def _monomial(self, monomial: Monomial) -> str:
        formula = total([Product(fmpq(1), powers(monomial, {x: x for x in monomial}))])
        return self.named("monomial", self._syntax.monomial.format(self._term(formula)))

    def _term(self, formula: Formula, is_open: bool = False) -> str:
        """In an open term, the variables are the parameters x<i>."""
        (operation, arguments), syntax = formula, self._syntax

        def text(argument: Any) -> str:
            if isinstance(argument, Formula):
                return self._term(argument, is_open)
            if isinstance(argument, list):
                return self._listed(map(text, argument))
            if isinstance(argument, int):
                return syntax.small(argument)
            return (syntax.natural if operation == "num" else syntax.divisor)(argument)

        if operation == "var" and is_open:
            return f"x{arguments[0]}"
        if operation == "scalar":
            return f"(value u{arguments[0]})"
        if operation in ("entry", "form"):
            place = " ".join([f"u{arguments[0]}", *map(text, arguments[1:])])
            found = f"(pairing {place})" if operation == "form" else f"(value (entry {place}))"
        else:
            found = f"({operation} {' '.join(map(text, arguments))})"
        return found if is_open else self._short("term", found)

    def _fraction(self, value: fmpq) -> str:
        return f"({self._syntax.integer(value.p)}, {self._syntax.divisor(value.q)})"

    def _listed(self, texts: Iterable[str]) -> str:
        return f"[{self._syntax.separator.join(texts)}]"

    def _short(self, kind: str, text: str) -> str:
        return self.named(kind, text) if len(text) > _LONGEST else text

    def _define(self, name: str, kind: str, text: str) -> None:
        self.lines.append(self._syntax.definition.format(name, self._syntax.types[kind], text))
