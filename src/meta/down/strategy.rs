//! Strategy expressions.

use super::Down;
use crate::meta::fault::{Fault, Outcome, invalid};
use crate::term::{MatchMode, Strategy, StrategyCall, StrategyDecl, Term, deep};

impl Down<'_> {
    pub fn strategy(&self, term: &Term, declared: &[StrategyDecl]) -> Outcome<Strategy> {
        let one = |term: &Term| deep(|| self.strategy(term, declared));
        let boxed = |term| one(term).map(Box::new);
        let all = |terms: &[Term]| terms.iter().map(one).collect::<Outcome<Vec<_>>>();
        let (purpose, args) = self.meta.view(term);
        let mode = match purpose.as_bytes().first() {
            Some(b'x') => MatchMode::Extension,
            Some(b'a') => MatchMode::Anywhere,
            _ => MatchMode::Top,
        };
        Ok(match (purpose, args) {
            ("idle", _) => Strategy::Idle,
            ("fail", _) => Strategy::Fail,
            ("all", _) => Strategy::All,
            ("apply", [label, substitution, strategies]) => Strategy::Apply {
                label: self.meta.name(label)?,
                substitution: self.assignments(substitution)?,
                strategies: all(self.meta.elements("strategies", strategies))?,
            },
            ("top", [inner]) if matches!(self.meta.view(inner).0, "all" | "apply") => {
                Strategy::Top(boxed(inner)?)
            }
            ("match" | "xmatch" | "amatch", [pattern, condition]) => {
                Strategy::Test { mode, pattern: self.term(pattern)?, condition: self.condition(condition)? }
            }
            ("matchrew" | "xmatchrew" | "amatchrew", [pattern, condition, usings]) => {
                let pattern = self.term(pattern)?;
                let mut unused = pattern.vars();
                let parts = self.meta.each("usings", usings, |using| {
                    let ("using", [var, part]) = self.meta.view(using) else {
                        return Err(Fault::Unevaluated);
                    };
                    let var = self.variable(var)?;
                    match unused.swap_remove(&var) {
                        true => Ok((var, one(part)?)),
                        false => {
                            invalid(format!("`{}` is not in the pattern, or has two strategies", var.name))
                        }
                    }
                })?;
                Strategy::MatchRew {
                    mode,
                    pattern,
                    condition: self.condition(condition)?,
                    weight: None,
                    parts,
                }
            }
            ("sequence", _) => Strategy::Seq(all(args)?),
            ("union", _) => Strategy::Union(all(args)?),
            ("orElse", _) => {
                let join = |rest, first| Strategy::OrElse(Box::new(first), Box::new(rest));
                all(args)?.into_iter().rev().reduce(join).ok_or(Fault::Unevaluated)?
            }
            ("branch", [test, then, otherwise]) => {
                Strategy::Branch(boxed(test)?, boxed(then)?, boxed(otherwise)?)
            }
            ("star", [inner]) => Strategy::Star(boxed(inner)?),
            ("plus", [inner]) => Strategy::Plus(boxed(inner)?),
            ("normalize", [inner]) => Strategy::Normalize(boxed(inner)?),
            ("not", [inner]) => Strategy::Not(boxed(inner)?),
            ("test", [inner]) => Strategy::TestOf(boxed(inner)?),
            ("try", [inner]) => Strategy::Try(boxed(inner)?),
            ("one", [inner]) => Strategy::One(boxed(inner)?),
            _ => Strategy::Call(self.call(term, declared)?),
        })
    }

    pub(super) fn call(&self, term: &Term, declared: &[StrategyDecl]) -> Outcome<StrategyCall> {
        let ("call", [name, arguments]) = self.meta.view(term) else { return Err(Fault::Unevaluated) };
        let call = StrategyCall { name: self.meta.name(name)?, arguments: self.terms(arguments)? };
        let fits = |declaration: &StrategyDecl| {
            let domain = declaration.domain.iter().map(|&sort| self.sig.sorts().kind_of(sort));
            declaration.name == call.name && domain.eq(call.arguments.iter().map(|it| self.sig.kind_of(it)))
        };
        match declared.iter().any(fits) {
            true => Ok(call),
            false => invalid(format!("there is no strategy `{}` for these arguments", call.name)),
        }
    }
}
