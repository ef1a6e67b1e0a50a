//! The matcher against brute force, and its order against Maude's.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use itertools::Itertools;

use super::Pattern;
use crate::syntax::Name;
use crate::term::testing::{signature, term};
use crate::term::{Signature, Subst, Term};

fn example() -> Signature {
    signature(
        "E < N; N < S",
        "n : -> S; a : -> E; b : -> E; c : -> E; f : S -> E; g : S S -> S; t : S -> N iter;
         acu : S S -> S assoc comm id:n; acu : N S -> N; ac : S S -> S assoc comm; au : S S -> S assoc id:n;
         as : S S -> S assoc; cu : S S -> S comm id:n; ci : S S -> S comm idem; ul : S S -> S left:n;
         al : S S -> S assoc left:n; ar : S S -> S assoc right:n",
    )
}

fn matches(sig: &Signature, pattern: &Term, subject: &Term) -> Vec<Vec<Term>> {
    let mut found = Vec::new();
    let _ = Pattern::new(sig, pattern).for_each_match(sig, subject, &Subst::new(), &mut |subst| {
        found.push(pattern.vars().iter().map(|&var| subst.get(var).unwrap().clone()).collect());
        ControlFlow::Continue(())
    });
    found
}

fn random(rng: &mut fastrand::Rng, leaves: &[&str], depth: usize) -> String {
    if depth == 0 || rng.usize(..5) == 0 {
        return rng.choice(leaves).unwrap().to_string();
    }
    let top = rng
        .choice(["f", "t", "g", "acu", "acu", "ac", "au", "au", "as", "cu", "ci", "ul", "al", "ar"])
        .unwrap();
    let args = (0..if top.len() == 1 && top != "g" { 1 } else { 2 })
        .map(|_| random(rng, leaves, depth - 1))
        .join(",");
    format!("{top}({args})")
}

/// Every term that a variable could stand for in a match of `subject`.
fn parts(sig: &Signature, subject: &Term) -> BTreeSet<Term> {
    let mut parts = BTreeSet::from([term(sig, "n")]);
    for sub in subject.subterms() {
        parts.insert(sub.clone());
        let app = |name, args: [Term; 2]| sig.app(sig.symbols_named(Name::new(name))[0], args);
        parts.extend([app("al", [sub.clone(), term(sig, "n")]), app("ar", [term(sig, "n"), sub.clone()])]);
        if let Some(exponent) = sub.exponent() {
            let lower = (1..usize::try_from(exponent).unwrap()).map(Into::into);
            parts.extend(lower.map(|exponent| sig.power(sub.symbol(), exponent, sub.args()[0].clone())));
        } else if sig.symbol(sub.symbol()).axioms.assoc {
            let padded = [&[term(sig, "n")], sub.args(), &[term(sig, "n")]].concat();
            let subsets = padded.into_iter().powerset().filter(|subset| subset.len() > 1);
            parts.extend(subsets.map(|subset| sig.app(sub.symbol(), subset)));
        }
    }
    parts
}

#[test]
fn every_match_is_found_and_nothing_else() {
    let sig = example();
    let mut rng = fastrand::Rng::with_seed(7);
    for _ in 0..1500 {
        let text = random(&mut rng, &["X:E", "Y:S", "Z:S", "Y:S", "W:N", "a"], 2);
        let pattern = term(&sig, &text);
        let mut value = |_| Some(term(&sig, &random(&mut rng, &["a", "b", "n"], 1)));
        let subject = sig.replace_vars(&pattern, &mut value);
        let parts = parts(&sig, &subject);
        let vars = pattern.vars();
        if parts.len().pow(vars.len() as u32) > 1000 {
            continue;
        }
        let choices =
            vars.iter().map(|var| parts.iter().filter(|part| sig.has_sort(part, var.sort)).cloned());
        let instance = |values: &[Term]| {
            vars.iter().copied().zip(values.to_vec()).collect::<Subst>().apply(&sig, &pattern)
        };
        let expected: BTreeSet<_> =
            choices.multi_cartesian_product().filter(|values| instance(values) == subject).collect();
        let found: BTreeSet<_> = matches(&sig, &pattern, &subject).into_iter().collect();
        assert_eq!(found, expected, "{text} against {subject:?}");
    }
}

#[test]
fn matches_come_in_maudes_order() {
    let sig = example();
    for (pattern, subject, first_values) in [
        ("acu(Y:S, Z:S)", "acu(a, b, c)", "n a b c acu(a,b) acu(a,c) acu(b,c) acu(a,b,c)"),
        ("acu(Y:S, Z:S)", "a", "a n"),
        ("au(Y:S, Z:S, V:S)", "au(a, b)", "n n a n a au(a,b)"),
        ("cu(Y:S, Z:S)", "cu(a, b)", "a b n cu(a,b)"),
    ] {
        let found = matches(&sig, &term(&sig, pattern), &term(&sig, subject));
        let expected = first_values.split(' ').map(|text| term(&sig, text)).collect_vec();
        assert_eq!(found.into_iter().map(|values| values[0].clone()).collect_vec(), expected, "{pattern}");
    }
}
