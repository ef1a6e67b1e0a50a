//! Strategy expressions.

use super::Up;
use crate::mixfix::match_keyword;
use crate::term::{Strategy, StrategyCall, Term, deep};

impl Up<'_> {
    pub fn strategy(&self, strategy: &Strategy) -> Term {
        let meta = self.meta;
        let over = |purpose, parts: &[&Strategy]| {
            deep(|| meta.make(purpose, parts.iter().map(|part| self.strategy(part))))
        };
        let list = |purpose, parts: &[Strategy]| over(purpose, &parts.iter().collect::<Vec<_>>());
        match strategy {
            Strategy::Idle => meta.constant("idle"),
            Strategy::Fail => meta.constant("fail"),
            Strategy::All => meta.constant("all"),
            Strategy::Apply { label, substitution, strategies } => {
                let substitution = self.substitution(substitution.iter().map(|(var, value)| (*var, value)));
                meta.make("apply", [meta.qid(*label), substitution, list("strategies", strategies)])
            }
            Strategy::Test { mode, pattern, condition } => {
                meta.make(match_keyword(*mode), [self.term(pattern), self.condition(condition)])
            }
            Strategy::MatchRew { weight: Some(_), .. } | Strategy::Choice(_) | Strategy::Sample { .. } => {
                self.met_chance.set(true);
                meta.constant("fail")
            }
            Strategy::MatchRew { mode, pattern, condition, weight: None, parts } => {
                let usings = parts.iter().map(|(var, part)| {
                    meta.make("using", [self.variable(*var), deep(|| self.strategy(part))])
                });
                let args = [self.term(pattern), self.condition(condition), meta.make("usings", usings)];
                meta.make(&format!("{}rew", match_keyword(*mode)), args)
            }
            Strategy::Seq(parts) => list("sequence", parts),
            Strategy::Union(parts) => list("union", parts),
            Strategy::Top(inner) => over("top", &[inner]),
            Strategy::Star(inner) => over("star", &[inner]),
            Strategy::Plus(inner) => over("plus", &[inner]),
            Strategy::Normalize(inner) => over("normalize", &[inner]),
            Strategy::Not(inner) => over("not", &[inner]),
            Strategy::TestOf(inner) => over("test", &[inner]),
            Strategy::Try(inner) => over("try", &[inner]),
            Strategy::One(inner) => over("one", &[inner]),
            Strategy::OrElse(first, second) => over("orElse", &[first, second]),
            Strategy::Branch(test, then, otherwise) => over("branch", &[test, then, otherwise]),
            Strategy::Call(call) => self.call(call),
        }
    }

    pub(super) fn call(&self, call: &StrategyCall) -> Term {
        self.meta.make("call", [self.meta.qid(call.name), self.terms(&call.arguments)])
    }
}
