//! The temporal formulas that are questions of reachability.

use super::analysis::Goal;
use super::monitor::{Evidence, Monitor};
use super::vocabulary::Vocabulary;
use crate::syntax::Name;
use crate::term::{Equation, Special, SymbolId, Term, Theory, Var, deep};

const OTHER_FORMULA: &str = "no sampled run refutes it, and `prove` proves only formulas built with `[]`, `W` and `R`, and `<> q`, `p U q` and `[] (p -> <> q)` with no temporal operator in `p` and `q`";
const CLOCKED: &str = "`prove` decides `<>` and `U` only for propositions that do not read the time";

pub enum Property {
    /// `[] p`, by the states that violate it.
    Never(Goal),
    /// Any other formula that a finite run can violate, and only such a one.
    Safety(Monitor),
    /// `[] (p -> <> q)`
    Response { trigger: Goal, goal: Goal },
    /// `<> q` or `p U q`. It is `stable` if `q` must go on holding.
    Until { meanwhile: Option<Goal>, goal: Goal, stable: bool },
}

struct Reader<'a> {
    vocabulary: &'a Vocabulary,
    hooks: &'a Special,
    state: Term,
}

/// Whether an equation defines a proposition of the formula on a state with its time.
pub fn reads_time(theory: &Theory, vocabulary: &Vocabulary, formula: &Term) -> bool {
    let is_timed = |equation: &Equation| match equation.lhs.args() {
        [state, claim] if vocabulary.signature.symbol(equation.lhs.symbol()).name.as_str() == "_|=_" => {
            state.symbol() == vocabulary.stamp
                && claim.as_var().is_none()
                && formula.subterms().any(|part| part.symbol() == claim.symbol())
        }
        _ => false,
    };
    theory.equations.iter().any(is_timed)
}

impl Property {
    /// `formula` is reduced, and so in negation normal form. An `Err` says why it is none.
    pub fn of(
        theory: &Theory,
        vocabulary: &Vocabulary,
        checker: SymbolId,
        formula: &Term,
        is_timed: bool,
    ) -> Result<Self, &'static str> {
        let hooks = vocabulary.signature.symbol(checker).special().ok_or(OTHER_FORMULA)?;
        let property = Self::read(vocabulary, hooks, formula, is_timed).ok_or(OTHER_FORMULA)?;
        match property {
            Property::Until { .. } | Property::Response { .. } if reads_time(theory, vocabulary, formula) => {
                Err(CLOCKED)
            }
            _ => Ok(property),
        }
    }

    fn read(vocabulary: &Vocabulary, hooks: &Special, formula: &Term, is_timed: bool) -> Option<Self> {
        let variable = |name, sort| vocabulary.signature.var(Var::named(Name::new(name), sort));
        let untimed = variable("State#", vocabulary.global);
        let state = match is_timed {
            true => vocabulary.stamped(untimed.clone(), variable("Now#", vocabulary.time)),
            false => untimed.clone(),
        };
        let reader = Reader { vocabulary, hooks, state };
        if let Some(violated) = reader.violation(formula) {
            return Some(Property::Never(reader.goal(violated)));
        }
        if let Some(violation) = reader.evidence(formula) {
            return Monitor::new(
                formula.clone(),
                reader.state,
                vocabulary.connect("false", Vec::new())?,
                &violation,
            )
            .map(Property::Safety);
        }
        let reader = Reader { state: untimed, ..reader };
        let [first, last] = formula.args() else { return None };
        if reader.is(formula, "releaseSymbol") && reader.is(first, "falseSymbol") {
            return reader.response(last);
        }
        let meanwhile =
            (!reader.is(first, "trueSymbol")).then(|| reader.test(first, true).map(|it| reader.goal(it)));
        let meanwhile = meanwhile.map_or(Some(None), |goal| goal.map(Some))?;
        let goal = reader.goal(reader.test(last, true)?);
        reader.is(formula, "untilSymbol").then_some(Property::Until { meanwhile, goal, stable: false })
    }
}

impl Reader<'_> {
    fn is(&self, term: &Term, purpose: &str) -> bool {
        self.hooks.op(purpose) == Some(term.symbol())
    }

    fn goal(&self, test: Term) -> Goal {
        Goal { pattern: self.state.clone(), condition: vec![self.vocabulary.holds(test)] }
    }

    /// The test for a state that violates a conjunction of invariants.
    fn violation(&self, formula: &Term) -> Option<Term> {
        match formula.args() {
            [never, invariant] if self.is(formula, "releaseSymbol") && self.is(never, "falseSymbol") => {
                self.test(invariant, false)
            }
            parts if self.is(formula, "andSymbol") => {
                let tests = parts.iter().map(|part| deep(|| self.violation(part)));
                self.vocabulary.connect("_or_", tests.collect::<Option<_>>()?)
            }
            _ => None,
        }
    }

    /// For the operand of `[]`.
    fn response(&self, formula: &Term) -> Option<Property> {
        let awaited = |part: &Term| match part.args() {
            [always, goal] if self.is(part, "untilSymbol") && self.is(always, "trueSymbol") => {
                self.test(goal, true)
            }
            _ => None,
        };
        let (trigger, goal) = match formula.args() {
            [a, b] if self.is(formula, "orSymbol") => [(a, b), (b, a)]
                .into_iter()
                .find_map(|(idle, later)| self.test(idle, false).zip(awaited(later)))?,
            _ => (self.vocabulary.truth.clone(), awaited(formula)?),
        };
        Some(Property::Response { trigger: self.goal(trigger), goal: self.goal(goal) })
    }

    /// What a run shows that violates a formula of `[]`, `W` and `R`.
    fn evidence(&self, formula: &Term) -> Option<Evidence> {
        if let Some(test) = self.test(formula, false) {
            return Some(Evidence::Test(test));
        }
        let [first, last] = formula.args() else { return None };
        let of = |part: &Term| deep(|| self.evidence(part));
        if let Some([kept, release]) =
            self.as_unless(formula, first, last).or(self.as_unless(formula, last, first))
        {
            let fault = Evidence::All(vec![of(kept)?, of(release)?]);
            return Some(Evidence::Until(Box::new([of(release)?, fault])));
        }
        let parts = [of(first)?, of(last)?];
        match () {
            _ if self.is(formula, "andSymbol") => Some(Evidence::Any(parts.into())),
            _ if self.is(formula, "orSymbol") => Some(Evidence::All(parts.into())),
            _ => self.is(formula, "releaseSymbol").then(|| Evidence::Until(Box::new(parts))),
        }
    }

    /// The operands of `p W q`, which is reduced to `[] p \/ (p U q)`.
    fn as_unless<'t>(&self, formula: &Term, always: &'t Term, until: &'t Term) -> Option<[&'t Term; 2]> {
        let ([never, invariant], [kept, release]) = (always.args(), until.args()) else { return None };
        let tops = [
            (formula, "orSymbol"),
            (always, "releaseSymbol"),
            (never, "falseSymbol"),
            (until, "untilSymbol"),
        ];
        (invariant == kept && tops.iter().all(|(term, top)| self.is(term, top))).then_some([kept, release])
    }

    /// The test for a state in which a formula without temporal operators has this value.
    fn test(&self, formula: &Term, value: bool) -> Option<Term> {
        let (vocabulary, signature) = (self.vocabulary, &self.vocabulary.signature);
        let signed =
            |test: Term, positive| if positive { Some(test) } else { vocabulary.connect("not_", vec![test]) };
        match formula.args() {
            [] if self.is(formula, "trueSymbol") => signed(vocabulary.truth.clone(), value),
            [] if self.is(formula, "falseSymbol") => signed(vocabulary.truth.clone(), !value),
            [operand] if self.is(formula, "notSymbol") => deep(|| self.test(operand, !value)),
            parts if self.is(formula, "andSymbol") || self.is(formula, "orSymbol") => {
                let name = if self.is(formula, "andSymbol") == value { "_and_" } else { "_or_" };
                let tests = parts.iter().map(|part| deep(|| self.test(part, value)));
                vocabulary.connect(name, tests.collect::<Option<_>>()?)
            }
            _ if ["nextSymbol", "untilSymbol", "releaseSymbol"].iter().any(|it| self.is(formula, it)) => None,
            _ => {
                let claim =
                    signature.app(self.hooks.op("satisfiesSymbol")?, [self.state.clone(), formula.clone()]);
                signed(vocabulary.is_true(claim)?, value)
            }
        }
    }
}
