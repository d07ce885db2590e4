"""The command's flags, as keyword arguments."""

import shlex
from collections.abc import Mapping, Sequence
from datetime import timedelta
from decimal import Decimal
from typing import Any, Literal, TypedDict

from ._errors import UsageError
from ._keys import whole
from ._sketch import byte_count, thread_count


class Reading(TypedDict, total=False):
    """The command's options of the same names. `nulls` is its --null, and `types` its --as."""

    format: str | None
    dialect: Literal["csv", "plain", "postgres", "mysql", "spark"] | None
    duplicates: Literal["count", "ignore"] | None
    raw: bool
    encoding: str | None
    skip_rows: int | None
    delimiter: str | None
    no_header: bool
    ids: str | None
    columns: Sequence[str]
    ignore_columns: Sequence[str]
    exclude: Sequence[str]
    rename: Mapping[str, str]
    nulls: Sequence[str]
    strict_nulls: bool
    types: Mapping[str, str]
    trim: bool
    normalize: bool
    threads: int | None
    scratch: int | None


class Comparing(Reading, total=False):
    """The further options of `diff`. A tolerance is an amount, or a share such as "1%"."""

    strict: bool
    key: Sequence[str]
    tolerance: Mapping[str, str | float | Decimal]
    rsh: str | None
    remote_bin: str | None
    timeout: float | None
    a_command: str | None
    a_host: str | None
    a_format: str | None
    a_dialect: str | None
    a_delimiter: str | None
    a_encoding: str | None
    a_no_header: bool
    a_skip_rows: int | None
    a_nulls: Sequence[str]
    b_command: str | None
    b_host: str | None
    b_format: str | None
    b_dialect: str | None
    b_delimiter: str | None
    b_encoding: str | None
    b_no_header: bool
    b_skip_rows: int | None
    b_nulls: Sequence[str]


def loose(name: str) -> str:
    """What the names of columns are matched by."""
    return name.strip().lower()


def listed(names: Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def check_known(given: Mapping[str, object], known: Mapping[str, object]) -> None:
    if unknown := given.keys() - known.keys():
        raise TypeError(f"{min(unknown)} is no option; use one of: {', '.join(known)}")


def keywords(given: Mapping[str, Any]) -> dict[str, object]:
    """Every option of `Reading`, as the compiled half takes it."""
    delimiter, skip_rows = given.get("delimiter"), given.get("skip_rows")
    if delimiter is not None and (len(delimiter) != 1 or not delimiter.isascii()):
        raise UsageError(f"delimiter is {delimiter!r}; give one ASCII character")
    return {
        **{name: given.get(name) for name in ("format", "dialect", "duplicates", "encoding", "ids")},
        **{
            name: given.get(name, False) for name in ("raw", "no_header", "strict_nulls", "trim", "normalize")
        },
        **{name: listed(given.get(name, ())) for name in ("columns", "ignore_columns", "exclude", "nulls")},
        **{name: dict(given.get(name, {})) for name in ("rename", "types")},
        "delimiter": None if delimiter is None else ord(delimiter),
        "skip_rows": None if skip_rows is None else whole("skip_rows", skip_rows),
        "threads": thread_count(given.get("threads")),
        "scratch": byte_count(given.get("scratch")),
    }


def of_side(side: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that start with `a_` or `b_`, without that."""
    return {name[2:]: value for name, value in given.items() if name.startswith(f"{side}_")}


def comparing(given: Comparing) -> dict[str, object]:
    """The options that `Comparing` adds, as the compiled half takes them."""
    rsh, timeout = given.get("rsh"), given.get("timeout")
    if timeout is not None and not 0 < timeout < 1e9:
        raise UsageError(f"timeout is {timeout}; give seconds above 0")
    return {
        **{side: keywords(of_side(side, given)) for side in "ab"},
        "strict": given.get("strict", False),
        "key": listed(given.get("key", ())),
        "tolerance": {column: str(amount) for column, amount in given.get("tolerance", {}).items()},
        "rsh": None if rsh is None else shlex.split(rsh),
        "remote_bin": given.get("remote_bin"),
        "timeout": None if timeout is None else timedelta(seconds=timeout),
    }
