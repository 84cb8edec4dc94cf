"""The exceptions that report bad input."""


class ModelError(ValueError):
    """A malformed model: the message names the constraint and the variable at fault."""


class PrecisionWarning(UserWarning):
    """The model's data are less accurate than the solve needs."""


class FormatError(ValueError):
    """A malformed file. The message names the file and the place."""


class Breakdown(ArithmeticError):
    """The iteration cannot go on at this precision. The text says where it failed."""


class RoundingError(ArithmeticError):
    """No exact solution was found. The message says why."""
