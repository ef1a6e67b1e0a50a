from os import PathLike
from typing import Literal, final

from typing_extensions import Self

from ._interpreter import Options, Source
from ._results import Report

__all__ = ["VERSION", "ParameterSet", "Session", "command"]

VERSION: str

def command(words: list[str]) -> int: ...

@final
class ParameterSet:
    """Values of the parameters of a `synthesize`. `str` gives it as a condition in Maude's syntax."""

    def __new__(cls, pickled: str) -> Self: ...
    @property
    def parameters(self) -> list[str]:
        """Their names, in the order of the query."""

    @property
    def smtlib(self) -> str:
        """The set as a term of SMT-LIB."""

    def __contains__(self, point: object, /) -> bool:
        """Whether it has the point, a mapping from each parameter to a number."""

@final
class Session:
    def __new__(cls) -> Self: ...
    def load(self, source: Source, options: Options) -> Report: ...
    def run(self, source: Source, options: Options) -> Report: ...
    def prove(self, source: Source, options: Options) -> Report: ...
    def certify(
        self, certificate: str | PathLike[str], options: Options
    ) -> tuple[Literal["accepted", "rejected", "undecided"], str]: ...
    def open_search(self, command: str) -> int: ...
    def advance_search(self, number: int, options: Options) -> Report | None: ...
    def close_search(self, number: int) -> None: ...
