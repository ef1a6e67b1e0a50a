//! The redexes of a state with unknown structure: unifiers modulo the axioms and the variant equations.

use super::{Redex, Stepper};
use crate::symbolic::contexts::Site;
use crate::symbolic::obstacle::Obstacle;
use crate::symbolic::plan::{Source, Transition};
use crate::symbolic::positions::{positions, replace_at, subterm_at};
use crate::symbolic::relax::Purpose;
use crate::term::{Fresh, Stopped, Subst, Term};

impl Stepper<'_> {
    pub(super) fn unifiers(&self, transition: &Transition) -> Result<Vec<Redex>, Stopped> {
        let sig = self.system.sig();
        let lhs =
            transition.form(self.system, Purpose::Unifying).lhs.iter().map(|relaxed| relaxed.term.clone());
        let Source::Rule(rule) = transition.source else {
            let lhs: Vec<Term> = lhs.collect();
            if let Some(redexes) = self.crowd_redexes(transition, &lhs)? {
                return Ok(redexes);
            }
            let pairs: Vec<_> = self.terms.iter().cloned().zip(lhs).collect();
            return self.redexes(&pairs, || transition.rhs.clone());
        };
        let (state, mut redexes) = (&self.terms[0], Vec::new());
        for lhs in lhs {
            for (path, context) in self.sites(transition, rule) {
                let in_context =
                    |side: &Term| context.map_or(side.clone(), |context| context.plug(sig, side));
                let at = subterm_at(state, &path);
                let result =
                    || self.tuple(replace_at(sig, state, &path, &in_context(&transition.rhs[0])), at);
                redexes.extend(self.redexes(&[(at.clone(), in_context(&lhs))], result)?);
            }
        }
        Ok(redexes)
    }

    fn sites<'t>(&self, transition: &'t Transition, rule: usize) -> Vec<Site<'t>> {
        let (sig, state) = (self.system.sig(), &self.terms[0]);
        let (mut sites, mut is_complete) =
            transition.contexts(self.system, rule).sites(sig, state, self.stepping.backward);
        if self.stepping.as_maude {
            let is_maudes = |(path, context): &Site| {
                context.is_none() && (path.is_empty() || subterm_at(state, path).as_var().is_none())
            };
            is_complete &= sites.iter().all(is_maudes);
            sites = positions(sig, state, sig.kind_of(&transition.lhs[0]))
                .into_iter()
                .map(|path| (path, None))
                .collect();
        }
        self.obstacles.borrow_mut().extend((!is_complete).then_some(Obstacle::NotTopmost(rule)));
        sites
    }

    pub(super) fn redexes(
        &self,
        pairs: &[(Term, Term)],
        result: impl Fn() -> Vec<Term>,
    ) -> Result<Vec<Redex>, Stopped> {
        let (sig, vocabulary) = (self.system.sig(), &self.system.vocabulary);
        let irreducible = self.terms.get(1 + self.plan.tracked.len() + self.plan.constants.len()..);
        let (mut fresh, mut redexes) = (Fresh::default(), Vec::new());
        for mut subst in self.unify(pairs, irreducible.unwrap_or_default(), &mut fresh)? {
            let mut keeps_values = true;
            for term in self.terms {
                term.for_each_var(|var| match subst.get(var) {
                    Some(image) => keeps_values &= vocabulary.is_logical(var) || vocabulary.is_value(image),
                    None => subst.bind(var, sig.var(fresh.var(var.sort))),
                });
            }
            // A slot is a number, and never the `INF` of a pattern.
            if keeps_values {
                redexes.push(Redex { subst, result: result(), fresh: fresh.clone() });
            }
        }
        Ok(redexes)
    }

    pub(super) fn unify(
        &self,
        pairs: &[(Term, Term)],
        irreducible: &[Term],
        fresh: &mut Fresh,
    ) -> Result<Vec<Subst>, Stopped> {
        let sig = self.system.sig();
        if pairs.is_empty() {
            return Ok(vec![Subst::new()]);
        }
        if pairs.iter().any(|(a, b)| sig.kind_of(a) != sig.kind_of(b)) {
            return Ok(Vec::new());
        }
        let found = self.system.unifier.unify(pairs, irreducible, fresh)?;
        self.obstacles
            .borrow_mut()
            .extend(found.incomplete.map(|why| Obstacle::IncompleteUnification(why.to_string())));
        if self.stepping.filter { self.system.unifier.filter(found.unifiers) } else { Ok(found.unifiers) }
    }
}
