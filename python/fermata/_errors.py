"""Exceptions and warnings."""

from __future__ import annotations

from ._results import Answer, Diagnostic, Place


class FermataError(Exception):
    """The base of this package's exceptions."""


class MaudeError(FermataError):
    """A statement or a command was rejected, or a verdict was not the expected one.

    As in Maude, the rest of the input was still read: `answers` has what it gave.
    """

    def __init__(
        self, message: str, errors: list[Diagnostic], answers: list[Answer]
    ) -> None:
        # `pickle` builds an exception again from these.
        super().__init__(message, errors, answers)
        self.errors = errors
        self.answers = answers

    @property
    def place(self) -> Place | None:
        """That of the first error."""
        return self.errors[0].place

    def __str__(self) -> str:
        return str(self.args[0])


class Incomplete(FermataError):
    """A call that has no verdict to say so could not finish, as when a limit ended it."""


class CertificateError(FermataError):
    """A certificate does not prove its verdict."""


class MaudeWarning(UserWarning):
    """The input was repaired or is suspect."""
