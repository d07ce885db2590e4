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
from ._options import Comparing, Reading
from ._sketch import Sketch, split
from ._tables import Difference, Summary, build, diff

__all__ = [
    "BadInputError",
    "BadSketchError",
    "Comparing",
    "Difference",
    "Error",
    "MismatchError",
    "Reading",
    "RepeatsError",
    "Sketch",
    "Summary",
    "TooSmallError",
    "UsageError",
    "build",
    "diff",
    "split",
]
