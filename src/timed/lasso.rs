//! Refutes a temporal formula by a run with sampled durations. It ends, or returns to one of its states.
//!
//! The model checker is run on steps that have been taken already, so it ends even where the states do not.

use std::rc::Rc;

use indexmap::IndexMap;

use super::analysis::Analysis;
use crate::evidence::{Move, Run};
use crate::rewrite::{Applications, Rewriter};
use crate::term::{Hook, MatchMode, Rule, StatementInfo, Stopped, Subst, Term, Theory, poll};

/// How many states are sampled.
const MAX_STATES: usize = 1500;

/// Each state that was met, and its steps if they were taken.
type Sample = IndexMap<Term, Option<Vec<Move>>>;

/// The states of a counterexample, among the runs that take only these steps. A state without one stays for ever.
pub fn counterexample<'t>(
    theory: &Theory,
    start: &Term,
    steps: impl Iterator<Item = (&'t Term, &'t Term)>,
    formula: &Term,
) -> Result<Option<Vec<Term>>, Stopped> {
    let signature = &theory.signature;
    let Some(&checker) = signature.symbols_hooked(Hook::ModelChecker).first() else { return Ok(None) };
    let Some(hooks) = signature.symbol(checker).special() else { return Ok(None) };
    let domain = &signature.symbol(checker).declarations()[0].domain;
    if [start, formula]
        .iter()
        .zip(domain)
        .any(|(term, &sort)| signature.kind_of(term) != signature.sorts().kind_of(sort))
    {
        return Ok(None);
    }
    let rule = |(lhs, rhs): (&Term, &Term)| Rule {
        lhs: lhs.clone(),
        rhs: rhs.clone(),
        condition: Vec::new(),
        narrowing: false,
        info: StatementInfo::default(),
    };
    let rewriter = Rewriter::new(Rc::new(Theory { rules: steps.map(rule).collect(), ..theory.clone() }));
    let result = rewriter.reduce(&signature.app(checker, [start.clone(), formula.clone()]))?;
    let (Some(transition), [lead_in, cycle]) = (hooks.op("transitionSymbol"), result.args()) else {
        return Ok(None);
    };
    let states = |list: &Term| {
        let transitions = if list.symbol() == transition { std::slice::from_ref(list) } else { list.args() };
        transitions.iter().filter_map(|it| it.args().first().cloned()).collect::<Vec<Term>>()
    };
    let (lead_in, cycle) = (states(lead_in), states(cycle));
    let is_lasso = hooks.op("counterexampleSymbol") == Some(result.symbol()) && !cycle.is_empty();
    Ok(is_lasso.then(|| [&lead_in[..], &cycle, &cycle[..1]].concat()))
}

impl Analysis {
    /// A run to propose to `full`, which is the same module for all durations.
    pub fn refute(&self, full: &Theory, start: &Term, formula: &Term) -> Result<Option<Run>, Stopped> {
        let start = self.start(start)?;
        let mut sample = self.sample(full, &start)?;
        drop_loose_ends(&mut sample);
        if sample[&start].is_none() {
            return Ok(None);
        }
        let steps =
            sample.iter().flat_map(|(from, moves)| moves.iter().flatten().map(move |it| (from, &it.state)));
        let Some(states) = counterexample(full, &start, steps, formula)? else { return Ok(None) };
        let step =
            |pair: &[Term]| sample.get(&pair[0])?.iter().flatten().find(|it| it.state == pair[1]).cloned();
        let moves = states.windows(2).map_while(step).collect();
        Ok(Some(Run { origin: 0, bindings: Subst::new(), constants: Vec::new(), start, moves }))
    }

    fn sample(&self, full: &Theory, start: &Term) -> Result<Sample, Stopped> {
        let mut sample = Sample::from_iter([(start.clone(), None)]);
        for next in 0..MAX_STATES {
            poll()?;
            let Some((state, _)) = sample.get_index(next) else { break };
            let (mut applications, mut moves) =
                (Applications::all(state.clone(), MatchMode::Anywhere.into()), Vec::new());
            while let Some(application) = applications.next(&self.rewriter)? {
                let own = &self.rewriter.theory().rules[application.rule];
                let is_same =
                    |it: &Rule| it.info.span == own.info.span && it.lhs == own.lhs && it.rhs == own.rhs;
                let Some(rule) = full.rules.iter().position(is_same) else { continue };
                sample.entry(application.result.clone()).or_default();
                moves.push(Move { rule, bindings: application.substitution, state: application.result });
            }
            sample[next] = Some(moves);
        }
        Ok(sample)
    }
}

/// Leaves only the states from which a run can go on for ever, or to its true end.
fn drop_loose_ends(sample: &mut Sample) {
    let mut has_shrunk = true;
    while std::mem::take(&mut has_shrunk) {
        for index in (0..sample.len()).rev() {
            let Some(moves) = sample[index].as_ref().filter(|moves| !moves.is_empty()) else { continue };
            if moves.iter().any(|it| sample[&it.state].is_none()) {
                let kept: Vec<Move> =
                    moves.iter().filter(|it| sample[&it.state].is_some()).cloned().collect();
                (sample[index], has_shrunk) = ((!kept.is_empty()).then_some(kept), true);
            }
        }
    }
}
