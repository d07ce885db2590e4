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
from ._exact import ExactSketch
from ._options import Comparing, Reading
from ._records import RecordSketch, Secret
from ._sketch import Sketch, split
from ._stored import StoredSyncSet
from ._sync import Answer, Scope, SyncSet
from ._tables import Basis, Difference, SideBasis, Summary, build, diff

__all__ = [
    "Answer",
    "BadInputError",
    "BadSketchError",
    "Basis",
    "Comparing",
    "Difference",
    "Error",
    "ExactSketch",
    "MismatchError",
    "Reading",
    "RecordSketch",
    "RepeatsError",
    "Scope",
    "Secret",
    "SideBasis",
    "Sketch",
    "StoredSyncSet",
    "Summary",
    "SyncSet",
    "TooSmallError",
    "UsageError",
    "build",
    "diff",
    "split",
]
