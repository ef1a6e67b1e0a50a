"""What the calls give back. All of it is plain data, which can pass between processes."""

from __future__ import annotations

import html
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Literal, Union

from ._native import ParameterSet

#: A number, or any other term in Maude's syntax.
Value = Union[Fraction, str]


def fraction_of_hex(numerator: str, denominator: str) -> Fraction:
    return Fraction(int(numerator, 16), int(denominator, 16))


def exact(number: Fraction | float) -> Fraction:
    """A float counts as the decimal that it prints as."""
    return Fraction(str(number)) if isinstance(number, float) else Fraction(number)


@dataclass(frozen=True)
class Place:
    """Where a command or a fault begins. Lines and columns count from 1."""

    file: str
    line: int
    column: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


@dataclass(frozen=True)
class Diagnostic:
    """A message about the input."""

    severity: Literal["error", "warning", "advisory"]
    place: Place | None
    message: str
    notes: list[str]

    def __str__(self) -> str:
        first = f"{self.place}: {self.message}" if self.place else self.message
        return "\n  ".join([first, *self.notes])


@dataclass(frozen=True)
class Progress:
    """How far a search has got: its states, those yet to be explored, and its depth."""

    states: int
    waiting: int
    depth: int


@dataclass(frozen=True)
class Step:
    """A state of a concrete run, and the step into it. The start has no rule."""

    rule: str | None
    #: The values of the rule's variables; at the start, those of the query's.
    bindings: dict[str, Value]
    state: str


@dataclass(frozen=True)
class Solution:
    """One way to reach the target."""

    #: After narrowing it may have variables.
    state: str | None
    #: A name has its sort, as in `N:Nat`, only if two variables share it.
    bindings: dict[str, Value]
    #: What the variables that remain must satisfy.
    constraint: str | None
    run: list[Step] = field(repr=False)


@dataclass(frozen=True)
class Bound:
    """An infimum or a supremum. Its value is `None` if runs pass every value."""

    value: Fraction | None
    attained: bool


@dataclass(frozen=True)
class Waiting:
    """What a rule lacks in a state that is stuck."""

    rule: str
    #: Whether its left side matches, so that it waits for its condition.
    matches: bool
    #: The parts of the condition that fail, or else those of the left side that nothing matches.
    waits_for: list[str]
    bindings: dict[str, Value]


@dataclass(frozen=True)
class Stuck:
    """Why a run cannot go on from its last state."""

    #: Whether no time can pass either.
    is_timelock: bool
    #: How long time can still pass, if that is known.
    may_wait: Bound | None
    #: Only `deadlock` and `timelock` tell what each rule lacks.
    waiting: list[Waiting]


@dataclass(frozen=True)
class Sweep:
    """What `sweep` proves dead, and what it neither proves dead nor sees in a run."""

    dead_rules: list[str]
    dead_constants: list[str]
    undecided_rules: list[str]
    undecided_constants: list[str]


@dataclass(frozen=True, repr=False)
class Answer:
    """The result of one command. It prints as the command line prints it."""

    #: The command's full name, such as `search`.
    command: str
    place: Place | None
    verdict: Literal["reachable", "unreachable", "holds", "fails", "unknown"] | None
    #: Why the verdict is unknown, or why the command was stopped.
    reason: str | None
    #: Why solutions, values or a better bound may have been missed.
    caveat: str | None
    #: What reducing or rewriting gave, and its sort.
    result: Value | None
    sort: str | None
    solutions: list[Solution]
    #: Values that reach the target. Under a `caveat` there may be more.
    reachable_when: ParameterSet | None
    #: The other values that the query allows, if they are proved safe.
    safe_when: ParameterSet | None
    #: The optimum, if it is proved.
    bound: Bound | None
    states: int | None
    #: The rules that narrowing did not use. The verdict is about the module without them.
    rules_left_out: list[str]
    certificate: Path | None
    #: The whole result, as `fermata run` prints it without and with `--json`.
    text: str
    json: str
    #: HTML that draws the first run, and the sets of two parameters.
    picture: str | None
    #: For a first run that ends in a deadlock or a timelock.
    stuck: Stuck | None = None
    sweep: Sweep | None = None
    #: The rules that `deadlock`, `timelock` or `response` took to let time pass.
    ticks: list[str] = field(default_factory=list)
    #: Whether a proof is only because no start meets the condition, or nothing calls for a response.
    is_vacuous: bool = False
    #: After a proof, a reachable state in which time stops for good, if one was seen.
    time_stops: str | None = None
    #: After a proof, the rules that the search never applied.
    rules_never_fired: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return self.text.lstrip("=\n").rstrip()

    def __repr__(self) -> str:
        return f"<Answer of {self.command}: {self.verdict or self.result}>"

    def _repr_html_(self) -> str:
        text = f"<pre>{html.escape(str(self))}</pre>"
        if self.picture is None:
            return text
        safe = f"; safe exactly when {self.safe_when}" if self.safe_when else ""
        summary = html.escape(f"{self.command}: {self.verdict}{safe}")
        return f"<details><summary>{summary}</summary>{text}</details>{self.picture}"


@dataclass(frozen=True)
class Report:
    """What one call gave."""

    answers: list[Answer]
    diagnostics: list[Diagnostic]
    messages: str
