//! The search of a timed automaton whose state is any term, such as a multiset of objects with `delta` and `mte`.
//!
//! The ordinary symbolic step gives the edges of each discrete state. Here its slots get a `reading` as clocks, and the
//! arithmetic of its edges becomes operations on matrices. What has no such form is forgotten, which only adds states.

mod automaton;
mod bounds;
mod firing;
mod pieces;
mod placing;
mod proof;
mod rates;
mod reading;
mod step;
mod walk;
mod witness;

use super::frontier::{Cover, Order};
use super::{Proof, REVIEW_GROWTH, SLICE, cover_for, depth_effort, end_by_proof, end_by_run, may_answer_for};
use crate::constraint::Domain;
use crate::evidence::unknowns_of;
use crate::explore::outcome::{Delegate, Method};
use crate::explore::proof::audit_steps;
use crate::explore::search::{Progress, Search};
use crate::symbolic::automata::{Fit, Misfit};
use crate::symbolic::{Graph, Reach, System};
use crate::term::Stopped;
use automaton::Automaton;
use proof::Closed;
use step::Grain;
use walk::Walk;

/// A successor here costs about so much less than in the general search, which sets the size of the audit.
const SAVING: usize = 32;

/// An automaton with steps that the module may lack is likely to meet a false candidate, and gets so much less of a turn.
const LOOSE_HANDICAP: usize = 8;

pub struct ProductSearch {
    automaton: Automaton,
    cover: Cover,
    /// By breadth and by depth, unless the automaton must be compiled again.
    walks: Option<[Walk; 2]>,
    /// The effort that it may still make. A slice may take more than is left.
    credit: isize,
    /// That of all walks so far.
    effort: usize,
    review_at: usize,
}

/// `Integer` if rules choose only whole numbers, and `None` if they choose none.
fn domain_of_choices(system: &System) -> Option<Domain> {
    let chosen = system.rules_used().flat_map(|rule| unknowns_of(system.sig(), &system.theory().rules[rule]));
    let numbers = chosen.filter(|var| system.is_value_sort(var.sort));
    numbers.map(|var| system.vocabulary.domain(var.sort)).filter(|&it| it != Domain::Boolean).min()
}

impl ProductSearch {
    /// For the query of a general search, if a rule of its module chooses a number.
    pub fn new(general: &Search) -> Result<Option<Self>, Stopped> {
        let (system, query, plan) = (general.system(), &general.query, &general.graph.plan);
        let is_reachability =
            query.reach == Reach::AnySteps && query.parameters.is_empty() && query.irreducible.is_empty();
        let is_apt = may_answer_for(general)
            && is_reachability
            && plan.obstacles.is_empty()
            && query.is_closed(system);
        let Some(domain) = domain_of_choices(system).filter(|_| is_apt) else { return Ok(None) };
        let graph = Graph::new(system.clone(), query, general.graph.stepping)?;
        let automaton = Automaton::new(graph, Grain { scale: 1, is_whole: domain == Domain::Integer });
        Ok(Some(ProductSearch {
            automaton,
            cover: cover_for(general),
            walks: None,
            credit: 0,
            effort: 0,
            review_at: SLICE,
        }))
    }

    /// Whether whole delays meet numbers that might be fractions. The general search then asks Z3 about each state.
    pub fn mixes_domains(general: &Search) -> bool {
        let system = general.system();
        let mut sorts = system.constructors.declarations().flat_map(|(_, declaration)| &declaration.domain);
        let has_fractions =
            |&sort| system.is_value_sort(sort) && system.vocabulary.domain(sort) == Domain::Real;
        domain_of_choices(system) == Some(Domain::Integer) && sorts.any(has_fractions)
    }

    /// A turn of so much effort. If it ends, the general search takes over its outcome.
    pub fn work(&mut self, general: &mut Search, effort: usize) -> Result<Progress, Stopped> {
        self.credit += (if self.automaton.is_loose { effort / LOOSE_HANDICAP } else { effort }) as isize;
        while self.credit > 0 {
            let compiled = self.automaton.effort;
            match self.slice(general) {
                Ok(Progress::Running) => {}
                Ok(progress) => return Ok(progress),
                Err(Misfit::Unit(factor)) => {
                    let scale = self
                        .automaton
                        .grain
                        .scale
                        .checked_mul(factor)
                        .filter(|&it| i32::try_from(it).is_ok());
                    let Some(scale) = scale else { return Ok(Progress::Failed) };
                    (self.automaton.grain.scale, self.walks) = (scale, None);
                }
                Err(Misfit::Form) => return Ok(Progress::Failed),
                Err(Misfit::Stopped(stopped)) => return Err(stopped),
            }
            self.credit -= SLICE.max(self.automaton.effort - compiled) as isize;
            self.effort += SLICE;
        }
        Ok(Progress::Running)
    }

    fn begin(&mut self) -> Fit<[Walk; 2]> {
        let mut walks = [Order::Breadth, Order::Depth].map(|order| Walk::new(self.cover, order));
        walks.iter_mut().try_for_each(|walk| walk.begin(&mut self.automaton)).map(|()| walks)
    }

    fn slice(&mut self, general: &mut Search) -> Fit<Progress> {
        let Some([by_breadth, by_depth]) = &mut self.walks else {
            self.automaton.reset()?;
            self.walks = Some(self.begin()?);
            return Ok(Progress::Running);
        };
        let effort = by_breadth.effort + SLICE;
        by_breadth.work(&mut self.automaton, effort)?;
        if !by_breadth.has_ended() {
            by_depth.work(&mut self.automaton, depth_effort(effort))?;
        }
        let walk = if by_depth.found.is_some() { &*by_depth } else { &*by_breadth };
        let states = walk.frontier.store.count;
        (general.on_progress)(states, walk.frontier.waiting(), 0);
        if general.settings.max_states.is_some_and(|limit| states > limit) {
            return Ok(Progress::Failed);
        }
        if let Some(found) = walk.found
            && end_by_run(general, witness::run(&self.automaton, walk, found), states)?
        {
            return Ok(Progress::Decided);
        }
        let is_due = walk.has_ended() || self.effort >= self.review_at;
        if is_due {
            self.review_at = self.review_at.max(self.effort * REVIEW_GROWTH);
        }
        // Only extrapolation lets in a false candidate that higher bounds would keep out.
        let may_help = walk.found.is_none() || self.cover == Cover::Inclusion;
        if is_due && may_help && walk.is_outdated(&self.automaton) {
            self.walks = Some(self.begin()?);
            return Ok(Progress::Running);
        }
        if walk.found.is_some() {
            return Ok(Progress::Failed);
        } else if !walk.has_ended() {
            return Ok(Progress::Running);
        }
        general.explorer.fired = walk.fired.iter().copied().collect();
        let steps = audit_steps(self.effort / SAVING);
        let mut closed = Closed::new(&mut self.automaton, walk);
        let zones = general.settings.wants_invariant.then(|| closed.zones());
        let progress = end_by_proof(
            general,
            &mut closed,
            steps,
            Delegate { method: Method::Automata, states, proof: None },
        )?;
        if let Some((delegate, zones)) = general.delegate.as_mut().zip(zones) {
            let spare = Graph::new(general.graph.system.clone(), &general.query, general.graph.stepping)?;
            delegate.proof =
                Some(Proof::Zones(Box::new(std::mem::replace(&mut self.automaton.graph, spare)), zones));
        }
        Ok(progress)
    }
}
