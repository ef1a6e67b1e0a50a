//! The search of a module that is a network of timed automata: packed states, matrices, and simulation.
//!
//! It answers in place of the general search, or gives up. A run is replayed and a proof audited as any other.

mod bounds;
mod proof;
mod store;
mod walk;
mod witness;

use std::rc::Rc;

use super::doubt::Doubt;
use super::outcome::{Delegate, Method};
use super::proof::audit_steps;
use super::search::{Progress, Search};
use super::settings::Folding;
use crate::evidence::{Audit, Finding, replay};
use crate::symbolic::Source;
use crate::symbolic::automata::{Fit, Misfit, Network};
use crate::term::Stopped;
use bounds::Bounds;
use proof::Closed;
pub use proof::Proof;
use walk::{Cover, Guide, Order, Walk};

/// The effort of the walk by breadth between two looks at the others.
const SLICE: usize = 512;

/// The walk by depth finds some runs far sooner. It keeps pace for so much effort, and then gets this much less.
const DEPTH_HEAD_START: usize = 2048;
const DEPTH_HANDICAP: usize = 16;

/// A successor here costs about so much less than in the general search, which sets the size of the audit.
const SAVING: usize = 64;

/// The bounds are worked out again whenever the effort has grown by this factor.
const REVIEW_GROWTH: usize = 4;

pub struct Automata {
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

impl Automata {
    /// For the query of a general search, if that is about such a network.
    pub fn new(general: &Search) -> Result<Option<Self>, Stopped> {
        let settings = &general.settings;
        let may_answer = settings.wants_verdict_only
            && settings.folding == Folding::Sound
            && settings.max_depth.is_none()
            && !settings.is_forward_only
            && !general.is_backward();
        if may_answer { Automata::with_scale(general, 1) } else { Ok(None) }
    }

    fn with_scale(general: &Search, scale: i64) -> Result<Option<Self>, Stopped> {
        let cover = if general.settings.wants_invariant { Cover::Inclusion } else { Cover::Simulation };
        let begin = |mut network: Network| {
            let reviewed = knowledge(&network);
            let guide = Rc::new(Guide::new(&network, Bounds::new(&network)?, cover));
            let by_breadth = Walk::new(&mut network, guide.clone(), Order::Breadth)?;
            let by_depth = Walk::new(&mut network, guide.clone(), Order::Depth)?;
            Ok(Automata { network, guide, by_breadth, by_depth, reviewed, review_at: SLICE })
        };
        let network =
            Network::new(general.system().clone(), general.graph.plan.clone(), &general.query, scale);
        network.and_then(begin).map(Some).or_else(|misfit| Automata::after(misfit, general, scale))
    }

    /// What can go on in place of a search that has met a misfit.
    fn after(misfit: Misfit, general: &Search, scale: i64) -> Result<Option<Self>, Stopped> {
        match misfit {
            Misfit::Form => Ok(None),
            Misfit::Unit(factor) => {
                scale.checked_mul(factor).map_or(Ok(None), |it| Automata::with_scale(general, it))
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
                Err(misfit) => match Automata::after(misfit, general, self.network.scale())? {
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
            self.by_depth.work(&mut self.network, effort.min(DEPTH_HEAD_START + effort / DEPTH_HANDICAP))?;
        }
        let walk = if self.by_depth.found.is_some() { &self.by_depth } else { &self.by_breadth };
        (general.on_progress)(walk.store.count, walk.waiting(), 0);
        if general.settings.max_states.is_some_and(|limit| walk.store.count > limit) {
            return Ok(Progress::Failed);
        }
        if let Some(found) = walk.found {
            let proposed = witness::run(&mut self.network, &self.guide, walk, found);
            let replayed = proposed.and_then(|run| Ok(replay(general.system(), &general.query, &run)?));
            return match replayed {
                Ok(Ok(run)) => {
                    general.end_by(
                        Delegate { method: Method::Automata, states: walk.store.count, proof: None },
                        Some(run),
                    );
                    Ok(Progress::Decided)
                }
                // Extrapolation by bounds that were too small lets in false candidates.
                Ok(Err(_)) | Err(Misfit::Form) => {
                    Ok(if self.review()? { Progress::Running } else { Progress::Failed })
                }
                Err(misfit) => Err(misfit),
            };
        }
        let has_ended = self.by_breadth.has_ended();
        let begins_again = (has_ended || effort >= self.review_at) && self.review()?;
        if has_ended && !begins_again {
            self.conclude(general)?;
            return Ok(Progress::Decided);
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

    fn conclude(&mut self, general: &mut Search) -> Result<(), Stopped> {
        let (system, walk) = (general.system().clone(), &self.by_breadth);
        let fired =
            self.network.rules.iter().zip(&walk.fired).filter_map(|(rule, &has_fired)| match rule.source {
                Source::Rule(rule) if has_fired => Some(rule),
                _ => None,
            });
        general.explorer.fired =
            fired.chain(self.network.origins.iter().filter_map(|origin| origin.rule)).collect();
        let mut closed = Closed { network: &mut self.network, guide: &self.guide, walk };
        let finding = match general.settings.skips_audit {
            true => Finding::Nothing,
            false => {
                Audit::new(&system, &general.query, audit_steps(walk.effort / SAVING))?.run(&mut closed)?
            }
        };
        let (fault, run) = match finding {
            Finding::Nothing => (None, None),
            Finding::Escapes(run) => (Some(run.last().clone()), None),
            Finding::Reaches(run) => (Some(run.last().clone()), Some(run)),
        };
        general.explorer.doubts = Vec::from_iter(fault.map(Doubt::Fault));
        let proof = general.settings.wants_invariant.then(|| closed.invariant()).flatten();
        general.end_by(Delegate { method: Method::Automata, states: walk.store.count, proof }, run);
        Ok(())
    }
}
