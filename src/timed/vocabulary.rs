//! The sorts and operators of the timed prelude within one module, and the tick rules that they make out.

use std::rc::Rc;

use crate::syntax::Name;
use crate::term::{Fragment, Rule, Signature, SortId, SymbolId, Term, Var};

#[derive(Clone)]
pub struct Vocabulary {
    pub signature: Rc<Signature>,
    pub time: SortId,
    pub global: SortId,
    /// `_in time_`
    pub stamp: SymbolId,
    pub zero: Term,
    pub infinity: Option<Term>,
    pub truth: Term,
    pub plus: SymbolId,
    pub le: SymbolId,
    pub lt: SymbolId,
    /// `if_then_else_fi` on times.
    pub branch: SymbolId,
    /// `_==_` on times.
    pub equal: SymbolId,
}

/// A rule `{S} => {S'} in time duration`.
pub struct Tick {
    pub state: Term,
    pub duration: Term,
    /// The duration, if it is a variable that nothing binds.
    pub choice: Option<Var>,
    /// The place in the condition of a conjunct `choice <= limit`, and that limit.
    pub limit: Option<(usize, Term)>,
}

impl Vocabulary {
    /// `None` for a module that does not import the timed prelude.
    pub fn new(signature: &Rc<Signature>) -> Option<Self> {
        let sorts = signature.sorts();
        let sort = |name| sorts.find(Name::new(name));
        let find = |name, domain: &[SortId], range| {
            let domain: Vec<_> = domain.iter().map(|&sort| sorts.kind_of(sort)).collect();
            signature.find_symbol(Name::new(name), &domain, sorts.kind_of(range))
        };
        let (time, global, boolean) = (sort("Time")?, sort("GlobalSystem")?, sort("Bool")?);
        Some(Vocabulary {
            signature: signature.clone(),
            time,
            global,
            stamp: find("_in`time_", &[global, time], global)?,
            zero: signature.constant(find("zero", &[], time)?),
            infinity: find("INF", &[], time).map(|id| signature.constant(id)),
            truth: signature.constant(find("true", &[], boolean)?),
            plus: find("_plus_", &[time, time], time)?,
            le: find("_le_", &[time, time], boolean)?,
            lt: find("_lt_", &[time, time], boolean)?,
            branch: find("if_then_else_fi", &[boolean, time, time], time)?,
            equal: find("_==_", &[time, time], boolean)?,
        })
    }

    pub fn stamped(&self, state: Term, time: Term) -> Term {
        self.signature.app(self.stamp, [state, time])
    }

    /// A pattern with a variable for its time, if it has none.
    pub fn at_any_time(&self, pattern: Term) -> Term {
        let now = self.signature.var(Var::named(Name::new("Now#"), self.time));
        if self.signature.has_sort(&pattern, self.global) { self.stamped(pattern, now) } else { pattern }
    }

    /// A state without its time, and that time.
    pub fn unstamped<'t>(&self, term: &'t Term) -> (&'t Term, Option<&'t Term>) {
        match term.args() {
            [state, time] if term.symbol() == self.stamp => (state, Some(time)),
            _ => (term, None),
        }
    }

    /// `early lt late`, or with `le` unless `strict`.
    pub fn before(&self, early: &Term, late: &Term, strict: bool) -> Term {
        self.signature.app(if strict { self.lt } else { self.le }, [early.clone(), late.clone()])
    }

    pub fn holds(&self, test: Term) -> Fragment {
        Fragment::Equal(test, self.truth.clone())
    }

    /// An operator of `Bool`, applied.
    pub fn connect(&self, name: &str, args: Vec<Term>) -> Option<Term> {
        let truths = self.signature.kind_of(&self.truth);
        let id = self.signature.find_symbol(Name::new(name), &vec![truths; args.len().min(2)], truths)?;
        Some(self.signature.app(id, args))
    }

    /// A test that is false where the claim is stuck.
    pub fn is_true(&self, claim: Term) -> Option<Term> {
        self.connect("_==_", vec![claim, self.truth.clone()])
    }

    pub fn tick(&self, rule: &Rule) -> Option<Tick> {
        let (state, Some(duration)) = self.unstamped(&rule.rhs) else { return None };
        if self.unstamped(&rule.lhs).1.is_some() {
            return None;
        }
        let is_bound = |var: Var| {
            let patterns = rule.condition.iter().filter_map(pattern_of);
            patterns.chain([&rule.lhs]).any(|pattern| pattern.var_occurrences().any(|it| it == var))
        };
        let choice = duration.as_var().filter(|&var| !is_bound(var));
        let limit = choice.and_then(|choice| {
            rule.condition
                .iter()
                .enumerate()
                .find_map(|(place, it)| Some((place, self.limit_in(it, choice)?)))
        });
        Some(Tick { state: state.clone(), duration: duration.clone(), choice, limit })
    }

    fn limit_in(&self, fragment: &Fragment, choice: Var) -> Option<Term> {
        let Fragment::Equal(test, outcome) = fragment else { return None };
        let [lower, limit] = test.args() else { return None };
        let is_comparison = matches!(self.signature.top_symbol(test)?.name.as_str(), "_<=_" | "_le_");
        let is_limit = lower.as_var() == Some(choice) && limit.var_occurrences().all(|var| var != choice);
        (*outcome == self.truth && is_comparison && is_limit).then(|| limit.clone())
    }
}

/// The part of a conjunct that binds variables.
pub fn pattern_of(fragment: &Fragment) -> Option<&Term> {
    match fragment {
        Fragment::Match { pattern, .. } | Fragment::Rewrite { pattern, .. } => Some(pattern),
        Fragment::Equal(..) | Fragment::Sort(..) => None,
    }
}
