//! The forms that a whole module must have. Those that concern one state are checked by the step that meets it.
//!
//! `docs/method.md` lists them all, each with its argument.

use indexmap::IndexSet;

use super::obstacle::Obstacle;
use super::query::Query;
use super::relax::{Purpose, Relaxer};
use super::system::System;
use crate::rewrite::{Plan, stable_top};
use crate::term::{Equation, Fragment, Fresh, Hook, KindId, Rule, Stopped, Subst, SymbolId, Term};

/// What keeps any search of the module from being a proof.
pub fn general_obstacles(system: &System) -> Vec<Obstacle> {
    let (theory, sig) = (system.theory(), system.sig());
    let mut found = Vec::from_iter((!theory.lost.is_empty()).then_some(Obstacle::LostStatement));
    let loose = theory.equations.iter().filter(|it| !it.info.nonexec && stable_top(sig, &it.lhs).is_none());
    found.extend(
        loose.filter(|it| matches_lone_value(system, &it.lhs)).map(|it| Obstacle::Collapse(it.lhs.clone())),
    );
    found.extend(matched_constant(system).map(Obstacle::MatchedConstant));
    // `counter` rewrites by a rule of its own.
    for &counter in sig.symbols_hooked(Hook::Counter) {
        found.push(Obstacle::BuiltIn(sig.constant(counter)));
    }
    found
}

/// A constant that looks like a parameter in a rule's arithmetic, where it would only make the rule stuck. One for which
/// equations extend the arithmetic, such as an infinity, is meant as a term.
fn matched_constant(system: &System) -> Option<Term> {
    let (theory, sig, vocabulary) = (system.theory(), system.sig(), &system.vocabulary);
    let is_operation = |part: &&Term| sig.top_symbol(part).is_some_and(|symbol| symbol.smt_op().is_some());
    let is_meant_as_term = |constant: &Term| {
        let mut sides = theory.equations.iter().map(|equation| &equation.lhs);
        sig.symbol(constant.symbol()).declarations()[0].ctor
            || sides.any(|lhs| {
                lhs == constant || (is_operation(&lhs) && !lhs.is_ground() && lhs.args().contains(constant))
            })
    };
    let rules = system.rules_used().map(|rule| &theory.rules[rule]);
    let terms = rules.flat_map(|rule| rule.condition.iter().flat_map(Fragment::terms).chain([&rule.rhs]));
    let mut operands = terms.flat_map(Term::subterms).filter(is_operation).flat_map(Term::args);
    let is_misused = |operand: &&Term| {
        operand.is_constant()
            && operand.as_literal().is_none()
            && sig.smt_sort(operand.sort()).is_some()
            && !vocabulary.is_value(operand)
            && !is_meant_as_term(operand)
    };
    operands.find(is_misused).cloned()
}

fn matches_lone_value(system: &System, lhs: &Term) -> bool {
    let (sig, vocabulary) = (system.sig(), &system.vocabulary);
    let kin = sig.sorts().members(sig.kind_of(lhs)).iter();
    kin.filter(|&&sort| vocabulary.value_sort(sort) == Some(sort)).any(|&sort| {
        let (relaxed, value) =
            (Relaxer::new(vocabulary, Purpose::Definition).pattern(lhs), Fresh::default().var(sort));
        let mut stop = |_: &Subst| std::ops::ControlFlow::Break(());
        relaxed.pattern.for_each_match(sig, &sig.var(value), &Subst::new(), &mut stop).is_break()
    })
}

/// Variant unification takes every argument for a normal form, which a lazy one need not be.
pub fn forward_obstacle(system: &System, query: &Query) -> Option<Obstacle> {
    let variants: Vec<&Equation> =
        system.theory().equations.iter().filter(|equation| equation.variant).collect();
    variants.first()?;
    let mut constructors = constructors_below(system, system.sig().kind_of(&query.target));
    constructors.retain(|&id| system.sig().symbol(id).strategy.is_some() && may_meet(system, id, &variants));
    lazy_constructor(system, &constructors)
}

/// Whether one of the equations has the symbol, or may apply somewhere in its arguments.
fn may_meet(system: &System, id: SymbolId, equations: &[&Equation]) -> bool {
    let (sig, sorts) = (system.sig(), system.sig().sorts());
    let arguments =
        |id: SymbolId| sig.symbol(id).declarations()[0].domain.iter().map(|&sort| sorts.kind_of(sort));
    let (mut kinds, mut next) = (IndexSet::<KindId>::from_iter(arguments(id)), 0);
    while let Some(&kind) = kinds.get_index(next) {
        next += 1;
        let own = sig.symbols().filter(|(_, symbol)| sorts.kind_of(symbol.declarations()[0].range) == kind);
        kinds.extend(own.flat_map(|(id, _)| arguments(id)));
    }
    let has_symbol = |side: &Term| side.subterms().any(|part| part.symbol() == id);
    equations
        .iter()
        .any(|it| kinds.contains(&sig.kind_of(&it.lhs)) || has_symbol(&it.lhs) || has_symbol(&it.rhs))
}

/// A backward search speaks of constructor terms, and looks for a rule's right side in them. So every reachable state
/// must be such a term, and must show the right side as the step left it.
pub fn backward_obstacles(system: &System, query: &Query) -> Result<Vec<Obstacle>, Stopped> {
    let mut found = Vec::new();
    for (start, _) in &query.starts {
        found.extend(system.partial_part(start)?.map(Obstacle::Partial));
    }
    let constructors = constructors_below(system, system.sig().kind_of(&query.target));
    found.extend(lazy_constructor(system, &constructors));
    for index in system.rules_used() {
        found.extend(backward_obstacle(system, index, &constructors)?);
    }
    Ok(found)
}

/// `constructors` are those that states may hold.
pub(super) fn backward_obstacle(
    system: &System,
    index: usize,
    constructors: &[SymbolId],
) -> Result<Option<Obstacle>, Stopped> {
    let rule = &system.theory().rules[index];
    for fragment in &rule.condition {
        match fragment {
            Fragment::Rewrite { .. } => return Ok(Some(Obstacle::RewriteCondition(index))),
            Fragment::Match { subject, .. } => match system.partial_part(subject)? {
                Some(part) => return Ok(Some(Obstacle::Partial(part))),
                None => continue,
            },
            Fragment::Equal(..) | Fragment::Sort(..) => {}
        }
    }
    if has_equation_above(system, rule, constructors) {
        return Ok(Some(Obstacle::EquationAbove(index)));
    }
    Ok(system.partial_part(&rule.rhs)?.map(Obstacle::Partial))
}

/// The constructors of this kind, and of the kinds of their arguments in turn.
pub(super) fn constructors_below(system: &System, kind: KindId) -> Vec<SymbolId> {
    let (sorts, mut kinds, mut found) = (system.sig().sorts(), vec![kind], Vec::new());
    let mut next = 0;
    while let Some(&kind) = kinds.get(next) {
        next += 1;
        for (id, declaration) in
            system.constructors.declarations().filter(|(_, d)| sorts.kind_of(d.range) == kind)
        {
            found.push(id);
            for below in declaration.domain.iter().map(|&sort| sorts.kind_of(sort)) {
                kinds.extend((!kinds.contains(&below)).then_some(below));
            }
        }
    }
    found
}

fn lazy_constructor(system: &System, constructors: &[SymbolId]) -> Option<Obstacle> {
    let (sig, mut fresh) = (system.sig(), Fresh::default());
    let has_strategy = |id: &&SymbolId| sig.symbol(**id).strategy.is_some();
    let &lazy = constructors
        .iter()
        .filter(has_strategy)
        .find(|&&id| matches!(system.rewriter.plan(id), Plan::Lazy(_)))?;
    let args: Vec<Term> =
        sig.symbol(lazy).declarations()[0].domain.iter().map(|&it| sig.var(fresh.var(it))).collect();
    Some(Obstacle::Lazy(sig.app(lazy, args)))
}

/// Whether some constructor that may stand above a redex of the rule has equations.
fn has_equation_above(system: &System, rule: &Rule, constructors: &[SymbolId]) -> bool {
    let (sig, sorts) = (system.sig(), system.sig().sorts());
    let (mut kinds, mut next) = (vec![sig.kind_of(&rule.lhs)], 0);
    while let Some(&kind) = kinds.get(next) {
        next += 1;
        for (&id, symbol) in constructors.iter().map(|id| (id, sig.symbol(*id))) {
            let declaration = &symbol.declarations()[0];
            let is_open = |position: &usize| symbol.axioms.assoc || !symbol.frozen.contains(position);
            if (0..symbol.arity()).filter(is_open).any(|at| sorts.kind_of(declaration.domain[at]) == kind) {
                if system.vocabulary.may_reduce(id) || symbol.axioms.idem {
                    return true;
                }
                let above = sorts.kind_of(declaration.range);
                kinds.extend((!kinds.contains(&above)).then_some(above));
            }
        }
    }
    false
}
