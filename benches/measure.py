"""Runs a program, and measures its time and peak memory."""

import os
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
GNU_TIME = (
    shutil.which("gtime")
    or shutil.which("time")
    or sys.exit("GNU time is needed (Debian: apt-get install time)")
)

# A run this long varies little, and is not repeated.
LONG_SECONDS = 10


@dataclass
class Execution:
    output: str
    seconds: float
    megabytes: float
    finished: bool
    crashed: bool = False


def execute(
    command: list[str], directory: Path, limit: float, typed: str = ""
) -> Execution:
    """A child's peak memory starts at its parent's, so the small GNU time stands in between."""
    with tempfile.NamedTemporaryFile("r") as report:
        began = time.perf_counter()
        with subprocess.Popen(
            [GNU_TIME, "--format=%M", f"--output={report.name}", *command],
            cwd=directory,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        ) as child:
            try:
                output = child.communicate(typed.encode(), limit)[0]
            except subprocess.TimeoutExpired:
                return Execution("", limit, 0, finished=False)
            finally:
                if child.returncode is None:
                    os.killpg(child.pid, signal.SIGKILL)
        seconds = time.perf_counter() - began
        notes = report.read()
    megabytes = int(notes.split()[-1]) / 1024
    return Execution(
        output.decode(errors="replace"),
        seconds,
        megabytes,
        finished=True,
        crashed="signal" in notes,
    )


def median(
    command: list[str], directory: Path, runs: int, limit: float, typed: str = ""
) -> Execution:
    """The median time and the greatest memory of several runs."""
    done = [execute(command, directory, limit, typed)]
    while len(done) < runs and done[-1].finished and done[-1].seconds < LONG_SECONDS:
        done.append(execute(command, directory, limit, typed))
    seconds = statistics.median(run.seconds for run in done)
    return replace(
        done[-1], seconds=seconds, megabytes=max(run.megabytes for run in done)
    )


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*titles: str) -> None:
    row(*titles)
    row("---", *["---:"] * (len(titles) - 1))
