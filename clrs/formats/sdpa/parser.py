"""The SDPA formats, sparse and dense.

    primal: min c.x  s.t.  X = x_1 F_1 + ... + x_m F_m - F_0 PSD
    dual:   max <F_0, Y>  s.t.  <F_i, Y> = c_i,  Y PSD

Both formats begin with m, the number of blocks, the block sizes (-k for a diagonal block) and c.
The sparse one goes on with records `matrix block i j value`, the dense one with F_0 .. F_m in full.
"""

import re
import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import accumulate
from reprlib import repr as quote
from typing import NamedTuple

from flint import fmpq

from clrs.numbers.real import parse_decimal
from clrs.problem.coefficients import Sparse
from clrs.problem.problem import Constraint, Maximize, MultiplierLabel, Problem
from clrs.support.errors import FormatError, ModelError
from clrs.support.file_text import Source
from clrs.support.progress_line import counted

_SEPARATORS = str.maketrans(",(){}", "     ")
_FORTRAN_EXPONENT = re.compile(r"(?<=[0-9.])[dD](?=[+-]?[0-9])")
_COMMENT = re.compile(r'(?:^|\s)["*].*')
# Comments that SCIP-SDP reads as further constraints.
_EXTENSIONS = re.compile(r"^[ \t]*\*[ \t]*(INTEGER|RANK1)\*?[ \t]*$", re.MULTILINE)
# What a Python program prints for a list of numpy 2's numbers, before each "(1.0)".
_NUMPY_TYPE = re.compile(r"\bnp\.(?:float|int)\d+(?=\()")
_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
_STARTS_LIKE_NUMBER = re.compile(r"[+-]?\.?[0-9]")
_RECORD = "matrix block i j value"
_RECORD_LENGTH = 5
# Limits on what a header may declare: a few bytes must not ask for all the memory there is.
MAX_BLOCK_ENTRIES = 10**9
_ALWAYS_ALLOWED_SCALARS = 100_000

# (matrix, block, i, j) with i <= j, numbered as in the file.
_Position = tuple[int, int, int, int]
_Entries = dict[_Position, fmpq]


class _Line(NamedTuple):
    number: int
    fields: list[str]
    has_braces: bool


def parse_sdpa(source: Source) -> Problem:
    """Returns the file's dual problem: max <F_0, Y> subject to <F_i, Y> = c_i."""
    source.require_modest_exponents()
    for section in _EXTENSIONS.finditer(source.text):
        text = (
            f"the section *{section[1]} is ignored, so the solve and any proof are about the "
            "relaxation without it"
        )
        warnings.warn(str(source.error(text, source.line_of(section.start(1)))), stacklevel=4)
    parser = _Parser(source)
    return _build_problem(parser.sizes, parser.costs, parser.entries())


def _data_lines(text: str) -> Iterator[_Line]:
    if "np." in text:
        text = _NUMPY_TYPE.sub("", text)
    for number, line in enumerate(text.split("\n"), start=1):
        if '"' in line or "*" in line:
            line = _COMMENT.sub("", line)
        if fields := line.translate(_SEPARATORS).split():
            yield _Line(number, fields, "{" in line)


class _Parser:
    """Reads the header on construction, and the matrices in `entries`."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._lines = _data_lines(source.text)
        self._last_line: int | None = None
        self._numbers: dict[str, fmpq] = {}  # real files repeat a few values many times
        self._integers: dict[str, int] = {}

        constraint_count = self._header_count("the number of constraints", minimum=0)
        block_count = self._header_count("the number of blocks", minimum=1)
        self.sizes = [
            self._block_size(field, line)
            for field, line in self._header_fields(block_count, "the block sizes")
        ]
        entries = sum(n * n for n in self.sizes if n > 0)
        scalars = sum(-n for n in self.sizes if n < 0)
        if entries > MAX_BLOCK_ENTRIES or scalars > max(_ALWAYS_ALLOWED_SCALARS, len(source.text)):
            raise source.error(
                f"the blocks are too large: they are limited to {MAX_BLOCK_ENTRIES} entries, and "
                f"past {_ALWAYS_ALLOWED_SCALARS} diagonal entries to one for each byte of the file",
                self._last_line,
            )
        self.costs = [
            self._number(field, line)
            for field, line in self._header_fields(constraint_count, "the vector c")
        ]
        self._body = list(self._lines)

    def entries(self) -> _Entries:
        """The upper triangles of F_0 .. F_m, read in the format that the content shows."""
        if not self._looks_like_records():
            return self._dense_entries()
        if not self._has_dense_layout():
            return self._sparse_entries()
        # Rarely, lines of five numbers are also the rows of a dense file.
        try:
            dense = self._dense_entries()
        except FormatError:
            return self._sparse_entries()
        try:
            sparse = self._sparse_entries()
        except FormatError:
            return dense
        if any(line.has_braces for line in self._body):
            return dense
        if ".dat-s" in self._source.name.lower():
            return sparse
        raise self._source.error(
            "the matrices are valid both as sparse records and as dense rows; end the file's name "
            "in .dat-s if it is sparse, or put { } around the rows if it is dense",
            self._body[0].number,
        )

    def _header_fields(self, count: int, what: str) -> Iterator[tuple[str, int]]:
        """The next `count` fields with their line numbers; a label may follow the last."""
        missing = count
        while missing:
            line = next(self._lines, None)
            if line is None:
                raise self._source.error(f"the file ends while reading {what}", self._last_line)
            self._last_line = line.number
            fields = " ".join(line.fields).partition("=")[0].split()
            if not fields:
                raise self._source.error(f"expected {what} before '='", line.number)
            taken, rest = fields[:missing], fields[missing:]
            yield from ((field, line.number) for field in taken)
            if rest and _STARTS_LIKE_NUMBER.match(rest[0]):
                raise self._source.error(
                    f"too many numbers for {what}: expected {count}, then found {quote(rest[0])}",
                    line.number,
                )
            missing -= len(taken)

    def _header_count(self, what: str, minimum: int) -> int:
        [count] = [self._integer(field, what, line) for field, line in self._header_fields(1, what)]
        if count < minimum:
            raise self._source.error(f"{what} is {count}, less than {minimum}", self._last_line)
        return count

    def _block_size(self, field: str, line: int) -> int:
        size = self._integer(field, "a block size", line)
        if size == 0:
            raise self._source.error("a block size is 0", line)
        return size

    def _integer(self, field: str, what: str, line: int) -> int:
        if not _INTEGER.fullmatch(field):
            raise self._source.error(f"expected {what} (an integer), found {quote(field)}", line)
        return int(field)

    def _index(self, field: str, what: str, first: int, last: int, line: int) -> int:
        if (index := self._integers.get(field)) is None:
            index = self._integers[field] = self._integer(field, what, line)
        if not first <= index <= last:
            raise self._source.error(f"{what} {index} is outside {first} to {last}", line)
        return index

    def _number(self, field: str, line: int) -> fmpq:
        if field not in self._numbers:
            try:
                self._numbers[field] = parse_decimal(_FORTRAN_EXPONENT.sub("e", field))
            except ModelError as error:
                raise self._source.error(str(error), line) from None
        return self._numbers[field]

    def _looks_like_records(self) -> bool:
        """Whether most lines are shaped as records, so that a faulty one is reported as such."""
        records = sum(
            len(fields) == _RECORD_LENGTH and _INTEGER.fullmatch(fields[0]) is not None
            for _, fields, _ in self._body
        )
        return 2 * records >= len(self._body)

    def _sparse_entries(self) -> _Entries:
        entries: _Entries = {}
        lines: dict[_Position, int] = {}  # by position as written, so (i, j) and (j, i) differ
        for line, fields, _ in counted(self._body):
            position = matrix, block, i, j = self._record_position(fields, line)
            value = self._number(fields[-1], line)
            upper = (matrix, block, min(i, j), max(i, j))
            if position in lines or entries.setdefault(upper, value) != value:
                earlier = lines.get(position) or lines[matrix, block, j, i]
                raise self._source.error(
                    f"entry ({i}, {j}) of block {block} of matrix {matrix} is already set on line "
                    f"{earlier}; keep one record, as each sets both (i, j) and (j, i)",
                    line,
                )
            lines[position] = line
        return entries

    def _record_position(self, fields: list[str], line: int) -> _Position:
        if len(fields) != _RECORD_LENGTH:
            fault = "is cut off after" if len(fields) < _RECORD_LENGTH else "has"
            raise self._source.error(
                f"the record {fault} {len(fields)} fields; expected '{_RECORD}'", line
            )
        matrix = self._index(fields[0], "the matrix number", 0, len(self.costs), line)
        block = self._index(fields[1], "the block number", 1, len(self.sizes), line)
        size = self.sizes[block - 1]
        i = self._index(fields[2], "the row", 1, abs(size), line)
        j = self._index(fields[3], "the column", 1, abs(size), line)
        if size < 0 and i != j:
            raise self._source.error(f"block {block} is diagonal: it has no entry ({i}, {j})", line)
        return matrix, block, i, j

    def _dense_length(self) -> int:
        return (len(self.costs) + 1) * sum(n * n if n > 0 else -n for n in self.sizes)

    def _body_length(self) -> int:
        return sum(len(line.fields) for line in self._body)

    def _dense_rows(self) -> Iterator[list[_Position]]:
        """The positions that a dense file lists, a row at a time. A diagonal is one row."""
        for matrix in range(len(self.costs) + 1):
            for block, size in enumerate(self.sizes, start=1):
                indices = range(1, abs(size) + 1)
                if size < 0:
                    yield [(matrix, block, i, i) for i in indices]
                else:
                    yield from ([(matrix, block, i, j) for j in indices] for i in indices)

    def _has_dense_layout(self) -> bool:
        """Whether there are as many numbers as a dense file has, and no line ends within a row."""
        if self._body_length() != self._dense_length():
            return False
        row_ends = set(accumulate(map(len, self._dense_rows())))
        return row_ends.issuperset(accumulate(len(line.fields) for line in self._body))

    def _dense_entries(self) -> _Entries:
        if self._body_length() != self._dense_length():
            raise self._source.error(
                f"the matrices (lines {self._body[0].number} to {self._body[-1].number}) hold "
                f"{self._body_length()} numbers, where a dense file needs {self._dense_length()} "
                f"and a sparse file one record '{_RECORD}' a line",
                self._body[-1].number,
            )
        positions = (position for row in self._dense_rows() for position in row)
        cells = ((field, line) for line, fields, _ in self._body for field in fields)
        entries: _Entries = {}
        for (matrix, block, i, j), (field, line) in zip(positions, cells, strict=True):
            value = self._number(field, line)
            if entries.setdefault((matrix, block, min(i, j), max(i, j)), value) != value:
                raise self._source.error(
                    f"block {block} of matrix {matrix} is not symmetric: "
                    f"entry ({i}, {j}) differs from entry ({j}, {i})",
                    line,
                )
        return entries


def _build_problem(sizes: list[int], costs: list[fmpq], entries: _Entries) -> Problem:
    variable_sizes: dict[Hashable, int] = {}
    for block, size in enumerate(sizes, start=1):
        if size > 0:
            variable_sizes[block] = size
        else:
            variable_sizes.update({(block, i): 1 for i in range(1, 1 - size)})

    matrices: list[defaultdict[Hashable, dict[tuple[int, int], fmpq]]]
    matrices = [defaultdict(dict) for _ in range(len(costs) + 1)]
    # The objective names every variable, so that all exist, and in the file's order.
    matrices[0].update({name: {} for name in variable_sizes})
    for (matrix, block, i, j), value in sorted(entries.items()):
        if value == 0:
            continue
        if sizes[block - 1] < 0:
            matrices[matrix][block, i][0, 0] = value
        else:
            cells = matrices[matrix][block]
            cells[i - 1, j - 1] = cells[j - 1, i - 1] = value

    objective, *constraints = (
        {name: Sparse(variable_sizes[name], cells) for name, cells in blocks.items()}
        for blocks in matrices
    )
    problem = Problem(
        Maximize(psd=objective),
        [Constraint(cost, psd=psd) for cost, psd in zip(costs, constraints, strict=True)],
    )
    problem.constraint_labels = [MultiplierLabel(f"x_{i}") for i in range(1, len(costs) + 1)]
    return problem
