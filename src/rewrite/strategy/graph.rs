//! The runs that a strategy allows, as a graph for the model checker.
//!
//! A state is a term with all that remains of the strategy, and an arc is one rule application: what the strategy does
//! in between is not seen. A run that comes to a solution stays there for ever. One that fails has no further arc, so it
//! lies on no cycle and counts for nothing. Whatever may be drawn is allowed, and so is every result under `one`.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::call::Call;
use super::program::{Guarded, Node, NodeId, Outcome, Program};
use super::{StrategySearch, chance};
use crate::rewrite::machine::Machine;
use crate::rewrite::matching::{Halted, checkpoint};
use crate::rewrite::rules::Applications;
use crate::syntax::Name;
use crate::term::{Family, Signature, Strategy, StrategyCall, Subst, Term, Var, deep, poll_states};

type Set<T> = IndexSet<T, FxBuildHasher>;
type StateId = usize;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Label {
    Rule(Option<Name>),
    Opaque(Name),
    Solution,
}

/// What remains to be done, as a number in `agendas`; `None` if nothing does.
type Agenda = Option<usize>;

#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    term: Term,
    /// A `matchrew` that is under way. The agenda comes after it.
    split: Option<Rc<Split>>,
    agenda: Agenda,
}

#[derive(PartialEq, Eq, Hash)]
struct Split {
    /// The whole term, with a variable in the place of each part.
    frame: Term,
    parts: Vec<(Var, StateId)>,
}

/// Whether a condition fails.
#[derive(Clone, Copy)]
enum Verdict {
    Open,
    Known(bool),
}

type Arcs = Set<(Label, StateId)>;

pub struct StrategyGraph {
    /// It holds the program, and applies the rules that take strategies.
    search: StrategySearch,
    /// The strategies whose calls are single steps.
    opaque: Vec<Name>,
    /// Whether a part of a `matchrew` waits for those before it to end.
    is_biased: bool,
    agendas: Set<(NodeId, Rc<Subst>, Agenda)>,
    states: Set<State>,
    arcs: FxHashMap<StateId, Rc<Arcs>>,
    failures: FxHashMap<StateId, Verdict>,
    /// How often a condition has turned out to wait for itself.
    circles: usize,
    /// A `sample` was met. Its outcomes cannot be listed, so the graph lacks them.
    pub is_partial: bool,
}

impl StrategyGraph {
    /// State 0 is the start, which must be reduced.
    pub fn new(
        signature: &Signature,
        start: &Term,
        strategy: Name,
        opaque: Vec<Name>,
        is_biased: bool,
    ) -> Self {
        let search = StrategySearch::idle(Program::new(signature, start), false);
        let (agendas, states, arcs, failures) = Default::default();
        let mut graph = StrategyGraph {
            search,
            opaque,
            is_biased,
            agendas,
            states,
            arcs,
            failures,
            circles: 0,
            is_partial: false,
        };
        let root =
            graph.search.program.add(&Strategy::Call(StrategyCall { name: strategy, arguments: Vec::new() }));
        graph.begin(start.clone(), &[root], &Rc::default(), None);
        graph
    }

    pub fn term(&self, state: StateId) -> &Term {
        &self.states[state].term
    }

    pub fn successor(
        &mut self,
        machine: &mut Machine,
        state: StateId,
        index: usize,
    ) -> Result<Option<StateId>, Halted> {
        Ok(self.arcs(machine, state)?.get_index(index).map(|&(_, target)| target))
    }

    pub fn label_between(&self, from: StateId, to: StateId) -> Option<Label> {
        self.arcs.get(&from)?.iter().find(|(_, target)| *target == to).map(|&(label, _)| label)
    }

    /// The state in which `steps` are to run on `term`, and then `rest`. An agenda keeps no trace of a tail call.
    fn begin(&mut self, term: Term, steps: &[NodeId], environment: &Rc<Subst>, rest: Agenda) -> StateId {
        let push = |below, &step| Some(self.agendas.insert_full((step, environment.clone(), below)).0);
        let agenda = steps.iter().rev().fold(rest, push);
        self.plain(term, agenda)
    }

    fn plain(&mut self, term: Term, agenda: Agenda) -> StateId {
        self.states.insert_full(State { term, split: None, agenda }).0
    }

    fn split(&mut self, machine: &mut Machine, split: Split, agenda: Agenda) -> Result<StateId, Halted> {
        let parts: Subst = split.parts.iter().map(|&(var, part)| (var, self.term(part).clone())).collect();
        let term = machine.reduce_owned(parts.apply(machine.signature, &split.frame))?;
        Ok(self.states.insert_full(State { term, split: Some(Rc::new(split)), agenda }).0)
    }

    fn arcs(&mut self, machine: &mut Machine, state: StateId) -> Result<Rc<Arcs>, Halted> {
        if let Some(known) = self.arcs.get(&state) {
            return Ok(known.clone());
        }
        let (mut arcs, mut reached, mut visited) = (Arcs::default(), Set::from_iter([state]), 0);
        while let Some(&next) = reached.get_index(visited) {
            checkpoint()?;
            poll_states(self.states.len()).map_err(|_| Halted)?;
            reached.extend(deep(|| self.expand(machine, next, &mut arcs))?);
            visited += 1;
        }
        Ok(self.arcs.entry(state).or_insert(Rc::new(arcs)).clone())
    }

    /// Adds the arcs of the very next move, and gives the states that it reaches without a rule.
    fn expand(
        &mut self,
        machine: &mut Machine,
        state: StateId,
        arcs: &mut Arcs,
    ) -> Result<Vec<StateId>, Halted> {
        let State { term, split, agenda } = self.states[state].clone();
        if let Some(split) = split {
            let has_ended = self.advance_parts(machine, &split, agenda, arcs)?;
            return Ok(Vec::from_iter(has_ended.then(|| self.plain(term, agenda))));
        }
        let Some((top, environment, rest)) = agenda.map(|agenda| self.agendas[agenda].clone()) else {
            arcs.insert((Label::Solution, state));
            return Ok(Vec::new());
        };
        // The steps that may replace `top`.
        let mut ways: Vec<Vec<NodeId>> = Vec::new();
        match &*self.search.program.node(top) {
            Node::Idle => ways.push(Vec::new()),
            Node::Fail => {}
            Node::All(places) => {
                let mut applications = Applications::all(term.clone(), *places);
                while let Some((rule, result)) = applications.next_result(machine)? {
                    let label = machine.rewriter.theory().rules[rule].info.label;
                    arcs.insert((Label::Rule(label), self.plain(result, rest)));
                }
            }
            Node::Apply { label, .. } => {
                self.search.restart(term.clone(), top, environment.clone());
                while let Some(result) = self.search.advance(machine)? {
                    arcs.insert((Label::Rule(Some(*label)), self.plain(result, rest)));
                }
            }
            Node::Test(guarded) => {
                ways.extend(
                    guarded.matches(&environment, term.clone()).advance(machine)?.map(|_| Vec::new()),
                );
            }
            Node::MatchRew(guarded, parts) => {
                return self.splits(machine, guarded, parts, &environment, term, rest);
            }
            Node::Choice(options) => {
                let options = chance::weighted_options(machine, options, &environment)?;
                ways.extend(options.into_iter().map(|(_, option)| vec![option]));
            }
            Node::Sample { .. } => self.is_partial = true,
            Node::Seq(steps) => ways.push(steps.clone()),
            Node::Union(options) => ways.extend(options.iter().map(|&option| vec![option])),
            Node::Star(body) => ways.extend([Vec::new(), vec![*body, top]]),
            &Node::Branch { condition, success, failure } => {
                let question = self.begin(term.clone(), &[condition], &environment, None);
                let (outcome, first) = if self.fails(machine, question)? {
                    (failure, vec![])
                } else {
                    (success, vec![condition])
                };
                ways.extend(match outcome {
                    Outcome::Fail => None,
                    Outcome::Idle => Some(Vec::new()),
                    Outcome::Pass | Outcome::Commit => Some(first),
                    Outcome::Then(next) => Some([first, vec![next]].concat()),
                    Outcome::Repeat => Some([first, vec![top]].concat()),
                });
            }
            Node::Call(call) if self.opaque.contains(&call.name) => {
                let bodies = self.bodies(machine, call, &environment, &term, None)?;
                for result in self.solutions(machine, bodies, usize::MAX)? {
                    arcs.insert((Label::Opaque(call.name), self.plain(result, rest)));
                }
            }
            Node::Call(call) => return self.bodies(machine, call, &environment, &term, rest),
        }
        Ok(ways.iter().map(|steps| self.begin(term.clone(), steps, &environment, rest)).collect())
    }

    fn bodies(
        &mut self,
        machine: &mut Machine,
        call: &StrategyCall,
        environment: &Subst,
        term: &Term,
        rest: Agenda,
    ) -> Result<Vec<StateId>, Halted> {
        let value = |argument| machine.reduce_owned(environment.apply(machine.signature, argument));
        let arguments = call.arguments.iter().map(value).collect::<Result<_, _>>()?;
        let mut call = Call::new(self.search.program.definitions(machine.rewriter.theory(), call), arguments);
        let mut bodies = Vec::new();
        while let Some((definition, values)) = call.next(machine, &self.search.program.anchor, term)? {
            bodies.push(self.begin(term.clone(), &[definition.body], &Rc::new(values), rest));
        }
        Ok(bodies)
    }

    /// One state for each match of a `matchrew`.
    fn splits(
        &mut self,
        machine: &mut Machine,
        guarded: &Guarded,
        parts: &[(Var, NodeId)],
        environment: &Subst,
        term: Term,
        rest: Agenda,
    ) -> Result<Vec<StateId>, Halted> {
        let (signature, mut splits) = (machine.signature, Vec::new());
        for (_, found) in chance::weighted_matches(machine, guarded, environment, term)? {
            let (mut values, environment) = (found.substitution.clone(), Rc::new(found.substitution));
            let mut started = Vec::new();
            for (number, &(var, strategy)) in (1..).zip(parts) {
                let hole = Var::numbered(Family::Dollar, number, var.sort);
                let subterm = machine.reduce_owned(environment.apply(signature, &signature.var(var)))?;
                values.bind(var, signature.var(hole));
                started.push((hole, self.begin(subterm, &[strategy], &environment, None)));
            }
            let frame = found.context.plug(signature, values.apply(signature, &guarded.pattern));
            splits.push(self.split(machine, Split { frame, parts: started }, rest)?);
        }
        Ok(splits)
    }

    /// Adds the arcs in which one part takes a step, and tells whether all parts may end here.
    fn advance_parts(
        &mut self,
        machine: &mut Machine,
        split: &Split,
        agenda: Agenda,
        arcs: &mut Arcs,
    ) -> Result<bool, Halted> {
        let (mut parts, mut may_end) = (split.parts.clone(), true);
        for index in 0..parts.len() {
            let mut end = None;
            for &(label, target) in &*self.arcs(machine, parts[index].1)? {
                if label == Label::Solution {
                    end = Some(target);
                } else {
                    let mut moved = Split { frame: split.frame.clone(), parts: parts.clone() };
                    moved.parts[index].1 = target;
                    arcs.insert((label, self.split(machine, moved, agenda)?));
                }
            }
            match end {
                Some(end) if self.is_biased => parts[index].1 = end,
                None if self.is_biased => return Ok(false),
                _ => may_end &= end.is_some(),
            }
        }
        Ok(may_end)
    }

    /// A condition that waits for itself runs for ever, which is not to fail.
    fn fails(&mut self, machine: &mut Machine, condition: StateId) -> Result<bool, Halted> {
        match self.failures.get(&condition) {
            Some(&Verdict::Known(fails)) => return Ok(fails),
            Some(Verdict::Open) => {
                self.circles += 1;
                return Ok(false);
            }
            None => self.failures.insert(condition, Verdict::Open),
        };
        let circles = self.circles;
        let fails = self.solutions(machine, vec![condition], 1)?.is_empty() && self.circles == circles;
        self.failures.insert(condition, Verdict::Known(fails));
        Ok(fails)
    }

    /// The terms at which runs from these states end, until there are `enough`.
    fn solutions(
        &mut self,
        machine: &mut Machine,
        starts: Vec<StateId>,
        enough: usize,
    ) -> Result<Set<Term>, Halted> {
        let (mut reached, mut visited, mut solutions) = (Set::from_iter(starts), 0, Set::default());
        while let Some(&state) = reached.get_index(visited).filter(|_| solutions.len() < enough) {
            for &(label, target) in &*self.arcs(machine, state)? {
                if label == Label::Solution {
                    solutions.insert(self.term(target).clone());
                } else {
                    reached.insert(target);
                }
            }
            visited += 1;
        }
        Ok(solutions)
    }
}
