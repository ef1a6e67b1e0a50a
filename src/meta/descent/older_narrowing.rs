//! `metaNarrow`, which is older than the `narrowing` and `variant` attributes: it narrows with every
//! unconditional rule, unifies modulo the axioms alone, and matches its pattern against the states.

use std::ops::ControlFlow;
use std::rc::Rc;

use super::naming::Taken;
use super::narrowing::{is_incomplete, plain_query};
use super::{Call, Progress, Search};
use crate::meta::fault::{Fault, Outcome};
use crate::narrow::{self, Event, Settings, System};
use crate::rewrite::Pattern;
use crate::syntax::Name;
use crate::term::{Family, Subst, Term, Theory, Var, poll};

impl Call<'_> {
    pub(super) fn older_narrowing_function(&self) -> Outcome<Option<Term>> {
        match (self.function, self.args) {
            ("metaNarrow", [start, pattern, arrow, depth, _]) => self.answer(|| {
                let (start, pattern) = self.object.down().pair(start, pattern)?;
                self.states(start, Some(pattern), arrow, depth)
            }),
            ("metaNarrow2", [start, arrow, depth, one_position, _]) => {
                match self.level.meta.truth(one_position)? {
                    true => Err(Fault::Unsupported("narrowing at a single position".into())),
                    false => self.answer(|| self.states(self.object.down().term(start)?, None, arrow, depth)),
                }
            }
            _ => return Ok(None),
        }
        .map(Some)
    }

    fn states(&self, start: Term, pattern: Option<Term>, arrow: &Term, depth: &Term) -> Outcome<Search> {
        let (sig, mut theory) = (self.object.sig(), Theory::clone(self.object.theory()));
        if self.system()?.has_values() {
            return Err(Fault::Unsupported("this function in a module with SMT sorts".into()));
        }
        theory.rules.iter_mut().for_each(|rule| rule.narrowing = rule.condition.is_empty());
        theory.equations.iter_mut().for_each(|equation| equation.variant = false);
        // No user's variable has a space in its name.
        let anything = sig.var(Var::named(Name::new("any state"), sig.sorts().top(sig.kind_of(&start))));
        let query = plain_query(vec![(start, Vec::new())], self.reach(arrow)?, anything);
        let max_depth = self.level.meta.bound(depth)?;
        let settings = Settings { max_depth, decides_on_variables: true, ..Settings::default() };
        let mut search = narrow::Search::new(Rc::new(System::new(Rc::new(theory))), query, settings)?;
        let pattern = pattern.map(|pattern| Pattern::new(sig, &pattern));
        Ok(Box::new(move |object| {
            let (sig, up) = (object.sig(), object.up());
            let solution = match (search.next()?, &pattern) {
                (Event::Solution(solution), _) => solution,
                (Event::Escape(_), _) => return Ok(Progress::Answers(Vec::new())),
                (Event::End, None) => return Ok(Progress::End("noPair")),
                (Event::End, Some(_)) if is_incomplete(&search) => {
                    return Ok(Progress::End("noTripleIncomplete"));
                }
                (Event::End, Some(_)) => return Ok(Progress::End("noTriple")),
            };
            let state = search.term(solution.state);
            let (names, _) =
                Taken::Family(Family::At).rename(&object.meta, sig, solution.depth, state.var_occurrences());
            let state = names.apply(sig, &state);
            let Some(pattern) = &pattern else { return Ok(up.result("resultPair", &state, []).into()) };
            let mut answers = Vec::new();
            let _ = pattern.for_each_match(sig, &state, &Subst::new(), &mut |matcher| {
                answers.push(up.result("resultTriple", &state, [up.substitution(matcher.iter())]));
                ControlFlow::Continue(())
            });
            poll()?;
            Ok(Progress::Answers(answers))
        }))
    }
}
