"""The state graph that Maude's `search` finds, and the true answers that follow from it."""

import math
import re
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from .network import PARAMETER_VALUES, Network

Test = Callable[[str], bool]
"""Of a printed state."""


@dataclass(frozen=True)
class Arc:
    source: int
    label: str
    target: int

    @property
    def duration(self) -> int:
        return int(self.label[4:]) if self.label.startswith("tick") else 0


@dataclass(frozen=True)
class Space:
    states: list[str]
    arcs: list[Arc]

    @staticmethod
    def read(text: str) -> "Space":
        states, arcs = [], []
        for source, block in enumerate(
            re.split(r"^state \d+, ", text, flags=re.MULTILINE)[1:]
        ):
            state, *exits = re.split(r"^arc \d+ ===> state ", block, flags=re.MULTILINE)
            states.append(state.splitlines()[0])
            for line in exits:
                labels = re.findall(r"\b(?:act|tick)\d+\b", line)
                arcs += [Arc(source, label, int(line.split()[0])) for label in labels]
        return Space(states, arcs)

    def is_start(self, state: str) -> bool:
        return state == self.states[0]

    def where(self, test: Test) -> set[int]:
        return {number for number, state in enumerate(self.states) if test(state)}

    def timelocks(self) -> set[int]:
        return set(range(len(self.states))) - {arc.source for arc in self.arcs}

    def deadlocks(self) -> set[int]:
        live = {arc.source for arc in self.arcs if not arc.duration}
        while more := {arc.source for arc in self.arcs if arc.target in live} - live:
            live |= more
        return set(range(len(self.states))) - live

    def earliest(self, test: Test) -> float | None:
        times = {0: 0}
        while better := [
            arc
            for arc in self.arcs
            if times.get(arc.source, math.inf) + arc.duration
            < times.get(arc.target, math.inf)
        ]:
            for arc in better:
                time = times[arc.source] + arc.duration
                times[arc.target] = min(time, times.get(arc.target, time))
        return min((times[state] for state in self.where(test)), default=None)

    def latest(self, test: Test) -> float | None:
        times = longest({0}, self.arcs)
        return max((times[state] for state in self.where(test)), default=None)

    def longest_wait(self, cause: Test, effect: Test) -> float | None:
        times = longest(self.where(cause), self.arcs_before(effect))
        if self.timelocks() & (times.keys() - self.where(effect)):
            return math.inf
        return max(times.values(), default=None)

    def may_spin(self, cause: Test, effect: Test) -> bool:
        """Whether a run can take endlessly many actions while it waits."""
        arcs = self.arcs_before(effect)
        waiting = set(longest(self.where(cause), arcs))
        actions = [arc for arc in arcs if not arc.duration]
        while ends := waiting - {a.source for a in actions if a.target in waiting}:
            waiting -= ends
        return bool(waiting)

    def arcs_before(self, test: Test) -> list[Arc]:
        ends = self.where(test)
        return [arc for arc in self.arcs if arc.source not in ends]


def longest(starts: set[int], arcs: list[Arc]) -> dict[int, float]:
    """By state that can be reached: the supremum of the durations of the paths to it."""
    exits: dict[int, list[Arc]] = {}
    for arc in arcs:
        exits.setdefault(arc.source, []).append(arc)
    acyclic = sum(max(arc.duration for arc in some) for some in exits.values())
    times: dict[int, float] = dict.fromkeys(starts, 0)
    pending = list(starts)
    while pending:
        for arc in exits.get(pending.pop(), []):
            time = times[arc.source] + arc.duration
            if time > times.get(arc.target, -1):
                times[arc.target] = math.inf if time > acyclic else time
                pending.append(arc.target)
    return times


def spaces(maude: Path, networks: Sequence[Network]) -> list[list[Space]]:
    """By network, and by value of its parameter."""
    text = ""
    for network in networks:
        text += network.twin()
        for value in PARAMETER_VALUES:
            text += f"search {network.start(value)} =>* R:Run such that false .\n"
            text += "show search graph .\n"
    command = [str(maude), "-no-banner", "-no-wrap", "-batch"]
    done = subprocess.run(
        command, input=text, capture_output=True, text=True, check=True
    )
    found = [Space.read(part) for part in done.stdout.split("No solution.")[1:]]
    width = len(PARAMETER_VALUES)
    if done.stderr or len(found) != width * len(networks):
        raise OSError(f"Maude did not search every twin: {done.stderr}")
    return [found[first : first + width] for first in range(0, len(found), width)]
