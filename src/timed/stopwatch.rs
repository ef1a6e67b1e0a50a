//! The arithmetic with which an observer adds up durations: that of their numbers, or else that of the timed prelude.

use std::rc::Rc;

use super::vocabulary::Vocabulary;
use crate::constraint::{Domain, Relation};
use crate::symbolic::{Arithmetic, Duration, Pace, System};
use crate::term::{Fragment, Signature, SmtOp, SortId, SymbolId, Term};

pub struct Stopwatch {
    signature: Rc<Signature>,
    pub sort: SortId,
    pub zero: Term,
    plus: SymbolId,
    minus: Option<SymbolId>,
    less: SymbolId,
    at_most: SymbolId,
    /// What a comparison gives if it holds.
    truth: Term,
}

impl Stopwatch {
    /// `None` if no rule takes time, or some durations cannot be added to the others.
    pub fn new(system: &System, paces: &[Pace]) -> Option<Self> {
        let signature = &system.theory().signature;
        let lengths = || {
            paces.iter().filter_map(|pace| match &pace.duration {
                Duration::Of(length) | Duration::Between(_, length) => Some(length),
                Duration::Zero | Duration::Unknown => None,
            })
        };
        let timed = Vocabulary::new(signature);
        let sorts = lengths().map(Term::sort).chain(timed.iter().map(|timed| timed.time));
        let numbers = sorts.filter_map(|sort| system.widest_sort(sort));
        let widest = numbers.max_by_key(|&sort| system.vocabulary.domain(sort) == Domain::Real);
        let stopwatch =
            widest.and_then(|sort| Self::of_numbers(system, sort)).or_else(|| timed.map(Self::of_prelude))?;
        let is_between = |pace: &Pace| matches!(pace.duration, Duration::Between(..));
        let fits = lengths().all(|length| signature.kind_of(length) == signature.kind_of(&stopwatch.zero))
            && (stopwatch.minus.is_some() || !paces.iter().any(is_between));
        fits.then_some(stopwatch)
    }

    fn of_numbers(system: &System, sort: SortId) -> Option<Self> {
        let (signature, zero) =
            (system.theory().signature.clone(), system.vocabulary.numeral(0.into(), sort)?);
        let operator = |own: Arithmetic, smt: SmtOp| {
            let mut symbols = signature.symbols().filter(|(_, symbol)| {
                symbol.arity() == 2
                    && signature.sorts().kind_of(symbol.declarations()[0].range) == signature.kind_of(&zero)
            });
            let found = symbols
                .find(|&(id, symbol)| symbol.smt_op() == Some(smt) || system.arithmetic(id) == Some(own));
            found.map(|(id, _)| id)
        };
        let plus = operator(Arithmetic::Add, SmtOp::Add)?;
        let minus = operator(Arithmetic::Subtract, SmtOp::Subtract);
        let minus = minus.or_else(|| operator(Arithmetic::Distance, SmtOp::Subtract));
        let less = system.comparison(&zero, Relation::Less, &zero)?;
        let at_most = system.comparison(&zero, Relation::AtMost, &zero)?.symbol();
        let truth = system.vocabulary.truth(less.sort(), true)?;
        Some(Stopwatch { signature, sort, zero, plus, minus, less: less.symbol(), at_most, truth })
    }

    fn of_prelude(timed: Vocabulary) -> Self {
        let Vocabulary { signature, time, zero, plus, lt, le, truth, .. } = timed;
        Stopwatch { signature, sort: time, zero, plus, minus: None, less: lt, at_most: le, truth }
    }

    /// `None` for a rule that takes no time.
    pub fn length(&self, duration: &Duration) -> Option<Term> {
        match duration {
            Duration::Of(length) => Some(length.clone()),
            Duration::Between(first, second) => {
                Some(self.signature.app(self.minus?, [second.clone(), first.clone()]))
            }
            Duration::Zero | Duration::Unknown => None,
        }
    }

    pub fn sum(&self, first: &Term, second: &Term) -> Term {
        self.signature.app(self.plus, [first.clone(), second.clone()])
    }

    pub fn before(&self, early: &Term, late: &Term, is_strict: bool) -> Fragment {
        let test = self
            .signature
            .app(if is_strict { self.less } else { self.at_most }, [early.clone(), late.clone()]);
        Fragment::Equal(test, self.truth.clone())
    }
}
