//! The left sides of a theory's variant equations, completed so that they apply to parts of flattened terms.
//!
//! Rewriting applies `a + b = c` inside `a + b + d`, but unification sees whole terms only. So for each equation
//! under an associative symbol, `a + b + Rest` is added unless some equation already covers it. Right sides
//! are not needed: narrowing only finds the instances at which a term reduces, and the rewriter reduces them.

use std::ops::ControlFlow;

use dashu_int::UBig;
use itertools::Itertools;

use super::screen::may_unify;
use super::subsumption::may_match;
use crate::rewrite::Pattern;
use crate::term::{Family, Fresh, Mark, Signature, SortId, Subst, Term, Theory, Var, deep, poll};

pub struct LeftSide {
    /// Over variables of the family `At` only.
    pub term: Term,
    pub variables: Vec<Var>,
    pattern: Pattern,
    /// Whether it was added to make the equations coherent.
    pub is_extension: bool,
    /// The position in the theory of the equation that it comes from.
    pub equation: usize,
}

pub struct VariantEquations {
    pub left_sides: Vec<LeftSide>,
}

impl VariantEquations {
    pub fn new(theory: &Theory) -> Self {
        let sig = &theory.signature;
        let mut fresh = Fresh::new(Family::At);
        let mut equations = VariantEquations { left_sides: Vec::new() };
        for (position, equation) in theory.equations.iter().enumerate() {
            if equation.variant && !equation.info.nonexec && equation.lhs.as_var().is_none() {
                // The new names are in the order of the old, so that multisets keep theirs.
                let vars = equation.lhs.vars().into_iter().sorted();
                let renaming: Subst = vars.map(|var| (var, sig.var(fresh.var(var.sort)))).collect();
                equations.add(sig, renaming.apply(sig, &equation.lhs), false, position);
            }
        }
        for index in 0..equations.left_sides.len() {
            for extension in extensions(sig, &equations.left_sides[index].term.clone(), &mut fresh) {
                if !equations.apply_at_top(sig, &extension) {
                    equations.add(sig, extension, true, equations.left_sides[index].equation);
                }
            }
        }
        equations
    }

    fn add(&mut self, sig: &Signature, term: Term, is_extension: bool, equation: usize) {
        let (pattern, variables) = (Pattern::new(sig, &term), term.vars().into_iter().collect());
        self.left_sides.push(LeftSide { pattern, variables, term, is_extension, equation });
    }

    fn apply_at_top(&self, sig: &Signature, term: &Term) -> bool {
        self.left_sides.iter().any(|left| {
            redexes(sig, term, &left.term).any(|redex| {
                let mut found = |_: &Subst| ControlFlow::Break(());
                may_match(sig, &left.term, &redex)
                    && left.pattern.for_each_match(sig, &redex, &Subst::new(), &mut found).is_break()
            })
        })
    }

    pub fn reduce(&self, sig: &Signature, term: &Term) -> bool {
        if term.as_var().is_some() || self.left_sides.is_empty() || term.is_marked(Mark::VariantReduced) {
            return false;
        }
        let reducible =
            deep(|| term.args().iter().any(|arg| self.reduce(sig, arg))) || self.apply_at_top(sig, term);
        // Matching gives up on a request to stop, and then proves nothing.
        if !reducible && poll().is_ok() {
            term.mark(Mark::VariantReduced);
        }
        reducible
    }

    /// Whether an equation may apply to some instance of the term, outside the values of its variables.
    pub fn may_narrow(&self, sig: &Signature, term: &Term) -> bool {
        !self.left_sides.is_empty()
            && term.subterms().filter(|subterm| subterm.as_var().is_none()).any(|subterm| {
                (self.left_sides.iter()).any(|left| {
                    redexes(sig, subterm, &left.term).any(|redex| may_unify(sig, &redex, &left.term))
                })
            })
    }
}

/// The terms at the top node of `term` to which a left side could apply: the term itself, if the kinds
/// agree, and within a tower `f^n(t)` the lower floors that the left side reaches.
pub fn redexes<'a>(sig: &'a Signature, term: &'a Term, left: &Term) -> impl Iterator<Item = Term> + use<'a> {
    let floors = match (term.exponent(), left.exponent()) {
        (Some(height), Some(reach)) if term.symbol() == left.symbol() => {
            (height - UBig::ONE).min(reach.clone())
        }
        _ => UBig::ZERO,
    };
    let lower = std::iter::successors(Some(floors), |floor| (!floor.is_zero()).then(|| floor - UBig::ONE))
        .filter(|floor| !floor.is_zero())
        .map(|floor| sig.power(term.symbol(), floor, term.args()[0].clone()));
    (sig.kind_of(term) == sig.kind_of(left)).then(|| term.clone()).into_iter().chain(lower)
}

fn extensions(sig: &Signature, left: &Term, fresh: &mut Fresh) -> Vec<Term> {
    let symbol = sig.symbol(left.symbol());
    if !symbol.axioms.assoc {
        return Vec::new();
    }
    let mut sorts: Vec<SortId> =
        symbol.declarations().iter().flat_map(|d| d.domain.iter().copied()).collect();
    sorts.sort_by_key(|&sort| sig.sorts().rank(sort));
    let greatest = sorts[0];
    let sort = if sorts.iter().all(|&sort| sig.sorts().leq(sort, greatest)) {
        greatest
    } else {
        sig.sorts().top(sig.sorts().kind_of(greatest))
    };
    let (before, after) = (sig.var(fresh.var(sort)), sig.var(fresh.var(sort)));
    let mut shapes = vec![vec![left.clone(), after.clone()]];
    if !symbol.axioms.comm {
        shapes.extend([vec![before.clone(), left.clone()], vec![before, left.clone(), after]]);
    }
    shapes.into_iter().map(|args| sig.app(left.symbol(), args)).collect()
}
