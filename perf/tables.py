"""The tables of the manual, as Markdown."""

from collections.abc import Callable, Iterable, Sequence
from statistics import median, mode
from typing import Any

from results import contest, load, simulated

SIZES = [10**power for power in range(3, 8)]
IDS_FILES = {
    "sorted.parquet": "10⁸ sorted integers, Snappy",
    "zstd.parquet": "10⁸ sorted integers, zstd",
    "random.parquet": "10⁸ random integers",
    "delta.parquet": "10⁸ integers, delta-encoded",
    "uuid.parquet": "25 million UUIDs",
    "table.csv": "20 million rows of CSV",
    "billion.parquet": "10⁹ integers, delta-encoded",
}
PEERS = {"iblt": "textbook IBLT", "do-riblt": "do-riblt", "riblt": "riblt"}


def markdown(heading: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [heading, ["---"] * len(heading), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"


def duration(nanoseconds: float) -> str:
    for unit, length in (("h", 3600e9), ("s", 1e9), ("ms", 1e6), ("µs", 1e3)):
        if nanoseconds >= length:
            return f"{figure(nanoseconds / length)} {unit}"
    return f"{figure(nanoseconds)} ns"


def ratio(group: str, size: int, slower: str, faster: str = "best") -> str:
    """One contender's median time over another's, so that the ratios of a contest agree with one another.

    A slow contender sits out the later rounds, so the lists of times cannot be paired.
    """
    if not {slower, faster} <= contest(group, size).keys():
        return ""
    return figure(nanos(group, size, slower) / nanos(group, size, faster)) + "×"


def nanos(group: str, size: int, contender: str = "best") -> float:
    return median(contest(group, size)[contender])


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


def exact_of(work: str, unit: str, nanos_in_unit: int) -> str:
    ratios = {
        "speed over minisketch": ("minisketch", "best"),
        "the same, narrow multiply": ("minisketch", "pclmul"),
        "the same, both portable": ("minisketch-portable", "portable"),
    }
    if work == "build":
        ratios["the same, one key a call"] = ("minisketch", "singly")

    def row(bits: int, words: int) -> list[object]:
        group = f"exact-{work}-{bits}"
        time = figure(nanos(group, words) / nanos_in_unit)
        return [bits, f"{words:,}", time, *(ratio(group, words, *pair) for pair in ratios.values())]

    sizes = [(64, 8), (64, 128), (64, 1024), (32, 8), (32, 128), (47, 32), (16, 32)]
    return markdown(["bits", "words", unit, *ratios], (row(*size) for size in sizes))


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


def records() -> str:
    sizes = [1000, 10**5, 10**6, 10**7]
    ratios = {
        "build: speed over that of 32-byte keys": ("records-32", "keys", "records"),
        "build: two threads over one": ("records-32", "records", "threads-2"),
        "build: time with a secret over without": ("records-32", "secret", "records"),
        "decode: time over that of 32-byte keys": ("records-decode", "records", "keys"),
        "1 KB records: time over a loop that only XORs": ("records-1024", "records", "xor-only"),
        "1 KB records: time with a secret over without": ("records-1024", "secret", "records"),
    }
    rows = ([name, *(ratio(group, size, *pair) for size in sizes)] for name, (group, *pair) in ratios.items())
    return markdown(["capacity", *(f"{size:,}" for size in sizes)], rows)


def widths() -> str:
    names = sorted(contest("widths-build", 1000), key=int)
    rows = (
        [f"{work}, capacity {size:,}", *(figure(nanos(f"widths-{work}", size, name)) for name in names)]
        for work in ("build", "decode")
        for size in (1000, 10**6)
    )
    return markdown(["ns a record, by its bytes", *names], rows)


BESIDE_A_WRITER = {
    "alone": "alone",
    "idle-moment": "beside an idle moment",
    "readers-1": "beside a reader that loops on `to_sketch`",
    "readers-2": "beside two such readers, so three threads on two cores",
}


def live() -> str:
    def longest(name: str) -> float:
        return nanos("longest-write", 5 * 10**7, name)

    def among(writers: int) -> list[str]:
        time = nanos("snapshot-under-load", 10**6, f"writer-threads-{writers}")
        return [f"a snapshot for 1,000 differences, busy writers: {writers}", duration(time)]

    rows = [
        ["two writers over one, capacity 10³", ratio("writers", 1000, "threads-1", "threads-2")],
        ["two writers over one, capacity 10⁷", ratio("writers", 10**7, "threads-1", "threads-2")],
        ["a snapshot of 1,000 buckets, capacity 10⁷", duration(nanos("snapshot", 10**7, "snapshot"))],
        ["the same fold of a plain sketch", duration(nanos("snapshot", 10**7, "fold"))],
        *map(among, (1, 8, 64)),
        *(
            [f"the longest write, capacity 5·10⁷, {words}", duration(longest(name))]
            for name, words in BESIDE_A_WRITER.items()
        ),
    ]
    return markdown(["work", "result"], rows)


def exchange_times() -> str:
    kinds = {
        "short-shared": "short, shared sketches",
        "short": "short, plain sketches",
        "stream": "the stream",
    }
    rows = (
        [f"{size:,}", *(duration(nanos("exchange", size, kind)) for kind in kinds)]
        for size in (1000, 10**6, 10**7)
    )
    return markdown(["differences", *kinds.values()], rows)


def job() -> str:
    def sides(size: int) -> list[str]:
        return [
            f"`Sides::split` of {size:,} differences",
            f"{figure(nanos('sides', size, 'serial'))} ns a key",
        ]

    def rate(call: str) -> list[str]:
        speed = 1 / nanos("serialize", 10**7, call.replace("_", "-"))
        return [f"`{call}`, capacity 10⁷", f"{figure(speed)} GB/s"]

    rows = [
        ["the whole job, on two threads", duration(nanos("job", 10**7, "threads-2"))],
        *map(rate, ("to_bytes", "from_bytes")),
        *map(sides, (1000, 10**7)),
        ["`fingerprint_all` of 32-byte items", f"{figure(nanos('fingerprints', 32, 'lanes'))} ns an item"],
        ["`fingerprint`, one by one", f"{figure(nanos('fingerprints', 32, 'singly'))} ns an item"],
    ]
    return markdown(["work", "result"], rows)


def parallel() -> str:
    sizes = [100, 10_000, 150_000, 500_000, 10**6, 2 * 10**6, 3 * 10**6]
    builds = {
        "`par_toggle_all`": ("toggle-serial", "toggle-parallel"),
        "`par_toggle_stream`": ("toggle-batches", "toggle-stream"),
        "two halves that share nothing": ("toggle-serial", "toggle-halves"),
    }
    calls = builds | {
        "`par_toggle_packed`": ("records-serial", "records-parallel"),
        "`par_merge`": ("merge-serial", "merge-parallel"),
        "`par_decode`": ("decode-serial", "decode-parallel"),
    }

    def table(heading: str, group: str, sizes: list[int], calls: dict[str, tuple[str, str]]) -> str:
        rows = ([name, *(ratio(group, size, *pair) for size in sizes)] for name, pair in calls.items())
        return markdown([heading, *(f"{size:,}" for size in sizes)], rows)

    short = table("500,000 keys, by capacity", "short", [1000, 50_000, 200_000, 20_000_000], builds)
    return f"{table('keys, and capacity', 'small', sizes, calls)}\n\n{short}"


def releases() -> str:
    cases = load("releases")["cases"]
    rows = (
        [case["title"], figure(case["nanos"]), *(f"{figure(speed)}×" for speed in case["speeds"].values())]
        for case in cases
    )
    return markdown(["work", "ns a key", *(f"speed over `{commit}`" for commit in cases[0]["speeds"])], rows)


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


def ids() -> str:
    def row(work: str, name: str, case: dict[str, float]) -> list[str]:
        times = (duration(1e9 * case[tool]) for tool in ("ours", "duckdb"))
        speed = figure(case["duckdb"] / case["ours"])
        return [f"`{work}`, {IDS_FILES[name]}", *times, f"{speed}×", f"{case['mb']:.0f} MB"]

    results = load("ids")
    rows = [row(work, *item) for work in ("build", "diff") for item in results[f"{work}s"].items()]
    heading = ["work", "xorsketch", f"DuckDB {results['duckdb']}", "speed over it", "our memory"]
    uuids, spark = results["uuid_rows"], results.get("spark")
    notes = [
        f"Whole rows of UUIDs take {figure(uuids['uuids'] / uuids['texts'])}× the time of the same as text."
    ]
    if spark:
        speeds = (figure(spark[f"count_{kind}"] / spark[kind]) for kind in ("ids", "rows"))
        notes.append("Spark sketches ids at {}× the speed of a bare scan, and rows at {}×.".format(*speeds))
    return f"{markdown(heading, rows)}\n\n{' '.join(notes)}"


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

    rows = (
        [work, f"10¹⁰ ÷ {figure(rate / 1e6)} million a second", duration(1e9 * share / rate)]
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
    trips = [row["trips"] for row in rows]
    short, trials = (sum(row[name] for row in rows) for name in ("short", "trials"))
    return (
        f"From d = 1,000 to 1,000,000 a receiver takes on average {min(words):.3f} to {max(words):.3f} "
        f"words a difference,\nin {min(trips):.0f} to {max(trips):.0f} round trips. "
        "The first 11·d + 4,096 bytes of the file fell short in "
        f"{short} of {trials:,} runs, and at the worst d in "
        f"{max(row['short'] / row['trials'] for row in rows):.2%}."
    )


def overfull() -> str:
    outcomes = ("right", "refused", "wrong")
    rows = ([row["sketch"], *(f"{row[name]:,}" for name in outcomes)] for row in simulated("overfull"))
    return markdown(["sketch", "the true set", "an error", "a wrong set"], rows)


def exchanges() -> str:
    def line(hashes: int) -> list[object]:
        def cell(width: int) -> str:
            rows = [row for row in simulated("exchanges") if (row["hashes"], row["bytes"]) == (hashes, width)]
            worst = max(row["misses"] / row["trials"] for row in rows if row["trials"] >= 500)
            return (
                f"{sum(row['misses'] for row in rows) / sum(row['trials'] for row in rows):.2%} ({worst:.1%})"
            )

        return [hashes, *map(cell, key_widths)]

    key_widths = (4, 8, 16, 32)
    return markdown(["hashes", *(f"keys of {width} bytes" for width in key_widths)], map(line, range(3, 8)))


def printed(name: str) -> tuple[str, Callable[[], str]]:
    """A table that the benchmark of `sync` lays out itself."""
    return "sync", lambda: str(load("sync")["tables"][name])


def cpus() -> str:
    """Names the machine of most contests, and what was measured on another."""
    parts = {f"`{row['group']}`": row["cpu"] for row in load("engine")["contests"]}
    usual = mode(parts.values())
    parts["*Beside earlier releases*"] = load("releases")["cpu"]
    parts["*Python and Spark*"] = load("bindings")["cpu"]
    others = (
        f"These parts are from {cpu}: {', '.join(part for part in parts if parts[part] == cpu)}."
        for cpu in sorted(set(parts.values()) - {usual})
    )
    return "\n".join([f"Measured on: {usual}.", *others])


# Each table's results, and its maker.
TABLES: dict[str, tuple[str, Callable[[], str]]] = {
    "cpu": ("engine", cpus),
    "build": ("engine", build),
    "decode": ("engine", decode),
    "others": ("engine", others),
    "exact_build": ("engine", lambda: exact_of("build", "ns a key", 1)),
    "exact_decode": ("engine", lambda: exact_of("decode", "µs a decode", 1000)),
    "choice": ("engine", choice),
    "records": ("engine", records),
    "widths": ("engine", widths),
    "parallel": ("engine", parallel),
    "releases": ("releases", releases),
    "job": ("engine", job),
    "live": ("engine", live),
    "exchange_times": ("engine", exchange_times),
    "files_cpu": ("files", lambda: f"Measured on: {load('files')['cpu']}."),
    "files": ("files", files),
    "ids": ("ids", ids),
    "bindings": ("bindings", bindings),
    "estimate": ("bindings", estimate),
    "sizing": ("simulate", sizing),
    "compact": ("simulate", compact),
    "pairs": ("simulate", pairs),
    "prefixes": ("simulate", prefixes),
    "overfull": ("simulate", overfull),
    "exchanges": ("simulate", exchanges),
    "sync_cpu": ("sync", lambda: f"Measured on: {load('sync')['cpu']}."),
    "sync_stored": printed("sync_stored"),
    "sync_stored_large": printed("sync_stored_large"),
    "sync_speed": printed("sync_speed"),
    "sync_set": printed("sync_set"),
}
