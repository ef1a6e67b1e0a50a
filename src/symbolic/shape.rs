//! The discrete part of a state, in a canonical form.
//!
//! In a [`Skeleton`] every value is a variable `$i` of its own, a *slot*, which the state's constraint knows as
//! unknown `i`. Logical variables are `%1`, `%2`, ... States that differ only in values share a skeleton,
//! so unification and reduction run once for each, however many zones it has.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::encode::{slot_unknown, slot_var};
use super::numbers::Classes;
use super::places::Place;
use super::varying::Varying;
use super::vocabulary::Vocabulary;
use crate::constraint::{Domain, Unknown};
use crate::term::{Family, SortId, Subst, Term, Var, deep};

/// From so many formulas on, a state holds them as they are written. Each would otherwise be a slot that is true in one
/// region and false in others, and N of them would make 2^N regions.
const MANY_FORMULAS: usize = 3;

/// The size of the largest formula that is held so. Rules may build ever larger ones.
const MAX_FORMULA_SIZE: usize = 64;

/// How many orders of alike elements are listed.
const MAX_ORDERS: usize = 720;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SkeletonId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ShapeId(pub usize);

pub struct Skeleton {
    pub terms: Vec<Term>,
    pub slots: Vec<(Var, Unknown)>,
    pub logical: Vec<Var>,
    pub alike: Vec<Alike>,
    /// Whether the only matchers of the skeleton against itself are the permutations of `alike` elements.
    pub is_rigid: bool,
}

/// Elements of one multiset that differ only in values. Element `k` has the slots from `first + k * width`.
#[derive(Clone, Copy, Debug)]
pub struct Alike {
    pub first: usize,
    pub width: usize,
    pub count: usize,
}

/// A call that cannot be evaluated yet. Its values are slots or constants, and its logical variables are the skeleton's.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Delayed {
    pub term: Term,
    pub value: Unknown,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    pub skeleton: SkeletonId,
    pub atoms: Vec<Delayed>,
    /// The unknowns of slots and atoms have indices below this.
    pub width: u32,
}

impl Skeleton {
    /// The permutations of the slots that reorder alike elements, the identity first. `None` if there are too many, or others.
    pub fn orders(&self) -> Option<Vec<Vec<usize>>> {
        let mut all = self.is_rigid.then(|| vec![Vec::from_iter(0..self.slots.len())])?;
        for alike in &self.alike {
            let span = alike.first..alike.first + alike.count * alike.width;
            let reordered = |slots: &Vec<usize>| {
                let orders =
                    slots[span.clone()].chunks(alike.width).permutations(alike.count).take(MAX_ORDERS + 1);
                orders
                    .map(|order| [&slots[..span.start], &order.concat(), &slots[span.end..]].concat())
                    .collect_vec()
            };
            all = all.iter().flat_map(reordered).take(MAX_ORDERS + 1).collect();
        }
        (all.len() <= MAX_ORDERS).then_some(all)
    }
}

impl Shape {
    /// The slots that occur in atoms alone.
    pub fn atom_slots(&self, vocabulary: &Vocabulary, skeleton: &Skeleton) -> Vec<(Var, Unknown)> {
        let vars = self.atoms.iter().flat_map(|atom| atom.term.var_occurrences());
        let mut slots: Vec<_> = vars.filter_map(|var| Some((var, slot_unknown(vocabulary, var)?))).collect();
        slots.retain(|(_, unknown)| unknown.index() as usize >= skeleton.slots.len());
        slots.sort_unstable();
        slots.dedup();
        slots
    }
}

/// Gives canonical names to the values and variables of a tuple of terms, and then of its atoms.
pub struct Namer<'v> {
    vocabulary: &'v Vocabulary,
    varying: &'v Varying,
    /// What each slot stands for, and its sort.
    pub values: Vec<Term>,
    sorts: Vec<SortId>,
    logical: IndexMap<Var, Var, FxBuildHasher>,
    alike: Vec<Alike>,
    has_hidden_symmetry: bool,
    keeps_formulas: bool,
}

impl<'v> Namer<'v> {
    pub fn new(vocabulary: &'v Vocabulary, varying: &'v Varying) -> Self {
        Namer {
            vocabulary,
            varying,
            values: Vec::with_capacity(16),
            sorts: Vec::with_capacity(16),
            logical: IndexMap::default(),
            alike: Vec::new(),
            has_hidden_symmetry: false,
            keeps_formulas: false,
        }
    }

    /// The skeleton, and what its variables stand for. The terms after the first are values of `carried`.
    pub fn skeleton(&mut self, terms: &[Term], carried: &[Term]) -> (Skeleton, Subst) {
        let name = |(position, term): (usize, &Term)| {
            self.keeps_formulas = position == 0 && self.count_formulas(term) >= MANY_FORMULAS;
            let own =
                position.checked_sub(1).and_then(|at| self.vocabulary.value_sort(carried.get(at)?.sort()));
            match own.filter(|_| self.vocabulary.is_value(term)) {
                Some(sort) => self.new_slot(term, sort),
                None => self.name(term, None),
            }
        };
        let terms = terms.iter().enumerate().map(name).collect();
        let slots: Vec<_> = (0..self.values.len()).map(|index| self.slot(index)).collect();
        let values = slots.iter().map(|&(var, _)| var).zip(self.values.iter().cloned());
        let naming = values
            .chain(self.logical.iter().map(|(&old, &new)| (new, self.vocabulary.sig().var(old))))
            .collect();
        let logical: Vec<Var> = self.logical.values().copied().collect();
        let is_rigid = logical.is_empty() && !self.has_hidden_symmetry;
        (Skeleton { terms, slots, logical, alike: std::mem::take(&mut self.alike), is_rigid }, naming)
    }

    pub fn slot(&self, index: usize) -> (Var, Unknown) {
        let sort = self.sorts[index];
        (slot_var(index, sort), Unknown::new(index as u32, self.vocabulary.domain(sort)))
    }

    fn new_slot(&mut self, value: &Term, sort: SortId) -> Term {
        self.sorts.push(sort);
        self.values.push(value.clone());
        self.vocabulary.sig().var(self.slot(self.values.len() - 1).0)
    }

    /// Whether the term is a small formula about numbers.
    fn is_formula(&self, term: &Term) -> bool {
        let is_boolean = |part: &Term| self.vocabulary.domain(part.sort()) == Domain::Boolean;
        let is_flag = |part: &Term| part.args().is_empty() && is_boolean(part);
        is_boolean(term)
            && self.vocabulary.is_value(term)
            && !term.subterms().any(is_flag)
            && term.subterms().nth(MAX_FORMULA_SIZE).is_none()
    }

    fn count_formulas(&self, term: &Term) -> usize {
        match term.has_smt_operator() {
            false => 0,
            true if self.vocabulary.is_value(term) => usize::from(self.is_formula(term)),
            true => deep(|| term.args().iter().map(|arg| self.count_formulas(arg)).sum()),
        }
    }

    fn own_sort(&self, value: &Term) -> SortId {
        self.vocabulary.value_sort(value.sort()).unwrap_or(value.sort())
    }

    /// The sort of the slot that stands for the term, if one does.
    fn slot_sort(&self, term: &Term, place: Option<Place>) -> Option<SortId> {
        let vocabulary = self.vocabulary;
        if let Some((numbers, number)) = vocabulary.numbers.as_ref().zip(vocabulary.number(term)) {
            let groups = vocabulary.groups(numbers, place.filter(|place| self.varying.contains(*place))?);
            return groups.iter().find(|(group, _)| Classes::of(&number).is_within(*group))?.1;
        }
        (vocabulary.is_value(term) && !(self.keeps_formulas && self.is_formula(term)))
            .then(|| self.own_sort(term))
    }

    /// The place of an argument, where that matters.
    fn place(&self, parent: &Term, position: usize) -> Option<Place> {
        self.vocabulary.numbers.is_some().then(|| self.vocabulary.place(parent, position))
    }

    fn name(&mut self, term: &Term, place: Option<Place>) -> Term {
        let sig = self.vocabulary.sig();
        if let Some(sort) = self.slot_sort(term, place) {
            return self.new_slot(term, sort);
        }
        if self.vocabulary.number(term).is_some() {
            return term.clone();
        }
        let Some(symbol) = sig.top_symbol(term) else {
            return sig.replace_vars(term, &mut |var| {
                let unused = Var::numbered(Family::Percent, self.logical.len() as u32 + 1, var.sort);
                Some(sig.var(*self.logical.entry(var).or_insert(unused)))
            });
        };
        if !symbol.axioms.comm {
            let mut positions = 0..;
            return sig.map_args(term, |arg| self.name(arg, self.place(term, positions.next().unwrap_or(0))));
        }
        let place = self.place(term, 0);
        let mut keyed: Vec<(Term, &Term)> =
            term.args().iter().map(|arg| (self.anonymous(arg, place), arg)).collect();
        keyed.sort_by(|a, b| a.0.cmp(&b.0));
        let mut args = Vec::with_capacity(keyed.len());
        for run in keyed.chunk_by(|a, b| a.0 == b.0) {
            let (first, inner) = (self.values.len(), self.alike.len());
            args.extend(run.iter().map(|(_, arg)| deep(|| self.name(arg, place))));
            let width = (self.values.len() - first) / run.len();
            if run.len() > 1 && width > 0 && self.vocabulary.logical_vars(&run[0].0).next().is_none() {
                self.has_hidden_symmetry |= self.alike.len() > inner;
                self.alike.truncate(inner);
                self.alike.push(Alike { first, width, count: run.len() });
            }
        }
        sig.with_args(term, args)
    }

    /// The term with one placeholder for all values of a sort, and one for all its variables.
    fn anonymous(&self, term: &Term, place: Option<Place>) -> Term {
        let (sig, mut positions) = (self.vocabulary.sig(), 0..);
        match self.slot_sort(term, place).or(term.as_var().map(|var| var.sort)) {
            Some(sort) => sig.var(slot_var(0, sort)),
            None if self.vocabulary.number(term).is_some() => term.clone(),
            None => {
                sig.map_args(term, |arg| self.anonymous(arg, self.place(term, positions.next().unwrap_or(0))))
            }
        }
    }

    /// Whether a later unifier can still tell anything about the atom.
    pub fn is_live(&self, atom: &Term, term_slots: usize) -> bool {
        let mut logical = self.vocabulary.logical_vars(atom).peekable();
        if logical.peek().is_some() {
            return logical.all(|var| self.logical.contains_key(&var));
        }
        let mut in_state = self.values[..term_slots].iter().flat_map(Term::subterms);
        atom.is_ground()
            || in_state
                .any(|part| part == atom || atom.var_occurrences().any(|var| part.as_var() == Some(var)))
    }

    /// Names a live atom. It shares the slots of equal values, and keeps its constants.
    pub fn atom(&mut self, atom: &Term) -> Term {
        let (vocabulary, sig) = (self.vocabulary, self.vocabulary.sig());
        if let Some(&var) = atom.as_var().and_then(|var| self.logical.get(&var)) {
            return sig.var(var);
        }
        sig.map_args(atom, |arg| {
            if !vocabulary.is_value(arg) {
                self.atom(arg)
            } else if arg.as_literal().is_some()
                || vocabulary.as_truth(arg).is_some()
                || vocabulary.number(arg).is_some()
            {
                arg.clone()
            } else {
                let known = self.values.iter().position(|value| value == arg);
                known
                    .map(|index| sig.var(self.slot(index).0))
                    .unwrap_or_else(|| self.new_slot(arg, self.own_sort(arg)))
            }
        })
    }
}
