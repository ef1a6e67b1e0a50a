//! The model checker: a search of the product of the state graph and the tableau of the negated formula.
//!
//! The tableau is unfolded only under the values that the propositions have in the states reached, as in Hammer, Knapp
//! and Merz, "Truly on-the-fly LTL model checking" (TACAS 2005). So `n` fairness assumptions cost one move for each
//! state, where an automaton would have `2^n` edges.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use indexmap::IndexMap;

use super::bits::Bits;
use super::emptiness::{Automaton, Lasso, MoveId, Node, find_lasso};
use super::formula::Formula;
use super::system::System;
use super::tableau::{Obligations, Tableau};
use crate::rewrite::machine::Machine;
use crate::rewrite::matching::Halted;
use crate::term::{Special, SymbolId, Term};

/// Evaluates `modelCheck(state, formula)`, or its form with a strategy.
pub fn model_check(machine: &mut Machine, hooks: &Special, args: &[Term]) -> Result<Option<Term>, Halted> {
    let ([start, property, control @ ..], Some(satisfies), Some(truth)) =
        (args, hooks.op("satisfiesSymbol"), hooks.term("trueTerm"))
    else {
        return Ok(None);
    };
    if machine.signature.sorts().is_kind(property.sort()) {
        return Ok(None);
    }
    let negation = Formula::read(hooks, property, false);
    let Some(graph) = System::new(machine, hooks, start, control) else { return Ok(None) };
    let system = Kripke { machine, graph, formula: &negation, satisfies, truth, labels: FixedBitSet::new() };
    let mut tableau = Tableau::new(&negation);
    tableau.fuel = FUEL;
    let mut product = Product { system, tableau, trees: Vec::new(), contradictory: Vec::new() };
    Ok(match find_lasso(&mut product, (BEFORE_START, Tableau::START))? {
        _ if product.system.graph.is_partial() => None,
        Some(lasso) => product.system.counterexample(hooks, &lasso),
        None => Some(truth.clone()),
    })
}

/// What may be spent, in all, on finding obligations that no word satisfies: some milliseconds. No state needs to be
/// explored under those, but telling them can take time exponential in the formula.
const FUEL: usize = 1 << 16;

/// The state whose only successor is the start.
const BEFORE_START: u32 = u32::MAX;

/// The states that rules reach, and their propositions. Both are computed when they are first asked for.
struct Kripke<'a, 'm> {
    machine: &'a mut Machine<'m>,
    graph: System,
    formula: &'a Formula,
    satisfies: SymbolId,
    truth: &'a Term,
    /// Two bits for each state and proposition: whether it is known, and its value.
    labels: FixedBitSet,
}

impl Kripke<'_, '_> {
    fn successor(&mut self, state: u32, arc: u32) -> Result<Option<u32>, Halted> {
        if state == BEFORE_START {
            return Ok((arc == 0).then_some(0));
        }
        let target = self.graph.successor(self.machine, state as usize, arc as usize)?;
        Ok(target.map(|target| target as u32))
    }

    fn holds(&mut self, state: u32, proposition: usize) -> Result<bool, Halted> {
        let bit = 2 * (state as usize * self.formula.propositions.len() + proposition);
        if !self.labels.contains(bit) {
            let args = [self.graph.term(state as usize), &self.formula.propositions[proposition]];
            let question = self.machine.signature.app(self.satisfies, args.map(Term::clone));
            let value = self.machine.reduce_owned(question)? == *self.truth;
            self.labels.grow((bit + 2).next_power_of_two());
            self.labels.insert(bit);
            self.labels.set(bit + 1, value);
        }
        Ok(self.labels.contains(bit + 1))
    }

    fn counterexample(&self, hooks: &Special, lasso: &Lasso) -> Option<Term> {
        let signature = self.machine.signature;
        let state = |&((state, _), _): &(Node, MoveId)| state as usize;
        let transition = |(from, to): (usize, usize)| {
            let name = self.graph.name(self.machine, hooks, from, to)?;
            Some(signature.app(hooks.op("transitionSymbol")?, [self.graph.term(from).clone(), name]))
        };
        let list = |part: &[(Node, MoveId)], is_cycle: bool| {
            let targets = part.iter().skip(1).chain(lasso.cycle.first()).map(state);
            let steps = part.iter().map(state).zip(targets);
            let shown = steps.filter(|&(from, to)| is_cycle || !self.graph.is_ending(from, to));
            let transitions = shown.map(transition).collect::<Option<_>>()?;
            hooks.collection(signature, ["nilTransitionListSymbol", "transitionListSymbol"], transitions)
        };
        let lists = [list(&lasso.lead_in[1..], false)?, list(&lasso.cycle, true)?];
        Some(signature.app(hooks.op("counterexampleSymbol")?, lists))
    }
}

/// The moves of one set of obligations, by the answers that unfolding it was given.
#[derive(Default)]
enum Tree {
    #[default]
    Unseen,
    Ask(usize, Box<[Tree; 2]>),
    Moves(Range<MoveId>),
}

struct Product<'a, 'm> {
    system: Kripke<'a, 'm>,
    tableau: Tableau<'a>,
    /// By obligations.
    trees: Vec<Tree>,
    /// By obligations too, once it has been asked.
    contradictory: Vec<Option<bool>>,
}

impl Product<'_, '_> {
    /// False also if the fuel runs out. A request to stop stays, for the search to notice.
    fn is_contradictory(&mut self, obligations: Obligations) -> bool {
        if self.contradictory.len() <= obligations as usize {
            self.contradictory.resize(obligations as usize + 1, None);
        }
        *self.contradictory[obligations as usize]
            .get_or_insert_with(|| matches!(find_lasso(&mut self.tableau, (0, obligations)), Ok(None)))
    }

    fn moves(&mut self, obligations: Obligations, state: u32) -> Result<Range<MoveId>, Halted> {
        if self.trees.len() <= obligations as usize {
            self.trees.resize_with(obligations as usize + 1, Tree::default);
        }
        let (mut tree, mut depth) = (&mut self.trees[obligations as usize], 0);
        while let Tree::Ask(proposition, branches) = tree {
            tree = &mut branches[usize::from(self.system.holds(state, *proposition)?)];
            depth += 1;
        }
        if let Tree::Moves(moves) = tree {
            return Ok(moves.clone());
        }
        let mut answers = IndexMap::new();
        let moves = self.tableau.unfold(obligations, &mut |proposition| {
            let value = self.system.holds(state, proposition)?;
            answers.insert(proposition, value);
            Ok(Some(value))
        })?;
        let ask = |below: Tree, (proposition, value): (usize, bool)| {
            Tree::Ask(
                proposition,
                Box::new(if value { [Tree::Unseen, below] } else { [below, Tree::Unseen] }),
            )
        };
        *tree = answers.into_iter().skip(depth).rev().fold(Tree::Moves(moves.clone()), ask);
        Ok(moves)
    }
}

/// A node is a state of the graph, and the obligations on the states after it.
impl Automaton for Product<'_, '_> {
    /// An arc of the graph, and a move that its target allows.
    type Cursor = (u32, u32);

    fn edge(
        &mut self,
        (from, obligations): Node,
        cursor: &mut (u32, u32),
    ) -> Result<Option<(MoveId, Node)>, Halted> {
        while let Some(to) = self.system.successor(from, cursor.0)? {
            let mut moves = self.moves(obligations, to)?;
            let step = moves.nth(cursor.1 as usize);
            *cursor = if moves.is_empty() { (cursor.0 + 1, 0) } else { (cursor.0, cursor.1 + 1) };
            if let Some((step, next)) = step.map(|step| (step, self.tableau.moves[step as usize].next))
                && !self.is_contradictory(next)
            {
                return Ok(Some((step, (to, next))));
            }
        }
        Ok(None)
    }

    fn postponed(&self, step: MoveId) -> &Bits {
        &self.tableau.moves[step as usize].postponed
    }
}
