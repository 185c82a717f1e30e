"""Exceptions and warnings."""


class InputError(ValueError):
    """Bad input or options. The message is the command's, so `max_gap` reads `--max-gap`."""


class InternalError(RuntimeError):
    """A fault of this package, which no input should be able to cause."""


class TrafficMatrixWarning(UserWarning):
    """Something was assumed, left out or found wrong. The result's `summary` lists these too."""


class ConvergenceWarning(TrafficMatrixWarning):
    """The result is the best that was found, and is not proved optimal."""
