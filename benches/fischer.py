#!/usr/bin/env python3
"""Proves Fischer's protocol safe for 2, 3, 4, ... idle processes, and prints what that costs."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FIRST_QUERY = "--- The paper's three results."


@dataclass
class Measurement:
    verdict: str
    states: int
    z3_calls: int
    seconds: float
    megabytes: float


def problem(processes: int) -> str:
    """The modules of the example, and one query in which each process has a clock of its own."""
    modules, _ = (ROOT / "examples/fischer.maude").read_text(encoding="utf-8").split(FIRST_QUERY)
    idle = " ".join(f"< loc: idle, x: X{number}:Real >" for number in range(processes))
    return f"""{modules}
{{fold}} vu-narrow [1] in FISCHER : {{ {idle} < gamma: GAMMA, delta: DELTA > }} in time T
  =>* {{ < loc: cs, x: X' > [ loc: cs, x: Y' ] SYS }} in time T'
  such that T >= 0/1 and DELTA >= 0/1 and GAMMA > DELTA .
"""


def measure(binary: Path, source: str, limit: int) -> Measurement:
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory) / "fischer.maude"
        path.write_text(source, encoding="utf-8")
        command = [str(binary), "run", "--json", "--timeout", str(limit), str(path)]
        began = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
            assert child.stdout is not None
            output = child.stdout.read()
            _, _, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - began
    if not output:
        sys.exit(f"{binary} gave no answer")
    answer = json.loads(output)
    # ru_maxrss is in bytes on macOS and in kilobytes elsewhere.
    megabytes = usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10)
    return Measurement(answer["verdict"], answer["states"], answer.get("z3_calls", 0), seconds, megabytes)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, default=ROOT / "target/release/fermata", help="the binary to measure")
    parser.add_argument("--up-to", type=int, default=7, metavar="N", help="the most processes (default: 7)")
    parser.add_argument("--runs", type=int, default=3, metavar="N", help="report the fastest of N runs (default: 3)")
    parser.add_argument("--timeout", type=int, default=300, metavar="SECONDS", help="for one run (default: 300)")
    arguments = parser.parse_args()
    if not arguments.bin.is_file():
        parser.error(f"{arguments.bin} does not exist; run `cargo build --release`")
    if arguments.runs < 1:
        parser.error("--runs must be at least 1")

    print("| processes | states | time (s) | peak memory (MB) | Z3 calls |")
    print("| ---: | ---: | ---: | ---: | ---: |")
    for processes in range(2, arguments.up_to + 1):
        runs = []
        for _ in range(arguments.runs):
            runs.append(measure(arguments.bin, problem(processes), arguments.timeout))
            if runs[-1].verdict != "unreachable":
                print(f"{processes} processes: the verdict is {runs[-1].verdict}", file=sys.stderr)
                return 1
        best = min(runs, key=lambda run: run.seconds)
        print(
            f"| {processes} | {best.states} | {best.seconds:.3f} | {best.megabytes:.0f} | {best.z3_calls} |", flush=True
        )
    return 0


if __name__ == "__main__":
    sys.exit(main())
