//! A rule in terms of fields, and its division into parts that can be evaluated apart.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHashSet;

use super::frame::{Frame, Mismatch, field_of, split, unfold};
use crate::symbolic::encode::slot_var;
use crate::symbolic::plan::{Source, Transition};
use crate::symbolic::system::System;
use crate::term::{Fragment, Subst, SymbolId, Term, Var, deep};

/// A transition at one part of the frame. `$i` is field `i` before the step, and any other variable is the rule's own.
pub struct Flat {
    pub source: Source,
    /// Fields that must hold these terms.
    pub tests: Vec<(usize, Term)>,
    pub condition: Vec<Fragment>,
    /// The fields that may change.
    pub outputs: Vec<(usize, Term)>,
    /// The variables that nothing binds. The first is renamed to the `$i` after the last field.
    pub unknowns: Vec<Var>,
}

/// Conjuncts and outputs that share no variable of the rule's own with the others.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Part {
    pub condition: Vec<Fragment>,
    pub outputs: Vec<(usize, Term)>,
}

impl Hash for Part {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.terms().for_each(|term| term.hash(hasher));
    }
}

impl Part {
    /// Whether it may pass a time to a recursive function. Apart from the rule's other guards, that may have no end.
    pub fn recurs_on(&self, system: &System, is_time: impl Fn(usize) -> bool) -> bool {
        let has_time = self.terms().flat_map(Term::var_occurrences).filter_map(field_of).any(&is_time);
        let takes_time = |call: &Term| call.any_var(&mut |var| field_of(var).is_none_or(&is_time));
        let mut calls = self.terms().flat_map(Term::subterms).filter(|part| has_time && part.arity() > 0);
        let mut done = FxHashSet::default();
        calls.any(|call| takes_time(call) && may_recur(system, call.symbol(), &mut Vec::new(), &mut done))
    }

    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.condition.iter().flat_map(Fragment::terms).chain(self.outputs.iter().map(|(_, term)| term))
    }
}

impl Flat {
    pub fn new(
        system: &System,
        frame: &Frame,
        part: &Term,
        transition: &Transition,
    ) -> Result<Flat, Mismatch> {
        let sig = system.sig();
        let (mut names, mut patterns) = (Subst::new(), Vec::new());
        let mut takes = |var: Var, whole: &Term| {
            let is_free = names.get(var).is_none() && sig.has_sort(whole, var.sort);
            names.bind(var, whole.clone());
            is_free
        };
        split(part, &transition.lhs[0], &mut takes, &mut patterns)?;
        let (mut tests, mut condition) = (Vec::new(), Vec::new());
        for (field, pattern) in patterns {
            let own = frame.fields[field].clone();
            match pattern.as_var().filter(|&var| names.get(var).is_none()) {
                Some(var) => {
                    condition.extend(
                        (!sig.has_sort(&own, var.sort)).then(|| Fragment::Sort(own.clone(), var.sort)),
                    );
                    names.bind(var, own);
                }
                None if pattern.is_ground() && !pattern.has_smt_operator() => tests.push((field, pattern)),
                None => condition.push(Fragment::Match { pattern, subject: own }),
            }
        }
        condition.extend_from_slice(&transition.condition);
        let unknowns = unbound(&condition, &transition.rhs, &names);
        if let Some(&first) = unknowns.first() {
            names.bind(first, sig.var(slot_var(frame.fields.len(), first.sort)));
        }
        let image = |term: &Term| unfold(system, &names.apply(sig, term));
        let mut outputs = Vec::new();
        for rhs in &transition.rhs {
            split(part, &image(rhs), &mut |_, _| false, &mut outputs)?;
        }
        outputs.retain(|(field, term)| *term != frame.fields[*field]);
        let mut conjuncts = Vec::new();
        for fragment in condition {
            match fragment {
                Fragment::Match { pattern, subject } => {
                    conjuncts.push(Fragment::Match {
                        pattern: names.apply(sig, &pattern),
                        subject: image(&subject),
                    });
                }
                Fragment::Equal(test, truth) if system.vocabulary.as_truth(&truth) == Some(true) => {
                    let holds = |conjunct: &Term| Fragment::Equal(conjunct.clone(), truth.clone());
                    conjuncts.extend(system.conjuncts(&image(&test)).into_iter().map(holds));
                }
                other => conjuncts.push(other.map(image)),
            }
        }
        Ok(Flat { source: transition.source, tests, condition: conjuncts, outputs, unknowns })
    }

    /// Each part stands where its last conjunct or output does, so that a guard still comes before what it protects.
    pub fn parts(&self) -> Vec<Part> {
        let conjuncts =
            self.condition.iter().map(|it| Part { condition: vec![it.clone()], outputs: Vec::new() });
        let outputs = self.outputs.iter().map(|it| Part { condition: Vec::new(), outputs: vec![it.clone()] });
        let mut parts: Vec<(FxHashSet<Var>, Part)> = Vec::new();
        for last in conjuncts.chain(outputs) {
            let is_own = |var: &Var| field_of(*var).is_none();
            let own: FxHashSet<Var> = last.terms().flat_map(Term::var_occurrences).filter(is_own).collect();
            let earlier: Vec<_> = parts.extract_if(.., |(vars, _)| !vars.is_disjoint(&own)).collect();
            let (mut vars, mut joined) = (FxHashSet::default(), Part::default());
            for (more, part) in earlier.into_iter().chain([(own, last)]) {
                vars.extend(more);
                joined.condition.extend(part.condition);
                joined.outputs.extend(part.outputs);
            }
            parts.push((vars, joined));
        }
        parts.into_iter().map(|(_, part)| part).collect()
    }
}

/// Whether a cycle of calls can be reached from the function. None can from those that are `done`.
fn may_recur(
    system: &System,
    function: SymbolId,
    callers: &mut Vec<SymbolId>,
    done: &mut FxHashSet<SymbolId>,
) -> bool {
    let is_built_in = system.arithmetic(function).is_some()
        || system.connective(function).is_some()
        || system.sig().symbol(function).special().is_some();
    if is_built_in || done.contains(&function) {
        return false;
    } else if callers.contains(&function) {
        return true;
    }
    callers.push(function);
    let equations = system.equations_for(function).iter().map(|&index| &system.theory().equations[index]);
    let bodies = equations.flat_map(|it| it.condition.iter().flat_map(Fragment::terms).chain([&it.rhs]));
    let mut calls = bodies.flat_map(Term::subterms).filter(|part| part.arity() > 0 && !part.is_ground());
    let recurs = calls.any(|call| deep(|| may_recur(system, call.symbol(), callers, done)));
    callers.pop();
    done.extend((!recurs).then_some(function));
    recurs
}

fn unbound(condition: &[Fragment], rhs: &[Term], names: &Subst) -> Vec<Var> {
    let mut bound: FxHashSet<Var> = names.iter().map(|(var, _)| var).collect();
    let mut found = Vec::new();
    let mut meet = |term: &Term, binds: bool| {
        found.extend(
            term.var_occurrences().filter(|&var| field_of(var).is_none() && bound.insert(var) && !binds),
        );
    };
    for fragment in condition {
        if let Fragment::Match { pattern, subject } = fragment {
            meet(subject, false);
            meet(pattern, !pattern.has_smt_operator());
        } else {
            fragment.terms().for_each(|term| meet(term, false));
        }
    }
    rhs.iter().for_each(|term| meet(term, false));
    found
}
