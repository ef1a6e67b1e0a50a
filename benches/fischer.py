#!/usr/bin/env python3
"""Proves Fischer's protocol safe for 2, 3, 4, ... idle processes, and prints what that costs."""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from measure import ROOT, heading, median, row
from workloads import fischer


def table(options: argparse.Namespace) -> bool:
    jobs = ["--jobs", str(options.jobs)]
    heading(
        "processes",
        "states",
        "time (s)",
        f"with `{' '.join(jobs)}`",
        "peak memory (MB)",
        "Z3 calls",
    )
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "fischer.maude"
        command = [str(options.bin), "run", "--json", str(path)]
        for processes in range(2, options.up_to + 1):
            path.write_text(fischer(processes).source(), encoding="utf-8")
            alone, shared = (
                median(words, path.parent, options.runs, options.timeout)
                for words in (command, command + jobs)
            )
            answer, again = (json.loads(run.output or "{}") for run in (alone, shared))
            if answer.get("verdict") != "unreachable":
                print(
                    f"{processes} processes: no proof within {options.timeout} s",
                    file=sys.stderr,
                )
                return False
            if any(answer[key] != again.get(key) for key in ("verdict", "states")):
                print(f"{processes} processes: the answers differ", file=sys.stderr)
                return False
            times = (f"{run.seconds:.3f}" for run in (alone, shared))
            row(
                processes,
                answer["states"],
                *times,
                f"{alone.megabytes:.0f}",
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
        "--jobs",
        type=int,
        default=2,
        metavar="N",
        help="the threads of Fischer's second run (default: 2)",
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
    sys.exit(not table(command_line.parse_args()))
