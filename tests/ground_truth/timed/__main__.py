"""Holds deadlocks, bounds, deadlines and sweeps of generated timed models against Maude's exhaustive search.

Exits with 1 after a wrong answer, a rejected certificate or a crash, or if too few answers are decided.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections import Counter
from fractions import Fraction
from pathlib import Path
from random import Random
from typing import Any

from .. import smtlib
from .network import Network
from .questions import Question, questions
from .space import spaces

Answer = dict[str, Any]


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m tests.ground_truth.timed", description=__doc__
    )
    add = parser.add_argument
    add("--bin", type=Path, required=True, help="the fermata to test")
    add("--maude", type=Path, default=Path(sys.executable).with_name("maude"))
    add("--seed", type=int, default=1)
    add("--models", type=int, default=50)
    add("--max-states", type=int, default=3000)
    add("--timeout", type=float, default=5.0, help="seconds for each question")
    add("--need", type=int, default=0, help="the percentage that must be decided")
    add("--certify", action="store_true", help="write and check certificates too")
    add("--keep", type=Path, metavar="DIR", help="write the other cases here")
    return parser.parse_args()


def outcome(question: Question, answer: Answer) -> str:
    if answer["verdict"] == "unknown" or answer.get("reason"):
        return "unknown"
    if not answer.get("exact", True):
        return "unknown"
    is_right = all(
        sorted(answer[key]) == sorted(value)
        if isinstance(value, list)
        else answer.get(key) == value
        for key, value in question.keys.items()
    )
    for values, is_safe in question.safe:
        point: smtlib.Point = {name: Fraction(it) for name, it in values.items()}
        is_right &= smtlib.value(smtlib.parse(answer["safe_when"]), point) == is_safe
    return "right" if is_right else "wrong"


def ask(options: argparse.Namespace, text: str) -> tuple[list[Answer], str]:
    """The answers, and what was rejected."""
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--json", "--no-audit", "--timeout", str(options.timeout)]
        flags += ["--max-states", str(options.max_states)]
        flags += ["--certificate", folder] * options.certify
        calls = [["prove", *flags, "-"]] + [["certify", folder]] * options.certify
        runs = [
            subprocess.run(
                [options.bin, *call],
                input=text,
                capture_output=True,
                text=True,
                check=False,
            )
            for call in calls
        ]
    errors = "".join(run.stderr for run in runs if run.returncode not in (0, 3))
    return [json.loads(line) for line in runs[0].stdout.splitlines()], errors


def run(options: argparse.Namespace) -> int:
    names = [f"N{options.seed}-{number}" for number in range(options.models)]
    networks = [Network.draw(name, Random(name)) for name in names]
    tally: Counter[tuple[str, str]] = Counter()
    for network, graphs in zip(networks, spaces(options.maude, networks)):
        asked = questions(network, graphs, Random(network.name))
        text = network.text() + "".join(question.text + "\n" for question in asked)
        answers, errors = ask(options, text)
        if errors or len(answers) != len(asked):
            tally["model", "wrong"] += 1
            print(f"{text}\n{errors}")
            continue
        for number, (question, answer) in enumerate(zip(asked, answers)):
            found = outcome(question, answer)
            tally[question.kind, found] += 1
            case = f"{network.text()}--- {question.keys or question.safe}\n{question.text}\n"
            if found == "wrong":
                print(f"{case}{answer}\n")
            if found != "right" and options.keep:
                options.keep.mkdir(parents=True, exist_ok=True)
                (options.keep / f"{found}-{network.name}-{number}.maude").write_text(
                    case
                )
    columns = ("right", "unknown", "wrong")
    for kind in sorted({kind for kind, _ in tally}):
        print(f"{kind:12}", *(f"{tally[kind, it]:5} {it}" for it in columns))
    right, unknown, wrong = (
        sum(count for (_, found), count in tally.items() if found == it)
        for it in columns
    )
    print(f"{right} right, {unknown} unknown, {wrong} wrong")
    return 1 if wrong or 100 * right < options.need * (right + unknown) else 0


if __name__ == "__main__":
    sys.exit(run(arguments()))
