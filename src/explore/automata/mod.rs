//! The search of a module that is a timed automaton: difference-bound matrices, and simulation.
//!
//! A `network` is compiled component by component, which needs a state that is a record. Any other module is compiled one
//! discrete state at a time, as its `product` automaton. Either answers in place of the general search, or gives up. A run is
//! replayed and a proof audited as any other.

mod antichain;
mod frontier;
mod network;
mod product;
mod schedule;
mod store;

use super::doubt::Doubt;
use super::outcome::{Delegate, Method};
use super::search::{Progress, Search};
use super::settings::Folding;
use crate::constraint::Region;
use crate::evidence::{Audit, Finding, Matrices, Pattern, Run, Subject, replay};
use crate::symbolic::automata::{Fit, Misfit};
use crate::symbolic::{Graph, ShapeId};
use crate::term::Stopped;
use frontier::Cover;
pub use network::NetworkSearch;
pub use product::ProductSearch;

/// The effort of the walk by breadth between two looks at the others.
const SLICE: usize = 512;

/// The walk by depth finds some runs far sooner. It keeps pace for so much effort, and then gets this much less.
const DEPTH_HEAD_START: usize = 2048;
const DEPTH_HANDICAP: usize = 16;

/// The bounds are looked at again whenever the effort has grown by this factor.
const REVIEW_GROWTH: usize = 4;

pub enum Proof {
    Patterns(Vec<Pattern>),
    Matrices(Matrices),
    /// Over the shapes of this graph.
    Zones(Box<Graph>, Vec<(ShapeId, Region)>),
}

fn may_answer_for(general: &Search) -> bool {
    let settings = &general.settings;
    settings.wants_verdict_only
        && settings.folding == Folding::Sound
        && settings.max_depth.is_none()
        && !settings.is_forward_only
        && !general.is_backward()
}

fn cover_for(general: &Search) -> Cover {
    if general.settings.wants_invariant { Cover::Inclusion } else { Cover::Simulation }
}

/// The effort of the walk by depth, beside this of the walk by breadth.
fn depth_effort(effort: usize) -> usize {
    effort.min(DEPTH_HEAD_START + effort / DEPTH_HANDICAP)
}

/// Ends the general search with the run, if there is one and it can be replayed.
fn end_by_run(general: &mut Search, proposed: Fit<Run>, states: usize) -> Fit<bool> {
    let replayed = match proposed {
        Ok(run) => replay(general.system(), &general.query, &run)?,
        Err(Misfit::Form) => return Ok(false),
        Err(misfit) => return Err(misfit),
    };
    let Ok(run) = replayed else { return Ok(false) };
    general.end_by(Delegate { method: Method::Automata, states, proof: None }, Some(run));
    Ok(true)
}

/// Ends the general search with a closed walk, after so many steps of an audit.
fn end_by_proof(
    general: &mut Search,
    closed: &mut dyn Subject,
    steps: usize,
    delegate: Delegate,
) -> Result<Progress, Stopped> {
    let finding = match general.settings.skips_audit {
        true => Finding::Nothing,
        false => Audit::new(general.system(), &general.query, steps)?.run(closed)?,
    };
    let (fault, run) = match finding {
        Finding::Nothing => (None, None),
        Finding::Escapes(run) => (Some(run.last().clone()), None),
        Finding::Reaches(run) => (Some(run.last().clone()), Some(run)),
    };
    general.explorer.doubts = Vec::from_iter(fault.map(Doubt::Fault));
    general.end_by(delegate, run);
    Ok(Progress::Decided)
}
