//! From terms to formulas. Each variable, parameter and delayed atom is one unknown, so equal atoms have equal values.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::numbers::Classes;
use super::reduce::Arithmetic;
use super::system::System;
use super::vocabulary::{FIRST_NAME, Vocabulary, is_name};
use crate::constraint::{Domain, Expr, Formula, Unknown, Value, apply_operator, translate};
use crate::term::{Family, Hook, SortId, Term, Var, VarName, deep};

/// The variable `$i` stands for unknown `i`.
pub fn slot_var(index: usize, sort: SortId) -> Var {
    Var::numbered(Family::Dollar, index as u32, sort)
}

pub fn slot_unknown(vocabulary: &Vocabulary, var: Var) -> Option<Unknown> {
    match var.name {
        VarName::Numbered(Family::Dollar, index @ ..FIRST_NAME) => {
            Some(Unknown::new(index, vocabulary.domain(var.sort)))
        }
        _ => None,
    }
}

#[derive(Clone)]
pub struct Encoder<'s> {
    pub system: &'s System,
    leaves: IndexMap<Term, Unknown, FxBuildHasher>,
    next: u32,
    /// What the variables stand for that name values.
    named: FxHashMap<Var, Value>,
    /// The same the other way, so that one value has one name.
    names: FxHashMap<(Value, SortId), Var>,
    next_name: u32,
    /// Whether some term was given any value at all, for want of its own.
    pub has_guessed: bool,
}

impl<'s> Encoder<'s> {
    /// New unknowns are numbered from `first`.
    pub fn new(system: &'s System, first: u32) -> Self {
        Encoder {
            system,
            leaves: IndexMap::with_capacity_and_hasher(14, FxBuildHasher),
            next: first,
            named: FxHashMap::default(),
            names: FxHashMap::default(),
            next_name: FIRST_NAME,
            has_guessed: false,
        }
    }

    pub fn fresh(&mut self, domain: Domain) -> Unknown {
        self.next += 1;
        Unknown::new(self.next - 1, domain)
    }

    /// One more than the largest index issued.
    pub fn width(&self) -> u32 {
        self.next
    }

    /// A variable of this sort that stands for the value.
    pub fn name(&mut self, value: Value, sort: SortId) -> Term {
        let var = self.names.get(&(value.clone(), sort)).copied().unwrap_or_else(|| {
            let var = Var::numbered(Family::Dollar, self.next_name, sort);
            self.names.insert((value.clone(), sort), var);
            self.define(var, value);
            var
        });
        self.system.sig().var(var)
    }

    pub(super) fn define(&mut self, var: Var, value: Value) {
        debug_assert!(is_name(var));
        if let VarName::Numbered(_, number) = var.name {
            self.next_name = self.next_name.max(number + 1);
        }
        self.named.insert(var, value);
    }

    pub(super) fn has_names(&self) -> bool {
        !self.named.is_empty()
    }

    pub(super) fn definition(&self, var: Var) -> Option<&Value> {
        self.named.get(&var)
    }

    /// Says that `unknown` is the value of `term`, without a new unknown where that is possible.
    pub fn equate(&mut self, unknown: Unknown, term: &Term) -> Formula {
        let is_new_leaf = !self.is_interpreted(term)
            && !self.leaves.contains_key(term)
            && self.system.vocabulary.domain(term.sort()) == unknown.domain();
        if !is_new_leaf {
            return Formula::equal(&Value::of(unknown), &self.value(term));
        }
        self.leaves.insert(term.clone(), unknown);
        Formula::TRUE
    }

    /// Whether the solver knows what the top of the term means.
    fn is_interpreted(&self, term: &Term) -> bool {
        let (vocabulary, args) = (&self.system.vocabulary, term.args());
        let Some(symbol) = self.system.sig().top_symbol(term) else {
            return term.as_var().is_some_and(|var| is_name(var) && self.named.contains_key(&var));
        };
        match symbol.smt_op() {
            Some(_) => args.iter().all(|arg| vocabulary.value_sort(arg.sort()).is_some()),
            None if vocabulary.number(term).is_some() => true,
            None if vocabulary.numbers.is_some()
                && self.system.arithmetic(term.symbol()).is_some_and(Arithmetic::is_linear) =>
            {
                args.iter().all(|arg| vocabulary.is_arithmetic(arg))
            }
            // `==` tells a stuck call from every number, which the solver cannot.
            None if symbol.hook() == Some(Hook::Equality) => {
                self.equality(term).is_some() && args.iter().all(|arg| self.system.is_surely_number(arg))
            }
            None if args.is_empty() => {
                vocabulary.as_truth(term).is_some()
                    || (term.as_literal().is_some() && vocabulary.is_value(term))
            }
            None => self.system.connective(term.symbol()).is_some(),
        }
    }

    /// For `==` and `=/=`: what it gives on equal terms.
    fn equality(&self, term: &Term) -> Option<bool> {
        let special = self.system.sig().top_symbol(term)?.special().filter(|it| it.hook == Hook::Equality)?;
        self.system.vocabulary.as_truth(special.term("equalTerm")?)
    }

    /// The value of a normal form. Whatever the solver does not know in it is a leaf.
    pub fn value(&mut self, term: &Term) -> Value {
        if !self.is_interpreted(term) {
            return Value::of(self.leaf(term));
        }
        let (system, args) = (self.system, term.args());
        if let Some(value) = term.as_var().and_then(|var| self.named.get(&var)) {
            return value.clone();
        }
        if let Some(truth) = system.vocabulary.as_truth(term) {
            return Value::Bool(Formula::Constant(truth));
        }
        if let Some(number) = system.vocabulary.number(term) {
            let domain = if number.is_int() { Domain::Integer } else { Domain::Real };
            return Value::Number(Expr::Constant(number.into(), domain));
        }
        if let (Some(is_equal), [a, b]) = (self.equality(term), args) {
            let same = deep(|| self.same(a, b));
            return Value::Bool(if is_equal { same } else { Formula::not(same) });
        }
        if let Some(operator) = system.arithmetic(term.symbol()) {
            let values = deep(|| args.iter().map(|arg| self.value(arg)).collect());
            return operator.on_atoms(term, values).unwrap_or_else(|| Value::of(self.leaf(term)));
        }
        let value = match system.sig().symbol(term.symbol()).smt_op() {
            Some(op) => apply_operator(op, deep(|| args.iter().map(|arg| self.value(arg)).collect())),
            None if args.is_empty() => {
                Some(translate(system.sig(), term, &mut |it| Value::of(self.leaf(it))))
            }
            None => system.connective(term.symbol()).map(|connective| {
                Value::Bool(connective.apply(deep(|| args.iter().map(|arg| self.holds(arg)).collect())))
            }),
        };
        value.unwrap_or_else(|| Value::of(self.leaf(term)))
    }

    fn leaf(&mut self, term: &Term) -> Unknown {
        self.unknown_of(term).unwrap_or_else(|| {
            let unknown = self.fresh(self.system.vocabulary.domain(term.sort()));
            self.leaves.insert(term.clone(), unknown);
            unknown
        })
    }

    pub fn unknown_of(&self, term: &Term) -> Option<Unknown> {
        self.leaves.get(term).copied()
    }

    pub fn holds(&mut self, term: &Term) -> Formula {
        match self.value(term) {
            Value::Bool(formula) => formula,
            Value::Number(_) => Formula::FALSE,
        }
    }

    pub fn same(&mut self, a: &Term, b: &Term) -> Formula {
        Formula::equal(&self.value(a), &self.value(b))
    }

    /// What the sort of an unknown says of its value, such as that a `Nat` is not negative.
    pub fn range(&mut self, unknown: &Term) -> Formula {
        let vocabulary = &self.system.vocabulary;
        let numbers = vocabulary.numbers_at(unknown.sort()).filter(|_| vocabulary.is_value(unknown));
        match numbers.map(|numbers| (numbers, self.value(unknown))) {
            Some((numbers, Value::Number(number))) => {
                numbers.classes(unknown.sort()).hold(&number, Classes::ALL)
            }
            _ => Formula::TRUE,
        }
    }

    /// The ranges of all the unknowns met so far.
    pub fn ranges(&mut self) -> Formula {
        let leaves: Vec<Term> =
            self.leaves.keys().filter(|_| self.system.vocabulary.numbers.is_some()).cloned().collect();
        Formula::and(leaves.iter().map(|leaf| self.range(leaf)).collect())
    }

    /// Variables, parameters and atoms, in the order in which they were met.
    pub fn leaves(&self) -> impl ExactSizeIterator<Item = (&Term, Unknown)> {
        self.leaves.iter().map(|(term, &unknown)| (term, unknown))
    }

    /// Atoms are only ever added at the end.
    pub fn atoms(&self) -> impl Iterator<Item = (&Term, Unknown)> {
        self.leaves().filter(|(term, _)| !self.system.vocabulary.is_value(term))
    }

    /// When two atoms differ only in values: the condition for those to be the same.
    pub fn same_arguments(&mut self, a: &Term, b: &Term) -> Option<Formula> {
        let (vocabulary, mut pairs) = (&self.system.vocabulary, Vec::new());
        let mut open = vec![(a, b)];
        while let Some((a, b)) = open.pop() {
            if vocabulary.is_value(a) && vocabulary.is_value(b) {
                pairs.push((a, b));
            } else if a != b {
                let is_alike = a.symbol() == b.symbol()
                    && a.exponent() == b.exponent()
                    && a.args().len() == b.args().len();
                if !is_alike || a.args().is_empty() {
                    return None;
                }
                open.extend(a.args().iter().zip(b.args()));
            }
        }
        Some(Formula::and(pairs.into_iter().filter(|(a, b)| a != b).map(|(a, b)| self.same(a, b)).collect()))
    }

    /// Atoms with equal arguments have equal values.
    pub fn congruence(&mut self) -> Formula {
        let atoms: Vec<Term> = self.atoms().map(|(term, _)| term.clone()).collect();
        let mut laws = Vec::new();
        for (index, a) in atoms.iter().enumerate() {
            for b in &atoms[..index] {
                if let Some(arguments) = self.same_arguments(a, b) {
                    laws.push(Formula::or(vec![Formula::not(arguments), self.same(a, b)]));
                }
            }
        }
        Formula::and(laws)
    }
}
