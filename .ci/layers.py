"""Fails if an import points against the layers.

Within each folder, the modules must import one another without a circle. Where `docs/development.md`
has a table for the folder, it must list exactly those modules, and imports may only point up it.
"""

import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# The first two must have a table.
SOURCES = ("src", "tool/src", "benches/engine", "benches/sync", "c/src", "python/src", "js/rust")

Module = tuple[str, ...]


def modules(source: str) -> dict[Module, Path]:
    found: dict[Module, Path] = {}
    for file in (ROOT / source).rglob("*.rs"):
        parts = file.relative_to(ROOT / source).with_suffix("").parts
        found[parts[:-1] if parts[-1] in ("mod", "lib", "main") else parts] = file
    return found


def code_of(file: Path) -> str:
    """The code of a file, without its comments and its tests."""
    return re.sub(r"//.*", "", file.read_text().partition("#[cfg(test)]\nmod tests")[0])


def expanded(tree: str) -> Iterator[str]:
    """Each path of a `use` tree, which may have one level of braces."""
    stem, _, leaves = re.sub(r" as \w+|\s", "", tree).partition("{")
    yield from (stem + leaf for leaf in leaves.rstrip("}").split(",") if leaf or not leaves)


def absolute(path: str, module: Module) -> Module:
    parts = tuple(part for part in path.split("::") if part != "self")
    if parts[0] == "crate":
        # The command is a crate of its own.
        return (*module[:1], *parts[1:]) if module[:1] == ("cli",) else parts[1:]
    while parts[:1] == ("super",):
        module, parts = module[:-1], parts[1:]
    return module + parts


def imports(source: str) -> Iterator[tuple[Module, Module]]:
    """Each module beside something that it names. A name that a parent passes on is traced to its home."""
    code = {(): "", **{module: code_of(file) for module, file in modules(source).items()}}
    homes: dict[Module, Module] = {}
    named: list[tuple[Module, Module]] = []
    for module, text in code.items():
        for tree in re.findall(r"\buse ([^;<]+);", text):
            for path in expanded(tree):
                target = absolute(path, module)
                homes[(*module, target[-1])] = target
                named.append((module, target))
        inline = re.findall(r"(?<!use )\b(?:crate|super)(?:::\w+)+", text)
        named += [(module, absolute(path, module)) for path in inline]
    for module, target in named:
        depth = max(depth for depth in range(len(target) + 1) if target[:depth] in code)
        home = homes.get(target[: depth + 1], target)
        yield module, max((home[:end] for end in range(len(home) + 1) if home[:end] in code), key=len)


def documented(place: str) -> list[str] | None:
    """The modules in the first column of the table whose heading is the folder's path."""
    heading = re.escape(place)
    table = re.search(rf"^\| `{heading}` \|.*?\n\n", (ROOT / "docs/development.md").read_text(), re.M | re.S)
    if not table:
        return None
    return [name for row in table[0].splitlines()[2:-1] for name in re.findall(r"`(\w+)`", row.split("|")[1])]


def faults(source: str) -> Iterator[str]:
    graphs: dict[Module, dict[str, set[str]]] = {}
    for module in modules(source):
        if module:
            graphs.setdefault(module[:-1], {}).setdefault(module[-1], set())
    for module, target in imports(source):
        for depth, (ours, theirs) in enumerate(zip(module, target, strict=False)):
            if ours != theirs:
                graphs[module[:depth]][ours].add(theirs)
                break

    for folder, graph in graphs.items():
        place = "/".join((source, *folder))
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            yield f"{place}: a circle of imports: {' <- '.join(error.args[1])}"
        order = documented(place)
        if order is None:
            if place in SOURCES[:2]:
                yield f"{place}: docs/development.md has no table for this folder"
        elif sorted(order) != sorted(graph):
            yield f"{place}: docs/development.md and the folder disagree on {sorted({*order} ^ {*graph})}"
        else:
            for at, name in enumerate(order):
                for later in graph[name].intersection(order[at:]):
                    yield f"{place}: {name} imports {later}, which comes after it"


if __name__ == "__main__":
    sys.exit("\n".join(fault for source in SOURCES for fault in faults(source)) or None)
