//! What time is in a model: its sorts, its operators and its global clock.
//!
//! Real-Time Maude predefines them. Plain Maude has a prelude of its own, whose operators are recognised by what they
//! compute, and whose ticks are the `nonexec` rules that choose a number.

use std::rc::Rc;

use dashu_ratio::RBig;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::modules::is_timed_library;
use crate::rewrite::Rewriter;
use crate::syntax::{Diagnostic, Name};
use crate::term::{Equation, Fragment, Hook, Rule, Signature, SortId, SymbolId, Term, Var};
use crate::timed::Vocabulary;
use crate::timed::migrate::concrete::{Numerals, chosen, number};
use crate::timed::migrate::subject::Subject;

pub struct Timing {
    pub signature: Rc<Signature>,
    /// A sort of the numbers' kind.
    pub time: SortId,
    /// The sort of a state without its time.
    pub global: SortId,
    /// The operator that puts the time beside a state. Plain Maude may have none.
    pub stamp: Option<SymbolId>,
    pub zero: Term,
    pub truth: Term,
    pub is_dense: bool,
    /// The sorts, other than Maude's own, that hold only numbers and infinity.
    pub sorts: Vec<SortId>,
    /// Each operator of a plain prelude, with the name that it has in Real-Time Maude.
    pub roles: FxHashMap<SymbolId, &'static str>,
    /// The numerals -1, 0, 1/2, and infinity, as far as there are such.
    samples: [Option<Term>; 4],
}

/// Which times a sort holds besides the positive whole ones.
#[derive(Clone, Copy)]
pub struct Range {
    pub negative: bool,
    pub zero: bool,
    pub fractions: bool,
    pub infinity: bool,
}

/// A number, or `None` for infinity.
type Extended = Option<RBig>;

enum Outcome {
    Time(Extended),
    Truth(bool),
}

/// `None` where the operator is not defined.
fn computed(role: &str, a: &Extended, b: &Extended) -> Option<Outcome> {
    let order = (a.is_none(), a).cmp(&(b.is_none(), b));
    let time = |time: &Extended| Outcome::Time(time.clone());
    Some(match role {
        "_plus_" => time(&a.clone().zip(b.clone()).map(|(a, b)| a + b)),
        "_monus_" => b.as_ref().map(|b| time(&a.as_ref().map(|a| (a - b).max(RBig::ZERO))))?,
        "minimum" => time(if order.is_le() { a } else { b }),
        "maximum" => time(if order.is_le() { b } else { a }),
        "_le_" => Outcome::Truth(order.is_le()),
        "_lt_" => Outcome::Truth(order.is_lt()),
        "_ge_" => Outcome::Truth(order.is_ge()),
        _ => Outcome::Truth(order.is_gt()),
    })
}

const ROLES: [&str; 8] = ["_plus_", "_monus_", "minimum", "maximum", "_le_", "_lt_", "_ge_", "_gt_"];

/// In halves. Several points lie in each cone between the lines `y = k x` with `|k|` in 0, 1/2, 1 and 2.
const GRID: [i8; 15] = [-18, -10, -6, -4, -2, -1, 0, 1, 2, 4, 6, 8, 10, 18, 34];

impl Timing {
    pub fn of(subject: &Subject) -> Result<Self, Vec<Diagnostic>> {
        match &subject.vocabulary {
            Some(vocabulary) => Timing::predefined(subject, vocabulary),
            None => Timing::recognised(subject).map_err(|why| vec![Diagnostic::error(subject.place(), why)]),
        }
    }

    pub fn range(&self, sort: SortId) -> Range {
        let holds =
            |sample: &Option<Term>| sample.as_ref().is_some_and(|it| self.signature.has_sort(it, sort));
        let [negative, zero, fractions, infinity] = self.samples.each_ref().map(holds);
        Range { negative, zero, fractions, infinity }
    }

    pub fn infinity(&self) -> Option<&Term> {
        self.samples[3].as_ref()
    }

    /// A state without its time, and that time.
    pub fn unstamped<'t>(&self, term: &'t Term) -> (&'t Term, Option<&'t Term>) {
        match term.args() {
            [state, time] if Some(term.symbol()) == self.stamp => (state, Some(time)),
            _ => (term, None),
        }
    }

    fn predefined(subject: &Subject, vocabulary: &Vocabulary) -> Result<Self, Vec<Diagnostic>> {
        let (sorts, mut reasons) = (subject.signature().sorts(), Vec::new());
        let known = ["Time", "NzTime", "NNegRat", "PosRat", "Nat", "NzNat", "Zero"];
        let is_strange =
            |&sort: &SortId| sorts.leq(sort, vocabulary.time) && !known.contains(&sorts.name(sort).as_str());
        if let Some(sort) = sorts.declared().find(is_strange) {
            let message = format!(
                "`{}` is a subsort of `Time` that the solver has no counterpart for",
                sorts.name(sort)
            );
            reasons.push(Diagnostic::error(subject.place(), message));
        } else if !subject.sort("Nat").is_some_and(|it| sorts.leq(it, vocabulary.time)) {
            reasons
                .push(Diagnostic::error(subject.place(), "the time domain is none of the predefined ones"));
        }
        let mapped =
            subject.needs.library.iter().filter(|(name, is_plain)| !is_plain && is_timed_library(name.text));
        let message = "a module with time is renamed, instantiated or viewed";
        reasons.extend(mapped.map(|(name, _)| Diagnostic::error(name.span, message)));
        let named =
            ["Time", "NzTime", "TimeInf", "NNegRat"].into_iter().filter_map(|name| subject.sort(name));
        let timing = Timing {
            signature: vocabulary.signature.clone(),
            time: vocabulary.time,
            global: vocabulary.global,
            stamp: Some(vocabulary.stamp),
            zero: vocabulary.zero.clone(),
            truth: vocabulary.truth.clone(),
            is_dense: subject.is_dense(),
            sorts: named.filter(|&sort| sorts.kind_of(sort) == sorts.kind_of(vocabulary.time)).collect(),
            roles: FxHashMap::default(),
            samples: samples(subject, vocabulary.time, vocabulary.infinity.clone()),
        };
        if reasons.is_empty() { Ok(timing) } else { Err(reasons) }
    }

    fn recognised(subject: &Subject) -> Result<Self, &'static str> {
        let (signature, sorts) = (subject.top.signature(), subject.signature().sorts());
        if !signature.symbols_hooked(Hook::Smt).is_empty() {
            return Err("it has sorts of the solver already");
        }
        let no_tick =
            "the paper's form needs a `nonexec` tick that chooses its duration among Maude's numbers";
        let time = subject.sort("Nat").ok_or(no_tick)?;
        let is_number = |var: &Var| sorts.kind_of(var.sort) == sorts.kind_of(time);
        let ticks = subject.top.theory().rules.iter().filter(|rule| rule.info.nonexec);
        let mut ticks = ticks.filter_map(|rule| Some((rule, chosen(rule).ok()?.filter(is_number)?)));
        let (tick, duration) = ticks.next().ok_or(no_tick)?;
        let stamp = clock(signature, tick, duration).map(|_| tick.lhs.symbol());
        let declared = signature.top_symbol(&tick.lhs).map(|it| &it.declarations()[0]).ok_or(no_tick)?;
        let global = if stamp.is_some() { declared.domain[0] } else { declared.range };
        let truth = signature.symbols_hooked(Hook::SystemTrue).first().map(|&id| signature.constant(id));
        let samples = samples(subject, time, None);
        let mut timing = Timing {
            signature: signature.clone(),
            time,
            global,
            stamp,
            zero: samples[1].clone().ok_or(no_tick)?,
            truth: truth.ok_or(no_tick)?,
            is_dense: samples[2].as_ref().is_some_and(|half| signature.has_sort(half, duration.sort)),
            sorts: Vec::new(),
            roles: FxHashMap::default(),
            samples,
        };
        timing.recognise_prelude(subject, duration.sort);
        if sorts.is_kind(global) { Err("its states have no sort") } else { Ok(timing) }
    }

    /// Infinity is the constant beside the numbers that the operators of the prelude treat as such.
    fn recognise_prelude(&mut self, subject: &Subject, duration: SortId) {
        let (signature, sorts) = (subject.signature(), subject.signature().sorts());
        let data = data(subject, self.time);
        let held_by = |sort| data.iter().filter(move |it| sorts.leq(it.1, sort)).map(|it| it.0);
        let rewriter = Rewriter::new(subject.top.theory().clone());
        let candidates = data
            .iter()
            .filter(|&&(id, sort)| signature.symbol(id).arity() == 0 && held_by(sort).count() == 1);
        let mut widest = duration;
        self.find_roles(subject, &rewriter);
        for &(id, sort) in candidates {
            let finite = std::mem::replace(&mut self.roles, FxHashMap::from_iter([(id, "INF")]));
            self.samples[3] = Some(signature.constant(id));
            self.find_roles(subject, &rewriter);
            let takes_it = |id: &SymbolId| {
                signature.symbol(*id).declarations().iter().any(|it| it.domain.contains(&sort))
            };
            if self.roles.keys().any(takes_it) {
                widest = sort;
                break;
            }
            (self.roles, self.samples[3]) = (finite, None);
        }
        let is_prelude = |&sort: &SortId| {
            (sorts.leq(sort, widest) || sort == duration)
                && held_by(sort).all(|id| self.roles.contains_key(&id))
        };
        self.sorts = sorts.declared().filter(|&it| !is_maudes(signature, it)).filter(is_prelude).collect();
    }

    fn find_roles(&mut self, subject: &Subject, rewriter: &Rewriter) {
        let equations = subject.top.theory().equations.iter().filter(|it| subject.is_users(it.info.span));
        let by_symbol = equations.into_group_map_by(|it| it.lhs.symbol());
        for (&id, equations) in by_symbol.iter().sorted_by_key(|it| *it.0) {
            let terms = |it: &&Equation| {
                let condition = it.condition.iter().flat_map(Fragment::terms);
                it.lhs.args().iter().chain([&it.rhs]).chain(condition).cloned().collect_vec()
            };
            if equations.iter().flat_map(terms).all(|term| self.is_simple(subject, &term))
                && let Some(role) = ROLES.into_iter().find(|role| self.computes(subject, rewriter, id, role))
            {
                // One of Maude's that was extended to infinity keeps its name, since it also works on what is no time.
                let symbol = self.signature.symbol(id);
                self.roles
                    .insert(id, if subject.is_users(symbol.span) { role } else { symbol.name.as_str() });
            }
        }
    }

    /// Without constants, products, recursion or long sums, a function of two numbers is linear between the lines that
    /// `GRID` names. So its values on the grid say what it computes.
    fn is_simple(&self, subject: &Subject, term: &Term) -> bool {
        let Some(symbol) = self.signature.top_symbol(term) else { return true };
        let is_leaf = |term: &&Term| term.args().is_empty();
        let name = self.roles.get(&term.symbol()).copied();
        let is_allowed = match name.or((!subject.is_users(symbol.span)).then(|| symbol.name.as_str())) {
            Some("0" | "INF" | "true" | "false" | "if_then_else_fi" | "_and_" | "_or_" | "not_") => true,
            Some(
                "_+_" | "_-_" | "sd" | "min" | "max" | "_<_" | "_<=_" | "_>_" | "_>=_" | "_==_" | "_=/=_",
            ) => term.subterms().filter(is_leaf).count() <= 3,
            _ => name.is_some() && term.args().iter().all(|arg| is_leaf(&arg)),
        };
        is_allowed && term.args().iter().all(|arg| self.is_simple(subject, arg))
    }

    fn computes(&self, subject: &Subject, rewriter: &Rewriter, id: SymbolId, role: &str) -> bool {
        let (signature, numerals) = (&*self.signature, Numerals::new(&subject.top));
        let numbers = GRID.map(|halves| RBig::from(halves) / RBig::from(2));
        let kind = signature.sorts().kind_of(self.time);
        let finite = numbers.into_iter().filter_map(|it| Some((numerals.get(kind, &it)?, Some(it))));
        let points: Vec<(Term, Extended)> =
            finite.chain(self.samples[3].clone().map(|it| (it, None))).collect();
        let fits = |point: &(Term, Extended), sort| {
            signature.sorts().kind_of(sort) == kind && signature.has_sort(&point.0, sort)
        };
        let declarations = signature.symbol(id).declarations();
        let is_declared =
            |a, b| declarations.iter().any(|it| matches!(it.domain[..], [x, y] if fits(a, x) && fits(b, y)));
        let mut pairs =
            points.iter().cartesian_product(&points).filter(|(a, b)| is_declared(a, b)).peekable();
        // On anything but numbers and infinity it must be undefined.
        let holds_others = |&sort: &SortId| {
            let others = data(subject, self.time).into_iter().filter(|it| !self.roles.contains_key(&it.0));
            others.into_iter().any(|it| signature.sorts().leq(it.1, sort))
        };
        pairs.peek().is_some()
            && !declarations.iter().flat_map(|it| &it.domain).any(holds_others)
            && pairs.all(|(a, b)| {
                let Ok(found) = rewriter.reduce(&signature.app(id, [a.0.clone(), b.0.clone()])) else {
                    return false;
                };
                let name = signature.top_symbol(&found).map(|it| it.name.as_str());
                match computed(role, &a.1, &b.1) {
                    Some(Outcome::Truth(truth)) => name == Some(if truth { "true" } else { "false" }),
                    Some(Outcome::Time(None)) => Some(&found) == self.samples[3].as_ref(),
                    Some(Outcome::Time(time)) => number(signature, &found) == time,
                    None => false,
                }
            })
    }
}

/// Whether it is a sort of `NAT`, `INT` or `RAT`.
pub fn is_maudes(signature: &Signature, sort: SortId) -> bool {
    let name = signature.sorts().name(sort);
    ["Zero", "NzNat", "Nat", "NzInt", "Int", "PosRat", "NzRat", "Rat"].map(Name::new).contains(&name)
}

/// The constructors of what shares a kind with the numbers, each with its sort.
fn data(subject: &Subject, time: SortId) -> Vec<(SymbolId, SortId)> {
    let (signature, sorts) = (subject.signature(), subject.signature().sorts());
    let mut found = Vec::new();
    for (id, symbol) in signature.symbols() {
        let is_undefined = || subject.top.theory().equations.iter().all(|it| it.lhs.symbol() != id);
        for it in symbol.declarations().iter().filter(|it| sorts.kind_of(it.range) == sorts.kind_of(time)) {
            if !is_maudes(signature, it.range)
                && (it.ctor || (subject.is_users(symbol.span) && is_undefined()))
            {
                found.push((id, it.range));
            }
        }
    }
    found
}

fn samples(subject: &Subject, time: SortId, infinity: Option<Term>) -> [Option<Term>; 4] {
    let (numerals, kind) = (Numerals::new(&subject.top), subject.signature().sorts().kind_of(time));
    let numeral = |halves: i8| numerals.get(kind, &(RBig::from(halves) / RBig::from(2)));
    [numeral(-2), numeral(0), numeral(1), infinity]
}

/// For a plain rule `f(S, Now) => f(S', Now + duration)`, the variable for the present.
pub fn clock(signature: &Signature, rule: &Rule, duration: Var) -> Option<Var> {
    let ([_, now], [_, later]) = (rule.lhs.args(), rule.rhs.args()) else { return None };
    let is_sum = signature.top_symbol(later)?.name.as_str() == "_+_"
        && later.args().len() == 2
        && later.args().contains(now)
        && later.args().iter().any(|it| it.as_var() == Some(duration));
    let is_free = signature.top_symbol(&rule.lhs)?.axioms.is_free();
    let has_state = signature.kind_of(&rule.lhs.args()[0]) != signature.kind_of(now);
    now.as_var().filter(|_| is_sum && is_free && has_state && rule.lhs.symbol() == rule.rhs.symbol())
}
