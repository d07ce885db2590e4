"""The package's exceptions. Faults of the system stay OSError and MemoryError."""


class Error(Exception):
    """The base of all the others."""


class UsageError(Error, ValueError):
    """An argument is out of range, or does not fit the data."""


class BadInputError(Error, ValueError):
    """The data is malformed, has a null key, or changed while it was read."""


class BadSketchError(Error, ValueError):
    """The bytes are no sketch or sync message, or are damaged, cut short or from a later release."""


class MismatchError(Error, ValueError):
    """The two sides differ in seed, secret, key type, reading or columns."""


class RepeatsError(Error):
    """Repeated records hide part of the difference from a sketch."""


class TooSmallError(Error):
    """The sketch holds about `estimate` keys, and `capacity` would do.

    From a sketch that is cut short or has no estimator, `estimate` is a lower bound.
    """

    def __init__(self, message: str, estimate: int, capacity: int) -> None:
        super().__init__(message, estimate, capacity)
        self.estimate = estimate
        self.capacity = capacity

    def __str__(self) -> str:
        return str(self.args[0])


def overfull(capacity: int) -> TooSmallError:
    """For a sketch that cannot tell how far past its capacity it is."""
    message = f"the sketch holds more than its capacity of {capacity}; build it with a larger one"
    return TooSmallError(message, capacity + 1, 2 * capacity + 2)
