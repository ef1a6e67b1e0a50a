"""The questions about a network, each with the keys that a right answer has."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from random import Random

from .network import LOCATIONS, PARAMETER_VALUES, Network
from .space import Space, Test


@dataclass(frozen=True)
class Question:
    kind: str
    text: str
    keys: dict[str, object]
    safe: list[tuple[dict[str, int], bool]] = field(default_factory=list)
    """Values of the parameters, and whether they are safe."""


def verdict(is_reachable: object) -> dict[str, object]:
    return {"verdict": "reachable" if is_reachable else "unreachable"}


def bound(value: float | None) -> dict[str, object]:
    if value is None:
        return verdict(False)
    return {**verdict(True), "bound": str(value), "attained": value != math.inf}


def pattern(network: Network, rng: Random) -> tuple[str, Test]:
    part = f"proc({rng.randrange(network.processes)}, at{rng.randrange(LOCATIONS)}, "
    if rng.random() < 0.2:
        part = f"data({rng.randrange(3)}, "
    return part, lambda state: part in state


def questions(network: Network, spaces: list[Space], rng: Random) -> list[Question]:
    """Whole durations tell nothing of where dense time gets stuck."""
    asked = list(in_discrete_time(network, spaces, rng))
    if network.style != "dense":
        return asked
    same = [it for it in asked if it.kind in ("minimize", "maximize", "sweep")]
    return [replace(it, text=it.text.replace(":Nat", ":Rat")) for it in same]


def in_discrete_time(
    network: Network, spaces: list[Space], rng: Random
) -> Iterator[Question]:
    value = rng.choice(PARAMETER_VALUES)
    space, place = spaces[value], f"in {network.name} :"
    is_timed = network.style == "real-time-maude"
    start = network.start(value) + ("" if is_timed else " in time 0")
    general = network.start("P") + ("" if is_timed else " in time 0")
    general += f" such that P <= {PARAMETER_VALUES[-1]}"

    def state(part: str, name: str) -> str:
        return f"{{{part}{name}:Nat) C}}" + (
            "" if is_timed else f" in time {name}1:Nat"
        )

    for verb, stuck in (("deadlock", Space.deadlocks), ("timelock", Space.timelocks)):
        yield Question(verb, f"{verb} {place} {start} .", verdict(stuck(space)))
        safe = [({"P": at}, not stuck(spaces[at])) for at in PARAMETER_VALUES]
        yield Question(f"{verb} P", f"{verb} P {place} {general} .", {}, safe)

    (first, cause), (second, effect) = pattern(network, rng), pattern(network, rng)
    if is_timed:
        ends = f"{start} =>* {state(second, 'Z')}"
        text = f"(find earliest {place} {ends} .)"
        yield Question("earliest", text, bound(space.earliest(effect)))
        limit = rng.randrange(8)
        at_start = space.is_start
        wait = space.longest_wait(at_start, effect) or 0
        is_sure = wait <= limit and not space.may_spin(at_start, effect)
        claim: dict[str, object] = {"verdict": "holds" if is_sure else "fails"}
        text = (
            f"(check {place} {start} |= <> {state(second, 'Z')} in time <= {limit} .)"
        )
        yield Question("check", text, claim)
    else:
        ends = f"Z1:Nat {place} {start} =>* {state(second, 'Z')} ."
        yield Question("minimize", f"minimize {ends}", bound(space.earliest(effect)))
        yield Question("maximize", f"maximize {ends}", bound(space.latest(effect)))

    leads = f"|= {state(first, 'A')} leadsto {state(second, 'Z')}"
    waits = [each.longest_wait(cause, effect) for each in spaces]
    text = f"response {place} {start} {leads} if time passes ."
    yield Question("worst case", text, bound(waits[value]))
    longest = waits[value] or 0
    limit = max(0, int(min(longest, 9)) - rng.randrange(2))
    is_sure = longest <= limit and not space.may_spin(cause, effect)
    text = f"response {place} {start} {leads} within {limit} ."
    yield Question("response", text, {"verdict": "holds" if is_sure else "fails"})
    safe = [({"B": at}, longest <= at) for at in range(30)]
    text = f"response {place} {start} {leads} within B if time passes ."
    yield Question("response B", text, {}, safe)
    safe = [({"P": at}, (waits[at] or 0) <= limit) for at in PARAMETER_VALUES]
    text = f"response P {place} {general} {leads} within {limit} if time passes ."
    yield Question("response P", text, {}, safe)

    fired = {arc.label for arc in space.arcs}
    dead = [f"act{n}" for n in range(len(network.rules)) if f"act{n}" not in fired]
    if not any(arc.duration for arc in space.arcs) and network.style != "zero":
        dead += {"maximal": [], "real-time-maude": ["tick"]}.get(
            network.style, ["pass"]
        )
    held = set(re.findall(r"at\d", " ".join(space.states)))
    absent = [f"at{at}" for at in range(LOCATIONS) if f"at{at}" not in held]
    keys: dict[str, object] = {"dead_rules": dead, "dead_constants": absent}
    yield Question("sweep", f"sweep {place} {start} .", keys)
