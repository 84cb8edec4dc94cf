"""The polynomial optimisation problems of the POEMA database, which are written in JSON."""

import re
from reprlib import repr as quote
from typing import NamedTuple

from clrs.algebra.polynomials.polynomial import Polynomial, declare, polynomial_of
from clrs.algebra.polynomials.terms import Terms, renamed, variables_of
from clrs.exact.sparse_vectors import add_to
from clrs.formats.documents import MATRICES, DocumentNode

# A monomial is stored as a list of its factors. No relaxation of such a degree could be solved.
_MOST_DEGREE = 10_000
_DESCRIPTIONS = "name", "doc", "author", "version", "uuid"
_REAL_TYPES = re.compile(r"(Rational\{)?(U?Int|BigInt|Float|BigFloat)[0-9]*\}?")


class PolynomialProblem(NamedTuple):
    """The arguments of `minimize`, or of `maximize`."""

    maximize: bool
    objective: Polynomial
    inequalities: list[Polynomial]
    equalities: list[Polynomial]


def is_poema(document: DocumentNode) -> bool:
    """Whether a JSON document is meant as POEMA's, and not as SDPB's."""
    top = document.value
    if not isinstance(top, dict) or MATRICES in top or isinstance(top.get("objective"), list):
        return False
    return bool(top.keys() & {"type", "nvar"})


def parse_poema(document: DocumentNode) -> PolynomialProblem:
    """A file with no objective asks whether its set is empty, so its objective is 0."""
    if (kind := document.value.get("type")) != "polynomial":
        raise document.error(f'POEMA\'s type {quote(kind)} is not read, only the type "polynomial"')
    fields = _fields(
        document, ["type", "nvar"], "variables", "objective", "constraints", *_DESCRIPTIONS
    )
    if (count := fields["nvar"].integer()) < 0:
        raise fields["nvar"].error("the number of variables is negative")
    sense, objective = "inf", Terms()
    if "objective" in fields:
        sense, objective = _with_set(fields["objective"], count, "inf", "sup")
    nodes = fields["constraints"].items() if "constraints" in fields else []
    constraints = [_with_set(node, count, ">=0", "<=0", "=0") for node in nodes]
    used = variables_of(a for p in [objective, *(p for _, p in constraints)] for a in p)
    given = _names(fields["variables"], count) if "variables" in fields else None
    names = {k: given[k - 1] if given else f"x{k}" for k in sorted(used)}
    declarations = declare(tuple(names.values()))

    def polynomial(terms: Terms) -> Polynomial:
        return polynomial_of(renamed(terms, names), declarations)

    return PolynomialProblem(
        sense == "sup",
        polynomial(objective),
        [polynomial(p) * (1 if kind == ">=0" else -1) for kind, p in constraints if kind != "=0"],
        [polynomial(p) for kind, p in constraints if kind == "=0"],
    )


def _fields(node: DocumentNode, needed: list[str], *optional: str) -> dict[str, DocumentNode]:
    """A key that is not known might change the problem, so it is an error."""
    if isinstance(node.value, dict):
        if unknown := sorted(node.value.keys() - {*needed, *optional}):
            raise node.error(f"the key {quote(unknown[0])} is not known")
        if missing := [key for key in needed if key not in node.value]:
            raise node.error(f"the key {missing[0]!r} is missing")
    return node.fields(*needed, *optional)


def _names(node: DocumentNode, count: int) -> list[str]:
    names = [item.value for item in node.items()]
    are_names = all(isinstance(x, str) and x and x.isprintable() for x in names)
    if not are_names or not len(set(names)) == len(names) == count:
        raise node.error(f"expected {count} different names, as nvar says")
    return names


def _with_set(node: DocumentNode, count: int, *allowed: str) -> tuple[str, Terms]:
    """An objective or a constraint: its set without spaces, and its polynomial."""
    fields = _fields(node, ["set", "polynomial"])
    given = fields["set"].value
    if not isinstance(given, str) or (kind := "".join(given.split())) not in allowed:
        raise fields["set"].error(f"expected one of {', '.join(allowed)}, found {quote(given)}")
    parts = _fields(fields["polynomial"], ["terms"], "coeftype", "nterm")
    if (named := parts.get("coeftype")) and not _REAL_TYPES.fullmatch(str(named.value)):
        raise named.error(f"the coefficients must be real, but are {quote(named.value)}")
    terms, total = parts["terms"].items(), Terms()
    if "nterm" in parts and parts["nterm"].integer() != len(terms):
        raise parts["nterm"].error(f"there are {len(terms)} terms")
    for term in terms:
        add_to(total, _term(term, count))
    return kind, total


def _term(node: DocumentNode, count: int) -> Terms:
    """[c], or [c, exponents] in the first variables, or [c, exponents, indices]."""
    if not 1 <= len(parts := node.items()) <= 3:
        raise node.error("expected a coefficient, then perhaps exponents, then perhaps indices")
    c, lists = parts[0].number(), [[item.integer() for item in part.items()] for part in parts[1:]]
    exponents = lists[0] if lists else []
    indices = lists[1] if len(lists) > 1 else list(range(1, len(exponents) + 1))
    if len(indices) != len(exponents):
        raise node.error(f"there are {len(exponents)} exponents, but {len(indices)} indices")
    if not all(1 <= k <= count for k in indices):
        raise node.error(f"the variables are numbered from 1 to {count}")
    if min(exponents, default=0) < 0 or sum(exponents) > _MOST_DEGREE:
        raise node.error(
            f"the exponents must be at least 0, with a sum of at most {_MOST_DEGREE:,}"
        )
    monomial = sorted(k for k, e in zip(indices, exponents, strict=True) for _ in range(e))
    return {tuple(monomial): c} if c else {}
