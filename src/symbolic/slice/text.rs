//! The statements that a query's runs can use, and the symbols that their terms can have.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::Fillers;
use crate::rewrite::{Plan, may_have_top};
use crate::symbolic::places::Place;
use crate::symbolic::query::Query;
use crate::symbolic::system::System;
use crate::symbolic::vocabulary::is_literal_class;
use crate::term::{Fragment, Fresh, Hook, SortId, Stopped, SymbolId, Term, Var};

pub type Symbols = BTreeSet<SymbolId>;

/// A rule, an equation, a membership, or an end of the query.
#[derive(Default)]
pub struct Statement {
    pub patterns: Vec<Term>,
    /// The terms that it evaluates.
    pub bodies: Vec<Term>,
    /// Those of them whose normal forms it compares.
    pub compared: Vec<[Term; 2]>,
    /// The variables that have a value beforehand.
    pub given: Vec<Var>,
}

impl Statement {
    /// `None` if it has a rewrite condition.
    fn new(pattern: &Term, condition: &[Fragment], result: Option<&Term>) -> Option<Self> {
        let mut new = Statement { patterns: vec![pattern.clone()], ..Statement::default() };
        for fragment in condition {
            match fragment {
                Fragment::Equal(a, b) => {
                    new.bodies.extend([a.clone(), b.clone()]);
                    new.compared.push([a.clone(), b.clone()]);
                }
                Fragment::Match { pattern, subject } => {
                    new.patterns.push(pattern.clone());
                    new.bodies.push(subject.clone());
                }
                Fragment::Sort(term, _) => new.bodies.push(term.clone()),
                Fragment::Rewrite { .. } => return None,
            }
        }
        new.bodies.extend(result.cloned());
        Some(new)
    }

    pub fn parts(&self) -> impl Iterator<Item = &Term> {
        self.patterns.iter().chain(&self.bodies).flat_map(Term::subterms)
    }

    /// The variables that no pattern binds.
    pub fn unknowns(&self) -> impl Iterator<Item = Var> {
        let is_bound = |var: &Var| self.patterns.iter().any(|pattern| pattern.has_var(*var));
        self.bodies.iter().flat_map(Term::var_occurrences).filter(move |var| !is_bound(var))
    }
}

pub struct Text<'s> {
    pub system: &'s System,
    pub statements: Vec<Statement>,
    /// By their numbers in the theory.
    pub equations: BTreeSet<usize>,
    pub memberships: BTreeSet<usize>,
    pub symbols: Symbols,
    /// The symbols that may remain in a normal form.
    pub data: Symbols,
}

impl<'s> Text<'s> {
    /// `None` if the query or the module has a form of which the analysis knows nothing.
    pub fn of(system: &'s System, query: &Query) -> Result<Option<Self>, Stopped> {
        // An impasse rests on which rules are ticks, and that is read off their right sides.
        let is_plain = query.irreducible.is_empty() && query.impasse.is_none();
        if !is_plain || !system.scope.is_auto || system.vocabulary.has_smt_sorts() {
            return Ok(None);
        }
        let is_applied = |part: &Term| system.vocabulary.is_applied_in_target(part);
        let conjuncts = query.starts.iter().flat_map(|(_, conjuncts)| conjuncts).chain(&query.constraint);
        let tests: Vec<Fragment> = conjuncts.filter_map(|conjunct| system.holds(conjunct)).collect();
        let starts = query.starts.iter().map(|(term, _)| term.clone()).collect();
        let given = Vec::from_iter(query.start_vars());
        let mut statements = vec![Some(Statement { bodies: starts, ..Statement::default() })];
        // A replay matches the target as it is written, and a search its normal form.
        for target in [query.target.clone(), system.reduce(&query.target)?] {
            let (pattern, calls) = system.without_calls(&target, &is_applied)?;
            let condition = [&calls[..], &query.condition, &tests].concat();
            let statement = Statement::new(&pattern, &condition, None);
            statements.push(statement.map(|it| Statement { given: given.clone(), ..it }));
        }
        let rules = &system.theory().rules;
        statements.extend(rules.iter().map(|it| Statement::new(&it.lhs, &it.condition, Some(&it.rhs))));
        let statements = statements.into_iter().collect::<Option<Vec<_>>>();
        Ok(statements.and_then(|statements| Text::closing(system, statements)))
    }

    /// With the equations and memberships that these statements lead to.
    fn closing(system: &'s System, statements: Vec<Statement>) -> Option<Self> {
        let (theory, sig, vocabulary) = (system.theory(), system.sig(), &system.vocabulary);
        if statements.iter().flat_map(Statement::unknowns).any(|var| vocabulary.is_logical(var)) {
            return None;
        }
        let matched = symbols_in(statements.iter().flat_map(|it| &it.patterns).flat_map(Term::subterms));
        let (equations, memberships, symbols, data) = Default::default();
        let mut text = Text { system, statements, equations, memberships, symbols, data };
        let spelling = [Hook::Succ, Hook::Minus, Hook::Division, Hook::SystemTrue, Hook::SystemFalse];
        let mut open: Vec<SymbolId> =
            spelling.iter().flat_map(|&it| sig.symbols_hooked(it)).copied().collect();
        open.extend(symbols_in(sig.identities().flat_map(Term::subterms)));
        let mut read = 0;
        loop {
            open.extend(symbols_in(text.statements[read..].iter().flat_map(Statement::parts)));
            read = text.statements.len();
            let Some(symbol) = open.pop() else { break };
            if !text.symbols.insert(symbol) {
                continue;
            }
            text.is_understood(symbol).then_some(())?;
            open.extend(text.built_by(symbol));
            for number in system.rewriter.equations_for(symbol).filter(|&it| text.equations.insert(it)) {
                let equation = Some(&theory.equations[number]).filter(|it| !it.variant)?;
                text.statements.push(Statement::new(
                    &equation.lhs,
                    &equation.condition,
                    Some(&equation.rhs),
                )?);
            }
            for (number, membership) in theory.memberships.iter().enumerate() {
                if may_have_top(sig, &membership.term, symbol) && text.memberships.insert(number) {
                    text.statements.push(Statement::new(&membership.term, &membership.condition, None)?);
                }
            }
        }
        let is_data = |id: &SymbolId| match sig.symbol(*id).hook() {
            Some(Hook::Branch | Hook::Equality | Hook::CommutativeDecomposeEquality | Hook::SortTest) => {
                false
            }
            Some(_) => true,
            None => !vocabulary.may_reduce(*id) || matched.contains(id) || vocabulary.may_remain(*id),
        };
        text.data = text.symbols.iter().copied().filter(is_data).collect();
        Some(text)
    }

    /// Whether the symbol evaluates its arguments and looks at them only by its equations, or as numbers and strings.
    fn is_understood(&self, id: SymbolId) -> bool {
        use Hook::*;
        let (system, symbol) = (self.system, self.system.sig().symbol(id));
        let is_linear = |number: usize| {
            let equation = &system.theory().equations[number];
            equation.condition.is_empty()
                && equation.lhs.var_occurrences().count() == equation.lhs.vars().len()
        };
        if matches!(system.rewriter.plan(id), Plan::Lazy(_)) {
            // Such as `_and-then_`.
            let is_test = system.vocabulary.is_bool(symbol.declarations()[0].range);
            return is_test
                && system.vocabulary.may_reduce(id)
                && system.rewriter.equations_for(id).all(is_linear);
        }
        let is_test = |hook| matches!(hook, Branch | Equality | CommutativeDecomposeEquality | SortTest);
        let is_data =
            |hook| matches!(hook, SystemTrue | SystemFalse | Succ | Minus | Division | ObjectConstructor);
        let is_on_numbers = |hook| matches!(hook, NumberOp | AcuNumberOp | CuiNumberOp | RandomOp | FloatOp);
        let is_on_strings = |hook| matches!(hook, StringOp | QuotedIdentifierOp);
        is_literal_class(symbol)
            || symbol
                .hook()
                .is_none_or(|it| is_test(it) || is_data(it) || is_on_numbers(it) || is_on_strings(it))
    }

    /// The symbols with which a built-in operator makes its results.
    pub fn built_by(&self, id: SymbolId) -> Symbols {
        let Some(special) = self.system.sig().symbol(id).special() else { return Symbols::new() };
        let mut symbols = symbols_in(special.terms.iter().flat_map(|(_, term)| term.subterms()));
        symbols.extend(special.ops.iter().map(|&(_, symbol)| symbol));
        symbols
    }

    /// The arguments that only statements look at, and whose sort has no bearing on that of their term.
    pub fn places(&self) -> impl Iterator<Item = Place> {
        let sig = self.system.sig();
        let mut built_in = symbols_in(sig.identities().flat_map(Term::subterms));
        built_in.extend(self.symbols.iter().flat_map(|&id| self.built_by(id)));
        let is_plain = move |id: &SymbolId| {
            let symbol = sig.symbol(*id);
            symbol.axioms.is_free()
                && symbol.special().is_none()
                && symbol.strategy.is_none()
                && !built_in.contains(id)
        };
        let places = |id: SymbolId| (0..sig.symbol(id).arity()).map(move |position| (id, position));
        let has_one_sort = |&(id, position): &Place| {
            sig.symbol(id).declarations().iter().all(|it| it.domain[position] == self.sort_at((id, position)))
        };
        self.symbols.iter().copied().filter(is_plain).flat_map(places).filter(has_one_sort)
    }

    pub fn sort_at(&self, (symbol, position): Place) -> SortId {
        self.system.sig().symbol(symbol).declarations()[0].domain[position]
    }

    /// Whether the term is a ground normal form by its very symbols.
    pub fn is_inert(&self, term: &Term) -> bool {
        let vocabulary = &self.system.vocabulary;
        let is_inert = |part: &Term| {
            part.as_literal().is_some()
                || vocabulary.number(part).is_some()
                || (vocabulary.is_constructor(part.symbol()) && !vocabulary.may_reduce(part.symbol()))
        };
        vocabulary.is_concrete(term) && term.subterms().all(is_inert)
    }

    /// A smallest term of the place's sort.
    pub fn filler(&self, place: Place) -> Option<Term> {
        let (system, sort) = (self.system, self.sort_at(place));
        let number = system.vocabulary.numbers_at(sort).and_then(|_| system.any_value(sort));
        let written =
            self.statements.iter().flat_map(Statement::parts).filter(|part| part.is_ground()).cloned();
        let offers = number
            .into_iter()
            .chain(written)
            .chain(system.constructors.smallest(sort, &mut Fresh::default()));
        offers
            .filter(|it| system.sig().has_sort(it, sort) && self.is_inert(it))
            .min_by_key(|it| it.subterms().count())
    }

    /// Whether a statement computes something new for a place that a state may have.
    pub fn computes_at(&self, fillers: &Fillers) -> bool {
        let is_computed = |part: &Term, (position, arg): (usize, &Term)| {
            fillers.contains_key(&(part.symbol(), position)) && !arg.is_ground() && arg.as_var().is_none()
        };
        let parts = self.statements.iter().flat_map(|it| &it.bodies).flat_map(Term::subterms);
        let mut data = parts.filter(|part| self.data.contains(&part.symbol()));
        data.any(|part| part.args().iter().enumerate().any(|arg| is_computed(part, arg)))
    }

    /// The symbols that are no data, except those whose calls are only ever compared with a constant.
    pub fn functions(&self) -> Vec<SymbolId> {
        let mut found = Symbols::new();
        for statement in &self.statements {
            let comparisons = self.comparisons(statement);
            let sides = comparisons.iter().flat_map(|&[a, b]| [(a, b), (b, a)]);
            let is_constant = |term: &Term| term.is_constant() && self.is_inert(term);
            let mut tested: Vec<&Term> =
                sides.filter(|(_, other)| is_constant(other)).map(|it| it.0).collect();
            for call in statement.bodies.iter().flat_map(Term::subterms).filter(|it| it.as_var().is_none()) {
                match tested.iter().position(|it| *it == call) {
                    Some(position) => drop(tested.swap_remove(position)),
                    None => drop(found.insert(call.symbol())),
                }
            }
        }
        let is_function = |id: &SymbolId| {
            let hook = self.system.sig().symbol(*id).hook();
            !self.data.contains(id) && hook.is_none_or(|hook| hook == Hook::Branch)
        };
        found.into_iter().filter(is_function).collect()
    }

    /// The pairs of terms that a statement tests for equality.
    pub fn comparisons<'t>(&self, statement: &'t Statement) -> Vec<[&'t Term; 2]> {
        let sig = self.system.sig();
        let operands = |part: &'t Term| match (sig.top_symbol(part)?.hook()?, part.args()) {
            (Hook::Equality | Hook::CommutativeDecomposeEquality, [a, b]) => Some([a, b]),
            _ => None,
        };
        let tests = statement.bodies.iter().flat_map(Term::subterms).filter_map(operands);
        statement.compared.iter().map(|[a, b]| [a, b]).chain(tests).collect()
    }

    /// The symbols in the data of these sorts. With `is_open`, only those at positions where rules apply.
    pub fn below(&self, sorts: impl IntoIterator<Item = SortId>, is_open: bool) -> Symbols {
        let (sig, vocabulary) = (self.system.sig(), &self.system.vocabulary);
        let (mut open, mut seen, mut found) = (Vec::from_iter(sorts), FxHashSet::default(), Symbols::new());
        while let Some(sort) = open.pop() {
            if !seen.insert(sort) {
                continue;
            }
            let is_loose = sig.sorts().is_kind(sort) || vocabulary.rests_on_memberships(sort);
            let sort = if is_loose { vocabulary.kind_sort(sort) } else { sort };
            for (&id, symbol) in self.data.iter().map(|id| (id, sig.symbol(*id))) {
                for declaration in symbol.declarations().iter().filter(|it| sig.sorts().leq(it.range, sort)) {
                    found.insert(id);
                    let domain = declaration.domain.iter().enumerate();
                    let entered = domain.filter(|(position, _)| !is_open || self.is_open_at((id, *position)));
                    open.extend(entered.map(|(_, &it)| if is_loose { vocabulary.kind_sort(it) } else { it }));
                }
            }
        }
        found
    }

    /// Whether rules apply inside the argument.
    pub fn is_open_at(&self, (id, position): Place) -> bool {
        let symbol = self.system.sig().symbol(id);
        symbol.axioms.assoc || symbol.axioms.comm || !symbol.frozen.contains(&position)
    }

    /// The symbols of the term, and of all that it may be reduced to, apart from those in its variables.
    pub fn called_by(&self, term: &Term) -> Symbols {
        let (system, mut found) = (self.system, Symbols::new());
        let mut open = Vec::from_iter(symbols_in(term.subterms()));
        while let Some(symbol) = open.pop() {
            if found.insert(symbol) {
                let equations =
                    system.rewriter.equations_for(symbol).map(|it| &system.theory().equations[it]);
                let terms =
                    equations.flat_map(|it| it.condition.iter().flat_map(Fragment::terms).chain([&it.rhs]));
                open.extend(symbols_in(terms.flat_map(Term::subterms)));
            }
        }
        found
    }
}

pub fn symbols_in<'t>(parts: impl Iterator<Item = &'t Term>) -> Symbols {
    parts.filter(|part| part.as_var().is_none()).map(Term::symbol).collect()
}
