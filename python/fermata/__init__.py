"""Symbolic reachability for real-time systems written in Maude.

>>> import fermata
>>> fermata.Interpreter().reduce("1/2 + 1/3", module="RAT")
Fraction(5, 6)
"""

from . import _native
from ._errors import (
    CertificateError,
    FermataError,
    Incomplete,
    MaudeError,
    MaudeWarning,
)
from ._interpreter import Interpreter, Options
from ._native import ParameterSet
from ._results import (
    Answer,
    Bound,
    Diagnostic,
    Place,
    Progress,
    Solution,
    Step,
    Stuck,
    Sweep,
    Value,
    Waiting,
)

__version__ = _native.VERSION

__all__ = [
    "Answer",
    "Bound",
    "CertificateError",
    "Diagnostic",
    "FermataError",
    "Incomplete",
    "Interpreter",
    "MaudeError",
    "MaudeWarning",
    "Options",
    "ParameterSet",
    "Place",
    "Progress",
    "Solution",
    "Step",
    "Stuck",
    "Sweep",
    "Value",
    "Waiting",
]
