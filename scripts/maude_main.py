"""A command line for the `maude` package of PyPI, which ships the interpreter as a library.

Loads the files, then reads standard input. It takes the flags of Maude's own executable that scripts need.
"""

import argparse
import importlib
import os
import sys
from typing import Any


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="maude", description=__doc__, allow_abbrev=False
    )
    for flag in (
        "-no-advise",
        "-no-prelude",
        "-allow-processes",
        "-allow-files",
        "-trust",
    ):
        parser.add_argument(flag, action="store_true")
    for flag in ("-no-banner", "-no-wrap", "-no-ansi-color", "-no-tecla", "-batch"):
        parser.add_argument(
            flag, action="store_true", help="accepted, and without effect"
        )
    parser.add_argument("--version", action="store_true")
    parser.add_argument("files", nargs="*")
    options = parser.parse_intermixed_args()

    # The library looks for files under $PWD, which a parent process need not have kept up to date.
    os.environ["PWD"] = os.getcwd()
    maude: Any = importlib.import_module("maude")
    if options.version:
        print(maude.MAUDE_VERSION)
        return
    maude.init(loadPrelude=not options.no_prelude, advise=not options.no_advise)
    maude.setAllowProcesses(options.allow_processes or options.trust)
    maude.setAllowFiles(options.allow_files or options.trust)
    for file in options.files:
        if not maude.load(os.path.abspath(file)):
            sys.exit(f"maude: cannot load {file}")
    if not sys.stdin.isatty():
        maude.input(sys.stdin.buffer.read().decode(errors="replace") + "\n")


if __name__ == "__main__":
    main()
