"""A proof file as a whole: checking it in this process, and saving it."""

import gzip
import json
import os
from collections.abc import Callable, Iterator
from typing import Any

from flint import fmpq, fmpz_mat

from clrs import checker
from clrs.export.coq import coq_text
from clrs.export.lean import lean_text
from clrs.support.atomic_write import write_atomically
from clrs.support.cached import cached_property
from clrs.support.errors import RoundingError
from clrs.support.progress_line import activity

Document = dict[str, Any]
FORMAT_VERSION = 1
HAS_BALLS = "the data hold balls or mix fields, and a proof file needs rationals or one NumberField"


class FlintChecker(checker.Checker):
    """The checker's rules, with flint's rationals and flint's product of integer matrices."""

    rational = fmpq

    def __init__(self, statement: Any) -> None:
        self.read(statement)

    def integer_dots(self, A: list[list[int]], B: list[list[int]]) -> Iterator[Any]:
        # flint must convert each entry of the product, which costs as much as some twenty terms.
        if sum(len(row) - row.count(0) for row in A) < 20 * len(A):
            return super().integer_dots(A, B)
        return (list(map(int, row)) for row in (fmpz_mat(A) * fmpz_mat(B).transpose()).tolist())


@activity("checking the proof")
def accepted(statement: Any, claim: dict[str, Any], witness: dict[str, Any]) -> Document:
    """The document with these parts, once the checker has accepted it. Raises RoundingError."""
    try:
        FlintChecker(statement).check(claim, witness)
    except (checker.NotProved, checker.Refused) as error:
        raise RoundingError(
            f"the checker refused the witness, as {error}. That is a bug in clrs: please report it"
        ) from None
    return document(statement, claim, witness)


def document(statement: Any, claim: dict[str, Any], witness: dict[str, Any]) -> Document:
    claim = {"lower": None, "upper": None, "status": None} | claim
    for side in "lower", "upper":
        if isinstance(claim[side], str) and "/" not in claim[side]:
            claim[side] += "/1"
    return {"version": FORMAT_VERSION, "statement": statement, "claim": claim, "witness": witness}


class Deferred:
    """A document that is made when it is first needed. Users' pickles name the function."""

    def __init__(self, make: Callable[..., Document], *arguments: Any) -> None:
        self._make, self._arguments = make, arguments

    @cached_property
    def document(self) -> Document:
        return self._make(*self._arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return Deferred, (self._make, *self._arguments)


class DeferredUntilPickled(Deferred):
    """For arguments of private classes, which a pickle should not hold."""

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            return dict, (self.document,)
        except RoundingError as error:
            return str, (str(error),)


class Provable:
    """A result that can be written as a proof for others to check."""

    # The document, or else the reason why there is none.
    _proof: Document | Deferred | str = "it comes from an earlier release. Compute it again"

    def _document(self) -> Document:
        if isinstance(self._proof, str):
            raise RoundingError(f"there is no proof file, as {self._proof}")
        return self._proof.document if isinstance(self._proof, Deferred) else self._proof

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the proof file for `clrs check`, gzipped if its name ends in .gz.

        Raises RoundingError if the data hold balls, or if no exact witness is found.
        """
        text = json.dumps(self._document(), separators=(",", ":")) + "\n"
        is_gzipped = os.fspath(path).endswith(".gz")
        write_atomically(path, [gzip.compress(text.encode(), 6, mtime=0) if is_gzipped else text])

    def to_lean(self) -> str:
        """The text of a file for Lean 4, with no Mathlib, that proves the theorem `bound_holds`."""
        return lean_text(self._document())

    def to_coq(self) -> str:
        """The text of a `.v` file for Coq's standard library, with the theorem `bound_holds`."""
        return coq_text(self._document())
