//! Which rules let time pass, and for how long.
//!
//! Maude has no such notion, so it is read off each rule: from its `metadata`, its label, or else its form. Every result
//! that rests on the reading names the rules.

use itertools::Itertools;

use super::encode::Encoder;
use super::system::System;
use crate::constraint::{Answer, Domain, Formula, Relation, Value};
use crate::term::{Equation, Fragment, Rule, Stopped, Symbol, Term, Var, deep};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Duration {
    Zero,
    Of(Term),
    /// From the first instant to the second.
    Between(Term, Term),
    /// The rule does not show it.
    Unknown,
}

/// What a rule has to do with time.
#[derive(Clone, Debug)]
pub struct Pace {
    /// Whether it only lets time pass. Any other rule is an action, even one that takes time.
    pub is_tick: bool,
    pub duration: Duration,
}

/// A part of a left side, and what the right side has in its place.
type Change<'t> = (&'t Term, &'t Term);

impl System {
    /// By rule.
    pub fn paces(&self) -> Vec<Pace> {
        let rules = &self.theory().rules;
        let declared: Vec<Option<bool>> = rules.iter().map(|rule| self.is_declared_tick(rule)).collect();
        let guesses = !declared.contains(&Some(true));
        let pace = |(rule, declared): (&Rule, Option<bool>)| {
            let is_tick = declared.unwrap_or_else(|| guesses && self.has_form_of_tick(rule));
            let duration = match self.named_duration(rule).or_else(|| self.stamped_duration(rule)) {
                Some(stated) => stated,
                None if is_tick => self.shown_duration(rule),
                None if self.may_hide_stamp(&rule.rhs) => Duration::Unknown,
                None => Duration::Zero,
            };
            Pace { is_tick, duration }
        };
        rules.iter().zip(declared).map(pace).collect()
    }

    /// A rule that is taken for a tick by its form alone, although that form is as likely an action's: it shows no duration,
    /// or another such rule changes the same states in another way.
    pub fn doubtful_tick(&self) -> Option<usize> {
        let (rules, paces) = (&self.theory().rules, self.paces());
        let is_guessed = |&rule: &usize| paces[rule].is_tick && self.is_declared_tick(&rules[rule]).is_none();
        let guessed = (0..rules.len()).filter(is_guessed).collect_vec();
        guessed.iter().copied().find(|&index| {
            let rule = &rules[index];
            let is_rival = |&other: &usize| rules[other].lhs == rule.lhs && rules[other].rhs != rule.rhs;
            let shows_none = match &paces[index].duration {
                Duration::Between(first, second) => self.orders(rule, second, first) == Ok(true),
                duration => *duration == Duration::Unknown,
            };
            shows_none || guessed.iter().any(is_rival)
        })
    }

    fn is_declared_tick(&self, rule: &Rule) -> Option<bool> {
        match metadata(rule).next() {
            Some("tick") => Some(true),
            Some("action") => Some(false),
            _ if rule.info.label.is_some_and(|label| says_tick(label.as_str())) => Some(true),
            _ => self.stamped_duration(rule).map(|_| {
                let (before, after) = (self.unstamped(&rule.lhs).0, self.unstamped(&rule.rhs).0);
                let mut changes = before.iter().zip(after).flat_map(|(old, new)| self.changes(old, new));
                before.len() == after.len() && changes.all(|change| self.is_ageing(rule, change))
            }),
        }
    }

    /// By `metadata "tick D"`.
    fn named_duration(&self, rule: &Rule) -> Option<Duration> {
        let ("tick" | "action", name) = metadata(rule).collect_tuple()? else { return None };
        let terms = rule.condition.iter().flat_map(Fragment::terms).chain([&rule.rhs]);
        let named = terms.flat_map(Term::var_occurrences).find(|var| var.name.to_string() == name);
        Some(match named {
            Some(var) => Duration::Of(self.sig().var(var)),
            None if name == "0" => Duration::Zero,
            None => Duration::Unknown,
        })
    }

    /// The other arguments of a stamp and its time; or else the term itself.
    fn unstamped<'t>(&self, term: &'t Term) -> (&'t [Term], Option<&'t Term>) {
        match term.args() {
            [state @ .., time] if is_stamp(self.sig().symbol(term.symbol())) => (state, Some(time)),
            _ => (std::slice::from_ref(term), None),
        }
    }

    /// Whether a variable or a call may turn out to have a stamp.
    fn may_hide_stamp(&self, term: &Term) -> bool {
        let sig = self.sig();
        let stamps = sig.symbols().filter(|(_, symbol)| is_stamp(symbol));
        let mut declarations = stamps.flat_map(|(_, symbol)| symbol.declarations());
        (term.as_var().is_some() || self.vocabulary.is_call(term))
            && declarations.any(|it| sig.sorts().leq(it.range, term.sort()))
    }

    /// Whether an equation makes a state older, other than by adding up two stamps.
    pub fn has_time_in_equations(&self) -> bool {
        self.theory().equations.iter().any(|Equation { lhs, rhs, .. }| {
            let ((state, before), after) = (self.unstamped(lhs), self.unstamped(rhs).1);
            let is_state = before.is_some() || (!lhs.args().is_empty() && !self.vocabulary.is_call(lhs));
            let is_nested = before.is_some() && state.iter().any(|part| self.unstamped(part).1.is_some());
            is_state && !is_nested && after.is_some() && before != after
        })
    }

    /// Of a rule that changes the `T` of `S in time T`.
    fn stamped_duration(&self, rule: &Rule) -> Option<Duration> {
        let (state, time) = self.unstamped(&rule.rhs);
        let is_hidden = |part: &Term| part.as_var().is_none() && self.may_hide_stamp(part);
        match (self.unstamped(&rule.lhs).1, time?) {
            _ if state.iter().any(is_hidden) => Some(Duration::Unknown),
            (None, duration) => Some(Duration::Of(duration.clone())),
            (Some(before), after) if before == after => None,
            (Some(before), after) => Some(match self.amount((before, after), &["_+_", "_plus_"]) {
                Some(amount) => Duration::Of(amount),
                None if self.orders(rule, before, after) == Ok(true) => {
                    Duration::Between(before.clone(), after.clone())
                }
                None => Duration::Unknown,
            }),
        }
    }

    /// The `D` of a change from `X` to `X + D`, or by another of these operators.
    fn amount(&self, (before, after): Change, operators: &[&str]) -> Option<Term> {
        self.sig().top_symbol(after).filter(|symbol| operators.contains(&symbol.name.as_str()))?;
        let mut others = after.args().to_vec();
        others.remove(others.iter().position(|arg| arg == before)?);
        if others.len() == 1 { others.pop() } else { Some(self.sig().app(after.symbol(), others)) }
    }

    fn has_form_of_tick(&self, rule: &Rule) -> bool {
        let changes = self.changes(&rule.lhs, &rule.rhs);
        let has_duration = self.new_numbers(rule, false).next().is_some()
            || changes.iter().any(|&change| self.aged_by(change).is_some());
        has_duration && !changes.is_empty() && changes.iter().all(|&change| self.is_ageing(rule, change))
    }

    /// Whether a number moves on from its old value, or a function such as `delta` is applied.
    fn is_ageing(&self, rule: &Rule, change @ (before, after): Change) -> bool {
        let tested = rule.condition.iter().flat_map(Fragment::terms);
        let is_read = |var| tested.chain([after]).any(|term| term.has_var(var));
        let is_time = self.is_numeric(before) || self.sig().sorts().name(before.sort()).as_str() == "Time";
        self.aged_by(change).is_some() || (is_time && before.as_var().is_some_and(is_read))
    }

    /// The `D` of a change from structure `S` to `delta(S, D)`.
    fn aged_by(&self, (before, after): Change) -> Option<Term> {
        let is_call =
            !self.is_numeric(before) && self.vocabulary.is_call(after) && after.args().contains(before);
        let is_time = |arg: &&Term| {
            self.is_numeric(arg) || self.sig().sorts().name(arg.sort()).as_str().contains("Time")
        };
        after.args().iter().filter(|_| is_call).filter(is_time).exactly_one().ok().cloned()
    }

    fn is_numeric(&self, term: &Term) -> bool {
        let kin = self.sig().sorts().members(self.sig().kind_of(term));
        kin.iter().any(|&sort| self.is_value_sort(sort) && self.vocabulary.domain(sort) != Domain::Boolean)
    }

    /// The numeric variables of the right side that the left side lacks: those that the condition binds, or the others.
    fn new_numbers(&self, rule: &Rule, are_bound: bool) -> impl Iterator<Item = Var> {
        let binds = |var, fragment: &Fragment| matches!(fragment, Fragment::Match { pattern, .. } if pattern.has_var(var));
        let is_bound = move |var| rule.condition.iter().any(|fragment| binds(var, fragment));
        rule.rhs.vars().into_iter().filter(move |&var| {
            !rule.lhs.has_var(var) && self.is_numeric(&self.sig().var(var)) && is_bound(var) == are_bound
        })
    }

    fn shown_duration(&self, rule: &Rule) -> Duration {
        let changes = self.changes(&rule.lhs, &rule.rhs);
        let chosen = self.new_numbers(rule, false).exactly_one().ok();
        let Some(var) = chosen.or_else(|| self.new_numbers(rule, true).exactly_one().ok()) else {
            let amount = |&change: &Change| {
                self.aged_by(change)
                    .or_else(|| self.amount(change, &["_+_", "_plus_", "_-_", "_monus_", "sd"]))
            };
            let amount = changes.iter().filter_map(amount).all_equal_value();
            return amount.map_or(Duration::Unknown, Duration::Of);
        };
        let new = self.sig().var(var);
        let Some(&(old, _)) = changes.iter().find(|(_, after)| **after == new) else {
            return Duration::Of(new);
        };
        for (first, second) in [(old, &new), (&new, old)] {
            if self.orders(rule, first, second) == Ok(true) {
                return Duration::Between(first.clone(), second.clone());
            }
        }
        Duration::Unknown
    }

    /// Whether the rule's condition keeps the first number from exceeding the second.
    fn orders(&self, rule: &Rule, first: &Term, second: &Term) -> Result<bool, Stopped> {
        let mut encoder = Encoder::new(self, 0);
        let mut parts = Vec::new();
        for fragment in &rule.condition {
            if let Fragment::Equal(test, truth) = fragment
                && self.vocabulary.as_truth(truth) == Some(true)
            {
                for conjunct in self.conjuncts(test) {
                    parts.push(encoder.claim(conjunct)?);
                }
            }
        }
        let (Value::Number(first), Value::Number(second)) = (encoder.value(first), encoder.value(second))
        else {
            return Ok(false);
        };
        parts.extend([Formula::compare(first, Relation::Greater, second), encoder.ranges()]);
        Ok(self.solver.is_satisfiable(&Formula::and(parts)) == Answer::No)
    }

    /// The outermost places at which two terms differ.
    fn changes<'t>(&self, before: &'t Term, after: &'t Term) -> Vec<Change<'t>> {
        if before == after {
            return Vec::new();
        }
        let is_alike = before.symbol() == after.symbol()
            && before.args().len() == after.args().len()
            && !before.args().is_empty()
            && !self.is_numeric(before);
        if !is_alike {
            return vec![(before, after)];
        }
        let mut partners: Vec<&Term> = after.args().iter().collect();
        let mut found = Vec::new();
        for arg in before.args() {
            let shared =
                |other: &&Term| other.subterms().filter(|part| arg.subterms().contains(*part)).count();
            let closest = match before.is_multiset() {
                true => partners.iter().position_max_by_key(|other| (**other == *arg, shared(other))),
                false => None,
            };
            found.extend(deep(|| self.changes(arg, partners.remove(closest.unwrap_or(0)))));
        }
        found
    }
}

/// Such as `_in time_` or `{_|_} in time_`.
fn is_stamp(symbol: &Symbol) -> bool {
    symbol.arity() > 1 && symbol.name.as_str().ends_with("in`time_")
}

fn metadata(rule: &Rule) -> impl Iterator<Item = &str> {
    rule.info.metadata.iter().flat_map(|text| text.as_str().trim_matches('"').split_whitespace())
}

/// Whether `tick` is a word of the label, as in `tick2`, `idle-tick` and `tickBusy`, and not in `ticket`.
fn says_tick(label: &str) -> bool {
    let is_word = |(at, word): (usize, &str)| {
        let (earlier, later) = (&label[..at], &label[at + word.len()..]);
        (word == "Tick" || !earlier.ends_with(char::is_alphabetic)) && !later.starts_with(char::is_lowercase)
    };
    label.match_indices("tick").chain(label.match_indices("Tick")).any(is_word)
}
