"""The truth: Maude's `search` on a twin of the module, in which values are computed.

The twin declares Real, Integer and Boolean itself, with constructors that wrap Maude's rationals, and
gives the SMT operators equations on those alone. So an operator stays stuck on an infinity, an error
term or a stuck call. Unknowns are replaced by each of their instances: there is a twin for each value of
the parameters, a rule for each value of its unbound variables, and a search for each instance of a start.
"""

import re
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product
from pathlib import Path

from .model import Condition, Module, Question, Start, Statement, holds
from .terms import App, Binding, Lit, Term, Var, lit, read, show, substitute, variables

MOST_STATES = 40
PATIENCE = 300
WRAPPERS = {"Real": "real", "Integer": "integer", "Boolean": "boolean"}
Truth = tuple[bool, ...]
"""For each instance of a question's start, whether it reaches the target."""


@dataclass(frozen=True)
class Space:
    """The text of the states that the instances of a start reach."""

    first: list[str]
    later: list[str]


class TwinError(Exception):
    """Maude gave no clean answer: the fault is in the generator, not in fermata."""


class TwinCrash(TwinError):
    """Maude itself crashed."""


def library() -> str:
    lines = [
        "set print mixfix off .",
        "set show command off .",
        "set show stats off .",
        "set show timing off .",
        "fmod VALUES is protecting RAT . sorts Real Integer Boolean .",
        "op real : Rat -> Real . op integer : Int -> Integer . op boolean : Bool -> Boolean .",
        "vars Real1 Real2 : Rat . vars Integer1 Integer2 : Int .",
        "vars P Boolean1 Boolean2 : Bool .",
        "op not_ : Boolean -> Boolean [prec 53] . eq not boolean(P) = boolean(not P) .",
    ]

    def define(sort: str, op: str, result: str, body: str, syntax: str) -> None:
        first, second = f"{sort}1", f"{sort}2"
        wrap = WRAPPERS[sort]
        value = body.format(first, second)
        lines.append(f"op _{op}_ : {sort} {sort} -> {result} [{syntax}] .")
        lines.append(
            f"eq ({wrap}({first}) {op} {wrap}({second})) = {WRAPPERS[result]}({value}) ."
        )

    for op in ("and", "or", "xor", "implies"):
        define("Boolean", op, "Boolean", f"{{0}} {op} {{1}}", "prec 55")
    for sort in ("Real", "Integer"):
        for op in ("+", "-", "*"):
            define(sort, op, sort, f"{{0}} {op} {{1}}", "prec 33")
        for op, own in (
            ("<",) * 2,
            ("<=",) * 2,
            (">",) * 2,
            (">=",) * 2,
            ("===", "=="),
            ("=/==", "=/="),
        ):
            define(sort, op, "Boolean", f"{{0}} {own} {{1}}", "prec 37")
        lines.append(f"op _?_:_ : Boolean {sort} {sort} -> {sort} .")
        lines.append(
            f"eq (boolean(P) ? X:{sort} : Y:{sort}) = if P then X:{sort} else Y:{sort} fi ."
        )
    # Every divisor is a positive literal.
    define("Real", "/", "Real", "{0} / {1}", "prec 31")
    define("Integer", "div", "Integer", "floor({0} / {1})", "prec 31")
    define("Integer", "mod", "Integer", "{0} - {1} * floor({0} / {1})", "prec 31")
    return "\n".join([*lines, "endfm\n"])


def spelling(literal: Lit) -> str:
    truth = literal.sort in ("Boolean", "Bool")
    text = ("true" if literal.value else "false") if truth else str(literal.value)
    return f"{WRAPPERS[literal.sort]}({text})" if literal.sort in WRAPPERS else text


def node(name: str, args: tuple[Term, ...]) -> Term:
    """The inverse of `spelling`."""
    if name in WRAPPERS.values():
        assert isinstance(args[0], Lit)
        return Lit(args[0].value, name.capitalize())
    if name in ("true", "false"):
        return lit(name == "true", "Bool")
    if re.fullmatch(r"-?\d+(/\d+)?", name):
        return Lit(Fraction(name), "Nat")
    return App(name, args)


def computed(pattern: Term) -> Term:
    """Computes the sums of literals in a pattern, which Maude does not reduce."""
    match pattern:
        case App("_+_", (Lit(first, sort), Lit(second, _))):
            return Lit(first + second, sort)
        case App(op, args) if args:
            return App(op, tuple(computed(arg) for arg in args))
    return pattern


def everywhere(rule: Statement) -> Statement:
    """Maude finds only the first occurrence of a ground fragment of a list, so its end becomes a variable."""
    match rule.left:
        case App("_;_", (front, last)) if rule.keyword == "rl" and not variables(
            rule.left
        ):
            end = Var("End", "[Seq]")
            conditions = (Condition(last, ":=", end), *rule.conditions)
            return replace(rule, left=App("_;_", (front, end)), conditions=conditions)
    return rule


def instantiated(statement: Statement, parameters: Binding) -> Iterator[Statement]:
    if "rule-left-out" in statement.features:
        return
    for values in product(*(unknown.instances for unknown in statement.unbound)):
        binding = {
            **parameters,
            **dict(zip((u.term for u in statement.unbound), values)),
        }
        conditions = [condition.under(binding) for condition in statement.conditions]
        yield replace(
            statement,
            left=computed(substitute(statement.left, binding)),
            right=substitute(statement.right, binding),
            conditions=tuple(
                Condition(computed(c.left), c.relation, computed(c.right))
                for c in conditions
            ),
            attributes=tuple(a for a in statement.attributes if a == "owise"),
        )


class Script:
    """The input for one run of Maude."""

    def __init__(self) -> None:
        self.parts = [library()]
        self.searches = 0
        self.module: Module | None = None
        self.twins: dict[tuple[Term, ...], str] = {}

    def twin(self, module: Module, instance: Binding) -> str:
        """Gives the name of the twin for these parameters, and enters it if need be."""
        if module is not self.module:
            self.module, self.twins = module, {}
        parameters = {
            parameter.term: instance[parameter.term] for parameter in module.parameters
        }
        key = tuple(parameters.values())
        if key not in self.twins:
            self.twins[key] = f"TWIN{len(self.twins)}"
            statements = [
                everywhere(s).text(spelling)
                for each in module.statements
                for s in instantiated(each, parameters)
            ]
            self.parts.append(module.layout(self.twins[key], ("VALUES",), statements))
        return self.twins[key]

    def search(
        self, module: Module, start: Start, instance: Binding, count: int, rest: str
    ) -> None:
        name = self.twin(module, instance)
        term = show(substitute(start.term, instance), spelling)
        self.parts.append(
            f"search [{count}] in {name} : {term} {rest} .\nparse in BOOL : true .\n"
        )
        self.searches += 1


@dataclass(frozen=True)
class Maude:
    path: Path

    def run(self, script: Script) -> Iterator[str]:
        """What each search printed."""
        text = "".join(script.parts)
        with tempfile.NamedTemporaryFile("w", suffix=".maude") as file:
            file.write(text)
            file.flush()
            command = [
                str(self.path),
                "-no-banner",
                "-no-advise",
                "-no-wrap",
                file.name,
            ]
            try:
                done = subprocess.run(
                    command,
                    stdin=subprocess.DEVNULL,
                    capture_output=True,
                    text=True,
                    timeout=PATIENCE,
                    check=False,
                )
            except subprocess.TimeoutExpired as error:
                raise TwinError(
                    f"Maude did not end within {PATIENCE} seconds"
                ) from error
        answers = done.stdout.split("Bool: true\n")[:-1]
        if done.stderr.strip() or len(answers) != script.searches:
            line = re.search(r"line (\d+)", done.stderr)
            source = text.splitlines()[int(line[1]) - 1] if line else ""
            has_crashed = done.returncode != 0
            raise (TwinCrash if has_crashed else TwinError)(
                f"Maude ended with status {done.returncode}: {done.stderr[:600]}\n{source}"
            )
        return iter(answers)

    def spaces(self, starts: Sequence[tuple[Module, Start]]) -> list[Space | None]:
        """`None` for a start with an instance that reaches too many states."""
        script = Script()
        for module, start in starts:
            for instance in start.instances:
                rest = f"=>* State:[{module.top}]"
                script.search(module, start, instance, MOST_STATES, rest)
        answers = (re.sub(r"\n +", " ", answer) for answer in self.run(script))
        spaces: list[Space | None] = []
        for _, start in starts:
            found = [re.findall(r"--> (.*)", next(answers)) for _ in start.instances]
            first = [states[0] for states in found]
            later = [state for states in found for state in states[1:]]
            finite = all(len(states) < MOST_STATES for states in found)
            spaces.append(Space(first, later) if finite else None)
        return spaces

    def truths(self, questions: Sequence[tuple[Module, Question]]) -> list[Truth]:
        """Each start must be one for which `spaces` gave a space."""
        script = Script()
        for module, question in questions:
            for instance in question.start.instances:
                target = show(computed(substitute(question.target, instance)), spelling)
                conditions = " /\\ ".join(
                    holds(c).under(instance).text(spelling) for c in question.conjuncts
                )
                rest = f"{question.arrow} {target}{' such that ' * bool(conditions)}{conditions}"
                script.search(module, question.start, instance, 1, rest)
        answers = self.run(script)
        return [
            tuple("Solution 1" in next(answers) for _ in question.start.instances)
            for _, question in questions
        ]


def state(text: str) -> Term:
    return read(text, node)
