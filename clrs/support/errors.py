"""The exceptions and warnings of the package."""


class ModelError(ValueError):
    """A malformed model: the message names the constraint and the variable at fault."""


class TooLarge(ModelError):
    """A polynomial, a matrix or a relaxation is refused for its size, before it is built."""


class InternalError(RuntimeError):
    """A check has caught a bug in clrs. No result is returned."""


class PrecisionWarning(UserWarning):
    """The model's data are less accurate than the solve needs, or their rounding decides it."""


class FormatError(ValueError):
    """A malformed file. The message names the file and the place."""


class OptionError(ValueError):
    """An option is unknown, or its value is not allowed."""


class EndOfRun(Exception):
    """Ends the iteration with a result. The user never sees it."""


class Breakdown(EndOfRun):
    """The iteration cannot go on at this precision. The text says where it failed."""


class RoundingError(ArithmeticError):
    """No exact solution was found. The message says why."""
