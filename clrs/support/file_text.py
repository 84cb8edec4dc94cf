"""Turning the bytes of a file into text: the one place that decompresses and decodes."""

import codecs
import gzip
import lzma
import os
import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from io import BytesIO
from typing import Any

from clrs.support.errors import FormatError

NOT_CONVERTED = "Give the JSON, XML or .nsv file that pmp2sdp made it from"
MAX_BYTES = 2**32  # the whole text is held in memory
MAX_EXPONENT_SUM = 10**7  # exact numbers with this many digits in all take about 4 MB
# Text shrinks about tenfold. An archive that grows far more than that is an accident or a trap.
MAX_EXPANSION, _ALWAYS_ALLOWED_BYTES = 300, 2**25
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
}

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}

# Paths without control characters, ended by zero bytes. In UTF-16 the second byte may be one too.
_PATH_LIST = re.compile(rb"[^\0-\x1f]{2,}\0[^\x01-\x09\x0b\x0c\x0e-\x1f]*")
_MATHEMATICA = re.compile(
    r"(?>\s*\(\*.*?\*\))*+[\s{]*+(SDP|PositiveMatrixWithPrefactor)\s*\[", re.DOTALL
)
_SHAPES = bytes.maketrans(b"123456789EdD", b"000000000eee")


class Kind(Enum):
    SDPA = auto()
    JSON = auto()
    XML = auto()
    LIST = auto()
    MATHEMATICA = auto()


@dataclass(frozen=True)
class Source:
    """The text of a file, with every line ending in a plain newline."""

    name: str
    text: str

    @property
    def kind(self) -> Kind:
        if _MATHEMATICA.match(self.text):
            return Kind.MATHEMATICA
        # JSON under a comment or a code fence is to be refused as JSON, not as SDPA.
        if re.match(r'\s*(\{\s*["}]|\[|//|/\*|```json)', self.text):
            return Kind.JSON
        if re.match(r"\s*<", self.text):
            return Kind.XML
        # A list of one path needs no zero byte, and then only the name tells.
        return Kind.LIST if "\0" in self.text or _named_as_list(self.name) else Kind.SDPA

    def error(self, message: str, line: int | None = None) -> FormatError:
        place = self.name if line is None else f"{self.name}, line {line}"
        return FormatError(f"{place}: {message}")

    def require_modest_exponents(self) -> None:
        """Refuses a file whose huge exponents could fill the memory: 1e999999 takes 400 kB."""
        shapes = self.text.encode(errors="replace").translate(_SHAPES, b"+-")
        if b"e00000" not in shapes:
            return
        total = 0
        for match in re.finditer(r"[eEdD][+-]?0*([1-9][0-9]{4,5})(?![0-9])", self.text):
            total += int(match[1])
            if total > MAX_EXPONENT_SUM:
                message = f"the exponents of 10000 and more add up to over {MAX_EXPONENT_SUM}"
                raise self.error(message, self.line_of(match.start()))

    def line_of(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1


def load_source(path: str | os.PathLike[str]) -> Source:
    """Read a text file. Its content, not its name, tells the compression and the encoding.

    Only a list of paths may hold zero bytes.
    """
    name = os.fspath(path)
    with open(path, "rb") as stream:
        too_long = os.fstat(stream.fileno()).st_size > MAX_BYTES
        data = _decompress(_read_up_to(stream, -1 if too_long else MAX_BYTES, name), name)
    if data.startswith(b"PK\x03\x04"):
        raise FormatError(
            f"{name}: this is neither a text file nor a gzip or xz archive, but a zip archive such "
            f"as SDPB's sdp.zip. {NOT_CONVERTED}, or else unpack the problem file"
        )
    # Numbers are ASCII, so a byte of a legacy code page is harmless in a comment, and anywhere
    # else its replacement character is refused by the parser.
    text = data.decode(_encoding(data), errors="replace")
    if "\0" in text and not (_named_as_list(name) or _PATH_LIST.fullmatch(data)):
        raise FormatError(f"{name}: this is neither a text file nor a gzip or xz archive of one")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return Source(name, text.lstrip("\ufeff"))


def _named_as_list(name: str) -> bool:
    return name.lower().endswith(".nsv")


def _read_up_to(stream: Any, limit: int, name: str) -> bytes:
    pieces, length = [], 0
    while length <= limit and (piece := stream.read(2**22)):
        pieces.append(piece)
        length += len(piece)
    if length > limit:
        raise FormatError(
            f"{name}: a file is limited to {MAX_BYTES} bytes, and an archive to "
            f"{MAX_EXPANSION} times its own size"
        )
    return b"".join(pieces)


def _decompress(data: bytes, name: str) -> bytes:
    for magic, decompress in _DECOMPRESSORS.items():
        if data.startswith(magic):
            try:
                limit = max(_ALWAYS_ALLOWED_BYTES, min(MAX_BYTES, MAX_EXPANSION * len(data)))
                return _read_up_to(decompress(BytesIO(data)), limit, name)
            except (EOFError, gzip.BadGzipFile, lzma.LZMAError, zlib.error) as error:
                raise FormatError(f"{name}: the archive is damaged or cut off ({error})") from None
    return data


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside the first character, which is ASCII.
    if data[1:2] == b"\0":
        return "utf-16-le"
    if data[:1] == b"\0":
        return "utf-16-be"
    return "utf-8"
