//! The search of a network of timed automata, on packed states.

mod bounds;
mod proof;
mod walk;
mod witness;

use std::rc::Rc;

use super::frontier::Order;
use super::{REVIEW_GROWTH, SLICE, cover_for, depth_effort, end_by_proof, end_by_run, may_answer_for};
use crate::explore::outcome::{Delegate, Method};
use crate::explore::proof::audit_steps;
use crate::explore::search::{Progress, Search};
use crate::symbolic::Source;
use crate::symbolic::automata::{Fit, Misfit, Network};
use crate::term::Stopped;
use bounds::Bounds;
use proof::Closed;
use walk::{Guide, Walk};

/// A successor here costs about so much less than in the general search, which sets the size of the audit.
const SAVING: usize = 64;

pub struct NetworkSearch {
    network: Network,
    guide: Rc<Guide>,
    by_breadth: Walk,
    by_depth: Walk,
    /// The size of the network's tables when the bounds were last found right.
    reviewed: usize,
    review_at: usize,
}

/// How much the network has evaluated that the bounds rest on.
fn knowledge(network: &Network) -> usize {
    let tables = network.clauses.iter().filter(|it| network.bears_on_clocks(it)).map(|it| it.table.len());
    tables.chain(network.locations.iter().map(|&field| network.count_of_codes(field))).sum()
}

impl NetworkSearch {
    /// For the query of a general search, if that is about such a network.
    pub fn new(general: &Search) -> Result<Option<Self>, Stopped> {
        if may_answer_for(general) { Self::with_scale(general, 1) } else { Ok(None) }
    }

    fn with_scale(general: &Search, scale: i64) -> Result<Option<Self>, Stopped> {
        let cover = cover_for(general);
        let begin = |mut network: Network| {
            let reviewed = knowledge(&network);
            let guide = Rc::new(Guide::new(&network, Bounds::new(&network)?, cover));
            let by_breadth = Walk::new(&mut network, guide.clone(), Order::Breadth)?;
            let by_depth = Walk::new(&mut network, guide.clone(), Order::Depth)?;
            Ok(NetworkSearch { network, guide, by_breadth, by_depth, reviewed, review_at: SLICE })
        };
        let network =
            Network::new(general.system().clone(), general.graph.plan.clone(), &general.query, scale);
        network.and_then(begin).map(Some).or_else(|misfit| Self::after(misfit, general, scale))
    }

    /// What can go on in place of a search that has met a misfit.
    fn after(misfit: Misfit, general: &Search, scale: i64) -> Result<Option<Self>, Stopped> {
        match misfit {
            Misfit::Form => Ok(None),
            Misfit::Unit(factor) => {
                scale.checked_mul(factor).map_or(Ok(None), |it| Self::with_scale(general, it))
            }
            Misfit::Stopped(stopped) => Err(stopped),
        }
    }

    /// A turn of so much effort. If it ends, the general search takes over its outcome.
    pub fn work(&mut self, general: &mut Search, effort: usize) -> Result<Progress, Stopped> {
        for _ in 0..effort.div_ceil(SLICE) {
            match self.slice(general) {
                Ok(Progress::Running) => {}
                Ok(progress) => return Ok(progress),
                Err(misfit) => match Self::after(misfit, general, self.network.scale())? {
                    Some(finer) => *self = finer,
                    None => return Ok(Progress::Failed),
                },
            }
        }
        Ok(Progress::Running)
    }

    fn slice(&mut self, general: &mut Search) -> Fit<Progress> {
        let effort = self.by_breadth.effort + SLICE;
        self.by_breadth.work(&mut self.network, effort)?;
        if !self.by_breadth.has_ended() {
            self.by_depth.work(&mut self.network, depth_effort(effort))?;
        }
        let walk = if self.by_depth.found.is_some() { &self.by_depth } else { &self.by_breadth };
        let states = walk.frontier.store.count;
        (general.on_progress)(states, walk.frontier.waiting(), 0);
        if general.settings.max_states.is_some_and(|limit| states > limit) {
            return Ok(Progress::Failed);
        }
        if let Some(found) = walk.found {
            if end_by_run(general, witness::run(&mut self.network, &self.guide, walk, found), states)? {
                return Ok(Progress::Decided);
            }
            // Extrapolation by bounds that were too small lets in false candidates.
            return Ok(if self.review()? { Progress::Running } else { Progress::Failed });
        }
        let has_ended = self.by_breadth.has_ended();
        let begins_again = (has_ended || effort >= self.review_at) && self.review()?;
        if has_ended && !begins_again {
            return Ok(self.conclude(general)?);
        }
        Ok(Progress::Running)
    }

    /// Begins again if what the network has evaluated since gives other bounds.
    fn review(&mut self) -> Fit<bool> {
        let (network, known) = (&mut self.network, self.reviewed);
        self.review_at = self.review_at.max(self.by_breadth.effort * REVIEW_GROWTH);
        self.reviewed = knowledge(network);
        let bounds = (self.reviewed != known).then(|| Bounds::new(network)).transpose()?;
        let Some(bounds) = bounds.filter(|bounds| *bounds != self.guide.bounds) else { return Ok(false) };
        self.guide = Rc::new(Guide::new(network, bounds, self.guide.cover));
        self.by_breadth = Walk::new(network, self.guide.clone(), Order::Breadth)?;
        self.by_depth = Walk::new(network, self.guide.clone(), Order::Depth)?;
        Ok(true)
    }

    fn conclude(&mut self, general: &mut Search) -> Result<Progress, Stopped> {
        let walk = &self.by_breadth;
        let fired =
            self.network.rules.iter().zip(&walk.fired).filter_map(|(rule, &has_fired)| match rule.source {
                Source::Rule(rule) if has_fired => Some(rule),
                _ => None,
            });
        general.explorer.fired =
            fired.chain(self.network.origins.iter().filter_map(|origin| origin.rule)).collect();
        let mut closed = Closed { network: &mut self.network, guide: &self.guide, walk };
        let proof = general.settings.wants_invariant.then(|| closed.invariant()).flatten();
        let delegate = Delegate { method: Method::Automata, states: walk.frontier.store.count, proof };
        end_by_proof(general, &mut closed, audit_steps(walk.effort / SAVING), delegate)
    }
}
