#!/usr/bin/env python3
"""Times `fermata lsp` on files of 5,000 lines. Each request follows an edit, so it competes with the check of that edit."""

import argparse
import json
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fischer import program
from measure import ROOT, heading, row

LINES = 5000
TARGET_MS = 100
URI = "untitled:model.maude"
REQUESTS = ["hover", "definition", "completion", "documentSymbol", "codeAction"]

Json = dict[str, Any]


def station(n: int) -> list[str]:
    return [
        f"  --- Station {n} takes jobs from its queue, and passes them on.",
        f"  sort Queue{n} .",
        f"  op empty{n} : -> Queue{n} [ctor] .",
        f"  op push{n} : Nat Queue{n} -> Queue{n} [ctor] .",
        f"  op load{n} : Queue{n} -> Nat .",
        f"  op station{n} : Queue{n} Nat -> Plant [ctor] .",
        f"  var Q{n} : Queue{n} .",
        f"  eq load{n}(empty{n}) = 0 .",
        f"  eq load{n}(push{n}(J, Q{n})) = J + load{n}(Q{n}) .",
        f"  crl [take{n}] : job(J) station{n}(Q{n}, T) => station{n}(push{n}(J, Q{n}), T)",
        f"    if load{n}(Q{n}) + J <= 100 .",
        f"  crl [work{n}] : station{n}(push{n}(J, Q{n}), T)",
        f"    => station{n}(Q{n}, T + J) job(J quo 2)",
        "    if J > 1 /\\ T < 1000 .",
    ]


def model(stations_a_module: int) -> list[str]:
    """Each module imports the one before. The last line is a command."""
    lines = [
        "mod M0 is protecting NAT . sort Plant . op job : Nat -> Plant [ctor] .",
        "  op __ : Plant Plant -> Plant [ctor assoc comm] .",
    ]
    n = 0
    while len(lines) < LINES:
        if n % stations_a_module == 0:
            number = n // stations_a_module + 1
            lines += ["endm", f"mod M{number} is including M{number - 1} ."]
            lines += ["  vars J T : Nat ."]
        lines += station(n)
        n += 1
    return [*lines, "endm", "reduce load7(push7(3, empty7)) ."]


class Server:
    def __init__(self, binary: Path) -> None:
        self.process = subprocess.Popen(
            [binary, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self.count = 0
        self.request("initialize", {"capabilities": {}})
        self.send({"method": "initialized", "params": {}})

    def send(self, message: Json) -> None:
        assert self.process.stdin
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))
        self.process.stdin.flush()

    def wait_for(self, is_wanted: Callable[[Json], bool]) -> Json:
        assert self.process.stdout
        while True:
            length = int(self.process.stdout.readline().split(b":")[1])
            message: Json = json.loads(self.process.stdout.read(length + 2))
            if is_wanted(message):
                return message

    def request(self, method: str, params: Json) -> Any:
        self.count += 1
        self.send({"id": self.count, "method": method, "params": params})
        return self.wait_for(lambda message: message.get("id") == self.count)["result"]

    def edit(self, text: str) -> None:
        self.count += 1
        document = {"uri": URI, "version": self.count}
        params = {"textDocument": document, "contentChanges": [{"text": text}]}
        self.send({"method": "textDocument/didChange", "params": params})

    def diagnostics(self) -> Any:
        """Those of the last edit."""
        published = self.wait_for(
            lambda message: message.get("params", {}).get("version") == self.count
        )
        return published["params"]["diagnostics"]

    def close(self) -> None:
        self.request("shutdown", {})
        self.send({"method": "exit"})
        self.process.wait()


def milliseconds(
    binary: Path, lines: list[str], share: float, runs: int
) -> list[float]:
    """The median time from an edit to each answer, and last to its diagnostics.

    The edit is so far down the file. The requests are about its last line.
    """
    server, text = Server(binary), "\n".join(lines)
    document = {"uri": URI, "languageId": "maude", "version": 0, "text": text}
    server.send(
        {"method": "textDocument/didOpen", "params": {"textDocument": document}}
    )
    cursor = {"line": len(lines) - 1, "character": len("reduce load")}
    params = {
        "textDocument": {"uri": URI},
        "position": cursor,
        "range": {"start": cursor, "end": cursor},
        "context": {"diagnostics": []},
    }
    # The edit is in a rule, and has a slip for the check to find.
    places = [found.start() for found in re.finditer("quo", text)]
    place = places[round(share * (len(places) - 1))]

    def timed(method: str | None, run: int) -> float:
        began = time.perf_counter()
        # As in typing, each edit moves all that follows it.
        server.edit(f"{text[:place]}slip{'s' * run} {text[place:]}")
        if method:
            answer = server.request(f"textDocument/{method}", params)
        else:
            answer = [it for it in server.diagnostics() if "slip" in it["message"]]
        if not answer:
            sys.exit(f"no answer to {method or 'the edit'}")
        return 1000 * (time.perf_counter() - began)

    medians = [
        statistics.median(timed(method, run) for run in range(runs))
        for method in [*REQUESTS, None]
    ]
    server.close()
    return medians


def main() -> bool:
    command_line = argparse.ArgumentParser(description=__doc__)
    default = str(ROOT / "target/release/fermata")
    command_line.add_argument(
        "--bin", type=program, default=default, help="the fermata to measure"
    )
    command_line.add_argument(
        "--runs", type=int, default=9, help="report the median of so many (default: 9)"
    )
    options = command_line.parse_args()
    heading("file, times in ms", "edit", *REQUESTS, "diagnostics")
    slowest = 0.0
    for name, stations in [("one module", LINES), ("a chain of 30 modules", 12)]:
        for where, share in [("top", 0.0), ("middle", 0.5), ("end", 1.0)]:
            times = milliseconds(options.bin, model(stations), share, options.runs)
            row(name, where, *(f"{it:.0f}" for it in times))
            slowest = max(slowest, *times)
    return slowest <= TARGET_MS


if __name__ == "__main__":
    sys.exit(not main())
