"""The plots of the manual."""

import math
from collections.abc import Callable
from statistics import median

import matplotlib
from matplotlib.figure import Figure

from results import PLOTS, contest, load, simulated
from tables import PEERS, SIZES

# The loads up to which large sketches peel: the paper's c_k.
THRESHOLDS = {3: 0.818, 4: 0.772, 5: 0.702}


def write(figure: Figure, name: str) -> None:
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    PLOTS.mkdir(exist_ok=True)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": name}):
        figure.savefig(PLOTS / f"{name}.svg", metadata={"Date": None})


def speed() -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    contenders = {
        "best": "xorsketch",
        "compact": "xorsketch, compact",
        "plain": "plain scalar loop",
        "reference": "scalar reference",
        "iblt": PEERS["iblt"],
        "limit": "limit: the XORs alone",
    }
    for axes, (group, size_name) in zip(
        figure.subplots(1, 2), (("build", "capacity"), ("decode", "differences")), strict=True
    ):
        for place, (name, title) in enumerate(contenders.items()):
            times = {size: median(nanos[name]) for size in SIZES if name in (nanos := contest(group, size))}
            if times:
                style, width = {"limit": ("k:", 1.5), "best": ("C0o-", 3)}.get(name, (f"C{place}o-", 1.2))
                axes.loglog(
                    list(times), list(times.values()), style, label=title, linewidth=width, markersize=4
                )
        axes.set(title=f"{group}, one thread", xlabel=size_name, ylabel="ns a key (lower is faster)")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.supxlabel(load("engine")["cpu"], fontsize=8)
    write(figure, "speed")


def failures() -> None:
    figure = Figure(figsize=(7, 3.2), layout="constrained")
    axes = figure.subplots()
    for place, (hashes, threshold) in enumerate(THRESHOLDS.items()):
        rows = [row for row in simulated("load") if row["hashes"] == hashes]
        axes.plot(
            [row["load"] for row in rows],
            [row["failures"] / row["trials"] for row in rows],
            f"C{place}.-",
            label=f"k = {hashes}",
        )
        axes.axvline(threshold, color=f"C{place}", linestyle=":")
    axes.set(
        title="30,000 buckets; dotted: the paper's thresholds",
        xlabel="keys a bucket",
        ylabel="share of failed decodes",
    )
    axes.legend(frameon=False)
    write(figure, "failures")


def bytes_moved() -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    axes, rows = figure.subplots(), simulated("bytes")
    sizes = [row["d"] for row in rows]
    axes.semilogx(
        sizes,
        [24 * row["symbols"] / row["d"] for row in rows],
        "C3.-",
        label="Rateless IBLT: key, hash and count",
    )
    axes.semilogx(
        sizes, [16 * row["symbols"] / row["d"] for row in rows], "C1.-", label="Rateless IBLT without counts"
    )
    axes.semilogx(
        sizes,
        [row["bytes"] / row["d"] for row in rows],
        "C0.-",
        label="xorsketch, if d is not known",
        linewidth=3,
    )
    compact = [row for row in simulated("compact") if sizes[0] <= row["capacity"] <= sizes[-1]]
    axes.semilogx(
        [row["capacity"] for row in compact],
        [row["bytes"] / row["capacity"] for row in compact],
        "C2.-",
        label="xorsketch, compact, if d is known",
        linewidth=3,
    )
    # From 21 differences on it has no spare word, and below that one.
    exact = [d for d in sizes if d <= 4096]
    label = "xorsketch, exact, and minisketch, if d is known"
    axes.semilogx(exact, [8 * (d + (d < 21)) / d for d in exact], "C5.-", label=label, linewidth=3)
    axes.semilogx(sizes, [8 - math.lgamma(d + 1) / math.log(256) / d for d in sizes], "k:", label="minimum")
    axes.set(xlabel="differences of 64-bit keys", ylabel="bytes a difference", ylim=(0, None))
    figure.legend(loc="outside right center", frameon=False, fontsize=9)
    write(figure, "bytes")


# Each plot's results, and its maker.
PLOTTERS: list[tuple[str, Callable[[], None]]] = [
    ("engine", speed),
    ("simulate", failures),
    ("simulate", bytes_moved),
]
