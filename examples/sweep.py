"""Proves Fischer's protocol for a grid of designs, one process of Python for each core.

    python examples/sweep.py

`synthesize` would find the condition on the two times at once. A sweep also covers
what is no number in the state, such as how many processes there are.
"""

from __future__ import annotations

import functools
import itertools
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import fermata

BOTH_CRITICAL = "{ < loc: cs, x: X' > [ loc: cs, x: Y' ] SYS } in time T'"


class Design(NamedTuple):
    processes: int
    wait: Fraction
    write: Fraction


@functools.cache
def interpreter() -> fermata.Interpreter:
    """Each process of the pool loads the model once."""
    maude = fermata.Interpreter()
    maude.load_file(Path(__file__).with_name("fischer.maude"))
    return maude


def real(number: Fraction) -> str:
    """A numeral of the SMT sort `Real` always has a denominator."""
    return f"{number.numerator}/{number.denominator}"


def check(design: Design) -> fermata.Answer:
    idle = "< loc: idle, x: 0/1 > " * design.processes
    times = f"< gamma: {real(design.wait)}, delta: {real(design.write)} >"
    start = f"{{ {idle}{times} }} in time 0/1"
    return interpreter().prove(start, BOTH_CRITICAL, module="FISCHER", timeout=60)


def main() -> None:
    waits = [Fraction(1), Fraction(3, 2), Fraction(2)]
    writes = [Fraction(1), Fraction(3, 2)]
    designs = [Design(*row) for row in itertools.product([2, 3], waits, writes)]
    print("processes  wait  write  two in the critical section")
    with ProcessPoolExecutor() as pool:
        for (processes, wait, write), answer in zip(designs, pool.map(check, designs)):
            print(f"{processes:9}  {wait!s:>4}  {write!s:>5}  {answer.verdict}")


if __name__ == "__main__":
    main()
