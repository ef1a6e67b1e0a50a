"""The Python module, as it is installed. `scripts/test` and `scripts/check-install` run these."""

from __future__ import annotations

import doctest
import itertools
import json
import os
import pickle
import re
import signal
import subprocess
import sys
import tempfile
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import fermata

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
COUNTER = """
mod UP is
  protecting NAT .
  sort S .
  op [_] : Nat -> S [ctor] .
  op spin : Nat -> Nat .
  var N : Nat .
  eq spin(N) = spin(s N) .
  rl [up] : [N] => [s N] [narrowing] .
endm
"""
OVEN = """
mod OVEN is
  protecting RAT .
  sort S .
  op on : Rat -> S [ctor] .
  op off : -> S [ctor] .
  vars T D : Rat .
  crl [tick] : on(T) => on(T + D) if D > 0 and T + D <= 3 [nonexec] .
  crl [ring] : on(T) => off if T >= 5 .
endm
"""


def counter() -> fermata.Interpreter:
    maude = fermata.Interpreter()
    maude.load_text(COUNTER)
    return maude


def heartbeat() -> fermata.Interpreter:
    maude = fermata.Interpreter()
    maude.load_file(EXAMPLES / "heartbeat.maude")
    return maude


def timeouts() -> fermata.Answer:
    start = "watch(-10, 0, DELAY, TIMEOUT)"
    return heartbeat().synthesize(
        ["DELAY", "TIMEOUT"], start, "alarm", such_that="DELAY >= 0", module="HEARTBEAT"
    )


class Answers(unittest.TestCase):
    def test_numbers_are_fractions_and_other_terms_are_text(self) -> None:
        maude = fermata.Interpreter()
        for term, value in [
            ("1/2 - 2", Fraction(-3, 2)),
            ("6 * 7", Fraction(42)),
            ("- (7 ^ 9000)", Fraction(-(7**9000))),
            ("1 < 2", "true"),
        ]:
            result = maude.reduce(term, module="RAT")
            self.assertTrue(result == value and type(result) is type(value), term)

    def test_fischer_is_proved(self) -> None:
        answers = fermata.Interpreter().prove_file(EXAMPLES / "fischer.maude")
        verdicts = "reachable unreachable unreachable reachable unreachable reachable"
        self.assertEqual([answer.verdict for answer in answers], verdicts.split())
        safe = answers[5].safe_when
        assert safe is not None
        self.assertIn({"GAMMA": 2, "DELTA": 1}, safe)
        self.assertNotIn({"GAMMA": 2, "DELTA": 2}, safe)

    def test_a_run_has_its_rules_and_durations(self) -> None:
        answer = heartbeat().prove("watch(-10, 0, 2, 23/2)", "alarm")
        run = answer.solutions[0].run
        self.assertEqual([step.rule for step in run], [None, "tick", "ring"])
        duration = run[1].bindings["T"]
        self.assertTrue(isinstance(duration, Fraction) and 11.5 <= duration <= 12)
        self.assertEqual(json.loads(answer.json)["verdict"], answer.verdict)

    def test_a_parameter_set_tests_a_point_exactly(self) -> None:
        safe = timeouts().safe_when
        assert safe is not None
        self.assertEqual(safe.parameters, ["DELAY", "TIMEOUT"])
        self.assertIn({"DELAY": Fraction(1, 3), "TIMEOUT": 10.34}, safe)
        self.assertNotIn({"DELAY": 0.3, "TIMEOUT": 10.3}, safe)
        self.assertNotIn({"DELAY": -1, "TIMEOUT": 20}, safe)
        for point in [{"DELAY": 1}, {"DELAY": 1, "TIMEOUTS": 20}]:
            with self.assertRaisesRegex(TypeError, "TIMEOUT"):
                safe.__contains__(point)

    def test_a_bound_tells_whether_it_is_attained(self) -> None:
        query = "maximize QUIET in HEARTBEAT : watch(-10, 0, 1/2, 99) =>* watch(LATE, QUIET, DELAY, TIMEOUT)"
        answers = heartbeat().prove_text(f"{query} .\n{query} such that QUIET < 3 .")
        bounds = [
            fermata.Bound(Fraction(21, 2), True),
            fermata.Bound(Fraction(3), False),
        ]
        self.assertEqual([answer.bound for answer in answers], bounds)

    def test_answers_pass_between_processes(self) -> None:
        answer = timeouts()
        self.assertEqual(pickle.loads(pickle.dumps(answer)), answer)

    def test_a_notebook_shows_the_timeline_and_the_region(self) -> None:
        shown = timeouts()._repr_html_()
        self.assertIn('class="timeline"', shown)
        self.assertIn('<polygon class="unreachable"', shown)
        (answer,) = fermata.Interpreter().run_text('reduce in STRING : "<b>" .')
        self.assertIn("&lt;b&gt;", answer._repr_html_())

    def test_a_notebook_shows_fischers_steps_at_distinct_instants(self) -> None:
        first = fermata.Interpreter().prove_file(EXAMPLES / "fischer.maude")[0]
        instants = re.findall(r'"instant" colspan="\d+">(.*?)<', first._repr_html_())
        self.assertEqual(len(set(instants)), 8, instants)

    def test_deadlocks_deadlines_and_dead_code_are_typed(self) -> None:
        answers = fermata.Interpreter().prove_file(EXAMPLES / "scheduler.maude")
        free, stuck, _, _, in_time, worst, _, swept = answers
        self.assertEqual((free.stuck, free.ticks), (None, ["tick"]))
        self.assertEqual(free.rules_never_fired, ["report"])
        assert stuck.stuck is not None
        self.assertFalse(stuck.stuck.is_timelock)
        self.assertEqual(stuck.stuck.may_wait, fermata.Bound(Fraction(1), True))
        finish = fermata.Waiting("finish", False, ["busy(0)"], {})
        self.assertIn(finish, stuck.stuck.waiting)
        self.assertEqual((in_time.verdict, in_time.is_vacuous), ("holds", False))
        self.assertEqual(worst.bound, fermata.Bound(Fraction(7), True))
        self.assertEqual(swept.sweep, fermata.Sweep(["report"], ["overrun"], [], []))
        self.assertEqual(pickle.loads(pickle.dumps(answers)), answers)

    def test_an_answer_tells_where_time_stops_and_what_is_vacuous(self) -> None:
        maude = fermata.Interpreter()
        maude.load_text(OVEN)
        safe, late, idle = maude.prove_text(
            """search on(0) =>* off .
            response on(0) |= on(T) leadsto off within 9 .
            response on(0) |= off leadsto on(T) within 9 ."""
        )
        self.assertEqual((safe.verdict, safe.time_stops), ("unreachable", "on(3)"))
        timelock = fermata.Stuck(True, fermata.Bound(Fraction(0), True), [])
        self.assertEqual((late.verdict, late.stuck), ("fails", timelock))
        self.assertEqual((idle.verdict, idle.is_vacuous), ("holds", True))

    def test_a_certificate_is_checked(self) -> None:
        maude = heartbeat()
        with tempfile.TemporaryDirectory() as folder:
            answer = maude.prove("watch(-10, 0, 2, 13)", "alarm", certificates=folder)
            assert answer.certificate is not None
            self.assertRegex(maude.certify(answer.certificate), "^unreachable")
            model = answer.certificate / "model.maude"
            model.write_text(model.read_text().replace("LATE - 10", "LATE - 20"))
            with self.assertRaises(fermata.CertificateError):
                maude.certify(answer.certificate)

    def test_a_model_of_tchecker_is_proved(self) -> None:
        lines = ["system:S", "clock:1:x", "event:e", "process:P"]
        lines += ["location:P:a{initial: : invariant:x<=1}", "location:P:b{labels:far}"]
        with tempfile.TemporaryDirectory() as folder:
            model = Path(folder, "m.tck")
            model.write_text("\n".join([*lines, "edge:P:a:b:e{provided:x>=2}\n"]))
            (answer,) = fermata.Interpreter().prove_file(model, labels=["far"])
        self.assertEqual(answer.verdict, "unreachable")
        assert answer.place is not None
        self.assertEqual((answer.place.file, answer.place.line), (str(model), 6))


class Iteration(unittest.TestCase):
    def test_an_endless_search_goes_only_as_far_as_it_is_asked(self) -> None:
        maude = counter()
        solutions = maude.search("[0]", "[N]", such_that="N rem 2 = 1", module="UP")
        squares = [
            maude.reduce(f"{solution.bindings['N']} ^ 2", module="INT")
            for solution in itertools.islice(solutions, 3)
        ]
        self.assertEqual(squares, [1, 9, 25])
        self.assertEqual([it.rule for it in next(solutions).run], [None] + ["up"] * 7)

    def test_a_search_keeps_the_module_of_its_call(self) -> None:
        model, searches = fermata.Interpreter(), []
        for step in 2, 5:
            model.load_text(
                "mod UP is protecting NAT . sort S . op c : Nat -> S . var N : Nat ."
                f" crl c(N) => c(N + {step}) if N < 2 . endm"
            )
            searches.append(model.search("c(0)", "c(N)"))
        states = [[solution.state for solution in search] for search in searches]
        self.assertEqual(states, [["c(0)", "c(2)"], ["c(0)", "c(5)"]])

    def test_a_skipped_tick_does_not_pass_for_the_end(self) -> None:
        model = fermata.Interpreter()
        model.load_file(EXAMPLES / "heartbeat.maude")
        with self.assertRaisesRegex(fermata.Incomplete, "tick.*nonexec"):
            list(model.search("watch(-10, 0, 2, 11)", "alarm"))

    def test_a_callback_cannot_call_its_own_interpreter(self) -> None:
        model = fermata.Interpreter()
        model.load_text(
            "mod UP is protecting NAT . sort S . op c : Nat -> S . rl c(N:Nat) => c(s N:Nat) . endm"
        )
        with self.assertRaisesRegex(RuntimeError, "busy"):
            model.search("c(1)", "c(0)", progress=lambda _: model.reduce("1"))
        self.assertEqual(model.reduce("1 + 1"), 2)

    def test_a_bound_ends_it_quietly(self) -> None:
        maude = counter()
        self.assertEqual(len(list(maude.search("[0]", "[N]", depth=2))), 3)
        self.assertEqual(len(list(maude.solutions("vu-narrow [2] [0] =>* [N] ."))), 2)

    def test_a_limit_does_not_pass_for_the_end(self) -> None:
        maude = counter()
        for command in [
            "search [1] [1] =>* [0] .",
            "{auto} vu-narrow [1] [1] =>* [N] such that N rem 1000 == 0 .",
        ]:
            with self.assertRaisesRegex(fermata.Incomplete, "states"):
                list(maude.solutions(command, max_states=20))
        with self.assertRaisesRegex(fermata.Incomplete, "time limit"):
            maude.reduce("spin(0)", timeout=0.02)


class Faults(unittest.TestCase):
    def test_an_error_has_its_place(self) -> None:
        text = "fmod M is\n  sort Door . ops shut open : -> Door .\n  eq open = shot .\nendfm\nreduce in NAT : 1 ."
        with self.assertRaisesRegex(
            fermata.MaudeError, "did you mean `shut`"
        ) as caught:
            fermata.Interpreter().run_text(text)
        error = pickle.loads(pickle.dumps(caught.exception))
        self.assertEqual(error.place, fermata.Place("<input>", 3, 13))
        self.assertEqual(error.answers[0].result, 1)

    def test_a_warning_is_one_of_python(self) -> None:
        with self.assertWarnsRegex(fermata.MaudeWarning, "no directory") as caught:
            fermata.Interpreter().run_text("popd")
        self.assertEqual(caught.filename, __file__)

    def test_a_term_cannot_start_another_command(self) -> None:
        maude = fermata.Interpreter()
        with self.assertRaisesRegex(fermata.MaudeError, "exactly one command"):
            maude.reduce("1) .\nfmod SLY is endfm\nreduce (2")
        with self.assertRaisesRegex(fermata.MaudeError, "SLY"):
            maude.reduce("true", module="SLY")

    def test_wrong_arguments_are_named(self) -> None:
        maude = fermata.Interpreter()
        with self.assertRaisesRegex(fermata.MaudeError, "absent.maude"):
            maude.load_file("absent.maude")
        with self.assertRaisesRegex(TypeError, "time_out"):
            maude.reduce("1", time_out=1)  # type: ignore[call-arg]
        with self.assertRaisesRegex(ValueError, "timeout"):
            maude.reduce("1", timeout=float("nan"))

    def test_a_forked_child_is_told_to_make_its_own_interpreter(self) -> None:
        program = """
import fermata, os
maude = fermata.Interpreter()
if os.fork() == 0:
    try:
        maude.reduce("1")
    except RuntimeError as error:
        print(error, flush=True)
    os._exit(0)
os.wait()
"""
        self.assertIn("make one in each", python("-c", program).stdout)


class Waiting(unittest.TestCase):
    def test_ctrl_c_ends_a_search_and_keeps_the_modules(self) -> None:
        maude = counter()
        searching = threading.Event()

        def press() -> None:
            # It runs only if the search has released Python's lock.
            searching.wait()
            os.kill(os.getpid(), signal.SIGINT)

        # A job in the background begins with the signal ignored.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=press, daemon=True).start()
        with self.assertRaises(KeyboardInterrupt):
            next(
                maude.search(
                    "[1]", "[0]", progress=lambda _: searching.set(), timeout=60
                )
            )
        self.assertEqual(maude.reduce("[1 + 1]"), "[2]")

    def test_a_search_leaves_other_threads_and_interpreters_running(self) -> None:
        searching, done = threading.Event(), threading.Event()

        def watch(progress: fermata.Progress) -> None:
            searching.set()
            if done.is_set():
                raise InterruptedError(progress.states)

        with ThreadPoolExecutor() as pool:
            endless = pool.submit(
                counter().search, "[1]", "[0]", progress=watch, timeout=60
            )
            searching.wait()
            verdict = heartbeat().prove("watch(-10, 0, 2, 13)", "alarm").verdict
            done.set()
            self.assertEqual(verdict, "unreachable")
            self.assertIsInstance(endless.exception(), InterruptedError)


def python(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, check=False, timeout=300
    )


class Programs(unittest.TestCase):
    def test_the_command_prints_and_exits_as_the_binary_does(self) -> None:
        main = "import sys, fermata._command as it; sys.exit(it.main())"
        model = EXAMPLES / "heartbeat.maude"
        proved = python("-c", main, "prove", model)
        self.assertEqual((proved.returncode, proved.stdout.count("Verdict:")), (0, 3))
        self.assertEqual(
            python("-c", main, "prove", "--max-states", "1", model).returncode, 3
        )

    def test_the_sweep_finds_a_design_safe_just_if_it_waits_longer_than_it_writes(
        self,
    ) -> None:
        sweep = python(EXAMPLES / "sweep.py")
        rows = [line.split() for line in sweep.stdout.splitlines()[1:]]
        self.assertEqual((len(rows), sweep.stderr), (12, ""))
        for _, wait, write, verdict in rows:
            is_safe = Fraction(wait) > Fraction(write)
            self.assertEqual(verdict, "unreachable" if is_safe else "reachable")

    def test_the_manual_runs_as_written(self) -> None:
        page = (ROOT / "docs" / "python.md").read_text()
        blocks = re.findall(r"```pycon\n(.*?)```", page, re.DOTALL)
        text = "\n".join([fermata.__doc__ or "", *blocks])
        examples = doctest.DocTestParser().get_doctest(text, {}, "python.md", None, 0)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(ROOT)
        outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
        self.assertEqual(outcome.failed, 0)
        self.assertGreater(outcome.attempted, 10)


if __name__ == "__main__":
    unittest.main()
