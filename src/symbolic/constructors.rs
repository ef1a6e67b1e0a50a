//! The constructor terms of a sort: one level of cases, a smallest term, and whether there are finitely many.

use std::cell::OnceCell;
use std::rc::Rc;

use super::vocabulary::{Vocabulary, is_literal_class};
use crate::syntax::Name;
use crate::term::{Declaration, Fresh, Hook, Literal, Signature, SortId, Subst, SymbolId, Term, Var};

/// The most cases into which one term is split.
const SPLIT_LIMIT: usize = 256;

pub struct Constructors {
    vocabulary: Rc<Vocabulary>,
    /// Commutative declarations stand in both orders.
    constructors: Vec<(SymbolId, Declaration)>,
    /// By sort: the size of its smallest term, and the constructor at the top of it.
    smallest: Vec<Option<(usize, usize)>>,
    /// By sort.
    finite: Vec<OnceCell<bool>>,
}

impl Constructors {
    pub fn new(vocabulary: Rc<Vocabulary>) -> Self {
        let sig = vocabulary.sig();
        let mut constructors = Vec::new();
        for (id, symbol) in sig.symbols().filter(|&(id, _)| vocabulary.may_remain(id)) {
            // Of a built-in operator such as `-_`, only the declarations marked `ctor` build terms.
            let counts = |d: &Declaration| d.ctor || symbol.special().is_none() || is_literal_class(symbol);
            for declaration in symbol.declarations() {
                let is_numeral = vocabulary.numbers.as_ref().is_some_and(|numbers| numbers.spells(id));
                if counts(declaration) && !is_numeral && vocabulary.value_sort(declaration.range).is_none() {
                    constructors.push((id, declaration.clone()));
                    if symbol.axioms.comm && declaration.domain[0] != declaration.domain[1] {
                        let domain = declaration.domain.iter().rev().copied().collect();
                        constructors.push((id, Declaration { domain, ..declaration.clone() }));
                    }
                }
            }
        }
        // Of equally small terms the first wins, and an empty multiset reads better than an arbitrary element.
        let is_identity = |id: SymbolId| sig.identities().any(|identity| identity.symbol() == id);
        constructors
            .sort_by_cached_key(|(id, declaration)| !(declaration.domain.is_empty() && is_identity(*id)));
        let mut all = Constructors {
            smallest: vec![None; sig.sorts().count()],
            finite: vec![OnceCell::new(); sig.sorts().count()],
            constructors,
            vocabulary,
        };
        while all.find_smaller_terms() {}
        all
    }

    fn sig(&self) -> &Signature {
        self.vocabulary.sig()
    }

    fn find_smaller_terms(&mut self) -> bool {
        let vocabulary = self.vocabulary.clone();
        let sorts = vocabulary.sig().sorts();
        let mut improved = false;
        for (index, (_, declaration)) in self.constructors.iter().enumerate() {
            let below: Option<usize> = declaration.domain.iter().map(|&sort| self.least_size(sort)).sum();
            let Some(size) = below.map(|below| below.saturating_add(1)) else { continue };
            for &sort in sorts.members(sorts.kind_of(declaration.range)) {
                let known = &mut self.smallest[sort.index()];
                if sorts.leq(declaration.range, sort) && known.is_none_or(|(least, _)| size < least) {
                    *known = Some((size, index));
                    improved = true;
                }
            }
        }
        improved
    }

    /// The greatest value sorts below the sort.
    fn value_subsorts(&self, sort: SortId) -> impl Iterator<Item = SortId> {
        let sorts = self.sig().sorts();
        let is_below =
            move |&lower: &SortId| self.vocabulary.value_sort(lower) == Some(lower) && sorts.leq(lower, sort);
        let below = move || sorts.members(sorts.kind_of(sort)).iter().copied().filter(is_below);
        below().filter(move |&lower| below().all(|other| other == lower || !sorts.leq(lower, other)))
    }

    fn least_size(&self, sort: SortId) -> Option<usize> {
        self.value_subsorts(sort).next().map(|_| 1).or(self.smallest[sort.index()].map(|(size, _)| size))
    }

    fn constructors_of(&self, sort: SortId) -> impl Iterator<Item = &(SymbolId, Declaration)> {
        self.constructors.iter().filter(move |(_, d)| self.sig().sorts().leq(d.range, sort))
    }

    /// A smallest term of the sort, with new variables for its values. `None` if the sort is empty.
    pub fn smallest(&self, sort: SortId, fresh: &mut Fresh) -> Option<Term> {
        if let Some(value) = self.value_subsorts(sort).next() {
            return Some(self.sig().var(fresh.var(value)));
        }
        let (id, declaration) = &self.constructors[self.smallest[sort.index()]?.1];
        let args: Option<Vec<Term>> =
            declaration.domain.iter().map(|&sort| self.smallest(sort, fresh)).collect();
        Some(self.build(*id, args?, 0))
    }

    /// For a class of literals, `sample` picks one of its members.
    fn build(&self, id: SymbolId, args: Vec<Term>, sample: u8) -> Term {
        let (sig, letter) = (self.sig(), b'a' + sample);
        match sig.symbol(id).hook() {
            Some(Hook::String) => sig.literal(id, Literal::String([letter].into())),
            Some(Hook::Float) => sig.literal(id, Literal::Float(sample.into())),
            Some(Hook::QuotedIdentifier) => {
                sig.literal(id, Literal::Qid(Name::new(&char::from(letter).to_string())))
            }
            _ => sig.app(id, args),
        }
    }

    /// Terms over new variables of which every constructor term of the sort is an instance, the smallest first.
    /// Literals are only sampled: see `has_literals`.
    pub fn of(&self, sort: SortId, fresh: &mut Fresh) -> Vec<Term> {
        let sig = self.sig();
        let mut cases = self.singles(sort, fresh);
        for (id, declaration) in
            self.maximal_constructors(sort).filter(|(id, _)| sig.symbol(*id).axioms.assoc)
        {
            for head in self.singles(declaration.domain[0], fresh) {
                if sig.symbol(*id).axioms.identity.as_ref().is_none_or(|identity| identity.element != head) {
                    cases.push(sig.app(*id, [head, sig.var(fresh.var(declaration.domain[1]))]));
                }
            }
        }
        cases.sort_by_cached_key(|case| {
            let size = |part: &Term| part.as_var().map_or(1, |var| self.least_size(var.sort).unwrap_or(1));
            case.subterms().map(size).sum::<usize>()
        });
        cases
    }

    /// The cases whose top is not associative.
    pub fn singles(&self, sort: SortId, fresh: &mut Fresh) -> Vec<Term> {
        let sig = self.sig();
        let mut cases: Vec<Term> = self.value_subsorts(sort).map(|value| sig.var(fresh.var(value))).collect();
        for (id, declaration) in
            self.maximal_constructors(sort).filter(|(id, _)| !sig.symbol(*id).axioms.assoc)
        {
            for sample in 0..if is_literal_class(sig.symbol(*id)) { 3 } else { 1 } {
                let args = declaration.domain.iter().map(|&sort| sig.var(fresh.var(sort))).collect();
                cases.extend(Some(self.build(*id, args, sample)).filter(|case| sig.has_sort(case, sort)));
            }
        }
        cases
    }

    fn maximal_constructors(&self, sort: SortId) -> impl Iterator<Item = &(SymbolId, Declaration)> {
        let sorts = self.sig().sorts();
        let within = move |a: &Declaration, b: &Declaration| {
            a.domain.iter().zip(&b.domain).all(|(&x, &y)| sorts.leq(x, y))
        };
        // The declarations of one symbol are neighbours.
        self.constructors.chunk_by(|a, b| a.0 == b.0).flat_map(move |overloads| {
            let own = move || overloads.iter().filter(move |(_, it)| sorts.leq(it.range, sort)).enumerate();
            own().filter_map(move |(index, entry @ (_, declaration))| {
                let is_covered = own().any(|(position, (_, other))| {
                    within(declaration, other) && (position < index || !within(other, declaration))
                });
                (!is_covered).then_some(entry)
            })
        })
    }

    /// Each declaration that builds terms.
    pub fn declarations(&self) -> impl Iterator<Item = (SymbolId, &Declaration)> {
        self.constructors.iter().map(|(id, declaration)| (*id, declaration))
    }

    /// Whether `of` gives all the terms of the sort.
    pub fn is_known(&self, sort: SortId) -> bool {
        let is_kind = self.sig().sorts().is_kind(sort);
        !is_kind
            && self.least_size(sort).is_some()
            && !self.has_literals(sort)
            && !self.vocabulary.rests_on_memberships(sort)
    }

    pub fn has_literals(&self, sort: SortId) -> bool {
        self.constructors_of(sort).any(|(id, _)| is_literal_class(self.sig().symbol(*id)))
    }

    /// The operators and argument sorts directly below the top of the sort's terms.
    pub fn arguments(&self, sort: SortId) -> impl Iterator<Item = (SymbolId, usize, SortId)> {
        self.constructors_of(sort).flat_map(|(id, d)| {
            d.domain.iter().enumerate().map(move |(position, &sort)| (*id, position, sort))
        })
    }

    /// Whether the sort's terms are known, and finitely many up to the values in them.
    pub fn is_finite(&self, sort: SortId) -> bool {
        *self.finite[sort.index()]
            .get_or_init(|| self.is_known(sort) && self.is_finite_below(sort, &mut Vec::new()))
    }

    fn is_finite_below(&self, sort: SortId, above: &mut Vec<SortId>) -> bool {
        if self.vocabulary.value_sort(sort).is_some() {
            return true;
        }
        if !self.is_known(sort) || above.contains(&sort) {
            return false;
        }
        above.push(sort);
        let finite = self.arguments(sort).all(|(_, _, argument)| self.is_finite_below(argument, above));
        above.pop();
        finite
    }

    /// Whether `split_finite` would have to leave some of these variables.
    pub fn are_too_many(&self, vars: impl Iterator<Item = Var>) -> bool {
        let cases = |var: Var| self.of(var.sort, &mut Fresh::default()).len();
        let finite = itertools::Itertools::unique(vars).filter(|var| self.is_finite(var.sort));
        finite.map(cases).fold(1, usize::saturating_mul) > SPLIT_LIMIT
    }

    /// Substitutions that cover all instances of `vars`, and leave few or no variables of finite sorts in them.
    pub fn split_finite(&self, vars: impl IntoIterator<Item = Var>, fresh: &mut Fresh) -> Vec<Subst> {
        let sig = self.sig();
        let mut identity = Subst::new();
        vars.into_iter().for_each(|var| identity.bind(var, sig.var(var)));
        let (mut open, mut done) = (vec![identity], Vec::new());
        while let Some(split) = open.pop() {
            let next = split
                .iter()
                .flat_map(|(_, value)| self.vocabulary.logical_vars(value))
                .find(|var| self.is_finite(var.sort) && open.len() + done.len() < SPLIT_LIMIT);
            match next {
                Some(var) => {
                    let cases = self.of(var.sort, fresh).into_iter().rev();
                    open.extend(cases.map(|case| split.then(sig, &Subst::from_iter([(var, case)]))));
                }
                None => done.push(split),
            }
        }
        done
    }
}
