//! Properties of the parser and the printer together. Answers of Maude are in `tests/cases/mixfix`.

use itertools::Itertools;

use super::*;
use crate::syntax::{Diagnostic, Name, Severity, tokenize};
use crate::term::testing::{signature, sort};
use crate::term::{Gather, Signature, SymbolId, Term, Var};

fn example() -> Signature {
    let mut sig = signature(
        "E < L; B",
        "a : -> E; b : -> E; nil : -> L; nil : -> B; yes : -> B; __ : L L -> L assoc id:nil; _`,_ : B B -> B assoc comm;
         _+_ : E E -> E; _^_ : E E -> E; -_ : E -> E; _! : E -> E; _::_ : E L -> L; f : L -> E; f : B -> E;
         g : L B -> B; s : E -> E iter; `[_`] : L -> E; if_then_else_ : B E E -> E; _<_ : E E -> B; h : E E -> E assoc",
    );
    for (name, precedence, gather) in [
        ("_+_", 33, Some(vec![Gather::LowerOrEqual, Gather::Lower])),
        ("_^_", 29, Some(vec![Gather::Lower, Gather::LowerOrEqual])),
        ("_`,_", 121, None),
        ("_::_", 43, None),
        ("_<_", 37, None),
        ("if_then_else_", 35, None),
    ] {
        let symbol = sig.symbol_mut(sig.symbols_named(Name::new(name))[0]);
        (symbol.precedence, symbol.gather) = (Some(precedence), gather);
    }
    sig
}

fn parse(sig: &Signature, text: &str) -> (Option<Term>, Vec<Diagnostic>) {
    let mut diagnostics = Vec::new();
    (Grammar::new(&[]).parser(sig).term(&tokenize(text), &mut diagnostics), diagnostics)
}

fn random_term(sig: &Signature, random: &mut fastrand::Rng, kind_of: &str, depth: usize) -> Term {
    let kind = sig.sorts().kind_of(sort(sig, kind_of));
    if depth == 0 && random.bool() {
        return sig.var(Var::named(Name::new("X"), sort(sig, kind_of)));
    }
    let candidates: Vec<SymbolId> = sig
        .symbols()
        .filter(|(_, symbol)| sig.sorts().kind_of(symbol.declarations()[0].range) == kind)
        .filter(|(_, symbol)| (symbol.arity() == 0) == (depth == 0))
        .map(|(id, _)| id)
        .collect();
    let id = candidates[random.usize(..candidates.len())];
    let args = sig.symbol(id).declarations()[0].domain.iter().map(|&of| {
        let depth = random.usize(..depth);
        random_term(sig, random, sig.sorts().name(of).as_str(), depth)
    });
    sig.app(id, args.collect_vec())
}

#[test]
fn printed_terms_parse_back() {
    let (sig, mut random) = (example(), fastrand::Rng::with_seed(7));
    let default = PrintOptions::default;
    for options in [
        default(),
        PrintOptions { with_parens: true, ..default() },
        PrintOptions { mixfix: false, ..default() },
        PrintOptions { mixfix: false, flat: false, ..default() },
    ] {
        for round in 0..500 {
            let term = random_term(&sig, &mut random, ["L", "B"][round % 2], 6);
            let text = Printer::new(&sig, &options).term(&term);
            let (parsed, diagnostics) = parse(&sig, &text);
            assert!(parsed == Some(term) && diagnostics.is_empty(), "{text}: {diagnostics:?}");
        }
    }
}

#[test]
fn long_and_deep_terms_are_read() {
    const SIZE: usize = 50_000;
    let sig = example();
    for (text, nodes) in [
        ("a b ".repeat(SIZE / 2), SIZE + 1),
        ("a + ".repeat(SIZE) + "b", 2 * SIZE + 1),
        ("a ^ ".repeat(SIZE) + "b", 2 * SIZE + 1),
        ("a :: ".repeat(SIZE) + "nil", 2 * SIZE + 1),
        ("- ".repeat(SIZE) + "a", SIZE + 1),
        ("f(".repeat(SIZE) + "a" + &")".repeat(SIZE), SIZE + 1),
        (format!("h({} b)", "a, ".repeat(SIZE)), SIZE + 2),
        (format!("g(a, ({} yes))", "yes, ".repeat(SIZE)), SIZE + 4),
    ] {
        let term = parse(&sig, &text).0.unwrap();
        assert_eq!(term.subterms().count(), nodes, "{}", &text[..20]);
        assert!(Printer::new(&sig, &PrintOptions::default()).term(&term).len() >= SIZE);
    }
}

#[test]
fn an_ambiguity_shows_both_readings() {
    let (_, diagnostics) = parse(&example(), "[a + - b !]");
    assert_eq!(diagnostics[0].severity, Severity::Warning);
    assert_eq!(diagnostics[0].notes, ["taken as: (- b) ! : E", "not as:   - (b !) : E"]);
}

#[test]
fn a_failure_names_its_cause_and_place() {
    for (text, place, message) in [
        ("a + nul", "nul", "undeclared operator or variable `nul`; did you mean `nil`?"),
        ("a+b", "a+b", "undeclared operator or variable `a+b`; operators need spaces around them"),
        ("k(a)", "k", "undeclared operator `k`"),
        ("f(X:Lost)", "X:Lost", "undeclared sort `Lost`"),
        ("a + 12", "12", "this module has no literals like `12`; they come from NAT"),
        (
            "g(a, a + b)",
            "a + b",
            "argument 2 of `g` has kind [L], where [B] is needed; declared: g : L B -> B",
        ),
        ("g(a)", ")", "unexpected `)`; declared: g : L B -> B"),
        ("f(a + b", "b", "something is missing after `b`; a parenthesis is still open"),
    ] {
        let (term, diagnostics) = parse(&example(), text);
        let error = &diagnostics[0];
        assert!(term.is_none());
        assert_eq!(&text[error.span.start as usize..error.span.end as usize], place);
        assert_eq!([&error.message].into_iter().chain(&error.notes).join("; "), message);
    }
}

#[test]
fn floats_and_strings_are_spelt_as_in_maude() {
    for (text, printed) in [
        ("1.", "1.0"),
        (".5", "5.0e-1"),
        ("-12.5", "-1.25e+1"),
        ("0.1", "1.0000000000000001e-1"),
        ("-0.0", "0.0"),
        ("1e400", "Infinity"),
    ] {
        assert_eq!(float_text(read_float(text).unwrap()), printed);
    }
    assert!(["1", "e3", ".", "1.0.0", "inf", "NaN"].iter().all(|text| read_float(text).is_none()));
    assert_eq!(string_literal(&read_string(r#""a\n\1\"é\q""#).unwrap()), r#""a\n\001\"\303\251q""#);
    assert_eq!(read_string(r#""a"b"#), None);
}
