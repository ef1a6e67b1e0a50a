#!/usr/bin/env python3
"""Proves Fischer's protocol safe for 2, 3, 4, ... idle processes, and prints what that costs."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FIRST_QUERY = "--- The paper's three results."


@dataclass
class Execution:
    output: str
    seconds: float
    megabytes: float


@dataclass
class Proof:
    states: int
    z3_calls: int | None
    execution: Execution


def modules() -> str:
    return (
        (ROOT / "examples/fischer.maude")
        .read_text(encoding="utf-8")
        .split(FIRST_QUERY)[0]
    )


def query(processes: int) -> str:
    """Each process has a clock of its own."""
    idle = " ".join(f"< loc: idle, x: X{number}:Real >" for number in range(processes))
    return f"""{{fold}} vu-narrow [1] in FISCHER : {{ {idle} < gamma: GAMMA, delta: DELTA > }} in time T
  =>* {{ < loc: cs, x: X' > [ loc: cs, x: Y' ] SYS }} in time T'
  such that T >= 0/1 and DELTA >= 0/1 and GAMMA > DELTA .
"""


def metalevel_query(processes: int) -> str:
    idle = ", ".join(
        f"'<`loc:_`,x:_>['idle.IdleLocation, 'X{number}:Real]"
        for number in range(processes)
    )
    return f"""red in FERMATA-REFERENCE : search(upModule('FISCHER, true),
  start('`{{_`}}in`time_['__[{idle}, '<`gamma:_`,delta:_>['GAMMA:Real, 'DELTA:Real]], 'T:Real],
        '_and_['_and_['_>=_['T:Real, '0/1.Real], '_>=_['DELTA:Real, '0/1.Real]], '_>_['GAMMA:Real, 'DELTA:Real]]),
  '`{{_`}}in`time_['__['<`loc:_`,x:_>['cs.CLocation, 'X':Real], '`[loc:_`,x:_`]['cs.CLocation, 'Y':Real], 'SYS:MSTOs],
                   'T':Real],
  '*, sound, 1, unbounded) .
"""


def execute(command: list[str], source: str, limit: int) -> Execution:
    """Runs the command on a file that holds the source."""
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory) / "fischer.maude"
        path.write_text(source, encoding="utf-8")
        began = time.perf_counter()
        with subprocess.Popen(
            [*command, str(path)], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE
        ) as child:
            watchdog = threading.Timer(limit, child.kill)
            watchdog.daemon = True
            watchdog.start()
            assert child.stdout is not None
            output = child.stdout.read().decode()
            watchdog.cancel()
            _, _, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - began
    # ru_maxrss is in bytes on macOS and in kilobytes elsewhere.
    return Execution(
        output,
        seconds,
        usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10),
    )


def prove(binary: Path, processes: int, limit: int) -> Proof | None:
    execution = execute(
        [str(binary), "run", "--json"], modules() + query(processes), limit
    )
    answer = json.loads(execution.output or "{}")
    return (
        Proof(answer["states"], answer["z3_calls"], execution)
        if answer.get("verdict") == "unreachable"
        else None
    )


def prove_by_reference(maude: Path, processes: int, limit: int) -> Proof | None:
    library = ROOT / "maude-lib"
    theory = (library / "lrt.maude").read_text(encoding="utf-8")
    source = modules().replace("\nload lrt\n", f"\n{theory}\n") + metalevel_query(
        processes
    )
    execution = execute(
        [str(maude), "-no-banner", "-no-advise", str(library / "reference.maude")],
        source,
        limit,
    )
    closed = re.search(r"result\(closed, (\d+), noSolution\)", execution.output)
    return Proof(int(closed[1]), None, execution) if closed else None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--bin",
        type=Path,
        default=ROOT / "target/release/fermata",
        help="the binary to measure",
    )
    parser.add_argument(
        "--reference",
        type=Path,
        metavar="MAUDE",
        help="measure the metalevel reference on this Maude",
    )
    parser.add_argument(
        "--up-to",
        type=int,
        default=9,
        metavar="N",
        help="the most processes (default: 9)",
    )
    parser.add_argument(
        "--runs",
        type=int,
        default=3,
        metavar="N",
        help="report the fastest of N runs (default: 3)",
    )
    parser.add_argument(
        "--timeout",
        type=int,
        default=300,
        metavar="SECONDS",
        help="for one run (default: 300)",
    )
    arguments = parser.parse_args()
    program, prover = (
        (arguments.reference, prove_by_reference)
        if arguments.reference
        else (arguments.bin, prove)
    )
    if not program.is_file():
        parser.error(
            f"{program} does not exist; see `cargo build --release` and scripts/setup-maude"
        )
    if arguments.runs < 1:
        parser.error("--runs must be at least 1")

    print("| processes | states | time (s) | peak memory (MB) | Z3 calls |")
    print("| ---: | ---: | ---: | ---: | ---: |")
    for processes in range(2, arguments.up_to + 1):
        proofs = []
        for _ in range(arguments.runs):
            proof = prover(program.absolute(), processes, arguments.timeout)
            if proof is None:
                print(
                    f"{processes} processes: no proof within {arguments.timeout} s",
                    file=sys.stderr,
                )
                return 1
            proofs.append(proof)
        best = min(proofs, key=lambda proof: proof.execution.seconds)
        cost = f"{best.execution.seconds:.3f} | {best.execution.megabytes:.0f}"
        print(
            f"| {processes} | {best.states} | {cost} | {'-' if best.z3_calls is None else best.z3_calls} |",
            flush=True,
        )
    return 0


if __name__ == "__main__":
    sys.exit(main())
