"""Networks of timed automata: fermata beside TChecker in its best setting."""

import csv
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from measure import Execution, median

SETTINGS = [
    ["-a", "covreach", "-s", "bfs"],
    ["-a", "covreach", "-s", "dfs"],
    ["-a", "aLU-covreach", "-s", "bfs"],
]


@dataclass
class Network:
    path: Path
    labels: str


def networks(table: Path, group: str) -> Iterator[Network]:
    """The table has the columns `file`, `group` and `call`, which ends in the labels."""
    with table.open(encoding="utf-8", newline="") as text:
        for row in csv.DictReader(text, delimiter="\t"):
            if row["group"] == group:
                yield Network(
                    table.absolute().parent / row["file"], row["call"].split()[-1]
                )


def fermata(program: Path, network: Network, runs: int, limit: float) -> Execution:
    words = ["prove", "--json", network.path.name, "--labels", network.labels]
    return median([str(program), *words], network.path.parent, runs, limit)


def tchecker(program: Path, network: Network, runs: int, limit: float) -> Execution:
    """Each setting is stopped once it is slower than the best so far."""
    best = Execution("", limit, 0, finished=False)
    for setting in SETTINGS:
        command = [str(program), *setting, "-l", network.labels, network.path.name]
        run = median(command, network.path.parent, runs, best.seconds)
        if run.finished and run.seconds <= best.seconds:
            best = run
    return best


def agree(ours: Execution, theirs: Execution) -> bool:
    answer = re.search(r"^REACHABLE (true|false)$", theirs.output, re.MULTILINE)
    verdict = json.loads(ours.output or "{}").get("verdict")
    return answer is not None and verdict == (
        "reachable" if answer[1] == "true" else "unreachable"
    )
