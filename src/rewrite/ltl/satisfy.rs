//! Satisfiability: a short lasso that the automaton of a formula accepts.

use std::collections::VecDeque;

use super::alternating::Alternating;
use super::bits::Bits;
use super::formula::Formula;
use super::generalised::Generalised;
use super::guard::{Guard, Guards};
use crate::rewrite::matching::Halted;
use crate::term::{Signature, Special, Term};

/// Evaluates `satSolve(formula)`.
pub fn satisfy(signature: &Signature, hooks: &Special, args: &[Term]) -> Result<Option<Term>, Halted> {
    let sorted = args.first().filter(|term| !signature.sorts().is_kind(term.sort()));
    let Some(formula) = sorted.and_then(|term| Formula::read(hooks, term)) else { return Ok(None) };
    let mut guards = Guards::default();
    let automaton =
        Generalised::new(&Alternating::new(&formula, &mut guards), &mut guards).map_err(|_| Halted)?;
    let Some((mut lead_in, mut cycle)) = lasso(&automaton) else {
        return Ok(hooks.term("falseTerm").cloned());
    };
    // If the last step of the cycle would also do as the last of the lead-in, the cycle can start earlier.
    while let (Some(&before), Some(&last)) = (lead_in.last(), cycle.last())
        && guards.minus(last, before) == Guard::FALSE
    {
        lead_in.pop();
        cycle.rotate_right(1);
    }
    let mut spell = |steps: &[Guard]| {
        let mut conjunction = |&guard: &Guard| {
            let literal = |(proposition, holds): (usize, bool)| {
                let term: Term = formula.propositions[proposition].clone();
                Some(if holds { term } else { signature.app(hooks.op("notSymbol")?, [term]) })
            };
            let literals = guards.prime_implicant(guard).into_iter().rev().map(literal);
            let joined =
                literals.reduce(|rest, first| Some(signature.app(hooks.op("andSymbol")?, [first?, rest?])));
            joined.unwrap_or_else(|| Some(signature.constant(hooks.op("trueSymbol")?)))
        };
        let steps = steps.iter().map(&mut conjunction).collect::<Option<_>>()?;
        hooks.collection(signature, ["nilFormulaListSymbol", "formulaListSymbol"], steps)
    };
    let mut model = || Some(signature.app(hooks.op("modelSymbol")?, [spell(&lead_in)?, spell(&cycle)?]));
    Ok(model())
}

fn lasso(automaton: &Generalised) -> Option<(Vec<Guard>, Vec<Guard>)> {
    let components = automaton.components();
    let is_fair = |state: usize| components.fair[components.of_state[state]];
    let (knot, lead_in) = match automaton.initial.iter().find(|&&state| is_fair(state)) {
        Some(&state) => (state, Vec::new()),
        None => shortest(automaton, automaton.initial.iter().copied(), |_| true, |to, _| is_fair(to))?,
    };
    let inside = |state: usize| components.of_state[state] == components.of_state[knot];
    let (mut state, mut cycle, mut met) = (knot, Vec::new(), Bits::default());
    for condition in 0..automaton.conditions {
        if !met.contains(condition) {
            let (reached, steps) = shortest(automaton, [state], inside, |_, met| met.contains(condition))?;
            met = steps.iter().fold(met, |met, (_, more)| met.union(more));
            cycle.extend(steps);
            state = reached;
        }
    }
    if state != knot || cycle.is_empty() {
        cycle.extend(shortest(automaton, [state], inside, |to, _| to == knot)?.1);
    }
    let guards = |steps: Steps| steps.into_iter().map(|(guard, _)| guard).collect();
    Some((guards(lead_in), guards(cycle)))
}

type Steps<'a> = Vec<(Guard, &'a Bits)>;

/// A shortest path through allowed states whose last transition is a goal, and the state that it ends in.
fn shortest<'a>(
    automaton: &'a Generalised,
    sources: impl IntoIterator<Item = usize>,
    allowed: impl Fn(usize) -> bool,
    is_goal: impl Fn(usize, &Bits) -> bool,
) -> Option<(usize, Steps<'a>)> {
    let mut queue: VecDeque<(usize, Steps)> = sources.into_iter().map(|state| (state, Vec::new())).collect();
    let mut seen = vec![false; automaton.states.len()];
    queue.iter().for_each(|&(state, _)| seen[state] = true);
    while let Some((state, path)) = queue.pop_front() {
        for ((to, met), &guard) in automaton.states[state].iter().filter(|((to, _), _)| allowed(*to)) {
            let longer = || [&path[..], &[(guard, met)]].concat();
            if is_goal(*to, met) {
                return Some((*to, longer()));
            }
            if !std::mem::replace(&mut seen[*to], true) {
                queue.push_back((*to, longer()));
            }
        }
    }
    None
}
