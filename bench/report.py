"""Writes the tables of docs/performance.md from pytest-benchmark's JSON, and prints the other figures.

    python -m bench.report build/peers.json docs/performance.md

A row that was not run again stays, unless the hardware or a version has changed.
"""

import json
import re
import sys
from importlib.metadata import version
from pathlib import Path

START, END = "<!-- Written by make bench-peers. -->", "<!-- End of the measured tables. -->"
HEADER = "| Job | pyqc, s | Beside, s | Ratio | Checks |\n|---|--:|--:|--:|---|"
COLUMNS = ("seconds", "peer", "peer_seconds", "ratio", "instruction_set", "threads")
TABLES = {
    "One exact J and K build for adenine-thymine, set-up included": {
        f"engine.py::test_jk[{basis}]": basis for basis in ("def2-SVP", "6-31G**", "cc-pVDZ", "cc-pVTZ")
    },
    "Whole runs, start-up included but for the gradient": {
        "scf.py::test_base_pair[exact]": "Adenine-thymine, def2-SVP, exact SCF",
        "scf.py::test_base_pair[fitted]": "The same, beside a density-fitted SCF",
        "engine.py::test_gradient": "Adenine-thymine, 6-31G**, gradient",
        "scf.py::test_water": "Water, cc-pVDZ, SCF",
        "scf.py::test_taxol": "Taxol, 6-31G*, exact SCF",
    },
    "The J and K kernel": {
        "engine.py::test_threads": "The def2-SVP build on 2 threads",
        "engine.py::test_share_of_matrix_product_rate": "The same, beside as many GEMM operations",
        "engine.py::test_growth": "C20H42, 6-31G*",
    },
}


def cell(title):
    return f"| {title} |".replace("*", r"\*")


def row(title, benchmark):
    extra = benchmark["extra_info"]
    peer = f"{extra['peer']} {number(extra['peer_seconds'])}" if "peer" in extra else ""
    notes = [f"{key.replace('_', ' ')} {number(value)}" for key, value in extra.items() if key not in COLUMNS]
    seconds = extra.get("seconds", benchmark["stats"]["min"])
    return (
        f"{cell(title)} {number(seconds)} | {peer} | {number(extra.get('ratio', ''))} | {', '.join(notes)} |"
    )


def number(value):
    if not isinstance(value, float):
        return str(value)
    return f"{value:.0f}" if value >= 100 else f"{value:.2g}" if abs(value) < 0.01 else f"{value:.3g}"


def setting(run):
    machine = run["machine_info"]
    used = next((b["extra_info"] for b in run["benchmarks"] if "threads" in b["extra_info"]), {})
    packages = ", ".join(f"{name} {version(name)}" for name in ("PySCF", "NumPy", "SciPy"))
    return (
        f"{machine['cpu']['brand_raw']}, {used.get('instruction_set')}, {used.get('threads')} threads; "
        f"Python {machine['python_version']}, {packages}."
    )


def main(figures, page):
    run, text = json.loads(Path(figures).read_text()), Path(page).read_text()
    found = {each["fullname"].removeprefix("bench/test_"): each for each in run["benchmarks"]}
    before, old, after = re.split(f"{re.escape(START)}|{re.escape(END)}", text)
    kept = old.splitlines() if setting(run) in old else []
    parts = [START, setting(run)]
    for caption, titles in TABLES.items():
        rows = []
        for name, title in titles.items():
            earlier = [line for line in kept if line.startswith(cell(title))]
            rows += [row(title, found.pop(name))] if name in found else earlier
        parts += [f"{caption}:", "\n".join([HEADER, *rows])] if rows else []
    if len(found) < len(run["benchmarks"]):
        Path(page).write_text(before + "\n\n".join([*parts, END]) + after)
    if found:
        print(setting(run), "", HEADER, *(row(name, found[name]) for name in sorted(found)), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
