"""Times the engine beside that of a release in one process, and writes the table.

    python3 perf/release.py [GROUP/SIZE/...]

It needs the git history. With prefixes, the other contests keep their saved results.
"""

import json
import shutil
import subprocess
import sys
from typing import Any

import report
from results import ROOT, load, save

RELEASE = "6c12e4d"

MANIFEST = f"""
[package]
name = "beside"
edition = "2024"

[[bin]]
name = "beside"
path = "{ROOT}/perf/release.rs"

[dependencies]
rayon = "1"
released = {{ package = "xorsketch", path = "release", default-features = false }}
xorsketch = {{ path = "{ROOT}", default-features = false }}

[workspace]
"""


def measure(prefixes: list[str]) -> list[Any]:
    folder = ROOT / "target/beside"
    if not (folder / "release").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", "--prefix=release/", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "x"], cwd=folder, input=archive, check=True)
        # One lock file cannot hold two packages of one name and version.
        manifest = folder / "release/Cargo.toml"
        manifest.write_text(manifest.read_text().replace('version = "0.1.0"', 'version = "0.0.0"', 1))
        shutil.copy(ROOT / "Cargo.lock", folder)
    (folder / "Cargo.toml").write_text(MANIFEST)
    flags = ["--", "--cfg=beside_release", "--check-cfg=cfg(beside_release)"]
    subprocess.run(["cargo", "rustc", "--release", "--target-dir=target", *flags], cwd=folder, check=True)
    output = subprocess.check_output([folder / "target/release/beside", *prefixes], text=True)
    return [json.loads(line) for line in output.splitlines()]


if __name__ == "__main__":
    rows = (load("release")["contests"] if sys.argv[1:] else []) + measure(sys.argv[1:])
    save("release", {"contests": list({(row["group"], row["size"]): row for row in rows}.values())})
    report.main()
