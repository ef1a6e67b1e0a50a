//! The reader on whole texts: what it keeps, what it reports, and that nothing makes it panic.

use itertools::Itertools;

use super::ast::{CommandKind, Declaration, DirectiveKind, Item, ModuleDecl};
use super::{Diagnostic, Severity, Token, parse_items, parse_tokens, tokenize};

fn text(tokens: &[Token]) -> String {
    tokens.iter().map(|token| token.text).join(" ")
}

fn module(declarations: &str) -> (ModuleDecl, Vec<Diagnostic>) {
    let (items, diagnostics) = parse_items(&format!("mod M is {declarations}\nendm"));
    let [Item::Module(module)] = &items[..] else { panic!("{items:?}") };
    (module.clone(), diagnostics)
}

fn outline(module: &ModuleDecl) -> String {
    let entry = |declaration: &Declaration| match declaration {
        Declaration::Sorts(sorts) => text(sorts),
        Declaration::Op(op) => text(&op.names),
        Declaration::Statement(statement) => {
            format!(
                "{}{}",
                statement.label.iter().map(|l| format!("{}: ", l.text)).join(""),
                text(&statement.body)
            )
        }
        _ => "other".to_string(),
    };
    module.declarations.iter().map(entry).join(" | ")
}

#[test]
fn reads_declarations() {
    for (source, expected) in [
        ("sorts A Map{X, List{Y}} B`{C`} .", "A Map{X,List{Y}} B{C}"),
        ("op _(_) a b : A B -> C . op (_,_) : A A -> A .", "_`(_`)a`b | _`,_"),
        ("ops eq (x y) _._ : -> A [ctor].", "eq x`y _._"),
        ("eq a = a . b . rl [go] : a => b [nonexec metadata \"x\"] .", "a = a . b | go: a => b"),
        ("mb [a] : S . cmb [a] : S if b : T . mb [l] : a : S .", "[ a ] : S | [ a ] : S if b : T | l: a : S"),
        ("eq a = m[owise][k] . eq b = c [label l print \"x\" X:L{N}] .", "a = m [ owise ] [ k ] | l: b = c"),
        ("eq m = (fmod 'A is sorts none . op 'a endfm) .", "m = ( fmod 'A is sorts none . op 'a endfm )"),
    ] {
        let (module, diagnostics) = module(source);
        assert_eq!((outline(&module).as_str(), &diagnostics[..]), (expected, &[][..]));
    }
}

#[test]
fn repairs_or_loses_one_declaration() {
    for (source, kept, severity) in [
        ("sort A. sort B .", "A | B", Severity::Warning),
        ("sort A op b : -> A .", "A | b", Severity::Warning),
        ("pr NAT op a : -> A .", "other | a", Severity::Warning),
        ("ops a b -> A . sort B .", "a b | B", Severity::Warning),
        ("op a : A . sort B .", "a | B", Severity::Warning),
        ("op a: -> A . sort B .", "B", Severity::Error),
        ("op a : -> A [asoc] . sort B .", "a | B", Severity::Error),
        ("op a : -> A [prec ctor] . sort B .", "a | B", Severity::Error),
        ("pr NAT + . sort B .", "other | B", Severity::Error),
        ("eq f(a = b . eq c = d .", "c = d", Severity::Error),
        ("sort B . eq a = b", "B", Severity::Error),
        ("srot A . sort B .", "B", Severity::Error),
    ] {
        let (module, diagnostics) = module(source);
        assert_eq!(outline(&module), kept);
        assert_eq!(diagnostics.iter().map(|found| found.severity).collect_vec(), [severity], "{source}");
        assert_eq!(module.lost.len(), usize::from(severity == Severity::Error));
    }
}

#[test]
fn refuses_nesting_past_the_limit() {
    for source in
        [format!("pr NAT{} .", " * (sort A to B)".repeat(300)), format!("sort {}A .", "L{".repeat(300))]
    {
        let (module, diagnostics) = module(&source);
        assert!(module.declarations.is_empty() && diagnostics[0].message.contains("200"));
    }
}

#[test]
fn a_command_ends_with_its_line() {
    let (items, _) = parse_items("red in M : a . b . --- why\nsearch [, 3] [1] =>* x .\nload my file .\n");
    let [Item::Command(reduce), Item::Command(search), Item::Directive(load)] = &items[..] else { panic!() };
    assert_eq!(text(&reduce.body), "a . b");
    assert_eq!((search.bounds.limit, search.bounds.depth), (None, Some(3)));
    assert_eq!(text(&search.body), "[ 1 ] =>* x");
    assert!(matches!(&load.kind, DirectiveKind::Load(_, path) if path == "my file"));
}

#[test]
fn reads_narrowing_options() {
    let tokens = tokenize("{backward} synthesize A B [2] in M : {x} =>* y .");
    let Some(Item::Command(command)) = parse_tokens(&tokens, &mut Vec::new()) else { panic!() };
    let CommandKind::Narrow(narrowing) = &command.kind else { panic!() };
    assert!(command.bounds.limit == Some(2) && narrowing.options.backward && !narrowing.options.fold);
    assert_eq!((text(&narrowing.parameters), text(&command.body)), ("A B".into(), "{ x } =>* y".into()));
}

#[test]
fn random_input_ends_with_every_span_in_the_text() {
    let words = "fmod mod omod view is endfm endv from to sort subsort op ops var eq crl mb pr class strat attr \
                 red search set show load trace vu-narrow synthesize in on fold id: special op-hook print label \
                 term ( ) [ ] { } , . . . : -> ~> @ < | * + :: a b. 1 \" ` é *** ---( \n \n";
    let words = words.split(' ').collect_vec();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let start = ["", "mod M is ", "view V from A to B is "][random.usize(..3)];
        let soup = (0..random.usize(..24)).map(|_| words[random.usize(..words.len())]).join(" ");
        let source = format!("{start}{soup}");
        for found in parse_items(&source).1 {
            assert!(source.get(found.span.start as usize..found.span.end as usize).is_some(), "{source}");
        }
    }
}
