"""Find the few elements in which two huge sets differ, in bytes proportional to the difference."""

from ._errors import (
    BadInputError,
    BadSketchError,
    Error,
    MismatchError,
    RepeatsError,
    TooSmallError,
    UsageError,
)
from ._sketch import Sketch
from ._tables import Difference, Reading, build, diff

__all__ = [
    "BadInputError",
    "BadSketchError",
    "Difference",
    "Error",
    "MismatchError",
    "Reading",
    "RepeatsError",
    "Sketch",
    "TooSmallError",
    "UsageError",
    "build",
    "diff",
]
