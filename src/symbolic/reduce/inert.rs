//! Elements that a function defined with `owise` ignores.
//!
//! With `eq f(busy(X) S) = ... f(S) ...` and `eq f(S) = c [owise]`, no equation applies to `f(idle S)`. But `idle` is
//! only ever passed along in the rest of the multiset, so by induction the call equals `f(S)`.
//!
//! With `eq f(none) = true`, `eq f(idle S) = f(S)` and `eq f(S) = false [owise]` it is the other way round. An element that
//! no equation takes keeps the recursion from its end, so the call is `false`.

use rustc_hash::FxHashMap;

use super::Reducer;
use crate::symbolic::vocabulary::Vocabulary;
use crate::term::{Equation, Fragment, SmtOp, SortId, SymbolId, Term, Var};

/// A function that picks elements out of one argument, and looks at the rest only by calling itself on it.
struct Scan {
    argument: usize,
    union: Option<SymbolId>,
    elements: Vec<Term>,
    /// The other arguments that it picks as elements, as in `count(P, P S)`.
    keys: Vec<usize>,
    /// The sorts of the variables that take the rest.
    rest_sorts: Vec<SortId>,
    /// If some equation takes no rest: the value of a call with an element that is never taken.
    failure: Option<Term>,
}

pub struct Scans(FxHashMap<SymbolId, Scan>);

impl Scans {
    pub fn new(vocabulary: &Vocabulary) -> Self {
        let (sig, equations) = (vocabulary.sig(), &vocabulary.theory.equations);
        let is_candidate = |equation: &&Equation| {
            equation.owise
                && (vocabulary.value_sort(equation.lhs.sort()).is_some()
                    || vocabulary.is_bool(equation.lhs.sort()))
                && sig.top_symbol(&equation.lhs).is_some_and(|symbol| symbol.axioms.is_free())
        };
        let scan = |function: SymbolId| {
            let own: Vec<&Equation> =
                equations.iter().filter(|e| e.lhs.symbol() == function && !e.info.nonexec).collect();
            Some((
                function,
                (0..sig.symbol(function).arity())
                    .find_map(|argument| Scan::of(vocabulary, &own, argument))?,
            ))
        };
        Scans(
            equations
                .iter()
                .filter(is_candidate)
                .filter_map(|equation| scan(equation.lhs.symbol()))
                .collect(),
        )
    }

    /// An equal call without the elements that its function ignores, if it has any.
    pub fn strip(&self, reducer: &Reducer, term: &Term) -> Option<Term> {
        let (vocabulary, sig) = (&reducer.system.vocabulary, reducer.system.sig());
        let scan = self.0.get(&term.symbol())?;
        let multiset = &term.args()[scan.argument];
        let identity = sig.top_symbol(multiset).and_then(|symbol| symbol.axioms.identity.as_ref());
        let takes_all = |&sort: &SortId| {
            sig.has_sort(multiset, sort)
                && identity.is_some_and(|identity| sig.has_sort(&identity.element, sort))
        };
        if Some(multiset.symbol()) != scan.union || !scan.rest_sorts.iter().all(takes_all) {
            return None;
        }
        let is_single = |element: &Term| {
            sig.top_symbol(element).is_some_and(|symbol| symbol.axioms.is_free())
                && !vocabulary.is_value(element)
                && !reducer.is_waiting(element)
        };
        let keys = scan.keys.iter().map(|&key| &term.args()[key]);
        let is_inert = |element: &Term| {
            is_single(element)
                && !scan.elements.iter().any(|pattern| reducer.may_unify(pattern, element))
                && keys.clone().all(|key| is_single(key) && key.symbol() != element.symbol())
        };
        let rest: Vec<Term> = multiset.args().iter().filter(|element| !is_inert(element)).cloned().collect();
        if rest.len() == multiset.args().len() || reducer.is_waiting(multiset) {
            return None;
        }
        if scan.failure.is_some() {
            return scan.failure.clone();
        }
        let mut args = term.args().to_vec();
        args[scan.argument] = sig.app(multiset.symbol(), rest);
        Some(sig.with_args(term, args))
    }
}

impl Scan {
    fn of(vocabulary: &Vocabulary, equations: &[&Equation], argument: usize) -> Option<Self> {
        let is_plain = |element: &&Term| {
            vocabulary.sig().top_symbol(element).is_some_and(|symbol| symbol.axioms.is_free())
        };
        let mut scan = Scan {
            argument,
            union: None,
            elements: Vec::new(),
            keys: Vec::new(),
            rest_sorts: Vec::new(),
            failure: None,
        };
        for equation in equations {
            let pattern = &equation.lhs.args()[argument];
            let parts = if pattern.is_multiset() { pattern.args() } else { std::slice::from_ref(pattern) };
            if pattern.is_multiset() && *scan.union.get_or_insert(pattern.symbol()) != pattern.symbol() {
                return None;
            }
            let (mut vars, elements): (Vec<&Term>, Vec<&Term>) =
                parts.iter().partition(|part| part.as_var().is_some());
            let key = |var: &Term| {
                equation.lhs.args().iter().position(|arg| arg == var).filter(|&at| at != argument)
            };
            scan.keys
                .extend(vars.extract_if(.., |var| parts.len() > 1 && key(var).is_some()).filter_map(key));
            if vars.is_empty() && elements.iter().all(is_plain) {
                scan.failure = Some(failure(vocabulary, equations, argument)?);
                scan.elements.extend(elements.into_iter().cloned());
                continue;
            }
            let rest = vars.first()?.as_var().filter(|_| vars.len() == 1)?;
            let count = |term: &Term| term.var_occurrences().filter(|&var| var == rest).count();
            let in_condition =
                equation.condition.iter().flat_map(Fragment::terms).any(|term| count(term) > 0);
            let passed_on = recursive_uses(&equation.rhs, equation.lhs.symbol(), argument, rest);
            if in_condition
                || count(&equation.lhs) > 1
                || count(&equation.rhs) != passed_on
                || !elements.iter().all(is_plain)
            {
                return None;
            }
            scan.elements.extend(elements.into_iter().cloned());
            scan.rest_sorts.push(rest.sort);
        }
        let keeps_keys = |equation: &&Equation| {
            let parts = equation
                .condition
                .iter()
                .flat_map(Fragment::terms)
                .chain([&equation.rhs])
                .flat_map(Term::subterms);
            let mut calls = parts.filter(|call| call.symbol() == equation.lhs.symbol());
            scan.failure.is_none()
                && calls.all(|call| scan.keys.iter().all(|&key| call.args()[key] == equation.lhs.args()[key]))
        };
        let is_scan =
            if scan.keys.is_empty() { !scan.elements.is_empty() } else { equations.iter().all(keeps_keys) };
        is_scan.then_some(scan)
    }
}

/// `false`, if that is what `owise` gives for any call, and each equation with a rest joins the rest's outcome to values.
fn failure(vocabulary: &Vocabulary, equations: &[&Equation], argument: usize) -> Option<Term> {
    let sig = vocabulary.sig();
    let is_general = |it: &&&Equation| {
        it.owise
            && it.condition.is_empty()
            && it.lhs.args().iter().all(|arg| arg.as_var().is_some())
            && it.lhs.vars().len() == it.lhs.arity()
    };
    let falsehood = equations
        .iter()
        .find(is_general)
        .map(|it| &it.rhs)
        .filter(|it| vocabulary.as_truth(it) == Some(false))?;
    let fails_with_rest = |equation: &Equation| {
        let pattern = &equation.lhs.args()[argument];
        let parts = if pattern.is_multiset() { pattern.args() } else { std::slice::from_ref(pattern) };
        let Some(rest) = parts.iter().find(|part| part.as_var().is_some()) else { return true };
        let is_call = |part: &Term| {
            let mut pairs = part.args().iter().zip(equation.lhs.args()).enumerate();
            part.symbol() == equation.lhs.symbol()
                && pairs.all(|(at, (new, old))| new == if at == argument { rest } else { old })
        };
        let is_conjunction =
            sig.top_symbol(&equation.rhs).is_some_and(|symbol| symbol.smt_op() == Some(SmtOp::And));
        let conjuncts =
            if is_conjunction { equation.rhs.args() } else { std::slice::from_ref(&equation.rhs) };
        equation.rhs == *falsehood
            || (conjuncts.iter().any(is_call)
                && conjuncts.iter().all(|part| is_call(part) || vocabulary.is_value(part)))
    };
    equations.iter().all(|equation| fails_with_rest(equation)).then(|| falsehood.clone())
}

/// The calls of `function` that have `rest` itself as the scanned argument.
fn recursive_uses(term: &Term, function: SymbolId, argument: usize, rest: Var) -> usize {
    term.subterms()
        .filter(|call| call.symbol() == function && call.args()[argument].as_var() == Some(rest))
        .count()
}
