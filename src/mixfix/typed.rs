//! Terms as they were typed. Maude normalises the terms that it only builds, such as right sides and the
//! subjects of commands, without flattening them, and prints them in that shape.

use dashu_int::UBig;

use crate::term::{Fragment, Signature, Term, deep};

/// The form in which Maude shows a term, given the typed forms that its statement has kept.
pub fn as_shown(sig: &Signature, term: &Term, typed: &[Term]) -> Term {
    let typed = typed.iter().find(|typed| normal(sig, typed) == *term);
    typed.map_or_else(|| term.clone(), |typed| unflattened(sig, typed))
}

/// A condition as Maude shows it. Its patterns are flattened.
pub fn condition_as_shown(sig: &Signature, condition: &[Fragment], typed: &[Term]) -> Vec<Fragment> {
    let shown = |term| as_shown(sig, term, typed);
    let fragments = condition.iter().map(|fragment| match fragment {
        Fragment::Equal(left, right) => Fragment::Equal(shown(left), shown(right)),
        Fragment::Sort(term, sort) => Fragment::Sort(shown(term), *sort),
        Fragment::Match { pattern, subject } => {
            Fragment::Match { pattern: pattern.clone(), subject: shown(subject) }
        }
        Fragment::Rewrite { subject, pattern } => {
            Fragment::Rewrite { subject: shown(subject), pattern: pattern.clone() }
        }
    });
    fragments.collect()
}

fn normal(sig: &Signature, typed: &Term) -> Term {
    let (mut args, mut pending) = (Vec::new(), typed.args().iter().rev().collect::<Vec<_>>());
    while let Some(arg) = pending.pop() {
        if arg.symbol() == typed.symbol() && sig.symbol(arg.symbol()).axioms.assoc {
            pending.extend(arg.args().iter().rev());
        } else {
            args.push(deep(|| normal(sig, arg)));
        }
    }
    sig.with_args(typed, args)
}

/// In normal form, except that nothing is flattened.
pub(super) fn unflattened(sig: &Signature, typed: &Term) -> Term {
    // Each open term comes with the number of finished terms before its arguments.
    let (mut open, mut finished) = (vec![(typed, 0)], Vec::new());
    while let Some(&(term, first)) = open.last() {
        if let Some(arg) = term.args().get(finished.len() - first) {
            open.push((arg, finished.len()));
        } else {
            let args = finished.split_off(first);
            finished.push(unflattened_top(sig, term, args));
            open.pop();
        }
    }
    finished.swap_remove(0)
}

fn unflattened_top(sig: &Signature, typed: &Term, mut args: Vec<Term>) -> Term {
    if args.is_empty() {
        return typed.clone();
    }
    let (id, axioms) = (typed.symbol(), &sig.symbol(typed.symbol()).axioms);
    if !axioms.assoc || args.iter().all(|arg| arg.symbol() != id) {
        return sig.with_args(typed, args);
    }
    if let Some(identity) = axioms.identity.as_ref().filter(|identity| identity.left && identity.right) {
        args.retain(|arg| *arg != identity.element);
    }
    if axioms.comm {
        args.sort();
    }
    if args.len() == 1 { args.swap_remove(0) } else { sig.app_as_written(id, UBig::ONE, args) }
}
