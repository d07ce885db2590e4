"""Sketching and comparing Apache Spark DataFrames, without shuffling their rows."""

from ._diff import diff
from ._sketch import sketch

__all__ = ["diff", "sketch"]
