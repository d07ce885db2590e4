"""The saved results that the tables and plots are made from."""

import json
import os
import platform
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / "perf/results"
PLOTS = ROOT / "docs/plots"


def bench_command(name: str) -> list[str]:
    """What runs a program of `benches/Cargo.toml`. Its arguments may follow."""
    return ["cargo", "bench", "-q", "-p", "xorsketch-benches", "--bench", name, "--"]


def bench_output(name: str, arguments: Sequence[str] = (), settings: dict[str, str] | None = None) -> str:
    command = [*bench_command(name), *arguments]
    return subprocess.check_output(command, cwd=ROOT, env=os.environ | (settings or {}), text=True)


def json_lines(output: str) -> list[Any]:
    return [json.loads(line) for line in output.splitlines() if line.startswith("{")]


def cpu() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    facts = {name.strip(): value.strip() for name, _, value in (line.partition(":") for line in lines)}
    model = f" (family {facts['cpu family']}, model {facts['model']})" if "cpu family" in facts else ""
    return f"{facts.get('model name', platform.processor())}{model}, {os.cpu_count()} cores"


def save(name: str, results: dict[str, Any]) -> None:
    """Writes four significant digits, and a line for each top-level item."""

    def rounded(value: object) -> str:
        return json.dumps(json.loads(json.dumps(value), parse_float=lambda text: float(f"{float(text):.4g}")))

    def lines(value: object) -> str:
        return "[\n" + ",\n".join(map(rounded, value)) + "\n]" if isinstance(value, list) else rounded(value)

    items = (f'"{key}": {lines(value)}' for key, value in {"cpu": cpu(), **results}.items())
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / f"{name}.json").write_text("{\n" + ",\n".join(items) + "\n}\n")


def load(name: str) -> dict[str, Any]:
    results: dict[str, Any] = json.loads((FOLDER / f"{name}.json").read_text())
    return results


def contest(group: str, size: int) -> dict[str, list[float]]:
    """Each contender's nanoseconds an item, round by round. `best` is the back end that runs by default."""
    rows = {(row["group"], row["size"]): row["nanos"] for row in load("engine")["contests"]}
    nanos: dict[str, list[float]] = rows.get((group, size), {})
    best = [
        nanos[name]
        for name in ("avx512", "avx2", "vpclmul", "pclmul", "pmull", "portable", "tuned")
        if name in nanos
    ]
    if best:
        nanos["best"] = best[0]
    return nanos


def simulated(of: str) -> list[dict[str, Any]]:
    return [row for row in load("simulate")["rows"] if row["of"] == of]
