//! What is model checked: the runs of the rules, or those that a strategy allows.

use crate::rewrite::machine::Machine;
use crate::rewrite::matching::Halted;
use crate::rewrite::rules::Graph;
use crate::rewrite::strategy::{Label, StrategyGraph};
use crate::syntax::Name;
use crate::term::{Literal, Special, Term};

/// State 0 is the start.
pub(super) enum System {
    Rules(Graph),
    Strategy(Box<StrategyGraph>),
}

fn qid(term: &Term) -> Option<Name> {
    match term.as_literal()? {
        &Literal::Qid(name) => Some(name),
        _ => None,
    }
}

impl System {
    /// From the arguments of `modelCheck` other than the formula.
    pub fn new(machine: &Machine, hooks: &Special, start: &Term, control: &[Term]) -> Option<Self> {
        let [strategy, opaque, is_biased] = control else {
            return control.is_empty().then(|| System::Rules(Graph::new(start.clone())));
        };
        let declared = &machine.rewriter.theory().strategies;
        let strategy = qid(strategy)
            .filter(|&name| declared.iter().any(|it| it.name == name && it.domain.is_empty()))?;
        let is_list =
            ["qidListSymbol", "nilQidListSymbol"].iter().any(|it| hooks.op(it) == Some(opaque.symbol()));
        let opaque = if is_list { opaque.args() } else { std::slice::from_ref(opaque) };
        let opaque = opaque.iter().map(qid).collect::<Option<_>>()?;
        let is_biased = hooks.term("trueTerm") == Some(is_biased);
        Some(System::Strategy(Box::new(StrategyGraph::new(
            machine.signature,
            start,
            strategy,
            opaque,
            is_biased,
        ))))
    }

    pub fn term(&self, state: usize) -> &Term {
        match self {
            System::Rules(graph) => graph.term(state),
            System::Strategy(graph) => graph.term(state),
        }
    }

    /// A state to which no rule applies repeats for ever. One at which a strategy fails does not.
    pub fn successor(
        &mut self,
        machine: &mut Machine,
        state: usize,
        arc: usize,
    ) -> Result<Option<usize>, Halted> {
        match self {
            System::Rules(graph) => Ok(graph.successor(machine, state, arc)?.or((arc == 0).then_some(state))),
            System::Strategy(graph) => graph.successor(machine, state, arc),
        }
    }

    /// Whether some runs were left out.
    pub fn is_partial(&self) -> bool {
        matches!(self, System::Strategy(graph) if graph.is_partial)
    }

    /// Whether the step only tells that the strategy has ended.
    pub fn is_ending(&self, from: usize, to: usize) -> bool {
        matches!(self, System::Strategy(graph) if graph.label_between(from, to) == Some(Label::Solution))
    }

    /// The `RuleName` of a step.
    pub fn name(&self, machine: &Machine, hooks: &Special, from: usize, to: usize) -> Option<Term> {
        let (signature, rules) = (machine.signature, &machine.rewriter.theory().rules);
        let constant = |purpose| Some(signature.constant(hooks.op(purpose)?));
        let quoted = |name| Some(signature.literal(hooks.op("qidSymbol")?, Literal::Qid(name)));
        let label = match self {
            System::Rules(graph) => {
                graph.rule_between(from, to).map(|rule| Label::Rule(rules[rule].info.label))
            }
            System::Strategy(graph) => graph.label_between(from, to),
        };
        match label {
            Some(Label::Rule(Some(name))) => quoted(name),
            Some(Label::Rule(None)) => constant("unlabeledSymbol"),
            Some(Label::Opaque(name)) => {
                signature.checked_app(hooks.op("opaqueSymbol")?, vec![quoted(name)?])
            }
            Some(Label::Solution) => constant("solutionSymbol"),
            None => constant("deadlockSymbol"),
        }
    }
}
