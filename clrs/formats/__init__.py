"""Problem files."""

from clrs.formats.reader import read
from clrs.formats.source import FormatError

__all__ = ["FormatError", "read"]
