//! The part of a state that no rule changes: a tree of free constructors, whose leaves are the *fields*.

use crate::rewrite::Plan;
use crate::symbolic::encode::slot_var;
use crate::symbolic::positions::open_args;
use crate::symbolic::system::System;
use crate::term::{Family, SortId, Subst, SymbolId, Term, Var, VarName};

/// Anything deeper is data.
const MAX_DEPTH: usize = 6;

pub struct Frame {
    /// With `$i` for field `i`.
    pub term: Term,
    /// Those variables, with the sorts that the constructors declare.
    pub fields: Vec<Term>,
}

/// A part of the frame where some term has another constructor.
pub struct Mismatch(pub Term);

pub fn field_of(var: Var) -> Option<usize> {
    match var.name {
        VarName::Numbered(Family::Dollar, index) => Some(index as usize),
        _ => None,
    }
}

/// Whether each term with this top and well-sorted, normal arguments is normal, and has one known sort.
fn is_record(system: &System, term: &Term) -> bool {
    system.sig().top_symbol(term).is_some_and(|symbol| {
        symbol.arity() > 0
            && symbol.axioms.is_free()
            && symbol.special().is_none()
            && symbol.strategy.is_none()
            && symbol.declarations().len() == 1
            && !system.vocabulary.may_reduce(term.symbol())
    })
}

impl Frame {
    /// The largest frame of the term that leaves `opaque` a field.
    pub fn of(system: &System, term: &Term, opaque: Option<&Term>) -> Option<Frame> {
        let mut frame = Frame { term: term.clone(), fields: Vec::new() };
        (is_record(system, term) && Some(term) != opaque).then_some(())?;
        frame.term = frame.outline(system, term, opaque, 1);
        Some(frame)
    }

    fn outline(&mut self, system: &System, term: &Term, opaque: Option<&Term>, depth: usize) -> Term {
        let (sig, mut args) = (system.sig(), Vec::new());
        for (arg, &sort) in term.args().iter().zip(&sig.symbol(term.symbol()).declarations()[0].domain) {
            let is_part = depth < MAX_DEPTH && is_record(system, arg) && Some(arg) != opaque;
            args.push(if is_part {
                self.outline(system, arg, opaque, depth + 1)
            } else {
                self.add(system, sort)
            });
        }
        sig.with_args(term, args)
    }

    fn add(&mut self, system: &System, sort: SortId) -> Term {
        let field = system.sig().var(slot_var(self.fields.len(), sort));
        self.fields.push(field.clone());
        field
    }

    /// The parts with this top at which rules may apply.
    pub fn parts_with(&self, system: &System, top: SymbolId) -> Vec<Term> {
        let (mut open, mut found) = (vec![&self.term], Vec::new());
        while let Some(part) = open.pop() {
            found.extend((part.symbol() == top).then(|| part.clone()));
            open.extend(
                open_args(system.sig(), part).map(|(_, arg)| arg).filter(|arg| arg.as_var().is_none()),
            );
        }
        found
    }

    /// Whether each instance of a value may stand in the field.
    pub fn admits(&self, system: &System, field: usize, value: &Term) -> bool {
        let sort = self.fields[field].sort();
        let numbers = system.vocabulary.numbers_at(sort).filter(|_| system.is_value_sort(value.sort()));
        system.sig().has_sort(value, sort)
            || numbers.is_some_and(|it| it.classes(value.sort()).is_within(it.classes(sort)))
    }

    /// What a state has in each field, in their order.
    pub fn split(&self, state: &Term) -> Result<Vec<Term>, Mismatch> {
        let mut found = Vec::new();
        split(&self.term, state, &mut |_, _| false, &mut found)?;
        Ok(found.into_iter().map(|(_, term)| term).collect())
    }

    pub fn join(&self, system: &System, values: &[Term]) -> Term {
        system.sig().replace_vars(&self.term, &mut |var| values.get(field_of(var)?).cloned())
    }
}

/// Pairs the fields of a part of the frame with the subterms of `term`. A variable in place of a larger part is
/// passed to `takes`.
pub fn split(
    part: &Term,
    term: &Term,
    takes: &mut dyn FnMut(Var, &Term) -> bool,
    found: &mut Vec<(usize, Term)>,
) -> Result<(), Mismatch> {
    if let Some(field) = part.as_var().and_then(field_of) {
        found.push((field, term.clone()));
    } else if term.as_var().is_none() && term.symbol() == part.symbol() {
        for (own, arg) in part.args().iter().zip(term.args()) {
            split(own, arg, takes, found)?;
        }
    } else if !term.as_var().is_some_and(|var| takes(var, part)) {
        return Err(Mismatch(part.clone()));
    }
    Ok(())
}

/// Replaces each call on a part of the frame by the right side of the equation that always applies to it, as for
/// `goal(state(...))` or `delta(state(...), T)`. Its arguments are normal forms, so that is the rewriter's own first step.
pub fn unfold(system: &System, term: &Term) -> Term {
    unfold_within(system, term, MAX_DEPTH)
}

fn unfold_within(system: &System, term: &Term, depth: usize) -> Term {
    if term.is_ground() || depth == 0 {
        return term.clone();
    }
    let term = system.sig().map_args(term, |arg| unfold_within(system, arg, depth));
    match body(system, &term) {
        Some(body) => unfold_within(system, &body, depth - 1),
        None => term,
    }
}

fn body(system: &System, call: &Term) -> Option<Term> {
    let (sig, vocabulary) = (system.sig(), &system.vocabulary);
    let is_constant = |term: &Term| term.is_constant() && !vocabulary.may_reduce(term.symbol());
    let is_normal = |part: &Term| part.as_var().is_some() || is_constant(part) || is_record(system, part);
    let symbol = sig.top_symbol(call).filter(|_| call.args().iter().any(|arg| is_record(system, arg)))?;
    let is_plain = symbol.axioms.is_free()
        && symbol.special().is_none()
        && matches!(system.rewriter.plan(call.symbol()), Plan::Direct | Plan::Eager)
        && call.args().iter().flat_map(Term::subterms).all(is_normal);
    let clashes = |lhs: &Term| {
        let differs = |(own, arg): (&Term, &Term)| is_constant(own) && is_constant(arg) && own != arg;
        lhs.symbol() == call.symbol() && lhs.args().iter().zip(call.args()).any(differs)
    };
    let equations =
        system.equations_for(call.symbol()).iter().map(|&index| &system.theory().equations[index]);
    let mut candidates = equations.filter(|it| is_plain && !it.owise && !clashes(&it.lhs));
    let equation = candidates.next().filter(|it| it.condition.is_empty() && candidates.next().is_none())?;
    let mut bindings = Subst::new();
    always_matches(system, &equation.lhs, call, &mut bindings).then(|| bindings.apply(sig, &equation.rhs))
}

fn always_matches(system: &System, pattern: &Term, term: &Term, bindings: &mut Subst) -> bool {
    if let Some(var) = pattern.as_var() {
        let is_new = bindings.get(var).is_none();
        bindings.bind(var, term.clone());
        return is_new && system.sig().has_sort(term, var.sort);
    }
    let mut args = pattern.args().iter().zip(term.args());
    if pattern.is_ground() {
        pattern == term
    } else {
        term.as_var().is_none()
            && pattern.symbol() == term.symbol()
            && args.all(|(own, arg)| always_matches(system, own, arg, bindings))
    }
}
