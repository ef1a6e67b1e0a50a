#!/usr/bin/env python3
"""Runs fermata and its peer on the same inputs, checks that the answers agree, and prints Markdown tables."""

import argparse
import json
import re
import statistics
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import automata
import fischer
import workloads
from measure import ROOT, Execution, heading, median, row

FLAGS = ["-no-banner", "-no-advise", "-no-wrap"]
GROUPS = ["narrowing", "fischer", "unbounded", "symbolic", "rewriting", "scaling"]

STATISTICS = re.compile(
    r"\x1b\[[\d;]*m|rewrites: \d+.*|Decision time.*|Maude> |^Bye\.$", re.MULTILINE
)
NUMBERED = re.compile(r"^(?:Solution|Unifier|Variant) \d+", re.MULTILINE)


def maude_answers(output: str) -> list[str]:
    """One for each command. Correct engines may list different unifiers, so those are only counted."""
    answers = []
    for block in STATISTICS.sub("", output).split("=" * 42)[1:]:
        command = block.strip().split(" in ")[0]
        found = len(NUMBERED.findall(block))
        if re.search("smt-search|filtered|irredundant", command):
            answers.append(f"{found} answers")
        elif re.search("narrow|unify|variants", command):
            answers.append(f"some answer: {found > 0}")
        else:
            answers.append("".join(block.split()))
    return answers


def verdict_of_fermata(output: str) -> str:
    answer = json.loads(output or "{}")
    if answer.get("verdict") == "reachable":
        return f"reachable at depth {answer['solutions'][0]['depth']}"
    return (
        "bounded"
        if "depth bound" in (answer.get("reason") or "")
        else str(answer.get("verdict"))
    )


def verdict_of_reference(output: str) -> str:
    if solution := re.search(r"\bsolution\((\d+),", output):
        return f"reachable at depth {solution[1]}"
    status = re.search(r"Result: result\((closed|bounded),", output)
    return status[1].replace("closed", "unreachable") if status else "no answer"


@dataclass
class Bench:
    options: argparse.Namespace
    scratch: Path
    # What Maude's launcher costs before Maude itself starts. It is taken off Maude's times.
    launch_seconds: float = 0
    ratios: list[float] = field(default_factory=list)
    failed: bool = False

    @property
    def many(self) -> int:
        """How often to run what takes hundredths of a second, and so varies most."""
        return 7 * int(self.options.runs)

    def file(self, source: str) -> Path:
        path = self.scratch / "input.maude"
        path.write_text(source + "\n", encoding="utf-8")
        return path

    def run(
        self, program: Path, words: list[str], path: Path, runs: int = 0
    ) -> Execution:
        command = [str(program), *words, path.name]
        return median(
            command, path.parent, max(runs, self.options.runs), self.options.timeout
        )

    def fermata(self, words: list[str], path: Path, runs: int = 0) -> Execution:
        return self.run(self.options.bin, words, path, runs)

    def maude(self, words: list[str], path: Path, runs: int = 0) -> Execution:
        run = self.run(self.options.maude, FLAGS + words, path, runs)
        run.seconds = max(run.seconds - self.launch_seconds, 1e-3)
        return run

    def begin(self, peer: str) -> None:
        self.ratios = []
        heading(
            "case",
            "fermata (s)",
            f"{peer} (s)",
            "speed-up",
            "fermata (MB)",
            f"{peer} (MB)",
        )

    def record(
        self, name: str, ours: Execution, theirs: Execution, agree: bool
    ) -> None:
        # Maude as a library crashes at `quit`, after its answers. So only those count.
        finished = ours.finished and not ours.crashed and theirs.finished
        if not (finished and agree):
            self.failed = True
            verdict = "ANSWERS DIFFER" if finished else "DID NOT FINISH"
        else:
            self.ratios.append(theirs.seconds / ours.seconds)
            verdict = short(self.ratios[-1])
        times = (f"{run.seconds:.3f}" for run in (ours, theirs))
        row(name, *times, verdict, *(f"{run.megabytes:.0f}" for run in (ours, theirs)))

    def end(self) -> None:
        if self.ratios:
            row(
                "**geometric mean**",
                "",
                "",
                f"**{short(statistics.geometric_mean(self.ratios))}**",
                "",
                "",
            )

    def narrowing(self) -> None:
        self.begin("reference")
        for name, query in workloads.NARROWING.items():
            ours = self.fermata(["run", "--json"], self.file(query.source()), self.many)
            library = [str(ROOT / "maude-lib/reference-text.maude")]
            theirs = self.maude(library, self.file(query.source_for_reference()))
            self.record(
                name,
                ours,
                theirs,
                verdict_of_fermata(ours.output) == verdict_of_reference(theirs.output),
            )
        self.end()

    def authors(self) -> None:
        """The time that their tool takes to start is not counted."""
        checkout, options = self.options.authors.absolute(), self.options

        def ask(query: str) -> Execution:
            command = [str(options.maude), *FLAGS, "narrowing-ui.maude"]
            return median(
                command, checkout, options.runs, options.timeout, f"{query}q\n"
            )

        start_up = ask("").seconds
        self.begin("2023 tool")
        for name, (model, query) in workloads.AUTHORS.items():
            source = (checkout / model).read_text(encoding="utf-8")
            ours = self.fermata(
                ["run", "--json"], self.file(f"{source}\n{query}"), self.many
            )
            theirs = ask(query + "\n")
            theirs.seconds -= start_up
            finds_none = verdict_of_fermata(ours.output) in ("bounded", "unreachable")
            found = 0 if finds_none else ours.output.count('"confirmed":true')
            agree = found == theirs.output.count("Solution ") and (
                found > 0 or (finds_none and "No solution" in theirs.output)
            )
            self.record(name, ours, theirs, agree)
        self.end()

    def automata(self) -> None:
        options = self.options
        self.begin("TChecker")
        for network in automata.networks(options.networks, "large"):
            limits = options.runs, options.timeout
            ours = automata.fermata(options.bin, network, *limits)
            theirs = automata.tchecker(options.tchecker, network, *limits)
            self.record(network.path.stem, ours, theirs, automata.agree(ours, theirs))
        self.end()

    def fischer(self) -> None:
        self.failed |= not fischer.table(self.options)

    def unbounded(self) -> None:
        """Maude cannot answer the queries: it only loads the model."""
        runs = self.many
        self.begin("Maude")
        start_up = self.file("red in NAT : 6 * 7 .")
        ours, theirs = (
            self.fermata(FLAGS, start_up, runs),
            self.maude([], start_up, runs),
        )
        self.record(
            "start-up",
            ours,
            theirs,
            maude_answers(ours.output) == maude_answers(theirs.output),
        )
        loading = self.maude([], self.file(workloads.model("fischer.maude")), runs)
        proof = workloads.fischer(None).source("{backward, fold} vu-narrow [1]")
        ours = self.fermata(["run", "--json"], self.file(proof), runs)
        self.record(
            "unbounded Fischer: proof",
            ours,
            loading,
            verdict_of_fermata(ours.output) == "unreachable",
        )
        synthesis = workloads.fischer(None, "GAMMA:Real >= 0/1").source(
            "{backward} synthesize GAMMA DELTA"
        )
        ours = self.fermata(["run", "--json"], self.file(synthesis), runs)
        is_right = "(> GAMMA DELTA)" in json.loads(ours.output or "{}").get(
            "safe_when", ""
        )
        self.record("unbounded Fischer: synthesis", ours, loading, is_right)

    def files(self, paths: list[Path]) -> None:
        self.begin("Maude")
        for given in paths:
            for path in sorted(given.rglob("*.maude")) if given.is_dir() else [given]:
                ours, theirs = (
                    self.fermata(FLAGS, path.absolute()),
                    self.maude([], path.absolute()),
                )
                answers = maude_answers(ours.output)
                self.record(
                    path.stem,
                    ours,
                    theirs,
                    bool(answers) and answers == maude_answers(theirs.output),
                )
        self.end()

    def symbolic(self) -> None:
        self.files([ROOT / "benches/cases/symbolic"])

    def rewriting(self) -> None:
        self.files([ROOT / "benches/cases/rewriting"])

    def scaling(self) -> None:
        heading(
            "what grows",
            "size",
            "time (s)",
            "at 10 times the size",
            "memory (MB)",
            "at 10 times the size",
        )
        for name, size, generate in workloads.SCALING:
            times, memories = [], []
            for source, expected in (generate(size), generate(10 * size)):
                run = self.fermata(FLAGS, self.file(source))
                self.failed |= expected not in run.output
                times.append(
                    f"{run.seconds:.3f}" if expected in run.output else "NO ANSWER"
                )
                memories.append(f"{run.megabytes:.0f}")
            row(name, f"{size:,}", *times, *memories)


def short(ratio: float) -> str:
    return f"{ratio:.0f}" if ratio >= 10 else f"{ratio:.2f}"


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    fischer.add_options(parser)
    maude = ROOT / ".venv/bin/maude"
    parser.add_argument(
        "--maude", type=fischer.program, default=str(maude), help="the peer"
    )
    parser.add_argument(
        "--authors",
        type=Path,
        metavar="CHECKOUT",
        help="also time the authors' 2023 tool, ralorueda/FTSCS-2023",
    )
    parser.add_argument(
        "--tchecker", type=fischer.program, help="also time this tck-reach"
    )
    parser.add_argument(
        "--networks",
        type=Path,
        metavar="TABLE",
        help="for --tchecker: a table with the columns file, group and call",
    )
    parser.add_argument(
        "--only",
        action="append",
        choices=[*GROUPS, "authors", "automata", "further"],
        help="run this group; may be repeated",
    )
    parser.add_argument(
        "cases", nargs="*", type=Path, help="further Maude files, or folders of them"
    )
    options = parser.parse_args()
    if missing := [str(path) for path in options.cases if not path.exists()]:
        parser.error(f"there is no {', '.join(missing)}")
    given = {
        "authors": options.authors,
        "automata": options.tchecker,
        "further": options.cases,
    }
    groups = options.only or GROUPS + [group for group in given if given[group]]
    if "automata" in groups and not (
        options.tchecker and options.networks and options.networks.is_file()
    ):
        parser.error("the group automata needs --tchecker, and a file for --networks")
    if "authors" in groups and not (
        options.authors and (options.authors / "narrowing-ui.maude").is_file()
    ):
        parser.error("--authors must name a folder that holds narrowing-ui.maude")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options, Path(scratch))
        bench.launch_seconds = median(
            [str(options.maude), "--version"], ROOT, 11, options.timeout
        ).seconds
        print(
            f"Maude's times are given less the {bench.launch_seconds:.3f} s of `maude --version`."
        )
        for group in groups:
            print(f"\n## {group}\n")
            if group == "further":
                bench.files(options.cases)
            else:
                getattr(bench, group)()
    return bench.failed


if __name__ == "__main__":
    sys.exit(main())
