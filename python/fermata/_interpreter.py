"""The interpreter. Its methods write Maude's commands, and `_native` runs them."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Literal, TypedDict, Union, cast

from . import _native
from ._errors import CertificateError, Incomplete, MaudeError, MaudeWarning
from ._results import Answer, Progress, Report, Solution, Value

if TYPE_CHECKING:
    from typing_extensions import Unpack

Arrow = Literal["=>1", "=>+", "=>*", "=>!"]


class Options(TypedDict, total=False):
    """The keyword arguments that every call takes. A limit is for each command."""

    #: In seconds.
    timeout: float | None
    max_states: int | None
    #: In bytes, of the whole process.
    max_memory: int | None
    #: Called some twenty times a second while a search runs. An exception from it ends the call.
    progress: Callable[[Progress], object] | None
    #: Constants that a proof takes for unknowns, whatever their equations say.
    unknowns: Sequence[str]
    #: A folder, within which each symbolic query gets one for its certificate.
    certificates: str | PathLike[str] | None


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Command:
    """Anything but a single command is refused, so no term can start another."""

    command: str


@dataclass(frozen=True)
class File:
    path: str | PathLike[str]


@dataclass(frozen=True)
class TChecker:
    model: str | PathLike[str]
    labels: Sequence[str]


@dataclass(frozen=True)
class Imitator:
    model: str | PathLike[str]
    property: str | PathLike[str]


Source = Union[Text, Command, File, TChecker, Imitator]


def _answers(report: Report, depth: int = 3) -> list[Answer]:
    """Raises the report's errors, and issues its warnings at the frame so far up."""
    errors = [it for it in report.diagnostics if it.severity == "error"]
    if errors:
        raise MaudeError(report.messages.rstrip(), errors, report.answers)
    for diagnostic in report.diagnostics:
        if diagnostic.severity == "warning":
            warnings.warn(str(diagnostic), MaudeWarning, stacklevel=depth)
    return report.answers


def _within(module: str | None) -> str:
    return f"in {module} : " if module else ""


def _question(start: str, arrow: Arrow, target: str, such_that: str | None) -> str:
    # Without parentheses, a start such as `[1]` would be read as a bound.
    condition = f" such that {such_that}" if such_that else ""
    return f"({start}) {arrow} ({target}){condition} ."


class Interpreter:
    """Runs Maude input and keeps the modules that it defines.

    Terms are strings in Maude's syntax. Where no `module` is named, it is the last one
    that was defined or named. A call releases Python's lock, and Ctrl-C ends it and
    keeps the modules. Calls from several threads take turns; separate interpreters run
    side by side. Each process needs its own.
    """

    def __init__(self) -> None:
        self._session = _native.Session()

    def load_text(self, text: str, **options: Unpack[Options]) -> None:
        """Defines the modules of the text. Its commands are read, and not run."""
        _answers(self._session.load(Text(text), options))

    def load_file(self, path: str | PathLike[str], **options: Unpack[Options]) -> None:
        """Defines the modules of the file. Its commands are read, and not run."""
        _answers(self._session.load(File(path), options))

    def run_text(self, text: str, **options: Unpack[Options]) -> list[Answer]:
        """Runs modules and commands, as `fermata run` does."""
        return _answers(self._session.run(Text(text), options))

    def run_file(
        self, path: str | PathLike[str], **options: Unpack[Options]
    ) -> list[Answer]:
        """Runs a file, as `fermata run` does."""
        return _answers(self._session.run(File(path), options))

    def prove_text(self, text: str, **options: Unpack[Options]) -> list[Answer]:
        """Answers each analysis of the text, as `fermata prove` does."""
        return _answers(self._session.prove(Text(text), options))

    def prove_file(
        self,
        path: str | PathLike[str],
        *,
        labels: Sequence[str] | None = None,
        property: str | PathLike[str] | None = None,
        **options: Unpack[Options],
    ) -> list[Answer]:
        """Answers each analysis of a file, as `fermata prove` does.

        A model of TChecker needs the `labels` to look for, and one of IMITATOR the file
        of its `property`.
        """
        if labels is not None and property is not None:
            raise TypeError("`labels` is for TChecker and `property` for IMITATOR")
        source: Source = File(path)
        if labels is not None:
            source = TChecker(path, labels)
        if property is not None:
            source = Imitator(path, property)
        return _answers(self._session.prove(source, options))

    def reduce(
        self, term: str, *, module: str | None = None, **options: Unpack[Options]
    ) -> Value:
        """The normal form of a term. Raises `Incomplete` if a limit ends it."""
        command = Command(f"reduce {_within(module)}({term}) .")
        (answer,) = _answers(self._session.run(command, options))
        if answer.result is None:
            raise Incomplete(answer.reason)
        return answer.result

    def search(
        self,
        start: str,
        target: str,
        *,
        such_that: str | None = None,
        arrow: Arrow = "=>*",
        depth: int | None = None,
        module: str | None = None,
        **options: Unpack[Options],
    ) -> Iterator[Solution]:
        """The solutions of Maude's `search`, which is for concrete states. See `solutions`."""
        bound = "" if depth is None else f"[, {depth:d}] "
        question = _question(start, arrow, target, such_that)
        return self.solutions(f"search {bound}{_within(module)}{question}", **options)

    def solutions(self, command: str, **options: Unpack[Options]) -> Iterator[Solution]:
        """Runs a command such as `vu-narrow` or `unify`, only as far as its solutions are taken.

        The call itself looks for the first one, so the modules are those of the call. Other
        calls may come in between. A limit is for each solution. If some may have been missed,
        other than by a bound in the command, the end raises `Incomplete`.
        """
        solutions = self._solutions(command, options)
        next(solutions)
        return cast("Iterator[Solution]", solutions)

    def _solutions(self, command: str, options: Options) -> Iterator[Solution | None]:
        """Yields `None` once the search has begun."""
        search = self._session.open_search(command)
        caveat = None
        try:
            report = self._session.advance_search(search, options)
            answers = _answers(report, depth=4) if report else []
            yield None
            while report:
                for answer in answers:
                    caveat = answer.caveat
                    yield from answer.solutions
                report = self._session.advance_search(search, options)
                answers = _answers(report) if report else []
        finally:
            self._session.close_search(search)
        if caveat is not None:
            raise Incomplete(caveat)

    def prove(
        self,
        start: str,
        target: str,
        *,
        such_that: str | None = None,
        arrow: Arrow = "=>*",
        module: str | None = None,
        **options: Unpack[Options],
    ) -> Answer:
        """Whether the target is reachable, for any durations and values of the unknowns."""
        question = _question(start, arrow, target, such_that)
        return self._prove(f"search {_within(module)}{question}", options)

    def synthesize(
        self,
        parameters: Sequence[str],
        start: str,
        target: str,
        *,
        module: str,
        such_that: str | None = None,
        **options: Unpack[Options],
    ) -> Answer:
        """Splits the values of `parameters`, variables of the start, into `reachable_when` and `safe_when`."""
        names = parameters if isinstance(parameters, str) else " ".join(parameters)
        question = _question(start, "=>*", target, such_that)
        return self._prove(f"synthesize {names} {_within(module)}{question}", options)

    def certify(
        self, certificate: str | PathLike[str], **options: Unpack[Options]
    ) -> str:
        """Checks an answer's `certificate` without searching, and says what it proves."""
        outcome, words = self._session.certify(certificate, options)
        if outcome == "rejected":
            raise CertificateError(words)
        if outcome == "undecided":
            raise Incomplete(words)
        return words

    def _prove(self, command: str, options: Options) -> Answer:
        (answer,) = _answers(self._session.prove(Command(command), options), depth=4)
        return answer
