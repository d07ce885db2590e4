"""From what callers hold to arrays of keys. Nothing is cast."""

import operator
from collections.abc import Iterable
from typing import Any, Protocol, SupportsIndex, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ._errors import BadInputError, UsageError


class ArrowArray(Protocol):
    def __arrow_c_array__(self) -> object: ...


class ArrowStream(Protocol):
    def __arrow_c_stream__(self) -> object: ...


Keys: TypeAlias = NDArray[Any] | ArrowArray | ArrowStream | Iterable[SupportsIndex]


def whole(name: str, value: Any, least: int = 0, most: int = 2**64 - 1) -> int:
    """`value`, if it is an integer in range."""
    if value is None:
        raise BadInputError(f"{name} is null; give an integer")
    if isinstance(value, bool | np.bool_) or not isinstance(value, SupportsIndex):
        raise TypeError(f"{name} is {type(value).__name__}; give an integer")
    if not least <= operator.index(value) <= most:
        raise UsageError(f"{name} is {value}; give an integer from {least} to {most}")
    return operator.index(value)


def arrays(keys: Keys, dtype: np.dtype[Any]) -> list[NDArray[Any]]:
    """Contiguous arrays of `dtype`, which share the memory of `keys` wherever that is contiguous."""
    if isinstance(keys, np.ndarray):
        return [_from_numpy(keys, dtype)]
    if hasattr(keys, "__arrow_c_array__"):
        return _from_arrow(pa.chunked_array([pa.array(keys)]), dtype)
    if hasattr(keys, "__arrow_c_stream__"):
        return _from_arrow(pa.chunked_array(keys), dtype)
    if isinstance(keys, str | bytes | bytearray) or not isinstance(keys, Iterable):
        raise TypeError(f"the keys are {type(keys).__name__}; give an array of {dtype}, or integers")
    most = int(np.iinfo(dtype).max)
    return [np.fromiter((whole("a key", key, most=most) for key in keys), dtype)]


def _from_numpy(keys: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    if keys.dtype != dtype:
        raise _wrong_type(keys.dtype, dtype)
    if keys.ndim != 1:
        raise UsageError(f"the keys have {keys.ndim} dimensions; give one")
    if isinstance(keys, np.ma.MaskedArray) and np.any(keys.mask):
        raise BadInputError("some keys are masked, which is null; drop them")
    return np.require(keys, requirements=["CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])


def _from_arrow(keys: pa.ChunkedArray, dtype: np.dtype[Any]) -> list[NDArray[Any]]:
    if keys.type != pa.from_numpy_dtype(dtype):
        raise _wrong_type(keys.type, dtype)
    if keys.null_count:
        raise BadInputError(f"{keys.null_count} of the keys are null; drop them")
    return [_from_numpy(chunk.to_numpy(), dtype) for chunk in keys.chunks]


def _wrong_type(found: object, dtype: np.dtype[Any]) -> TypeError:
    return TypeError(f"the keys are {found}, and the sketch holds {dtype}; cast or view them as that first")
