//! All ways to rewrite a term in one step.

use std::rc::Rc;

use super::book::{CompiledRule, Selection};
use super::positions::{Context, Places, Positions, Skip};
use super::solutions::{Solution, Solutions};
use crate::rewrite::Rewriter;
use crate::rewrite::machine::Machine;
use crate::rewrite::matching::{Halted, Rest};
use crate::syntax::Name;
use crate::term::{Inert, MatchMode, Stopped, Subst, Term};

pub struct Application {
    /// The position of the rule in the theory.
    pub rule: usize,
    pub substitution: Subst,
    pub context: Context,
    /// The whole term after the step, reduced.
    pub result: Term,
}

pub struct Applications {
    positions: Positions,
    /// Without it, all executable rules are used.
    selection: Option<Selection>,
    given: Vec<Option<Term>>,
    extension: bool,
    site: Option<Site>,
    current: Option<(CompiledRule, Solutions)>,
}

/// The progress at one position.
struct Site {
    selected: Option<Rc<[CompiledRule]>>,
    tried: usize,
    fruitful: bool,
}

impl Applications {
    /// Every executable rule, in the given places of a reduced term.
    pub fn all(subject: Term, places: Places) -> Self {
        Applications::with(Positions::new(subject, places, Skip::Inert), places)
    }

    /// The rules with a label, `nonexec` or not, with values for some of their variables.
    pub fn labelled(subject: Term, label: Name, given: &Subst, places: Places) -> Self {
        Applications::selected(subject, label, given, places, false)
    }

    /// If `stepwise`, `next_solution` gives the matches of the left sides, whatever the conditions.
    pub(in crate::rewrite) fn selected(
        subject: Term,
        label: Name,
        given: &Subst,
        places: Places,
        stepwise: bool,
    ) -> Self {
        let (vars, values) = given.iter().map(|(var, value)| (var, Some(value.clone()))).unzip();
        Applications {
            selection: Some(Selection { label, given: vars, extend: places.extension, stepwise }),
            given: values,
            ..Applications::with(Positions::new(subject, places, Skip::Frozen), places)
        }
    }

    fn with(positions: Positions, places: Places) -> Self {
        let extension = places.extension;
        Applications { positions, selection: None, given: Vec::new(), extension, site: None, current: None }
    }

    /// The context of the last solution.
    pub(in crate::rewrite) fn context(&self, rest: Rest) -> Context {
        self.positions.context(rest)
    }

    pub(super) fn anywhere(subject: Term) -> Self {
        Applications::all(subject, MatchMode::Anywhere.into())
    }

    pub fn next(&mut self, rewriter: &Rewriter) -> Result<Option<Application>, Stopped> {
        rewriter.run(|machine| {
            let Some((rule, mut solution)) = self.next_solution(machine)? else { return Ok(None) };
            let substitution = rule.statement.substitution(&solution.frame);
            let context = self.positions.context(solution.rest.clone());
            let result = self.result(machine, &rule, &mut solution)?;
            Ok(Some(Application { rule: rule.number, substitution, context, result }))
        })
    }

    /// The number of the rule, and the reduced result.
    pub(in crate::rewrite) fn next_result(
        &mut self,
        machine: &mut Machine,
    ) -> Result<Option<(usize, Term)>, Halted> {
        let Some((rule, mut solution)) = self.next_solution(machine)? else { return Ok(None) };
        Ok(Some((rule.number, self.result(machine, &rule, &mut solution)?)))
    }

    fn result(
        &self,
        machine: &mut Machine,
        rule: &CompiledRule,
        solution: &mut Solution,
    ) -> Result<Term, Halted> {
        let position = self.positions.current();
        let replacement = machine.fire(rule, &position.term, solution, position.eager)?;
        self.positions.replace(machine, replacement)
    }

    pub(in crate::rewrite) fn next_solution(
        &mut self,
        machine: &mut Machine,
    ) -> Result<Option<(CompiledRule, Solution)>, Halted> {
        loop {
            if let (Some((rule, solutions)), Some(site)) = (&mut self.current, &mut self.site)
                && let Some(solution) = solutions.next(machine, &rule.statement)?
            {
                site.fruitful = true;
                if self.extension || solution.rest.is_nothing() {
                    return Ok(Some((rule.clone(), solution)));
                }
                continue;
            }
            let Some(rule) = self.next_rule(machine) else { return Ok(None) };
            let size = if rule.statement.later.is_empty() { 64 } else { 4 };
            let subject = self.positions.current().term.clone();
            let solutions = match &self.selection {
                Some(Selection { stepwise: true, .. }) => Solutions::of_matches(subject, self.given.clone()),
                _ => Solutions::new(Some(rule.number), subject, self.given.clone(), size),
            };
            self.current = Some((rule, solutions));
        }
    }

    fn next_rule(&mut self, machine: &Machine) -> Option<CompiledRule> {
        self.current = None;
        loop {
            if let Some(site) = &mut self.site {
                let term = &self.positions.current().term;
                site.tried += 1;
                let rule = match &site.selected {
                    Some(selected) => selected.get(site.tried - 1),
                    None => {
                        let set = machine.rewriter.rule_set(term);
                        let candidate = set.index.candidates(term.inline_args()).get(site.tried - 1);
                        if candidate.is_none() && !site.fruitful && set.counter.is_none() {
                            machine.note_stuck(term);
                        }
                        candidate.map(|&candidate| &set.all.rules[candidate])
                    }
                };
                if let Some(rule) = rule {
                    return Some(rule.clone());
                }
                self.site = None;
            }
            if !self.positions.advance(machine) {
                return None;
            }
            let term = &self.positions.current().term;
            let selected =
                self.selection.as_ref().map(|selection| machine.rewriter.selected_rules(selection, term));
            if selected.is_some() || !machine.is_inert(term, Inert::Top) {
                self.site = Some(Site { selected, tried: 0, fruitful: false });
            }
        }
    }
}
