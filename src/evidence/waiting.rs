//! Why each rule does not apply to the last state of a run, by the plain rewriter.

use std::rc::Rc;

use super::ground::{Ground, Patterns, unknowns_of};
use super::run::Run;
use crate::symbolic::System;
use crate::term::{Fragment, Rule, Stopped, Subst, Term, deep};

/// How many matches of a rule are looked at.
const MAX_MATCHES: usize = 50;

pub struct Wait {
    pub rule: usize,
    pub want: Want,
}

pub enum Want {
    /// These parts of its left side match nothing in the state.
    Parts(Vec<Term>),
    /// Its left side matches. Of its condition, these parts fail, or are left to unknowns.
    Condition { parts: Vec<Fragment>, values: Subst },
}

/// Rules whose left side matches come first.
pub fn wants(
    system: &Rc<System>,
    run: &Run,
    rules: impl Iterator<Item = usize>,
) -> Result<Vec<Wait>, Stopped> {
    let patterns = Patterns::default();
    let ground = Ground::new(system, run.constants.clone(), &patterns);
    let wait = |rule| Ok(Wait { rule, want: want(&ground, &system.theory().rules[rule], run.last())? });
    let mut waits = rules.map(wait).collect::<Result<Vec<_>, Stopped>>()?;
    waits.sort_by_key(|wait| matches!(wait.want, Want::Parts(_)));
    Ok(waits)
}

/// At the match under which most of the condition holds.
fn want(ground: &Ground, rule: &Rule, state: &Term) -> Result<Want, Stopped> {
    let (parts, unknowns) = (split(ground.system, &rule.condition), unknowns_of(ground.system.sig(), rule));
    let is_open =
        |part: &Fragment| part.terms().flat_map(Term::var_occurrences).any(|var| unknowns.contains(&var));
    let mut matches = ground.matches(&rule.lhs, state, &Subst::new(), true)?;
    let mut best: Option<(usize, Vec<Fragment>, Subst)> = None;
    for _ in 0..MAX_MATCHES {
        let Some((mut values, _)) = ground.next_match(&mut matches)? else { break };
        let (mut unmet, mut passed) = (Vec::new(), 0);
        for part in &parts {
            // What follows a part with an unknown may rest on what that part binds.
            if is_open(part) || (!unmet.is_empty() && !is_closed(part, &values)) {
                unmet.push(part.clone());
            } else if let Some(more) = ground.solutions(std::slice::from_ref(part), values.clone())?.pop() {
                (values, passed) = (more, passed + 1);
            } else {
                unmet = vec![part.clone()];
                break;
            }
        }
        if best.as_ref().is_none_or(|(most, ..)| passed > *most) {
            best = Some((passed, unmet, values));
        }
    }
    let Some((_, parts, values)) = best else { return Ok(Want::Parts(missing(ground, &rule.lhs, state)?)) };
    let is_read = |var| parts.iter().flat_map(Fragment::terms).any(|term| term.has_var(var));
    let values =
        values.iter().filter(|&(var, _)| is_read(var)).map(|(var, value)| (var, value.clone())).collect();
    Ok(Want::Condition { parts, values })
}

fn is_closed(part: &Fragment, values: &Subst) -> bool {
    part.terms().flat_map(Term::var_occurrences).all(|var| values.get(var).is_some())
}

/// With a part for each conjunct.
fn split(system: &System, condition: &[Fragment]) -> Vec<Fragment> {
    let parts = |fragment: &Fragment| match fragment {
        Fragment::Equal(test, truth) if system.vocabulary.as_truth(truth) == Some(true) => {
            system.conjuncts(test).into_iter().map(|it| Fragment::Equal(it.clone(), truth.clone())).collect()
        }
        _ => vec![fragment.clone()],
    };
    condition.iter().flat_map(parts).collect()
}

/// The parts of a pattern that keep it from matching: elements of a multiset, or arguments of the state's own top.
fn missing(ground: &Ground, pattern: &Term, subject: &Term) -> Result<Vec<Term>, Stopped> {
    let occurs = |part: &Term, within: &Term, is_anywhere: bool| {
        Ok::<_, Stopped>(
            ground.next_match(&mut ground.matches(part, within, &Subst::new(), is_anywhere)?)?.is_some(),
        )
    };
    let is_aligned = pattern.symbol() == subject.symbol()
        && ground
            .system
            .sig()
            .top_symbol(pattern)
            .is_some_and(|symbol| symbol.axioms.is_free() && symbol.special().is_none());
    let mut found = Vec::new();
    for (position, part) in pattern.args().iter().enumerate().filter(|(_, part)| part.as_var().is_none()) {
        if pattern.is_multiset() && !occurs(part, subject, true)? {
            found.push(part.clone());
        } else if is_aligned && !occurs(part, &subject.args()[position], false)? {
            found.extend(match part.subterms().any(Term::is_multiset) {
                true => deep(|| missing(ground, part, &subject.args()[position]))?,
                false => vec![part.clone()],
            });
        }
    }
    Ok(if found.is_empty() { vec![pattern.clone()] } else { found })
}
