//! The greatest sorts for variables under which terms have the sorts asked of them.
//!
//! Declarations are read as if nothing collapsed. That covers the instances that do collapse whenever the sort
//! asked for still holds after putting the identity back. Where it does not, as when `X:Elt` is bound to a
//! union of sets, the arguments that could vanish are reported, and the solver tries each.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::screen::may_vanish;
use crate::term::{Identity, Signature, SortId, Sorts, Stopped, SymbolId, Term, Var, deep, poll};

/// Lower sorts for some variables.
#[derive(Clone, Default)]
pub struct Assignment(SmallVec<[(Var, SortId); 2]>);

impl Assignment {
    pub fn sort_of(&self, var: Var) -> SortId {
        self.0.iter().find(|entry| entry.0 == var).map_or(var.sort, |entry| entry.1)
    }

    fn is_below(&self, sorts: &Sorts, other: &Assignment) -> bool {
        other.0.iter().all(|&(var, sort)| sorts.leq(self.sort_of(var), sort))
    }

    /// The greatest assignments below this one in which `var` has at most `bound`.
    fn lowered(&self, sorts: &Sorts, var: Var, bound: SortId) -> impl Iterator<Item = Assignment> {
        sorts.meet(self.sort_of(var), bound).into_iter().map(move |sort| {
            let others = self.0.iter().copied().filter(|entry| entry.0 != var);
            Assignment(others.chain([(var, sort)]).collect())
        })
    }
}

/// Assignments of which none is below another.
type Alternatives = Vec<Assignment>;

pub struct Sorting<'a> {
    sig: &'a Signature,
    /// Equations between a subterm and an identity that may give solutions which no assignment covers.
    pub helpful_collapses: Vec<(Term, Term)>,
}

impl<'a> Sorting<'a> {
    pub fn new(sig: &'a Signature) -> Self {
        Sorting { sig, helpful_collapses: Vec::new() }
    }

    pub fn solve<'t>(
        &mut self,
        demands: impl Iterator<Item = (&'t Term, SortId)>,
    ) -> Result<Alternatives, Stopped> {
        let mut all = vec![Assignment::default()];
        for (term, sort) in demands {
            if !all.is_empty() && !self.sig.has_sort(term, sort) {
                let more = deep(|| self.lower(term, sort))?;
                all = self.both(&all, &more)?;
            }
        }
        Ok(all)
    }

    /// For a term that lacks the sort as it stands.
    fn lower(&mut self, term: &Term, sort: SortId) -> Result<Alternatives, Stopped> {
        let sig = self.sig;
        if term.is_ground() {
            return Ok(Vec::new());
        }
        if let Some(var) = term.as_var() {
            return Ok(Assignment::default().lowered(sig.sorts(), var, sort).collect());
        }
        let axioms = &sig.symbol(term.symbol()).axioms;
        if let Some(identity) = axioms.identity.as_ref().filter(|id| !self.absorbs(term.symbol(), id, sort)) {
            let vanishing =
                term.args().iter().filter(|arg| !arg.is_ground() && may_vanish(sig, arg, identity));
            self.helpful_collapses.extend(vanishing.map(|arg| (arg.clone(), identity.element.clone())));
        }
        if axioms.assoc {
            return self.lower_prefix(term, term.args().len(), sort, &mut FxHashMap::default());
        }
        let domains =
            if axioms.iter { self.base_sorts(term, sort) } else { self.domains(term.symbol(), sort) };
        let mut any = Vec::new();
        for domain in domains {
            let found = self.solve(term.args().iter().zip(domain))?;
            self.either(&mut any, found);
        }
        Ok(any)
    }

    /// Gives the sort to the first `length` arguments of a flattened term, taken together.
    fn lower_prefix(
        &mut self,
        term: &Term,
        length: usize,
        sort: SortId,
        known: &mut FxHashMap<(usize, SortId), Alternatives>,
    ) -> Result<Alternatives, Stopped> {
        let last = &term.args()[length - 1];
        if length == 1 || self.sig.sorts().is_kind(sort) {
            return self.solve([(last, sort)].into_iter());
        }
        if let Some(found) = known.get(&(length, sort)) {
            return Ok(found.clone());
        }
        let mut any = Vec::new();
        for domain in self.domains(term.symbol(), sort) {
            let for_last = self.solve([(last, domain[1])].into_iter())?;
            if !for_last.is_empty() {
                let for_rest = deep(|| self.lower_prefix(term, length - 1, domain[0], known))?;
                self.either(&mut any, self.both(&for_rest, &for_last)?);
            }
        }
        known.insert((length, sort), any.clone());
        Ok(any)
    }

    /// The maximal argument sorts with which the symbol has at most `sort`.
    fn domains(&self, symbol: SymbolId, sort: SortId) -> Vec<SmallVec<[SortId; 4]>> {
        let (sorts, symbol) = (self.sig.sorts(), self.sig.symbol(symbol));
        let mut maximal = Vec::new();
        let below = |a: &SmallVec<_>, b: &SmallVec<_>| a.iter().zip(b).all(|(&a, &b)| sorts.leq(a, b));
        for declaration in symbol.declarations().iter().filter(|d| sorts.leq(d.range, sort)) {
            keep_maximal(&mut maximal, SmallVec::from_slice(&declaration.domain), below);
            if symbol.axioms.comm {
                keep_maximal(&mut maximal, declaration.domain.iter().rev().copied().collect(), below);
            }
        }
        maximal
    }

    /// The sorts of `t` with which `f^n(t)` has at most `sort`.
    fn base_sorts(&self, power: &Term, sort: SortId) -> Vec<SmallVec<[SortId; 4]>> {
        let sorts = self.sig.sorts();
        let Some(exponent) = power.exponent() else { return Vec::new() };
        let fits = |&base: &SortId| {
            let probe = self.sig.var(crate::term::Fresh::default().var(base));
            self.sig.has_sort(&self.sig.power(power.symbol(), exponent.clone(), probe), sort)
        };
        let mut maximal = Vec::new();
        for base in sorts.members(sorts.kind_of(sort)).iter().copied().filter(fits) {
            keep_maximal(&mut maximal, base, |&a, &b| sorts.leq(a, b));
        }
        maximal.into_iter().map(|base| SmallVec::from_slice(&[base])).collect()
    }

    /// Whether a term keeps this sort when the identity is written out anywhere among its arguments.
    fn absorbs(&self, id: SymbolId, identity: &Identity, sort: SortId) -> bool {
        let (sig, empty) = (self.sig, identity.element.sort());
        let fits = |left, right| sig.sorts().leq(sig.result_sort(id, [left, right]), sort);
        let axioms = &sig.symbol(id).axioms;
        let between =
            |domain: &SmallVec<[SortId; 4]>| fits(sig.result_sort(id, [domain[0], empty]), domain[1]);
        (!identity.left || fits(empty, sort))
            && (!identity.right || fits(sort, empty))
            && (axioms.comm || !axioms.assoc || self.domains(id, sort).iter().all(between))
    }

    fn either(&self, any: &mut Alternatives, more: Alternatives) {
        for assignment in more {
            keep_maximal(any, assignment, |a, b| a.is_below(self.sig.sorts(), b));
        }
    }

    fn both(&self, firsts: &Alternatives, seconds: &Alternatives) -> Result<Alternatives, Stopped> {
        let mut any = Vec::new();
        for first in firsts {
            poll()?;
            for second in seconds {
                let mut merged = vec![first.clone()];
                for &(var, sort) in &second.0 {
                    merged = merged
                        .iter()
                        .flat_map(|partial| partial.lowered(self.sig.sorts(), var, sort))
                        .collect();
                }
                self.either(&mut any, merged);
            }
        }
        Ok(any)
    }
}

fn keep_maximal<T>(maximal: &mut Vec<T>, new: T, below: impl Fn(&T, &T) -> bool) {
    if !maximal.iter().any(|old| below(&new, old)) {
        maximal.retain(|old| !below(old, &new));
        maximal.push(new);
    }
}
