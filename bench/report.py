"""Prints the Markdown table of docs/performance.md from pytest-benchmark's JSON files. Later files win."""

import json
import sys
from importlib.metadata import version
from pathlib import Path

COLUMNS = ("seconds", "peer", "peer_seconds", "ratio", "instruction_set", "threads")


def row(benchmark):
    extra = benchmark["extra_info"]
    name = benchmark["fullname"].removeprefix("bench/test_").replace(".py::test_", " ").replace("*", r"\*")
    peer = f"{extra['peer']} {extra['peer_seconds']:.3g}" if "peer" in extra else ""
    ratio = f"{extra['ratio']:.3g}" if "ratio" in extra else ""
    notes = [f"{key.replace('_', ' ')} {number(value)}" for key, value in extra.items() if key not in COLUMNS]
    seconds = extra.get("seconds", benchmark["stats"]["min"])
    return f"| {name} | {seconds:.3g} | {peer} | {ratio} | {', '.join(notes)} |"


def number(value):
    if not isinstance(value, float):
        return str(value)
    return f"{value:.0f}" if value >= 1000 else f"{value:.3g}"


def main(paths):
    runs = [json.loads(Path(path).read_text()) for path in paths]
    benchmarks = {benchmark["fullname"]: benchmark for run in runs for benchmark in run["benchmarks"]}
    machine = runs[-1]["machine_info"]
    setting = next((b["extra_info"] for b in benchmarks.values() if "threads" in b["extra_info"]), {})
    packages = ", ".join(f"{name} {version(name)}" for name in ("pyscf", "numpy", "scipy"))
    print(
        f"{machine['cpu']['brand_raw']}, {setting.get('instruction_set')}, {setting.get('threads')} threads;"
    )
    print(f"Python {machine['python_version']}, {packages}.\n")
    print("| Benchmark | Seconds | Beside | Ratio | Checks |\n|---|---|---|---|---|")
    print(*(row(benchmarks[name]) for name in sorted(benchmarks)), sep="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
