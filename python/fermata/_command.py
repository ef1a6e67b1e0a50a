"""The `fermata` command of the wheel."""

import signal
import sys

from . import _native


def main() -> int:
    # Python's handler would only take note of Ctrl-C, for when the command returns.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(sys.argv)
