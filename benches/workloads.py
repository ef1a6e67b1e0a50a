"""The benchmark's generated inputs."""

import json
from collections.abc import Callable
from dataclasses import dataclass

from measure import ROOT


def model(example: str) -> str:
    """An example's modules without its queries, in a form that stock Maude loads too."""
    text = (ROOT / "examples" / example).read_text(encoding="utf-8")
    theory = (ROOT / "maude-lib/lrt.maude").read_text(encoding="utf-8")
    return text[: text.rindex("\nendm\n") + 6].replace("\nload lrt\n", f"\n{theory}\n")


@dataclass
class Narrowing:
    """A query on an example. A word in capitals with a colon and a sort is a variable."""

    example: str
    module: str
    start: str
    target: str
    constraint: str
    folds: bool = True
    depth: int | None = None

    def source(self, command: str = "") -> str:
        bounds = f"[1, {self.depth}]" if self.depth else "[1]"
        command = command or f"{'{fold} ' * self.folds}vu-narrow {bounds}"
        query = f"{self.start} =>* {self.target} such that {self.constraint}"
        return f"{model(self.example)}{command} in {self.module} : {query} .\n"

    def source_for_reference(self) -> str:
        module = f"upModule('{self.module}, true)"
        start, target, constraint = map(
            json.dumps, (self.start, self.target, self.constraint)
        )
        return f"""{model(self.example)}red in REFERENCE-TEXT : search({module},
            startsOf({module}, from {start} where {constraint}), termOf({module}, {target}, anyType),
            '*, {"sound" if self.folds else "unfolded"}, 1, {self.depth or "unbounded"}) .\n"""


def fischer(
    processes: int | None, constraint: str = "GAMMA:Real > DELTA:Real"
) -> Narrowing:
    """Each idle process has a clock of its own. `None` is any number of them."""
    idle = (
        " ".join(f"< loc: idle, x: X{n}:Real >" for n in range(processes or 0))
        or "IDLE:IdleSet"
    )
    params = "< gamma: GAMMA:Real, delta: DELTA:Real >"
    rest = "SYS:MSTOs" if processes else f"PSET:ProcSet {params}"
    return Narrowing(
        "fischer.maude",
        "FISCHER",
        f"{{ {idle} {params} }} in time T:Real",
        f"{{ < loc: cs, x: X:Real > [ loc: cs, x: Y:Real ] {rest} }} in time U:Real",
        f"T:Real >= 0/1 and DELTA:Real >= 0/1 and {constraint}",
    )


def philosophers(lackey: str) -> Narrowing:
    return Narrowing(
        "philosophers.maude",
        "PHILOSOPHERS",
        f"dinner({lackey}, T:Real, T2:Real, T1:Real, E2:Real, E1:Real)",
        "bothEat(J:Seat, K:Seat, D:StateDefs, E:StateDefs, L:Location, F:StateDefs, N:Network, V:Valuation, U:Real)",
        "T2:Real > 0/1 and T1:Real >= T2:Real and E2:Real > 0/1 and E1:Real >= E2:Real",
    )


def bakery(depth: int) -> Narrowing:
    return Narrowing(
        "bakery-net.maude",
        "BAKERY",
        "{ RAW:Pantry | params(RISE:Real, SOUR:Real, KEEP:Real) } in time 0/1",
        "{ toast @ X:Real M:Marking | P:Params } in time U:Real",
        "freshAt(RAW:Pantry, 0/1) and KEEP:Real >= 0/1 and RISE:Real > KEEP:Real and SOUR:Real >= RISE:Real",
        folds=False,
        depth=depth,
    )


def lynch_shavit(processes: int) -> Narrowing:
    return Narrowing(
        "unbounded/lynch-shavit.maude",
        "LYNCH-SHAVIT",
        f"{{ nobody | {'idle ' * processes}| clear | params(GAMMA:Real, DELTA:Real) }} in time T:Real",
        "{ critical | critical S:Processes | Y:Flag | P:Params } in time U:Real",
        "GAMMA:Real >= 0/1 and DELTA:Real >= 0/1",
    )


def csma_cd(stations: int) -> Narrowing:
    return Narrowing(
        "unbounded/csma-cd.maude",
        "CSMA-CD",
        f"{{ free | {'ready ' * stations}| params(LAMBDA:Real, SIGMA:Real) }} in time T:Real",
        "{ unnoticed | S:Stations | P:Params } in time U:Real",
        "SIGMA:Real > 0/1 and LAMBDA:Real >= 2/1 * SIGMA:Real",
    )


def level_crossing(trains: int) -> Narrowing:
    return Narrowing(
        "unbounded/level-crossing.maude",
        "LEVEL-CROSSING",
        f"{{ {'far ' * trains}| up | params(NEAR:Real, REACT:Real, LOWER:Real, OPEN:Real) }} in time T:Real",
        "{ crossing S:Trains | G:Unsafe | P:Params } in time U:Real",
        "REACT:Real >= 0/1 and LOWER:Real >= 0/1 and OPEN:Real >= 0/1 and NEAR:Real > REACT:Real + LOWER:Real",
    )


NARROWING = {
    "Fischer, 3 processes": fischer(3),
    "Fischer, 4 processes": fischer(4),
    "philosophers, synthesised lackey": philosophers("synthesised"),
    "philosophers, careless lackey": philosophers("careless"),
    "bakery net, depth 5, no folding": bakery(5),
    "Lynch-Shavit, 2 processes": lynch_shavit(2),
    "CSMA/CD, 4 stations": csma_cd(4),
    "level crossing, 3 trains": level_crossing(3),
}


def coffee(command: str, purse: str = "", last: int = 31) -> tuple[str, str]:
    """A model of the authors' 2023 tool, and a query on it. No rule changes a parameter, so `last` must be 30 for a solution."""
    name = "pta-vending-coffee" if purse else "pta-coffee"
    left = "< M':Money ; C':CNat >" if purse else ""
    start = f"[ idle : X:Real ; Y:Real ] < P:Real ; Q:Real ; 30/1 > {purse}"
    target = f"< done : X':Real ; Y':Real > < P:Real ; Q:Real ; {last}/1 > {left}"
    constraint = (
        "X:Real === Y:Real and X:Real >= 0/1 and P:Real >= 0/1 and Q:Real >= 0/1"
    )
    query = (
        f"{command} in {name.upper()} : {start} =>* {target} such that {constraint} ."
    )
    return f"test-modules/{name}.maude", query


# That tool has no delayed constraints, so it cannot run the examples.
AUTHORS = {
    "coffee, depth 24, no folding": coffee("vu-narrow [1, 24]"),
    "coffee, 100 solutions": coffee("vu-narrow [100]", last=30),
    "vending, depth 12, no folding": coffee(
        "vu-narrow [1, 12]", "< M:Money ; C:CNat >"
    ),
    "vending, 20 dollars": coffee(
        "{fold} vu-narrow [1]", f"< {'$ ' * 20}; {' + '.join('1' * 20)} >"
    ),
}


def long_file(size: int) -> tuple[str, str]:
    body = "".join(
        f"op f{n} : Nat -> Nat . eq f{n}(N) = f{n + 1}(s N) .\n" for n in range(size)
    )
    source = f"fmod M is pr NAT . var N : Nat . op f{size} : Nat -> Nat .\n{body}endfm\nred f0(0) ."
    return source, f"f{size}({size})"


def many_sorts(size: int) -> tuple[str, str]:
    body = "".join(f"sort S{n} . op c{n} : -> S{n} .\n" for n in range(size))
    return f"fmod M is\n{body}endfm\nred c0 == c0 .", "Bool: true"


def long_term(size: int) -> tuple[str, str]:
    source = f"fmod M is pr LIST{{Nat}} . endfm\nred size(reverse({' '.join(map(str, range(size)))})) ."
    return source, f"NzNat: {size}"


def large_multiset(size: int) -> tuple[str, str]:
    source = f"""fmod M is pr SET{{Nat}} . var N : Nat . var S : Set{{Nat}} .
        op upTo : Nat Set{{Nat}} -> Set{{Nat}} . eq upTo(0, S) = S . eq upTo(s N, S) = upTo(N, insert(N, S)) .
        endfm red | upTo({size}, empty) | ."""
    return source, f"NzNat: {size}"


def rewritten_multiset(size: int) -> tuple[str, str]:
    source = f"""mod M is pr NAT . sort Soup . op none : -> Soup . op __ : Soup Soup -> Soup [assoc comm id: none] .
        ops raw cooked pot : Nat -> Soup . var N : Nat .
        eq pot(0) = none . eq pot(s N) = raw(N) pot(N) . rl raw(N) => cooked(N) . endm
        rew pot({size}) ."""
    return source, f"cooked({size - 1})"


def many_states(size: int) -> tuple[str, str]:
    source = f"""mod M is pr NAT . sort S . op at : Nat Nat -> S . vars I J : Nat .
        rl at(s I, J) => at(I, J) . rl at(I, s J) => at(I, J) . endm
        search at({size // 100 - 1}, 99) =>! S:S ."""
    return source, f"states: {size}"


def many_symbolic_states(size: int) -> tuple[str, str]:
    source = f"""load smt
        mod M is pr REAL . sort S . op at : Real -> S . var X : Real .
        crl at(X) => at(X + 1/1) if (X < {size}/1) = true . endm
        {{fold}} vu-narrow [1] at(1/1) =>* at(0/1) such that true ."""
    return source, f"unreachable ({size} states)"


# What grows, the smaller size, and the input with a part of its answer.
SCALING: list[tuple[str, int, Callable[[int], tuple[str, str]]]] = [
    ("equations in a file", 2_000, long_file),
    ("sorts in a file", 1_000, many_sorts),
    ("elements in a term", 20_000, long_term),
    ("elements in a multiset", 10_000, large_multiset),
    ("elements of a multiset that rules rewrite", 10_000, rewritten_multiset),
    ("states of `search`", 100_000, many_states),
    ("states of `{fold} vu-narrow`", 2_000, many_symbolic_states),
]
