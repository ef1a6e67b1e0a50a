//! What the instances of a pattern can look like. Every answer errs on the side of "it may".

use crate::term::{Signature, SortId, SymbolId, Term};

/// The top symbol that all instances have, if there is one.
pub fn stable_top(signature: &Signature, pattern: &Term) -> Option<SymbolId> {
    signature.top_symbol(pattern)?;
    survivors(signature, pattern).is_empty().then(|| pattern.symbol())
}

/// Whether an instance of `pattern` may have the top `symbol`.
pub fn may_have_top(signature: &Signature, pattern: &Term, symbol: SymbolId) -> bool {
    match pattern.as_var() {
        Some(var) => {
            let sorts = signature.sorts();
            sorts.kind_of(var.sort) == sorts.kind_of(signature.symbol(symbol).declarations()[0].range)
        }
        None => {
            pattern.symbol() == symbol
                || survivors(signature, pattern).iter().any(|arg| may_have_top(signature, arg, symbol))
        }
    }
}

/// Whether an instance of `pattern` may be the ground term `value`.
pub fn may_equal(signature: &Signature, pattern: &Term, value: &Term) -> bool {
    match pattern.as_var() {
        Some(var) => signature.has_sort(value, var.sort),
        None if pattern.is_ground() => pattern == value,
        None => {
            pattern.symbol() == value.symbol()
                || survivors(signature, pattern).iter().any(|arg| may_equal(signature, arg, value))
        }
    }
}

/// The arguments that an instance may collapse to.
fn survivors<'t>(signature: &Signature, pattern: &'t Term) -> Vec<&'t Term> {
    let axioms = &signature.symbol(pattern.symbol()).axioms;
    let args = pattern.args();
    if pattern.is_ground() || !axioms.may_collapse() {
        return Vec::new();
    }
    let Some(identity) = axioms.identity.as_ref().filter(|_| !axioms.idem) else {
        return args.iter().collect();
    };
    let mut solid = (0..args.len()).filter(|&i| !may_equal(signature, &args[i], &identity.element));
    let side_allows = |&i: &usize| (identity.left || i == 0) && (identity.right || i + 1 == args.len());
    match (solid.next(), solid.next()) {
        (None, _) => (0..args.len()).filter(side_allows).map(|i| &args[i]).collect(),
        (only, None) => only.filter(side_allows).map(|i| &args[i]).into_iter().collect(),
        _ => Vec::new(),
    }
}

/// The greatest sorts that an argument of an associative `symbol` can have in a term of sort `sort`.
/// There are none if no term with that top has the sort.
pub fn element_sorts(signature: &Signature, symbol: SymbolId, sort: SortId) -> Vec<SortId> {
    let sorts = signature.sorts();
    let mut found: Vec<SortId> = Vec::new();
    let mut pending = vec![sort];
    while let Some(upper) = pending.pop() {
        let fitting = signature.symbol(symbol).declarations().iter().filter(|d| sorts.leq(d.range, upper));
        for &argument in fitting.flat_map(|declaration| &declaration.domain) {
            if !found.iter().any(|&known| sorts.leq(argument, known)) {
                found.retain(|&known| !sorts.leq(known, argument));
                found.push(argument);
                pending.push(argument);
            }
        }
    }
    found
}
