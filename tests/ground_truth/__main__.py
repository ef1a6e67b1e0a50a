"""Holds fermata's verdicts on generated modules against the ground runs that real Maude finds.

Exits with 1 after a wrong verdict or a crash, and with 2 if it could not compare.
"""

import argparse
import subprocess
import sys
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from pathlib import Path

from . import report
from .engine import Fermata
from .features import WEIGHTS
from .judge import Case
from .shrink import shrunk
from .trial import Trial
from .twin import Maude, TwinCrash, TwinError

MODULES_PER_BATCH = 25
MOST_EMPTY_BATCHES = 20
QUERIES_PER_MODULE = 30
"""About so many; it only sizes the batches."""


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m tests.ground_truth", description=__doc__
    )
    add = parser.add_argument
    add("--bin", type=Path, required=True, help="the fermata to test")
    add(
        "--maude",
        type=Path,
        default=Path(sys.executable).with_name("maude"),
        help="default: beside this Python",
    )
    add("--seed", type=int, default=1)
    add("--queries", type=int, default=2000)
    add("--jobs", type=int, default=1, help="the queries are the same for any number")
    add(
        "--keep",
        type=Path,
        metavar="DIR",
        help="write the faults, and some unknown cases, into this folder",
    )
    add("--timeout", type=float, default=1.0, help="seconds for each query")
    add("--max-states", type=int, default=200)
    add("--auto", action="store_true", help="ask each query with {auto}")
    add("--shrink", type=int, default=100, metavar="N", help="shrink at most N faults")
    add(
        "--with",
        dest="always",
        nargs="+",
        default=[],
        choices=WEIGHTS,
        metavar="FEATURE",
        help="allow these in every module",
    )
    add(
        "--without",
        dest="never",
        nargs="+",
        default=[],
        choices=WEIGHTS,
        metavar="FEATURE",
        help=f"of: {', '.join(WEIGHTS)}",
    )
    options = parser.parse_args()
    if options.queries < 1 or options.jobs < 1:
        parser.error("--queries and --jobs must be positive")
    options.never += ["rule-left-out"] * options.auto
    return options


def batch(trial: Trial, numbers: range) -> list[Case]:
    """Without the modules on which Maude crashes, which halving finds."""
    try:
        return trial.cases(trial.generate(numbers))
    except TwinCrash:
        middle = len(numbers) // 2
        if middle:
            return batch(trial, numbers[:middle]) + batch(trial, numbers[middle:])
        print(f"skipped module {numbers[0]}: Maude crashed", file=sys.stderr)
        return []


def cases(trial: Trial, count: int, jobs: int) -> Iterator[Case]:
    """The first `count` cases, in the order of their modules."""
    running: deque[tuple[int, Future[list[Case]]]] = deque()
    first = empty = 0
    with ProcessPoolExecutor(jobs) as pool:
        while count > 0:
            missing = count - QUERIES_PER_MODULE * sum(size for size, _ in running)
            if missing > 0 and len(running) < 2 * jobs:
                size = min(MODULES_PER_BATCH, missing // QUERIES_PER_MODULE + 1)
                running.append(
                    (size, pool.submit(batch, trial, range(first, first + size)))
                )
                first += size
            else:
                done = running.popleft()[1].result()[:count]
                empty = 0 if done else empty + 1
                if empty > MOST_EMPTY_BATCHES:
                    raise TwinError("no module gives a query that Maude answers")
                count -= len(done)
                yield from done
        pool.shutdown(cancel_futures=True)


def representatives(faults: list[Case], most: int) -> list[int]:
    """The first fault of each module, claim and direction."""
    first: dict[tuple[str, str, bool], int] = {}
    for index, case in enumerate(faults):
        first.setdefault((case.module.name, case.claim, case.query.backward), index)
    return list(first.values())[:most]


def run(options: argparse.Namespace) -> int:
    fermata = Fermata.at(options.bin, options.timeout, options.max_states, options.auto)
    trial = Trial(
        fermata,
        Maude(options.maude),
        options.seed,
        frozenset(options.always),
        frozenset(options.never),
    )
    tally = report.Tally()
    for case in cases(trial, options.queries, options.jobs):
        tally.add(case)
    print(tally.tables(), flush=True)

    faults = tally.faults
    names = report.names(faults)
    chosen = representatives(faults, options.shrink)
    for index, case in zip(chosen, shrunk(trial, [faults[index] for index in chosen])):
        faults[index] = case
    if chosen:
        print(
            f"\nfaults, by the features that remain after shrinking ({len(chosen)} of {len(faults)})"
        )
        print(
            report.groups(
                [faults[index] for index in chosen], [names[index] for index in chosen]
            )
        )
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)
        samples = [case for some in tally.samples.values() for case in some]
        for case, name in zip(faults + samples, names + report.names(samples)):
            report.write(case, options.keep / name)
    print(f"\n{tally.summary()}")
    return 1 if faults else 0


if __name__ == "__main__":
    try:
        sys.exit(run(arguments()))
    except (TwinError, OSError, subprocess.CalledProcessError) as error:
        print(f"cannot compare: {error}", file=sys.stderr)
        sys.exit(2)
