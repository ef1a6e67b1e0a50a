//! Signatures and terms in prefix notation, for the tests of layers that may not use the parser.

use super::{Declaration, Identity, Signature, SortId, SortsBuilder, Symbol, Term, Var};
use crate::syntax::Name;

/// `sorts` is like `"A < B; B < C; D"`, and `ops` like `"e : -> B; f : B B -> B assoc comm id:e"`.
pub fn signature(sorts: &str, ops: &str) -> Signature {
    let mut builder = SortsBuilder::default();
    for chain in sorts.split(';') {
        let chain: Vec<SortId> = chain.split('<').map(|name| builder.sort(Name::new(name.trim()))).collect();
        chain.windows(2).for_each(|pair| builder.subsort(pair[0], pair[1]));
    }
    let mut sig = Signature::new(builder.finish().unwrap());
    let mut identities = Vec::new();
    for op in ops.split(';') {
        let words: Vec<&str> = op.split_whitespace().collect();
        let arrow = words.iter().position(|&word| word == "->").unwrap();
        let domain: Vec<SortId> = words[2..arrow].iter().map(|name| sort(&sig, name)).collect();
        let (name, range) = (Name::new(words[0]), sort(&sig, words[arrow + 1]));
        let kinds: Vec<_> = domain.iter().map(|&s| sig.sorts().kind_of(s)).collect();
        let declaration = Declaration { domain, range, ctor: true };
        if let Some(id) = sig.find_symbol(name, &kinds, sig.sorts().kind_of(range)) {
            sig.add_declaration(id, declaration);
            continue;
        }
        let id = sig.add_symbol(Symbol::new(name, declaration));
        for attribute in &words[arrow + 2..] {
            let axioms = &mut sig.symbol_mut(id).axioms;
            match attribute.split_once(':') {
                Some((side, element)) => identities.push((id, element, side != "right", side != "left")),
                None if *attribute == "assoc" => axioms.assoc = true,
                None if *attribute == "comm" => axioms.comm = true,
                None if *attribute == "idem" => axioms.idem = true,
                None => axioms.iter = true,
            }
        }
    }
    for (id, element, left, right) in identities {
        let element = term(&sig, element);
        sig.symbol_mut(id).axioms.identity = Some(Identity { element, left, right });
    }
    sig
}

pub fn sort(sig: &Signature, name: &str) -> SortId {
    sig.sorts().find(Name::new(name)).unwrap()
}

/// Reads a term like `f(a, X:B)`.
pub fn term(sig: &Signature, text: &str) -> Term {
    let text = text.trim();
    let Some((name, rest)) = text.split_once('(') else {
        return match text.split_once(':') {
            Some((name, of)) => sig.var(Var::named(Name::new(name), sort(sig, of))),
            None => sig.constant(sig.symbols_named(Name::new(text))[0]),
        };
    };
    let mut depth = 0;
    let args = rest[..rest.len() - 1].split(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    });
    sig.app(sig.symbols_named(Name::new(name))[0], args.map(|arg| term(sig, arg)))
}

mod tests {
    use super::*;

    fn example() -> Signature {
        signature(
            "Even < Nat; Odd < Nat; Nat < Bag",
            "z : -> Even; e : -> Bag; s : Even -> Odd iter; s : Odd -> Even; s : Nat -> Nat; g : Bag -> Bag;
             u : Bag Bag -> Bag assoc comm id:e; l : Bag Bag -> Bag assoc left:e; i : Bag Bag -> Bag comm idem",
        )
    }

    #[test]
    fn terms_are_equal_modulo_axioms() {
        let sig = example();
        for (a, b, equal) in [
            ("u(z, u(s(z), e))", "u(s(z), z)", true),
            ("u(e, e)", "e", true),
            ("u(z, z)", "z", false),
            ("l(e, l(z, e))", "l(z, e)", true),
            ("l(z, e)", "z", false),
            ("i(i(z, e), i(e, z))", "i(z, e)", true),
            ("X:Nat", "X:Bag", false),
        ] {
            assert_eq!(term(&sig, a) == term(&sig, b), equal, "{a} and {b}");
        }
    }

    #[test]
    fn powers_get_their_least_sort() {
        let sig = example();
        let successor = sig.symbols_named(Name::new("s"))[0];
        for (exponent, expected) in [(1u64, "Odd"), (2, "Even"), (100_000_000_001, "Odd")] {
            assert_eq!(sig.power(successor, exponent.into(), term(&sig, "z")).sort(), sort(&sig, expected));
        }
    }

    #[test]
    fn deep_terms_are_compared_and_freed() {
        let sig = example();
        let wrap = sig.symbols_named(Name::new("g"))[0];
        let tower = |base| (0..1_000_000).fold(term(&sig, base), |inner, _| sig.app(wrap, [inner]));
        assert!(tower("z") == tower("z") && tower("z") < tower("e"));
    }
}
