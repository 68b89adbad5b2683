"""Run the parts, print a table, and exit with 1 if a target is missed."""

import argparse
import json
import os
import platform
import re
import sys
import tempfile
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

PARTS = (
    "speed",
    "released",
    "indicators",
    "capacity",
    "checkpoint",
    "output",
    "choice",
    "stiff",
    "handover",
    "gradients",
    "circle",
    "accuracy",
    "basis",
    "fft",
    "patterns",
    "conserved",
    "scaling",
    "members",
    "materials",
    "spinodal",
    "studies",
)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GB"


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/benchmark")
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("-o", "--output", type=Path, default=Path("benchmark-run"), metavar="DIR")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part is named {', '.join(unknown)}; choose from {', '.join(PARTS)}")
    arguments.output.mkdir(parents=True, exist_ok=True)
    print(f"{machine()}\n\n| figure | measured | target | met |\n| --- | --- | --- | --- |")
    rows = []
    for part in arguments.parts or PARTS:
        with tempfile.TemporaryDirectory(dir=arguments.output.resolve()) as folder:
            for row in import_module(f"benchmarks.{part}").measure(Path(folder)):
                print(row, flush=True)
                rows.append(row)
    (arguments.output / "results.json").write_text(json.dumps(list(map(asdict, rows)), indent=1))
    return int(any(row.met is False for row in rows))


sys.exit(main())
