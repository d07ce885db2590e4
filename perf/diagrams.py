"""Draws the pictures of docs/how-it-works.md.

python3 perf/diagrams.py
"""

from collections.abc import Collection, Sequence

from results import PLOTS

CELL, HEIGHT, LEFT = 62, 30, 120
PLAIN, PURE, FALSE = "#f3f4f6", "#bfe5c8", "#f6c6c0"

# The paper's Figure 3: each key's buckets. The last is no key of the set, but has buckets like any other.
BUCKETS = {"x": (1, 3, 6), "y": (3, 4, 7), "z": (1, 6, 7), "xz": (3, 6, 8)}


class Picture:
    def __init__(self) -> None:
        self.parts: list[str] = []

    def text(self, x: float, y: float, words: str, anchor: str = "middle") -> None:
        self.parts.append(f'<text x="{x}" y="{y}" text-anchor="{anchor}">{words}</text>')

    def box(self, x: float, y: float, width: float, words: str, fill: str = PLAIN) -> None:
        self.parts.append(
            f'<rect x="{x}" y="{y}" width="{width}" height="{HEIGHT}" fill="{fill}" stroke="#555"/>'
        )
        self.text(x + width / 2, y + 20, words)

    def line(self, x1: float, y1: float, x2: float, y2: float) -> None:
        self.parts.append(f'<path d="M{x1} {y1}L{x2} {y2}" stroke="#555"/>')

    def row(
        self,
        y: float,
        title: str,
        cells: Sequence[str],
        green: Collection[int] = (),
        red: Collection[int] = (),
    ) -> None:
        """Cells are numbered from 1."""
        self.text(LEFT - 10, y + 20, title, "end")
        for number, cell in enumerate(cells, 1):
            fill = FALSE if number in red else PURE if number in green else PLAIN
            self.box(LEFT + (number - 1) * CELL, y, CELL, "⊕".join(cell), fill)

    def save(self, name: str, width: int, height: int) -> None:
        start = (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            'font-family="sans-serif" font-size="14"><rect width="100%" height="100%" fill="white"/>'
        )
        (PLOTS / f"{name}.svg").write_text("\n".join([start, *self.parts, "</svg>\n"]))


def middle(number: float) -> float:
    return LEFT + (number - 0.5) * CELL


def toggled(cells: Sequence[str], *keys: str) -> list[str]:
    sets = [set(cell) for cell in cells]
    for key in keys:
        for number in BUCKETS[key]:
            sets[number - 1] ^= set(key)
    return ["".join(sorted(cell)) for cell in sets]


def toggle() -> None:
    picture, before = Picture(), toggled([""] * 8, "x")
    picture.row(10, "before", before)
    picture.box(middle(4.5) - 45, 58, 90, "toggle y", PURE)
    for number in BUCKETS["y"]:
        picture.line(middle(4.5), 58 + HEIGHT, middle(number), 120)
    picture.row(120, "after", toggled(before, "y"), BUCKETS["y"])
    picture.save("toggle", 630, 160)


def rounds() -> None:
    picture, cells = Picture(), toggled([""] * 8, "x", "y", "z")
    for number in range(1, 9):
        picture.text(middle(number), 18, str(number))
    steps = [(("y", "xz"), [4], [6]), (("z", "xz"), [3, 7], [8]), (("x",), [1, 3, 6], [])]
    for at, (keys, green, red) in enumerate(steps):
        picture.row(26 + 42 * at, f"round {at + 1}", cells, green, red)
        picture.text(middle(8.7), 46 + 42 * at, "takes out " + " and ".join(map("⊕".join, keys)), "start")
        cells = toggled(cells, *keys)
    picture.row(152, "done", cells)
    picture.save("rounds", 800, 192)


def anomaly() -> None:
    picture, cells = Picture(), toggled([""] * 8, "x", "z")
    picture.row(10, "x and z", cells, red=[6])
    picture.text(middle(8.7), 30, "x⊕z happens to hash to 6", "start")
    picture.row(52, "a false step", toggled(cells, "xz"), red=[8])
    picture.text(middle(8.7), 72, "it also lands in 3 and 8", "start")
    picture.row(94, "undone", cells)
    picture.text(middle(8.7), 114, "8 gives x⊕z up again", "start")
    picture.save("anomaly", 830, 134)


def folding() -> None:
    picture, cells = Picture(), ["a", "", "b", "c", "", "", "d", "e"]
    for level in range(3):
        width, y = CELL << level, 10 + 56 * level
        picture.text(LEFT - 10, y + 20, f"{len(cells)} buckets", "end")
        for at, cell in enumerate(cells):
            picture.box(LEFT + at * width, y, width, "⊕".join(cell), PURE if at % 2 == 0 else PLAIN)
            if level < 2:
                picture.line(LEFT + (at + 0.5) * width, y + HEIGHT, LEFT + (at | 1) * width, y + 56)
        cells = [left + right for left, right in zip(cells[::2], cells[1::2], strict=True)]
    picture.save("folding", 630, 162)


def coupled() -> None:
    picture, segments = Picture(), 9
    for first in range(segments - 3):
        picture.box(LEFT + first * CELL, 10 + first * 34, 4 * CELL, "one bucket in each")
    picture.text(LEFT - 10, 30, "a key's run", "end")
    loads = [str(min(at, segments + 1 - at, 4)) for at in range(1, segments + 1)]
    picture.row(226, "runs a segment", loads, [1, 2, segments - 1, segments])
    picture.text(LEFT, 278, "peeling starts here →", "start")
    picture.text(LEFT + segments * CELL, 278, "← and here", "end")
    picture.save("coupled", 692, 290)


if __name__ == "__main__":
    for draw in (toggle, rounds, anomaly, folding, coupled):
        draw()
