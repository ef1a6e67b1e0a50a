"""Small networks of processes with timers in discrete time, whose states are finite apart from the clock."""

from dataclasses import dataclass
from random import Random

LONGEST_TICK = 3
PARAMETER_VALUES = range(4)
LOCATIONS = 3

STYLES = ("positive", "zero", "maximal", "unit", "real-time-maude", "dense")
"""How the tick is written: with any duration above zero or from zero on, up to its limit, by 1, without a clock, or in dense time."""


@dataclass(frozen=True)
class Network:
    name: str
    style: str
    processes: int
    urgent: frozenset[int]
    """The locations whose timer stops time at zero."""
    rules: tuple[str, ...]

    @staticmethod
    def draw(name: str, rng: Random) -> "Network":
        processes = rng.choice((1, 2, 2))
        urgent = frozenset(at for at in range(LOCATIONS) if rng.random() < 0.7)
        count = rng.randint(3, 4 + 2 * processes)
        rules = tuple(action(number, processes, rng) for number in range(count))
        style = rng.choice(STYLES)
        if style == "dense":
            # With closed guards, whole durations reach the same places as early and as late (Henzinger, Manna and Pnueli).
            rules = tuple(
                it.replace("X > 1", "X >= 2").replace("X < P", "X <= P") for it in rules
            )
        return Network(name, style, processes, urgent, rules)

    def body(self, holder: str) -> list[str]:
        """`holder` is the sort that `{_}` takes."""
        limits = [
            f"eq mte(proc(I, at{at}, X) C) = min(X, mte(C)) ." for at in self.urgent
        ]
        return [
            "sorts Place Net .",
            *([f"subsort Net < {holder} ."] if holder != "Net" else []),
            f"ops {' '.join(f'at{at}' for at in range(LOCATIONS))} : -> Place [ctor] .",
            "op proc : Nat Place Nat -> Net [ctor] .",
            "op data : Nat Nat -> Net [ctor] .",
            "op empty : -> Net [ctor] .",
            "op __ : Net Net -> Net [ctor assoc comm id: empty] .",
            "vars I X Y V P T NOW B : Nat .  var L : Place .  var C : Net .",
            "op delta : Net Nat -> Net [frozen] .",
            "eq delta(proc(I, L, X) C, T) = proc(I, L, sd(X, min(X, T))) delta(C, T) .",
            "eq delta(C, T) = C [owise] .",
            "op mte : Net -> Nat [frozen] .",
            *limits,
            f"eq mte(C) = {LONGEST_TICK} [owise] .",
            *self.rules,
        ]

    def text(self) -> str:
        if self.style == "real-time-maude":
            tick = (
                "crl [tick] : {C} => {delta(C, T)} in time T if T <= mte(C) [nonexec] ."
            )
            lines = ["protecting NAT-TIME-DOMAIN .", *self.body("System"), tick]
            return module(f"(tmod {self.name}", lines, "endtm)")
        condition = {
            "positive": "T > 0 /\\ T <= mte(C) [nonexec]",
            "dense": "T > 0 /\\ T <= mte(C) [nonexec]",
            "zero": "T <= mte(C) [nonexec]",
            "maximal": "T := mte(C)",
            "unit": "T := 1 /\\ mte(C) > 0",
        }[self.style]
        lines = [
            "protecting NAT .  sort Run .",
            *self.body("Net"),
            "op {_} in time_ : Net Nat -> Run [ctor] .",
            f"crl [pass] : {{C}} in time NOW => {{delta(C, T)}} in time (NOW + T) if {condition} .",
        ]
        text = module(f"mod {self.name}", lines, "endm")
        if self.style == "dense":
            text = text.replace("Nat", "Rat").replace("NAT", "RAT")
            text = text.replace("sd(X, min(X, T))", "max(X - T, 0)")
        return text

    def twin(self) -> str:
        """Without the clock, and with a rule for each duration."""
        sign = "==" if self.style == "maximal" else ">="
        durations = range(1, 2 if self.style == "unit" else LONGEST_TICK + 1)
        ticks = [
            f"crl [tick{d}] : {{C}} => {{delta(C, {d})}} if mte(C) {sign} {d} ."
            for d in durations
        ]
        top = "op {_} : Net -> Run [ctor] ."
        lines = ["protecting NAT .  sort Run .", *self.body("Net"), top, *ticks]
        return module(f"mod {self.name}", lines, "endm")

    def start(self, parameter: object) -> str:
        processes = (f"proc({i}, at0, {i + 1})" for i in range(self.processes))
        return f"{{{' '.join(processes)} data(0, {parameter})}}"


def module(opening: str, lines: list[str], closing: str) -> str:
    return "\n  ".join([f"{opening} is", *lines]) + f"\n{closing}\n"


def action(number: int, processes: int, rng: Random) -> str:
    """The first rules lead round the locations, so that most models do something."""
    who = "I" if rng.random() < 0.6 else str(rng.randrange(processes))
    source, target = rng.randrange(LOCATIONS), rng.randrange(LOCATIONS)
    if number < LOCATIONS and rng.random() < 0.85:
        source, target = number, (number + 1) % LOCATIONS
    timer = rng.choice(("1", "2", "2", "3", "5", "P", "P", "X"))
    value = rng.choice(("V", "V", "0", "1", "min(V + 1, 3)"))
    left = f"proc({who}, at{source}, X) data(V, P)"
    right = f"proc({who}, at{target}, {timer}) data({value}, P)"
    guards = [rng.choice(("X == 0", "X == 0", "X == 0", "X <= 1", "X == 1", "X > 1"))]
    if rng.random() < 0.25:
        guards.append(rng.choice(("V == 0", "V > 0", "V < 2", "V < P", "X < P")))
    if processes > 1 and rng.random() < 0.2:
        left += f" proc(Y, at{rng.randrange(LOCATIONS)}, T)"
        right += f" proc(Y, at{rng.randrange(LOCATIONS)}, {rng.choice(('T', '2'))})"
    condition = " /\\ ".join(guards)
    return f"crl [act{number}] : {left} => {right} if {condition} ."
