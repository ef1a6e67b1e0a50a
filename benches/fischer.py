#!/usr/bin/env python3
"""Proves Fischer's protocol safe for 2, 3, 4, ... idle processes, and prints what that costs."""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from measure import ROOT, heading, median, row
from workloads import fischer


def table(binary: Path, most: int, runs: int, limit: float) -> bool:
    heading("processes", "states", "time (s)", "peak memory (MB)", "Z3 calls")
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "fischer.maude"
        for processes in range(2, most + 1):
            path.write_text(fischer(processes).source(), encoding="utf-8")
            run = median(
                [str(binary), "run", "--json", str(path)], path.parent, runs, limit
            )
            answer = json.loads(run.output or "{}")
            if answer.get("verdict") != "unreachable":
                print(
                    f"{processes} processes: no proof within {limit} s", file=sys.stderr
                )
                return False
            row(
                processes,
                answer["states"],
                f"{run.seconds:.3f}",
                f"{run.megabytes:.0f}",
                answer["z3_calls"],
            )
    return True


def add_options(parser: argparse.ArgumentParser) -> None:
    default = ROOT / "target/release/fermata"
    parser.add_argument(
        "--bin", type=program, default=str(default), help="the fermata to measure"
    )
    parser.add_argument(
        "--up-to",
        type=int,
        default=10,
        metavar="N",
        help="the most Fischer processes (default: 10)",
    )
    parser.add_argument(
        "--runs",
        type=int,
        default=3,
        metavar="N",
        help="report the median of N runs (default: 3)",
    )
    parser.add_argument(
        "--timeout",
        type=float,
        default=120,
        metavar="SECONDS",
        help="for one run (default: 120)",
    )


def program(name: str) -> Path:
    if not Path(name).is_file():
        raise argparse.ArgumentTypeError(
            f"{name} does not exist; see `cargo build --release` and scripts/setup-maude"
        )
    return Path(name).absolute()


if __name__ == "__main__":
    command_line = argparse.ArgumentParser(description=__doc__)
    add_options(command_line)
    options = command_line.parse_args()
    sys.exit(not table(options.bin, options.up_to, options.runs, options.timeout))
