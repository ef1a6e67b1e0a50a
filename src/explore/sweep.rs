//! One search for all the rules that never fire, and all the constants that no state holds.
//!
//! Its target is any state. What a replayed run shows is live. What the closed search has not met is dead.

use super::candidate::Candidate;
use super::doubt::Doubt;
use super::search::{Find, Search, Watch};
use super::settings::Settings;
use crate::constraint::Unknown;
use crate::evidence::{Failure, Run, Unused};
use crate::symbolic::Source;
use crate::term::{Fragment, Stopped, Term};

/// The effort at which widening is first tried.
const FIRST_WIDENING: usize = 100;

pub struct Swept {
    pub dead: Unused,
    /// Neither shown by a run, nor ruled out.
    pub undecided: Unused,
}

impl Unused {
    fn strike_off(&mut self, run: &Run) {
        self.rules.retain(|&rule| run.moves.iter().all(|step| step.rule != rule));
        self.constants.retain(|constant| run.states().flat_map(Term::subterms).all(|part| part != constant));
    }
}

impl Search {
    pub fn watched_by(self, watch: Watch) -> Self {
        let mut search = self;
        search.on_progress = watch;
        search
    }

    /// If something is dead, the search ends as a proof that nothing meets `impossible`, so that its invariant is at hand.
    pub fn sweep(&mut self, mut unseen: Unused, impossible: Fragment) -> Result<Swept, Stopped> {
        if let Err(stopped) = self.look_for(&mut unseen) {
            self.explorer.doubt([Doubt::Stopped(stopped)]);
        }
        self.query.condition.push(impossible);
        if !unseen.is_empty() && self.doubts().is_empty() {
            self.audit(&|_| true)?;
            self.has_ended = true;
        }
        let is_closed = self.has_ended && self.doubts().is_empty();
        let rules = unseen.rules.iter().partition(|rule| is_closed && !self.explorer.fired.contains(*rule));
        let constants =
            unseen.constants.into_iter().partition(|constant| is_closed && !self.may_hold(constant));
        Ok(Swept {
            dead: Unused { rules: rules.0, constants: constants.0 },
            undecided: Unused { rules: rules.1, constants: constants.1 },
        })
    }

    fn may_hold(&self, constant: &Term) -> bool {
        let mut skeletons = self.explorer.shapes.iter().map(|&shape| self.graph.skeleton_of(shape));
        skeletons.any(|skeleton| self.system().may_hold(skeleton, constant))
    }

    /// If a search with widening shows with no more effort that all the rest is dead, it takes over.
    fn is_ruled_out_by_widening(&mut self, unseen: &Unused) -> Result<bool, Stopped> {
        let settings = Settings { widens: true, ..self.settings };
        let mut wide = Search::new(self.system().clone(), self.query.clone(), settings)?;
        while wide.advance()?.is_some() {
            if wide.effort > self.effort {
                return Ok(false);
            }
        }
        let is_ruled_out = wide.doubts().is_empty()
            && !unseen.rules.iter().any(|rule| wide.explorer.fired.contains(rule))
            && !unseen.constants.iter().any(|constant| wide.may_hold(constant));
        if is_ruled_out {
            *self = wide;
        }
        Ok(is_ruled_out)
    }

    /// A candidate without a run is no reason to refine, until the search has closed and found none better.
    fn look_for(&mut self, unseen: &mut Unused) -> Result<(), Stopped> {
        let (mut spurious, mut widens_at) = (None, FIRST_WIDENING);
        while !unseen.is_empty() {
            match self.advance()? {
                Some(Find::State(_)) if self.effort >= widens_at && self.settings.max_depth.is_none() => {
                    widens_at *= 4;
                    if self.is_ruled_out_by_widening(unseen)? {
                        break;
                    }
                }
                Some(Find::State(_)) => {}
                Some(Find::Candidate(candidate)) => {
                    if self.inspect(&candidate, unseen)? {
                        spurious = Some((candidate, self.restarts));
                    }
                }
                None => {
                    let is_met = |rule| self.explorer.fired.contains(rule);
                    let may_help = unseen.rules.iter().any(is_met) || !unseen.constants.is_empty();
                    let Some((candidate, _)) = spurious.take().filter(|it| may_help && it.1 == self.restarts)
                    else {
                        break;
                    };
                    let doubts = self.explorer.doubts.clone();
                    if !self.refine(&candidate, &Failure::Spurious, true)? {
                        self.explorer.doubts = doubts;
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    /// Strikes off what runs to this state show. Whether it seemed to show more.
    fn inspect(&mut self, candidate: &Candidate, unseen: &mut Unused) -> Result<bool, Stopped> {
        let (system, shape) = (self.system().clone(), self.explorer[candidate.state].shape);
        let is_unseen =
            |unseen: &Unused, source| matches!(source, Source::Rule(rule) if unseen.rules.contains(&rule));
        let (skeleton, mut is_spurious) = (self.graph.skeleton_of(shape), false);
        if is_unseen(unseen, self.explorer[candidate.state].edge.step.source)
            || skeleton.terms[0]
                .subterms()
                .any(|part| part.args().is_empty() && unseen.constants.contains(part))
        {
            match self.run_of(candidate)?.0 {
                Ok(run) => unseen.strike_off(&run),
                Err(_) => is_spurious = true,
            }
        }
        // A step whose result folds has no state of its own.
        let width = self.graph.shape(shape).width;
        let own = |unknown: Unknown| (unknown.index() < width).then_some(unknown);
        for edge in self.graph.edges(shape)?.all.iter().filter(|edge| edge.is_total) {
            if !is_unseen(unseen, edge.step.source) {
                continue;
            }
            for region in system.solver.image(&candidate.region, &edge.guard, &own) {
                match self.run_of(&Candidate { region, goal: candidate.goal.clone(), ..*candidate })?.0 {
                    Ok(_) => unseen.rules.retain(|&rule| Source::Rule(rule) != edge.step.source),
                    Err(_) => is_spurious = true,
                }
            }
        }
        Ok(is_spurious)
    }
}
