//! The tick mode under which sampling takes a run that was found among all durations.

use super::sampling::{Clock, TickMode, sampled};
use super::vocabulary::Vocabulary;
use crate::constraint::Rational;
use crate::evidence::{Move, Run, unknowns_of};
use crate::mixfix::Arrow;
use crate::rewrite::Search;
use crate::symbolic::System;
use crate::term::{Stopped, Term, Theory};

/// A run that needs more sampled ticks than this is not tried.
const MAX_TICKS: usize = 5000;

/// The greatest `D` of which all durations that the run chooses are multiples, if the run is also one under `set tick def D`.
/// `system` has the ticks of `theory` for all durations.
pub fn sampling_step(
    theory: &Theory,
    clock: &Clock,
    system: &System,
    run: &Run,
) -> Result<Option<Term>, Stopped> {
    let (Some(vocabulary), Some(numbers)) = (Vocabulary::new(&theory.signature), &system.vocabulary.numbers)
    else {
        return Ok(None);
    };
    let duration = |step: &Move| {
        let &choice = unknowns_of(system.sig(), &system.theory().rules[step.rule]).first()?;
        Some(Rational::from(numbers.number(step.bindings.get(choice)?)?))
    };
    let durations: Vec<Option<Rational>> = run.moves.iter().map(duration).collect();
    let unit = durations.iter().flatten().cloned().reduce(|a, b| a.gcd(&b)).filter(Rational::is_positive);
    let Some((step, unit)) =
        unit.and_then(|unit| Some((numbers.numeral(system.sig(), unit.to_rbig())?, unit)))
    else {
        return Ok(None);
    };
    let count =
        |duration: &Rational| usize::try_from((duration / &unit).to_rbig().numerator()).unwrap_or(usize::MAX);
    if !run.constants.is_empty()
        || durations.iter().flatten().map(count).fold(0, usize::saturating_add) > MAX_TICKS
    {
        return Ok(None);
    }
    let rewriter = |theory: &Theory| {
        system.rewriter_for(sampled(theory, &vocabulary, &TickMode::Default(step.clone()), clock))
    };
    let mut ticks = theory.clone();
    ticks.rules.retain(|rule| vocabulary.tick(rule).is_some());
    let (by_any, by_ticks) = (rewriter(theory), rewriter(&ticks));
    let mut state = &run.start;
    for (next, duration) in run.moves.iter().zip(&durations) {
        let (rewriter, steps) =
            duration.as_ref().map_or((&by_any, 1), |duration| (&by_ticks, count(duration)));
        let mut search = Search::new(rewriter, state, Arrow::Plus, &next.state, &[], Some(steps))?;
        search.pause_at(2 * MAX_TICKS);
        if search.next(rewriter)?.is_none() {
            return Ok(None);
        }
        state = &next.state;
    }
    Ok(Some(step))
}
