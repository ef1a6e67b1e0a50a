//! Satisfiability, and rewriting modulo SMT.

use super::{Call, Progress, Search};
use crate::constraint::{Answer, SmtError, SmtQuery, SmtSearch, check_term};
use crate::meta::fault::{Fault, Outcome, invalid};
use crate::mixfix::Arrow;
use crate::term::Term;

const UNDECIDED: &str = "this constraint, on which the solver gave up";

impl From<SmtError> for Fault {
    fn from(error: SmtError) -> Self {
        match error {
            SmtError::Restriction(_, reason) => Fault::Invalid(reason),
            SmtError::NotSmt(_) => Fault::Invalid("a constraint holds a term that is not an SMT term".into()),
            SmtError::Stopped(stopped) => Fault::Stopped(stopped),
        }
    }
}

impl Call<'_> {
    pub(super) fn smt_function(&self) -> Outcome<Option<Term>> {
        match (self.function, self.args) {
            ("metaCheck", [term]) => match check_term(self.object.sig(), &self.object.down().term(term)?)? {
                Answer::Unknown => Err(Fault::Unsupported(UNDECIDED.into())),
                answer => Ok(self.level.meta.boolean(answer == Answer::Yes)),
            },
            ("metaSmtSearch", [start, pattern, condition, arrow, last_variable, depth, _]) => {
                self.answer(|| self.smt_search([start, pattern], condition, arrow, last_variable, depth))
            }
            _ => return Ok(None),
        }
        .map(Some)
    }

    fn smt_search(
        &self,
        [start, pattern]: [&Term; 2],
        condition: &Term,
        arrow: &Term,
        last_variable: &Term,
        depth: &Term,
    ) -> Outcome<Search> {
        let (meta, down) = (&self.level.meta, self.object.down());
        let ((subject, pattern), condition) = (down.pair(start, pattern)?, &down.condition(condition)?);
        let deepest = meta.bound(depth)?.map_or(u64::MAX, |depth| depth as u64);
        let depths = match self.arrow(arrow)? {
            Arrow::One => 1..=1,
            Arrow::Plus => 1..=deepest,
            Arrow::Star => 0..=deepest,
            other => return invalid(format!("rewriting modulo SMT has no arrow `{other}`")),
        };
        let query = SmtQuery {
            subject,
            pattern,
            condition,
            depths,
            last_variable: meta.number(last_variable)? as u64,
        };
        let mut search = SmtSearch::new(self.object.theory().clone(), query)?;
        Ok(Box::new(move |object| {
            let (meta, up) = (&object.meta, object.up());
            match search.next_solution()? {
                None if search.solver_gave_up() => Err(Fault::Unsupported(UNDECIDED.into())),
                None => Ok(Progress::End("noSmtResult")),
                Some(found) => {
                    let (state, substitution) =
                        (up.term(&found.state), up.substitution(found.substitution.iter()));
                    let parts = [
                        state,
                        substitution,
                        up.term(&found.constraint),
                        meta.nat(found.last_variable as usize),
                    ];
                    Ok(meta.make("smtResult", parts).into())
                }
            }
        }))
    }
}
