//! What Maude source cannot test: stable reduction, theories that share terms, stops, and terms too deep to write.

use std::rc::Rc;

use super::{Rewriter, Rewriting};
use crate::module::{Database, library_file};
use crate::syntax::ast::Item;
use crate::syntax::{Name, Span, Token, parse_items, tokenize};
use crate::term::testing::{signature, term};
use crate::term::{Cancellation, Hook, Stopped};
use crate::term::{Equation, Rule, Special, StatementInfo, Term, Theory};

fn theory(equations: &[(&str, &str, bool)]) -> Rc<Theory> {
    let mut sig = signature(
        "T",
        "a : -> T; b : -> T; yes : -> T; no : -> T; c : T -> T; d : T -> T; f : T -> T; g : T -> T;
         equal : T T -> T; bag : T T -> T assoc comm",
    );
    let terms = [("equalTerm", "yes"), ("notEqualTerm", "no")]
        .map(|(hook, text)| (Name::new(hook), term(&sig, text)));
    let special = Special { hook: Hook::Equality, data: Vec::new(), ops: Vec::new(), terms: terms.into() };
    sig.set_special(sig.symbols_named(Name::new("equal"))[0], special);
    let mut theory = Theory::new(Name::new("TEST"), sig);
    for &(lhs, rhs, owise) in equations {
        let (lhs, rhs, info) =
            (term(&theory.signature, lhs), term(&theory.signature, rhs), StatementInfo::default());
        theory.equations.push(Equation { lhs, rhs, condition: Vec::new(), owise, variant: false, info });
    }
    Rc::new(theory)
}

/// Errs on the side of "it may", except where free symbols clash.
fn may_match(pattern: &Term, subject: &Term) -> bool {
    pattern.as_var().is_some()
        || subject.as_var().is_some()
        || (pattern.symbol() == subject.symbol()
            && (pattern.is_multiset()
                || pattern.args().iter().zip(subject.args()).all(|(p, s)| may_match(p, s))))
}

#[test]
fn stable_steps_hold_for_every_instance() {
    let theory = theory(&[("f(c(a))", "a", false), ("f(X:T)", "b", true), ("g(b)", "c(a)", false)]);
    let (sig, stable) = (&theory.signature, Rewriter::stable(theory.clone(), Rc::new(may_match)));
    for (subject, for_all, as_constants) in [
        ("f(c(b))", "b", "b"),
        ("f(d(Y:T))", "b", "b"),
        ("f(c(Y:T))", "f(c(Y:T))", "b"),
        ("f(g(Y:T))", "f(g(Y:T))", "b"),
        ("equal(Y:T, Y:T)", "yes", "yes"),
        ("equal(Y:T, a)", "equal(Y:T, a)", "no"),
        ("equal(c(d(Y:T)), c(a))", "no", "no"),
        ("equal(g(Y:T), c(a))", "equal(g(Y:T), c(a))", "no"),
        ("equal(bag(a, Y:T), bag(b, Z:T))", "equal(bag(a, Y:T), bag(b, Z:T))", "no"),
    ] {
        assert_eq!(stable.reduce(&term(sig, subject)), Ok(term(sig, for_all)), "{subject}");
        assert_eq!(
            Rewriter::new(theory.clone()).reduce(&term(sig, subject)),
            Ok(term(sig, as_constants)),
            "{subject}"
        );
    }
}

#[test]
fn deep_terms_are_reduced() {
    let theory = theory(&[("f(c(X:T))", "d(f(X:T))", false), ("f(a)", "a", false)]);
    let sig = &theory.signature;
    let wrap = |name, inner| sig.app(sig.symbols_named(Name::new(name))[0], [inner]);
    let tower = |name| (0..100_000).fold(term(sig, "a"), |inner, _| wrap(name, inner));
    assert!(Rewriter::new(theory.clone()).reduce(&wrap("f", tower("c"))) == Ok(tower("d")));
}

#[test]
fn a_term_that_one_theory_leaves_alone_is_rewritten_by_another() {
    let idle = theory(&[]);
    let sig = &idle.signature;
    let (lhs, rhs, info) = (term(sig, "a"), term(sig, "b"), StatementInfo::default());
    let rules = vec![Rule { lhs, rhs, condition: Vec::new(), narrowing: false, info }];
    let active = Rc::new(Theory { rules, ..Theory::clone(&idle) });
    let start = term(sig, "c(a)");
    for (theory, expected) in [(&idle, "c(a)"), (&active, "c(b)"), (&idle, "c(a)")] {
        let mut run = Rewriting::outermost(start.clone());
        assert_eq!(run.run(&Rewriter::new(theory.clone()), None), Ok(true));
        assert_eq!(run.term(sig), term(sig, expected));
    }
}

#[test]
fn a_built_in_that_was_stopped_is_computed_when_its_term_is_reduced_again() {
    let library = library_file("linear").unwrap().unwrap();
    let text = format!("{library} fmod M is protecting DIOPHANTINE + RANDOM . endfm");
    let mut database = Database::new(true);
    for item in parse_items(&text).0 {
        match item {
            Item::Module(module) => database.defer_module(module),
            Item::View(view) => database.defer_view(view),
            _ => {}
        }
    }
    let module =
        database.module(Token { text: Name::new("M"), span: Span::default() }, &mut Vec::new()).unwrap();
    let parser = module.grammar().parser(module.signature());
    let read = |text: &str| parser.term(&tokenize(text), &mut Vec::new()).unwrap();
    let rewriter = Rewriter::new(module.theory().clone());
    let cancellation = Cancellation::new(None);
    let _installed = cancellation.install();
    let system =
        r#"natSystemSolve((0,0) |-> 97 ; (0,1) |-> 89 ; (0,2) |-> -83 ; (0,3) |-> -79, zeroVector, "")"#;
    for call in ["1 :: NzNat", "random(3)", system].map(read) {
        // With reduced arguments, the built-in is the first to hear of the stop.
        let arguments = call.args().iter().map(|argument| rewriter.reduce(argument).unwrap());
        let call = module.signature().app(call.symbol(), arguments.collect::<Vec<_>>());
        cancellation.request_stop(Stopped::Timeout);
        assert_eq!(rewriter.reduce(&call), Err(Stopped::Timeout));
        cancellation.reset();
        assert_ne!(rewriter.reduce(&call).unwrap().symbol(), call.symbol());
    }
}
