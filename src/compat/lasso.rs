//! Judging a counterexample or a model that is not Maude's. Most formulas have many, so fermata's need only be one.
//!
//! Maude tells which call of `modelCheck` or `satSolve` gave the result, confirms each step of a counterexample, and
//! evaluates the propositions in its states. The formula is then evaluated on that word, with no automaton.

use std::io;

use itertools::Itertools;

use super::answers::without_statistics;
use super::judge::Exchange;
use super::meaning::Reading;
use super::process::{self, Ending};
use super::report::{Finding, Outcome};
use super::sides::Question;
use crate::mixfix::{PrintOptions, Printer};
use crate::rewrite::Formula;
use crate::term::{Literal, Signature, Special, SymbolId, Term};

/// `None` unless both results are lassos of the same form.
pub fn judge(
    exchange: &Exchange,
    reading: Reading,
    ours: &Term,
    theirs: &Term,
) -> io::Result<Option<Finding>> {
    let sig = reading.0.signature();
    let Some((function, hooks)) = source_of(sig, ours).filter(|_| ours.symbol() == theirs.symbol()) else {
        return Ok(None);
    };
    match (Judge { exchange, reading, sig, hooks }).check(function, ours) {
        Ok(note) => Ok(Some(Outcome::Agree.because(note))),
        Err(Failure::Found(finding)) => Ok(Some(finding)),
        Err(Failure::Broken(why)) if exchange.sides.has_live_maude() => Err(why),
        Err(Failure::Broken(_)) => Ok(Some(
            Outcome::Unsupported.because("the lassos differ, and the recording cannot confirm fermata's"),
        )),
    }
}

/// The built-in function whose lassos have the kinds of this term's two arguments.
fn source_of<'s>(sig: &'s Signature, result: &Term) -> Option<(SymbolId, &'s Special)> {
    let [_, cycle] = result.args() else { return None };
    sig.symbols().find_map(|(id, symbol)| {
        let hooks = symbol.special()?;
        let list = hooks.op("transitionListSymbol").or(hooks.op("formulaListSymbol"))?;
        let kind = sig.sorts().kind_of(sig.symbol(list).declarations()[0].range);
        let is_result = sig.kind_of(result) == sig.sorts().kind_of(symbol.declarations()[0].range);
        (is_result && sig.kind_of(cycle) == kind).then_some((id, hooks))
    })
}

enum Failure {
    Found(Finding),
    Broken(io::Error),
}

fn wrong<T>(why: impl std::fmt::Display) -> Result<T, Failure> {
    Err(Failure::Found(Outcome::Differ.because(format!("the lassos differ, and {why}"))))
}

struct Judge<'a> {
    exchange: &'a Exchange<'a>,
    reading: Reading<'a>,
    sig: &'a Signature,
    hooks: &'a Special,
}

impl Judge<'_> {
    fn check(&self, function: SymbolId, lasso: &Term) -> Result<&'static str, Failure> {
        let [lead_in, cycle] = [0, 1].map(|part| self.elements(&lasso.args()[part]));
        if cycle.is_empty() {
            return wrong("fermata's has no cycle");
        }
        let (elements, back) = ([lead_in, cycle].concat(), lead_in.len());
        match self.last_call(function)?.args() {
            [start, property] => self.check_counterexample(start, property, &elements, back),
            [_, _, _, ..] => Err(Failure::Found(Outcome::Unsupported.because(
                "the lassos differ, and Maude cannot be asked whether the strategy allows fermata's",
            ))),
            [formula] => self.check_model(formula, &elements, back),
            _ => wrong("Maude's trace shows no call"),
        }
    }

    fn elements<'t>(&self, list: &'t Term) -> &'t [Term] {
        let is = |purposes: [&str; 2]| purposes.iter().any(|it| self.hooks.op(it) == Some(list.symbol()));
        let is_empty = is(["nilTransitionListSymbol", "nilFormulaListSymbol"]);
        if is_empty || is(["transitionListSymbol", "formulaListSymbol"]) {
            list.args()
        } else {
            std::slice::from_ref(list)
        }
    }

    /// The call may lie anywhere below the command's term, so it is taken from a trace.
    fn last_call(&self, function: SymbolId) -> Result<Term, Failure> {
        let name = self.sig.symbol(function).name;
        let command = &self.exchange.script.steps[self.exchange.index].text;
        let traced = format!("set trace on .\nset trace select on .\ntrace select {name} .\n{command}");
        let trace = self.ask(vec![traced])?.concat();
        let call = trace.rsplit_once(&format!("(built-in equation for symbol {name})\n"));
        match call.and_then(|(_, call)| call.split_once("\n--->\n")) {
            Some((call, _)) => self.reading.term(call, None).or_else(wrong),
            None => wrong("Maude's trace shows no call"),
        }
    }

    fn check_counterexample(
        &self,
        start: &Term,
        property: &Term,
        transitions: &[Term],
        back: usize,
    ) -> Result<&'static str, Failure> {
        let steps: Option<Vec<[&Term; 2]>> =
            transitions.iter().map(|it| it.args().iter().collect_array()).collect();
        let (Some(steps), Some(satisfies), Some(truth)) =
            (steps, self.hooks.op("satisfiesSymbol"), self.hooks.term("trueTerm"))
        else {
            return wrong("fermata's is no list of transitions");
        };
        if steps[0][0] != start {
            return wrong("fermata's does not begin at the start");
        }
        let (negation, module) = (Formula::read(self.hooks, property, false), self.reading.0.name());
        let options = PrintOptions { format: false, ..PrintOptions::default() };
        let printer = Printer::new(self.sig, &options);
        let targets = steps.iter().skip(1).chain([&steps[back]]).map(|[state, _]| *state).collect_vec();
        let mut questions = Vec::new();
        for (&[state, _], target) in steps.iter().zip(&targets) {
            let (from, to) = (printer.term(state), printer.term(target));
            questions.push(format!("search in {module} : ({from}) =>1 ({to}) .\nshow search graph ."));
            for proposition in &negation.propositions {
                let question = self.sig.app(satisfies, [state.clone(), proposition.clone()]);
                questions.push(format!("reduce in {module} : {} .", printer.term(&question)));
            }
        }

        let mut letters = Vec::new();
        let replies = self.ask(questions)?;
        for (number, replies) in replies.chunks(1 + negation.propositions.len()).enumerate() {
            let [state, rule] = steps[number];
            let is_step = if self.hooks.op("deadlockSymbol") == Some(rule.symbol()) {
                state == targets[number]
                    && replies[0].contains("\nstate 0, ")
                    && !replies[0].contains("\narc ")
            } else {
                arc_to_solution(&replies[0]).is_some_and(|arc| match rule.as_literal() {
                    Some(Literal::Qid(label)) => arc.contains(&format!("rl [{label}] ")),
                    _ => true,
                })
            };
            if !is_step {
                return wrong(format!("Maude cannot take step {} of fermata's", number + 1));
            }
            let value = |reply: &String| {
                let result = reply.split_once("\nresult ").and_then(|(_, result)| result.split_once(": "));
                let (_, text) = result.map_or_else(|| wrong("Maude cannot evaluate a proposition"), Ok)?;
                Ok(self.reading.term(text, Some(self.sig.kind_of(truth))).is_ok_and(|value| value == *truth))
            };
            letters.push(replies[1..].iter().map(value).try_collect()?);
        }
        if !negation.holds_on(&letters, back) {
            return wrong("fermata's satisfies the formula");
        }
        Ok("another counterexample, which Maude confirms to be a run that violates the formula")
    }

    /// The propositions that a model leaves open are tried as all false and as all true.
    fn check_model(&self, formula: &Term, cubes: &[Term], back: usize) -> Result<&'static str, Failure> {
        let formula = Formula::read(self.hooks, formula, true);
        let is = |term: &Term, purpose| self.hooks.op(purpose) == Some(term.symbol());
        let letter = |cube: &Term, open: bool| {
            let (mut letter, mut pending) = (vec![open; formula.propositions.len()], vec![(cube, true)]);
            while let Some((term, holds)) = pending.pop() {
                if let Some(proposition) = formula.propositions.get_index_of(term) {
                    letter[proposition] = holds;
                } else {
                    pending.extend(term.args().iter().map(|arg| (arg, holds != is(term, "notSymbol"))));
                }
            }
            letter
        };
        let satisfies =
            |open| formula.holds_on(&cubes.iter().map(|cube| letter(cube, open)).collect_vec(), back);
        if !(satisfies(false) && satisfies(true)) {
            return wrong("fermata's does not give the formula the right value");
        }
        Ok("another word, which gives the formula the same value")
    }

    /// Maude's output for each text, in the scene of the step.
    fn ask(&self, mut texts: Vec<String>) -> Result<Vec<String>, Failure> {
        let Exchange { sides, script, index, .. } = *self.exchange;
        texts.insert(0, format!("{}set print label attribute off .", script.scene(index)));
        let whole = sides
            .maude(&Question { text: &process::marked(&texts), ..Question::default() })
            .map_err(Failure::Broken)?;
        if whole.ending != Ending::Finished {
            let why = "the lassos differ, and Maude did not finish checking fermata's";
            return Err(Failure::Found(Outcome::TimedOut.because(why)));
        }
        Ok(process::split(&whole, texts.len())
            .iter()
            .skip(1)
            .map(|reply| without_statistics(&reply.output))
            .collect())
    }
}

/// The entry of a search graph for the arc from the start to the first solution.
fn arc_to_solution(output: &str) -> Option<&str> {
    let (number, graph) = output.split_once("\nSolution 1 (state ")?.1.split_once(')')?;
    let start = graph.split("\nstate ").nth(1)?;
    start.split("\narc ").skip(1).find(|arc| arc.contains(&format!(" ===> state {number} (")))
}
