//! The model checker: a nested depth-first search for an accepting cycle (Holzmann, Peled and Yannakakis, 1996)
//! in the product of the state graph and the automaton of the negated formula.
//!
//! A state without successors repeats for ever.

use fixedbitset::FixedBitSet;

use super::alternating::Alternating;
use super::buchi::Buchi;
use super::formula::Formula;
use super::generalised::Generalised;
use super::guard::{Guard, Guards};
use crate::rewrite::machine::Machine;
use crate::rewrite::matching::{Halted, checkpoint};
use crate::rewrite::rules::Graph;
use crate::term::{Literal, Signature, Special, SymbolId, Term};

/// Evaluates `modelCheck(state, formula)`.
pub fn model_check(machine: &mut Machine, hooks: &Special, args: &[Term]) -> Result<Option<Term>, Halted> {
    let ([start, property], Some(not), Some(satisfies), Some(truth)) =
        (args, hooks.op("notSymbol"), hooks.op("satisfiesSymbol"), hooks.term("trueTerm"))
    else {
        return Ok(None);
    };
    let signature = machine.signature;
    let negation = machine.reduce_owned(signature.app(not, [property.clone()]))?;
    let Some(formula) =
        Formula::read(hooks, &negation).filter(|_| !signature.sorts().is_kind(negation.sort()))
    else {
        return Ok(None);
    };
    let mut guards = Guards::default();
    let mut generalised =
        Generalised::new(&Alternating::new(&formula, &mut guards), &mut guards).map_err(|_| Halted)?;
    generalised.simplify(&mut guards);
    let automaton = Buchi::new(&generalised, &mut guards);
    let transitions: Vec<Vec<_>> = automaton
        .states
        .iter()
        .map(|state| state.transitions.iter().map(|(&to, &guard)| (to, guard)).collect())
        .collect();
    let mut product = Product {
        machine,
        graph: Graph::new(start.clone()),
        automaton: &automaton,
        transitions: &transitions,
        guards: &guards,
        formula: &formula,
        satisfies,
        truth,
        flags: FixedBitSet::new(),
    };
    for &initial in &automaton.initial {
        if let Some((lead_in, cycle)) = product.find_lasso(initial)? {
            return Ok(counterexample(signature, hooks, &product, &lead_in, &cycle));
        }
    }
    Ok(Some(truth.clone()))
}

/// What is remembered about a state of the graph.
#[derive(Clone, Copy)]
enum Flag {
    /// Each with a state of the automaton.
    Seen(usize),
    OnStack(usize),
    SeenAgain(usize),
    /// Each with a proposition.
    Tested(usize),
    Holds(usize),
}

/// A state of the product whose successors are being enumerated.
struct Visit {
    state: usize,
    /// The automaton's state after it has read `state`.
    phase: usize,
    /// Whether it belongs to the search for a way back.
    again: bool,
    arc: usize,
    transition: usize,
}

type Lasso = (Vec<usize>, Vec<usize>);

struct Product<'a, 'm> {
    machine: &'a mut Machine<'m>,
    graph: Graph,
    automaton: &'a Buchi,
    transitions: &'a [Vec<(usize, Guard)>],
    guards: &'a Guards,
    formula: &'a Formula,
    satisfies: SymbolId,
    truth: &'a Term,
    flags: FixedBitSet,
}

impl Product<'_, '_> {
    fn bit(&self, state: usize, flag: Flag) -> usize {
        let (phases, propositions) = (self.transitions.len(), self.formula.propositions.len());
        state * (3 * phases + 2 * propositions)
            + match flag {
                Flag::Seen(phase) => 3 * phase,
                Flag::OnStack(phase) => 3 * phase + 1,
                Flag::SeenAgain(phase) => 3 * phase + 2,
                Flag::Tested(proposition) => 3 * phases + 2 * proposition,
                Flag::Holds(proposition) => 3 * phases + 2 * proposition + 1,
            }
    }

    fn has(&self, state: usize, flag: Flag) -> bool {
        self.flags.contains(self.bit(state, flag))
    }

    /// Sets a flag, and tells whether it was clear.
    fn raise(&mut self, state: usize, flag: Flag) -> bool {
        let bit = self.bit(state, flag);
        if bit >= self.flags.len() {
            self.flags.grow(2 * bit + 64);
        }
        !self.flags.put(bit)
    }

    fn enables(&mut self, state: usize, mut guard: Guard) -> Result<bool, Halted> {
        while let Some(decision) = self.guards.decision(guard) {
            let proposition = decision.proposition;
            if self.raise(state, Flag::Tested(proposition)) {
                let args = [self.graph.term(state).clone(), self.formula.propositions[proposition].clone()];
                let question = self.machine.signature.app(self.satisfies, args);
                if self.machine.reduce_owned(question)? == *self.truth {
                    self.raise(state, Flag::Holds(proposition));
                }
            }
            guard = if self.has(state, Flag::Holds(proposition)) { decision.high } else { decision.low };
        }
        Ok(guard == Guard::TRUE)
    }

    fn successor(&mut self, visit: &mut Visit) -> Result<Option<(usize, usize)>, Halted> {
        loop {
            let target = self.graph.successor(self.machine, visit.state, visit.arc)?;
            let Some(state) = target.or((visit.arc == 0).then_some(visit.state)) else { return Ok(None) };
            while let Some(&(phase, guard)) = self.transitions[visit.phase].get(visit.transition) {
                visit.transition += 1;
                if self.enables(state, guard)? {
                    return Ok(Some((state, phase)));
                }
            }
            (visit.arc, visit.transition) = (visit.arc + 1, 0);
        }
    }

    fn find_lasso(&mut self, initial: usize) -> Result<Option<Lasso>, Halted> {
        for &(phase, guard) in &self.transitions[initial] {
            if self.enables(0, guard)?
                && self.raise(0, Flag::Seen(phase))
                && let Some(lasso) = self.search(phase)?
            {
                return Ok(Some(lasso));
            }
        }
        Ok(None)
    }

    fn search(&mut self, phase: usize) -> Result<Option<Lasso>, Halted> {
        let start = |state, phase, again| Visit { state, phase, again, arc: 0, transition: 0 };
        self.raise(0, Flag::OnStack(phase));
        let mut stack = vec![start(0, phase, false)];
        while let Some(mut visit) = stack.pop() {
            checkpoint()?;
            let Some((state, phase)) = self.successor(&mut visit)? else {
                if !visit.again && self.automaton.states[visit.phase].accepting {
                    self.raise(visit.state, Flag::SeenAgain(visit.phase));
                    stack.push(start(visit.state, visit.phase, true));
                } else if self.has(visit.state, Flag::OnStack(visit.phase)) {
                    self.flags.remove(self.bit(visit.state, Flag::OnStack(visit.phase)));
                }
                continue;
            };
            let again = visit.again;
            stack.push(visit);
            if again && self.has(state, Flag::OnStack(phase)) {
                let knot =
                    stack.iter().position(|visit| (visit.state, visit.phase) == (state, phase)).unwrap_or(0);
                let mut lead_in: Vec<usize> = stack.iter().map(|visit| visit.state).collect();
                let cycle = lead_in.split_off(knot);
                return Ok(Some((lead_in, cycle)));
            }
            if self.raise(state, if again { Flag::SeenAgain(phase) } else { Flag::Seen(phase) }) {
                if !again {
                    self.raise(state, Flag::OnStack(phase));
                }
                stack.push(start(state, phase, again));
            }
        }
        Ok(None)
    }
}

fn counterexample(
    signature: &Signature,
    hooks: &Special,
    product: &Product,
    lead_in: &[usize],
    cycle: &[usize],
) -> Option<Term> {
    let (graph, rules) = (&product.graph, &product.machine.rewriter.theory().rules);
    let transition = |(&from, &to): (&usize, &usize)| {
        let name = match graph.rule_between(from, to).map(|rule| rules[rule].info.label) {
            Some(Some(label)) => signature.literal(hooks.op("qidSymbol")?, Literal::Qid(label)),
            Some(None) => signature.constant(hooks.op("unlabeledSymbol")?),
            None => signature.constant(hooks.op("deadlockSymbol")?),
        };
        Some(signature.app(hooks.op("transitionSymbol")?, [graph.term(from).clone(), name]))
    };
    let transitions = |states: &[usize]| {
        let steps = states.iter().zip(states.iter().skip(1).chain(cycle.first())).map(transition);
        hooks.collection(
            signature,
            ["nilTransitionListSymbol", "transitionListSymbol"],
            steps.collect::<Option<_>>()?,
        )
    };
    Some(signature.app(hooks.op("counterexampleSymbol")?, [transitions(lead_in)?, transitions(cycle)?]))
}
