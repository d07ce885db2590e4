"""The tables of the manual, as Markdown."""

from collections.abc import Callable, Iterable, Sequence
from statistics import median
from typing import Any

from results import contest, load, simulated

SIZES = [10**power for power in range(3, 8)]
PEERS = {"iblt": "textbook IBLT", "do-riblt": "do-riblt", "riblt": "riblt"}


def markdown(heading: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [heading, ["---"] * len(heading), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"


def ratio(group: str, size: int, slower: str, faster: str = "best") -> str:
    """The median over the rounds of one contender's time over another's."""
    times = contest(group, size)
    if not {slower, faster} <= times.keys():
        return ""
    return figure(median(a / b for a, b in zip(times[slower], times[faster], strict=False))) + "×"


def by_size(group: str, heading: str, ratios: dict[str, tuple[str, str]]) -> str:
    times = ["ns a key, one thread", *(figure(median(contest(group, size)["best"])) for size in SIZES)]
    ratios = ratios | {f"speed over {title}": (peer, "best") for peer, title in PEERS.items()}
    rows = [[name, *(ratio(group, size, *pair) for size in SIZES)] for name, pair in ratios.items()]
    return markdown(
        [heading, *(f"{size:,}" for size in SIZES)], [times, *(row for row in rows if any(row[1:]))]
    )


def build() -> str:
    ratios = {
        "speed over the plain loop": ("plain", "best"),
        "speed over the reference": ("reference", "best"),
        "the same, portable forced": ("reference", "portable"),
        "time over the limit's": ("best", "limit"),
        "two threads over one": ("best", "threads-2"),
        "the same for the limit": ("limit", "limit-threads-2"),
        "compact: speed over the default": ("best", "compact"),
        "compact: two threads over one": ("compact", "compact-threads-2"),
    }
    return by_size("build", "capacity", ratios)


def decode() -> str:
    ratios = {
        "speed over the reference": ("reference", "best"),
        "two threads over the reference": ("reference", "threads-2"),
        "two threads over one": ("best", "threads-2"),
        "compact: speed over the default": ("best", "compact"),
        "compact: two threads over one": ("compact", "compact-threads-2"),
    }
    return by_size("decode", "differences", ratios)


def nanos(group: str, size: int, contender: str = "best") -> float:
    return median(contest(group, size)[contender])


def exact() -> str:
    def row(bits: int, words: int) -> list[str]:
        build, decode = f"exact-build-{bits}", f"exact-decode-{bits}"

        def both(peer: str, ours: str) -> str:
            return f"{ratio(build, words, peer, ours)}, {ratio(decode, words, peer, ours)}"

        return [
            f"{bits}, {words:,}",
            f"{figure(nanos(build, words))} ns, {figure(nanos(decode, words) / 1000)} µs",
            both("minisketch", "best"),
            both("minisketch", "pclmul"),
            both("minisketch-portable", "portable"),
            ratio(build, words, "minisketch", "singly"),
        ]

    heading = [
        "bits, words",
        "a key, a decode",
        "speed over minisketch",
        "in 128 bits",
        "both portable",
        "single toggles",
    ]
    sizes = [(64, 8), (64, 128), (64, 1024), (32, 8), (32, 128), (47, 32), (16, 32)]
    return markdown(heading, (row(*size) for size in sizes))


def build_of(kind: str, differences: int) -> tuple[int, float]:
    """The bytes of a sketch of 32-bit keys, which are in its contender's name, and the nanoseconds a key."""
    name = next(name for name in contest("choice", differences) if name.startswith(f"{kind}-build-"))
    return int(name.rpartition("-")[2]), nanos("choice", differences, name)


def choice() -> str:
    def cells(kind: str, differences: int) -> list[str]:
        size, build = build_of(kind, differences)
        return [f"{size:,}", figure(build), figure(nanos("choice", differences, f"{kind}-decode") / 1000)]

    heading = [
        "differences",
        "exact: bytes",
        "ns a key",
        "decode, µs",
        "peeled: bytes",
        "ns a key",
        "decode, µs",
    ]
    return markdown(
        heading, ([f"{d:,}", *cells("exact", d), *cells("compact", d)] for d in (5, 20, 50, 200, 1000))
    )


def live() -> str:
    def micros(group: str, contender: str) -> str:
        return f"{figure(nanos(group, 10**7, contender) / 1000)} µs"

    small = [1000, 10**5]
    rows = [
        ("records of 32 bytes: speed over that of such keys", each("records-32", small, "keys", "records")),
        (
            "records of 1 KB: time over a loop that only XORs",
            each("records-1024", small, "records", "xor-only"),
        ),
        ("a secret: time over without, 32 bytes", each("records-32", small, "secret", "records")),
        ("the same, 1 KB", each("records-1024", small, "secret", "records")),
        ("two writers together: speed over one", each("writers", [1000, 10**7], "threads-1", "threads-2")),
        ("a snapshot of 1,000 buckets: speed over that fold", each("snapshot", [10**7], "fold", "snapshot")),
        (
            "an exchange of 1,000 differences at capacity 10⁷",
            f"{micros('exchange', 'short-shared')} short and shared, {micros('exchange', 'short')} short, "
            f"{micros('exchange', 'stream')} by the stream",
        ),
    ]
    return markdown(["work", "at each capacity"], rows)


def each(group: str, sizes: Iterable[int], slower: str, faster: str = "best") -> str:
    return ", ".join(f"{ratio(group, size, slower, faster)} at {size:,}" for size in sizes)


def others() -> str:
    variants = {"u32": "32-bit keys", "u128": "128-bit keys", "bytes32": "256-bit keys", "k4": "k = 4"}
    rows = [
        ("merge: bandwidth over a plain copy's", each("merge", [1000, 10**5, 10**6, 10**7], "copy")),
        (
            "build: time with the estimator over without",
            each("estimator", [1000, 10**5, 10**6], "with", "without"),
        ),
        ("a receiver's time over one decode's", each("stream", SIZES[:4], "receiver", "one-decode")),
        *(
            (
                f"`par_{name}`: time over the serial call's",
                each("small", [100, 10_000, 500_000], f"{call}-parallel", f"{call}-serial"),
            )
            for call, name in (("toggle", "toggle_all"), ("merge", "merge"), ("decode", "decode"))
        ),
        *(
            (f"build, {title}: speed over the reference", each(f"build-{name}", [1000, 10**6], "reference"))
            for name, title in variants.items()
        ),
        *(
            (f"decode, {title}: speed over the reference", each(f"decode-{name}", [10**5], "reference"))
            for name, title in variants.items()
            if name != "u32"
        ),
    ]
    return markdown(["work", "ratio at each size"], rows)


def files() -> str:
    def row(name: str, case: dict[str, float]) -> list[str]:
        costs = (
            f"{figure(case[f'{tool}_seconds'])} s, {case[f'{tool}_mb']:,.0f} MB"
            for tool in ("xorsketch", "duckdb")
        )
        return [
            f"{name}; {case['rows'] / 1e6:.0f} million records, {case['file_mb']:.0f} MB",
            *costs,
            figure(case["duckdb_seconds"] / case["xorsketch_seconds"]) + "×",
        ]

    results = load("files")
    heading = ["each file", "xorsketch", f"DuckDB {results['duckdb']}", "speed-up"]
    worst = results["cases"]["CSV, all differ"]
    return (
        f"{markdown(heading, (row(*item) for item in results['cases'].items()))}\n\n"
        f"With `--key` the last takes {figure(worst['key_seconds'])} s and {worst['key_mb']:.0f} MB, "
        f"and with `--quiet` {figure(worst['quiet_seconds'] / worst['equal_seconds'])}× the time of "
        "equal files."
    )


def bindings() -> str:
    rates, spark = load("bindings")["keys_per_second"], load("bindings")["spark"]
    cost = {
        name: f"{figure(run['seconds'])} s, {run['shuffled_bytes'] / 1e6:,.1f} MB shuffled"
        for name, run in spark.items()
    }
    speed, share = (
        spark["except_all"]["seconds"] / spark["diff"]["seconds"],
        spark["diff"]["shuffled_bytes"] / spark["except_all"]["shuffled_bytes"],
    )
    rows = [
        [
            "`toggle_all`, 10⁸ keys",
            f"{rates['python'] / 1e6:.0f} million keys/s",
            f"Rust: {rates['rust'] / 1e6:.0f} million keys/s",
            f"{rates['python'] / rates['rust']:.0%} of the rate",
        ],
        [
            "`spark.diff`",
            cost["diff"],
            f"`exceptAll`: {cost['except_all']}",
            f"{figure(speed)}× the speed, {share:.2%} of the bytes",
        ],
        ["`spark.sketch`, one table", cost["sketch"], "", ""],
    ]
    return markdown(["work", "xorsketch", "beside", "ratio"], rows)


def estimate() -> str:
    """For 10**12 keys or rows on 100 machines, from tables of 20 million rows."""
    results, share = load("bindings"), 10**12 / 100
    rates = {
        "`toggle_all`, keys in memory": results["keys_per_second"]["python"],
        "`spark.sketch`": 20e6 / results["spark"]["sketch"]["seconds"],
        "`spark.diff`, two such tables": 20e6 / results["spark"]["diff"]["seconds"],
    }

    def duration(seconds: float) -> str:
        return f"{seconds:.0f} s" if seconds < 1000 else f"{seconds / 3600:.1f} h"

    rows = (
        [work, f"10¹⁰ ÷ {figure(rate / 1e6)} million a second", duration(share / rate)]
        for work, rate in rates.items()
    )
    return markdown(["work", "each machine", "estimated time"], rows)


def sizing() -> str:
    rows = (
        [
            f"{row['capacity']:,}",
            *(f"{buckets:,}" for buckets in row["buckets"]),
            f"{row['failures']} in {row['trials']:,}",
        ]
        for row in simulated("sizing")
    )
    return markdown(["capacity", "buckets, k = 3", "buckets, k = 4", "failures when full, k = 3"], rows)


def compact() -> str:
    def line(row: dict[str, Any]) -> list[str]:
        rate, failures, trials = row["high"]
        return [
            f"{row['capacity']:,}",
            *(f"{buckets / row['capacity']:.3f}" for buckets in row["buckets"]),
            row["hashes"],
            f"{row['failures']} in {row['trials']:,}",
            f"{failures / trials:.2%} for {rate:.0%}",
        ]

    heading = [
        "capacity",
        "words a difference, default",
        "compact",
        "k",
        "failures when full",
        "at a high rate",
    ]
    return markdown(heading, map(line, simulated("compact")))


def pairs() -> str:
    def line(row: dict[str, Any]) -> list[str]:
        layout = "compact" if row["compact"] else f"k = {row['hashes']}"
        part = "" if row["left_out"] is None else f", but for sub-table {row['left_out']}"
        rate = f"{row['rate'] * 10_000:.2g}" if row["pairs"] >= 5 and not part else ""
        return [layout + part, f"{row['capacity']:,}", row["keys"], row["pairs"], f"{row['ideal']:.3g}", rate]

    heading = ["sketch", "capacity", "keys", "pairs", "ideal", "in 10,000 full sketches"]
    return markdown(heading, map(line, simulated("pairs")))


def prefixes() -> str:
    rows = [row for row in simulated("bytes") if row["d"] >= 1000]
    words = [row["words"] / row["d"] for row in rows]
    short, trials = (sum(row[name] for row in rows) for name in ("short", "trials"))
    return (
        f"From d = 1,000 to 1,000,000 a receiver takes on average {min(words):.3f} to {max(words):.3f} "
        "words a difference.\nThe first 11·d + 4,096 bytes of the file fell short in "
        f"{short} of {trials:,} runs, and at the worst d in "
        f"{max(row['short'] / row['trials'] for row in rows):.2%}."
    )


# Each table's results, and its maker.
TABLES: dict[str, tuple[str, Callable[[], str]]] = {
    "cpu": ("engine", lambda: f"Measured on: {load('engine')['cpu']}."),
    "build": ("engine", build),
    "decode": ("engine", decode),
    "others": ("engine", others),
    "exact": ("engine", exact),
    "choice": ("engine", choice),
    "live": ("engine", live),
    "files": ("files", files),
    "bindings": ("bindings", bindings),
    "estimate": ("bindings", estimate),
    "sizing": ("simulate", sizing),
    "compact": ("simulate", compact),
    "pairs": ("simulate", pairs),
    "prefixes": ("simulate", prefixes),
}
