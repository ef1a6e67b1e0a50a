//! What a theory's symbols are to a symbolic step: values for the solver, constructors, or defined functions.
//!
//! A *value* stands for a number or a truth value: a literal, a parameter constant, a variable of an SMT sort, or an SMT
//! operator on values. Under `{auto}`, numerals and the unknowns of their sorts are values too. Any other term is *structure*, even if its sort is `Real`: an infinity, or a call that is stuck.

use std::cell::OnceCell;
use std::rc::Rc;

use dashu_ratio::RBig;
use itertools::Itertools;

use super::numbers::{Classes, Numbers};
use super::places::Casts;
use super::system::Scope;
use crate::constraint::{Domain, numeral};
use crate::rewrite::{may_have_top, stable_top};
use crate::term::{
    Declaration, Equation, Family, Fragment, Hook, KindId, Literal, Signature, SmtOp, SortId, Symbol,
    SymbolId, Term, Theory, Var, VarName, deep,
};

/// Variables `$i` below this are slots. From here on they name values that reduction has worked out.
pub const FIRST_NAME: u32 = 1 << 30;

#[derive(Clone, Copy, Default)]
struct Role {
    /// Whether an equation has it at the top of its left side.
    is_defined: bool,
    /// Whether an equation may apply to a term with this top, if only by collapsing.
    may_reduce: bool,
    /// Whether it has equations, and some rule matches it on open terms, which those may leave as they are.
    is_data_of_rules: bool,
    is_parameter: bool,
    /// Whether reducing a term with this top may meet a parameter constant.
    reads_parameter: bool,
}

pub struct Vocabulary {
    pub theory: Rc<Theory>,
    /// Under `{auto}`.
    pub numbers: Option<Numbers>,
    pub(super) casts: Casts,
    /// By symbol.
    roles: Vec<Role>,
    has_parameters: bool,
    /// By sort: the SMT sort over which its unknowns range.
    value_sorts: Vec<Option<SortId>>,
    /// By sort.
    domains: Vec<OnceCell<Domain>>,
    /// By sort: whether a membership can give it to a term that declarations do not.
    by_membership: Vec<bool>,
    /// By kind: whether its terms may hold a value, and whether they may hold a truth value.
    holders: OnceCell<[Vec<bool>; 2]>,
    /// `false` and `true` of the sort `Bool`.
    truths: Option<[Term; 2]>,
}

impl Vocabulary {
    pub fn new(theory: Rc<Theory>, scope: &Scope) -> Self {
        let sig = &theory.signature.clone();
        let truth = |hook| Some(sig.constant(*sig.symbols_hooked(hook).first()?));
        let mut vocabulary = Vocabulary {
            roles: vec![Role::default(); sig.symbols().len()],
            numbers: scope.is_auto.then(|| Numbers::new(sig)).flatten(),
            casts: Casts::default(),
            has_parameters: false,
            value_sorts: vec![None; sig.sorts().count()],
            domains: vec![OnceCell::new(); sig.sorts().count()],
            by_membership: vec![false; sig.sorts().count()],
            holders: OnceCell::new(),
            truths: truth(Hook::SystemFalse).zip(truth(Hook::SystemTrue)).map(Into::into),
            theory,
        };
        vocabulary.find_definitions();
        vocabulary.find_data_of_rules();
        vocabulary.find_parameters(&scope.parameters);
        vocabulary.find_value_sorts();
        vocabulary.find_number_sorts();
        vocabulary.find_membership_sorts();
        vocabulary
    }

    /// The symbols at the top of the terms that a left side may match.
    fn tops(&self, lhs: &Term) -> Vec<SymbolId> {
        let sig = self.sig();
        match stable_top(sig, lhs) {
            Some(top) => vec![top],
            None => sig.symbols().map(|(id, _)| id).filter(|&id| may_have_top(sig, lhs, id)).collect(),
        }
    }

    fn find_definitions(&mut self) {
        for equation in self.theory.clone().equations.iter().filter(|equation| !equation.info.nonexec) {
            if let Some(role) = self.roles.get_mut(equation.lhs.symbol().index()) {
                role.is_defined = true;
            }
            self.tops(&equation.lhs).into_iter().for_each(|top| self.roles[top.index()].may_reduce = true);
        }
    }

    fn find_data_of_rules(&mut self) {
        let theory = self.theory.clone();
        let parts = theory.rules.iter().flat_map(|rule| rule.lhs.subterms()).filter(|part| !part.is_ground());
        for id in parts.map(Term::symbol).unique() {
            let has_variants = || theory.equations.iter().any(|it| it.variant && it.lhs.symbol() == id);
            if self.role(id).is_defined && self.sig().symbol(id).special().is_none() {
                self.roles[id.index()].is_data_of_rules = !self.always_reduces(id) && !has_variants();
            }
        }
    }

    /// A constant of an SMT sort is a parameter unless a statement tells it from numbers, as it does with `INF`.
    fn find_parameters(&mut self, named: &[SymbolId]) {
        let theory = self.theory.clone();
        let sig = &theory.signature;
        for (id, _) in sig.symbols().filter(|(_, symbol)| symbol.arity() == 0 && symbol.special().is_none()) {
            self.roles[id.index()].is_parameter = sig.smt_sort(sig.result_sort(id, [])).is_some();
            self.has_parameters |= self.roles[id.index()].is_parameter;
        }
        if !self.has_parameters && named.is_empty() {
            return;
        }
        let equations = theory.equations.iter().filter(|it| !it.info.nonexec);
        let memberships = theory.memberships.iter().filter(|it| !it.info.nonexec);
        let statements: Vec<(&Term, Vec<&Term>)> = equations
            .map(|it| (&it.lhs, it.condition.iter().flat_map(Fragment::terms).chain([&it.rhs]).collect()))
            .chain(memberships.map(|it| (&it.term, it.condition.iter().flat_map(Fragment::terms).collect())))
            .collect();
        for (lhs, body) in &statements {
            let is_marked =
                |part: &&Term| part.is_constant() && sig.symbol(part.symbol()).declarations()[0].ctor;
            let constructors = body.iter().flat_map(|term| term.subterms()).filter(is_marked);
            for constant in lhs.subterms().filter(|part| part.is_constant()).chain(constructors) {
                self.roles[constant.symbol().index()].is_parameter = false;
            }
        }
        named.iter().for_each(|id| self.roles[id.index()].is_parameter = true);
        self.roles.iter_mut().for_each(|role| role.reads_parameter = role.is_parameter);
        self.has_parameters = self.roles.iter().any(|role| role.is_parameter);
        let mut unread = statements;
        while let Some(at) =
            unread.iter().position(|(_, body)| body.iter().any(|it| self.reads_parameter(it)))
        {
            let (lhs, _) = unread.swap_remove(at);
            self.tops(lhs).into_iter().for_each(|top| self.roles[top.index()].reads_parameter = true);
        }
    }

    /// The unknowns of a supersort of `Real` are reals, unless that sort has a constructor such as `INF`.
    fn find_value_sorts(&mut self) {
        let theory = self.theory.clone();
        let (sig, sorts) = (&theory.signature, theory.signature.sorts());
        for sort in sorts.declared().filter(|&sort| sig.smt_sort(sort).is_some()) {
            let kind = sorts.kind_of(sort);
            let declarations =
                sig.symbols().flat_map(|(id, it)| it.declarations().iter().map(move |d| (id, d)));
            let foreign: Vec<SortId> = declarations
                .filter(|(_, d)| sorts.kind_of(d.range) == kind && d.range != sort)
                .filter(|&(id, d)| self.is_constructor(id) || sig.smt_sort(d.range).is_some())
                .map(|(_, d)| d.range)
                .collect();
            for &above in sorts.members(kind).iter().filter(|&&above| sorts.leq(sort, above)) {
                if above == sort || !foreign.iter().any(|&other| sorts.leq(other, above)) {
                    self.value_sorts[above.index()] = Some(sort);
                }
            }
        }
    }

    /// A sort of the numbers' kind is a value sort if numerals are all its constructor terms.
    fn find_number_sorts(&mut self) {
        let Some(numbers) = &self.numbers else { return };
        let (sig, sorts) = (self.sig(), self.sig().sorts());
        let others = sig
            .symbols()
            .filter(|&(id, _)| !numbers.spells(id) && !self.role(id).is_parameter && self.is_constructor(id));
        let foreign: Vec<SortId> = others.flat_map(|(_, it)| it.declarations()).map(|d| d.range).collect();
        // A constant such as `op none : -> Nat` is a term in a number's place. It does not make unknowns structure.
        let is_standard = |sort: SortId| {
            let builtin =
                sig.symbols().filter(|&(id, _)| numbers.spells(id)).flat_map(|(_, it)| it.declarations());
            builtin.flat_map(|d| d.domain.iter().chain([&d.range])).any(|&own| sorts.leq(sort, own))
        };
        let is_pure = |&sort: &SortId| {
            !numbers.classes(sort).is_empty()
                && foreign.iter().all(|&other| !sorts.leq(other, sort) || is_standard(other))
        };
        let pure: Vec<SortId> = sorts.members(numbers.kind)[1..].iter().copied().filter(is_pure).collect();
        pure.into_iter().for_each(|sort| self.value_sorts[sort.index()] = Some(sort));
    }

    fn find_membership_sorts(&mut self) {
        let theory = self.theory.clone();
        let (sig, sorts) = (&theory.signature, theory.signature.sorts());
        let memberships = theory.memberships.iter().filter(|it| !it.info.nonexec);
        // Each pair is a sort that a term may gain, and one that it has anyway.
        let mut gains: Vec<(SortId, SortId)> = memberships.map(|it| (it.sort, it.term.sort())).collect();
        while let Some((gained, had)) = gains.pop() {
            for sort in sorts.declared().filter(|&sort| sorts.leq(gained, sort) && !sorts.leq(had, sort)) {
                if !std::mem::replace(&mut self.by_membership[sort.index()], true) {
                    let declarations = sig.symbols().flat_map(|(_, symbol)| symbol.declarations());
                    let above = declarations.filter(|d| d.domain.contains(&sort));
                    gains.extend(above.map(|d| (d.range, sorts.top(sorts.kind_of(d.range)))));
                }
            }
        }
    }

    pub fn sig(&self) -> &Signature {
        &self.theory.signature
    }

    fn role(&self, symbol: SymbolId) -> Role {
        self.roles.get(symbol.index()).copied().unwrap_or_default()
    }

    pub fn has_smt_sorts(&self) -> bool {
        !self.sig().symbols_hooked(Hook::Smt).is_empty()
    }

    pub fn has_values(&self) -> bool {
        self.value_sorts.iter().any(Option::is_some)
    }

    /// The SMT sort over which the unknowns of this sort range, if they are values.
    pub fn value_sort(&self, sort: SortId) -> Option<SortId> {
        self.value_sorts[sort.index()]
    }

    pub fn kind_sort(&self, sort: SortId) -> SortId {
        self.sig().sorts().top(self.sig().sorts().kind_of(sort))
    }

    pub fn rests_on_memberships(&self, sort: SortId) -> bool {
        self.by_membership[sort.index()]
    }

    /// Whether the term stands for a number or a truth value, so that its shape does not matter.
    pub fn is_value(&self, term: &Term) -> bool {
        let Some(symbol) = self.sig().top_symbol(term) else {
            return term.as_var().is_some_and(|var| !self.is_logical(var));
        };
        match symbol.smt_op() {
            Some(_) => {
                self.divisor(term).is_none() && deep(|| term.args().iter().all(|arg| self.is_value(arg)))
            }
            None => {
                matches!(term.as_literal(), Some(Literal::Smt(_)))
                    || self.is_parameter(term)
                    || self.number(term).is_some()
            }
        }
    }

    /// What a numeral stands for, under `{auto}`.
    pub fn number(&self, term: &Term) -> Option<RBig> {
        self.numbers.as_ref()?.number(term)
    }

    /// The numbers, if this sort is of their kind.
    pub fn numbers_at(&self, sort: SortId) -> Option<&Numbers> {
        self.numbers.as_ref().filter(|numbers| numbers.kind == self.sig().sorts().kind_of(sort))
    }

    /// The divisor of an SMT division, unless it is a literal other than zero.
    pub fn divisor<'t>(&self, term: &'t Term) -> Option<&'t Term> {
        let op = self.sig().top_symbol(term)?.smt_op()?;
        let divides = matches!(op, SmtOp::Divide | SmtOp::IntegerDivide | SmtOp::Modulo | SmtOp::Divisible);
        let is_safe =
            |divisor: &Term| matches!(divisor.as_literal(), Some(Literal::Smt(it)) if !it.is_zero());
        term.args().get(1).filter(|divisor| divides && !is_safe(divisor))
    }

    /// A division that has stayed in a normal form although its arguments are values: its divisor is zero.
    pub fn zero_division<'t>(&self, term: &'t Term) -> Option<&'t Term> {
        term.subterms_where(Term::has_smt_operator)
            .find(|part| self.divisor(part).is_some() && part.args().iter().all(|arg| self.is_value(arg)))
    }

    /// Whether the variable ranges over terms, and not over values.
    pub fn is_logical(&self, var: Var) -> bool {
        self.value_sort(var.sort).is_none() && !is_name(var)
    }

    pub fn logical_vars<'t>(&'t self, term: &'t Term) -> impl Iterator<Item = Var> + 't {
        term.var_occurrences().filter(|&var| self.is_logical(var))
    }

    /// Whether the term has unknown structure.
    pub fn is_open(&self, term: &Term) -> bool {
        term.any_var(&mut |var| self.is_logical(var))
    }

    /// Whether nothing unknown bears on the term's normal form.
    pub fn is_concrete(&self, term: &Term) -> bool {
        term.is_ground() && !self.reads_parameter(term)
    }

    pub fn reads_parameter(&self, term: &Term) -> bool {
        self.has_parameters && term.subterms().any(|part| self.reads_parameter_at(part.symbol()))
    }

    pub fn reads_parameter_at(&self, symbol: SymbolId) -> bool {
        self.role(symbol).reads_parameter
    }

    pub fn has_parameters(&self) -> bool {
        self.has_parameters
    }

    /// Whether an equation or a membership mentions a parameter constant.
    pub fn has_defined_parameters(&self) -> bool {
        self.has_parameters && self.roles.iter().any(|role| role.reads_parameter && !role.is_parameter)
    }

    pub fn is_parameter(&self, term: &Term) -> bool {
        self.role(term.symbol()).is_parameter
    }

    pub fn domain(&self, sort: SortId) -> Domain {
        *self.domains[sort.index()].get_or_init(|| self.find_domain(sort))
    }

    fn find_domain(&self, sort: SortId) -> Domain {
        let sig = self.sig();
        if let Some(numbers) = self.numbers_at(sort) {
            return if numbers.classes(sort).is_within(Classes::WHOLE) {
                Domain::Integer
            } else {
                Domain::Real
            };
        }
        let kin = sig.sorts().members(sig.sorts().kind_of(sort));
        match std::iter::once(&sort).chain(kin).find_map(|&sort| sig.smt_sort(sort)) {
            Some(smt) => smt.into(),
            None if self.is_bool(sort) => Domain::Boolean,
            None => Domain::Real,
        }
    }

    /// Whether the sort is of the kind of Maude's own `Bool`.
    pub fn is_bool(&self, sort: SortId) -> bool {
        self.truths.as_ref().is_some_and(|[no, _]| self.sig().kind_of(no) == self.sig().sorts().kind_of(sort))
    }

    /// A sort whose unknowns range over the whole domain.
    pub fn sort_for(&self, domain: Domain) -> Option<SortId> {
        let of_numbers = |numbers: &Numbers| {
            let classes = numbers.all(self.sig());
            self.number_sort(
                numbers,
                if domain == Domain::Integer { classes.and(Classes::WHOLE) } else { classes },
            )
        };
        self.sig()
            .sort_for(domain.into())
            .or_else(|| of_numbers(self.numbers.as_ref().filter(|_| domain != Domain::Boolean)?))
    }

    pub fn bool_truth(&self, value: bool) -> Option<Term> {
        self.truths.as_ref().map(|truths| truths[usize::from(value)].clone())
    }

    /// The number as a term of this value sort, if it is of it.
    pub fn numeral(&self, number: RBig, sort: SortId) -> Option<Term> {
        if let Some(numbers) = self.numbers_at(sort) {
            return Classes::of(&number)
                .is_within(numbers.classes(sort))
                .then(|| numbers.numeral(self.sig(), number))?;
        }
        let domain = self.domain(sort);
        (domain == Domain::Real || number.is_int()).then(|| numeral(self.sig(), number, domain))?
    }

    pub fn numbers_in<'t>(&'t self, term: &'t Term) -> impl Iterator<Item = RBig> + 't {
        term.subterms().filter_map(|part| match part.as_literal() {
            Some(Literal::Smt(number)) => Some(number.clone()),
            _ => self.number(part),
        })
    }

    /// `true` or `false`, of the kind of this sort.
    pub fn truth(&self, sort: SortId, value: bool) -> Option<Term> {
        let (sig, op) = (self.sig(), if value { SmtOp::True } else { SmtOp::False });
        if self.is_bool(sort) {
            return self.bool_truth(value);
        }
        let id = sig.symbols_hooked(Hook::Smt).iter().find(|&&id| sig.symbol(id).smt_op() == Some(op))?;
        Some(sig.constant(*id))
    }

    /// What a `true` or `false` of either kind says.
    pub fn as_truth(&self, term: &Term) -> Option<bool> {
        let symbol = self.sig().top_symbol(term)?;
        match (symbol.hook(), symbol.smt_op()) {
            (Some(Hook::SystemTrue), _) | (_, Some(SmtOp::True)) => Some(true),
            (Some(Hook::SystemFalse), _) | (_, Some(SmtOp::False)) => Some(false),
            _ => None,
        }
    }

    /// Whether the solver can speak of the term: it is a value or a truth value, or waits to become one.
    pub fn is_arithmetic(&self, term: &Term) -> bool {
        let has_value_sort = self.value_sort(term.sort()).is_some() || self.is_bool(term.sort());
        self.is_value(term) || self.as_truth(term).is_some() || (has_value_sort && self.is_open(term))
    }

    /// Whether an equation may rewrite a term with this top.
    pub fn may_reduce(&self, symbol: SymbolId) -> bool {
        self.role(symbol).may_reduce
    }

    /// Whether the symbol builds data. `ctor` is trusted, but not required.
    pub fn is_constructor(&self, id: SymbolId) -> bool {
        let symbol = self.sig().symbol(id);
        let declarations = symbol.declarations();
        let is_total = declarations.iter().any(|d| !self.sig().sorts().is_kind(d.range));
        // An associative operator with equations is a collection, unless it computes truth values or numbers.
        let is_operation = self.is_bool(declarations[0].range)
            || (symbol.axioms.identity.is_none()
                && self.numbers_at(declarations[0].range).is_some()
                && self.role(id).is_defined);
        let is_collection = symbol.axioms.assoc && !is_operation;
        declarations.iter().any(|d| d.ctor)
            || is_literal_class(symbol)
            || (symbol.special().is_none()
                && symbol.sort_test.is_none()
                && is_total
                && (is_collection || !self.role(id).is_defined))
    }

    /// Whether the top of the term is a function.
    pub fn is_call(&self, term: &Term) -> bool {
        let is_function = |symbol: &Symbol| symbol.special().is_some() || self.role(term.symbol()).is_defined;
        self.sig().top_symbol(term).is_some_and(is_function)
            && term.as_literal().is_none()
            && !self.is_constructor(term.symbol())
    }

    /// Whether a target applies the top of the term, and does not match it. What may be a constructor without its mark is
    /// matched, and so is what a rule matches, unless it gives values.
    pub fn is_applied_in_target(&self, term: &Term) -> bool {
        let mut kin = self.sig().sorts().members(self.sig().kind_of(term)).iter();
        self.is_call(term)
            && (kin.any(|&sort| self.value_sort(sort).is_some() || self.is_bool(sort))
                || !(self.may_remain(term.symbol()) || self.role(term.symbol()).is_data_of_rules))
    }

    /// Whether the symbol may occur in a constructor term. Where no `ctor` tells constructors from functions,
    /// one with equations may too, unless some equation always applies.
    pub fn may_remain(&self, id: SymbolId) -> bool {
        let (sig, symbol) = (self.sig(), self.sig().symbol(id));
        let kind = |symbol: &Symbol| sig.sorts().kind_of(symbol.declarations()[0].range);
        let marks_constructors = || {
            sig.symbols()
                .any(|(_, other)| kind(other) == kind(symbol) && other.declarations().iter().any(|d| d.ctor))
        };
        self.is_constructor(id)
            || (self.role(id).is_defined
                && symbol.special().is_none()
                && !marks_constructors()
                && !self.always_reduces(id))
    }

    fn always_reduces(&self, id: SymbolId) -> bool {
        self.theory.equations.iter().any(|equation| self.always_applies(id, equation))
    }

    /// Whether the equation applies to every well-sorted term with this top.
    pub fn always_applies(&self, id: SymbolId, equation: &Equation) -> bool {
        if equation.lhs.symbol() != id || !equation.condition.is_empty() || equation.info.nonexec {
            return false;
        }
        let (sig, args, vars) = (self.sig(), equation.lhs.args(), equation.lhs.vars());
        let takes_all =
            |d: &Declaration| d.domain.iter().zip(&vars).all(|(&sort, var)| sig.sorts().leq(sort, var.sort));
        let is_general = args.iter().all(|arg| arg.as_var().is_some()) && vars.len() == args.len();
        is_general
            && args.len() == sig.symbol(id).arity()
            && sig.symbol(id).declarations().iter().all(takes_all)
    }

    /// Whether a term of this sort may hold a value, so that different terms may be equal.
    pub fn may_hold_value(&self, sort: SortId) -> bool {
        self.holders()[0][self.sig().sorts().kind_of(sort).index()]
    }

    pub fn may_hold_formula(&self, sort: SortId) -> bool {
        self.holders()[1][self.sig().sorts().kind_of(sort).index()]
    }

    fn holders(&self) -> &[Vec<bool>; 2] {
        self.holders.get_or_init(|| {
            let sorts = self.sig().sorts();
            let values = || sorts.declared().filter(|&sort| self.value_sort(sort).is_some());
            let formulas = values().filter(|&sort| self.domain(sort) == Domain::Boolean);
            [
                self.kinds_above(values().map(|sort| sorts.kind_of(sort))),
                self.kinds_above(formulas.map(|sort| sorts.kind_of(sort))),
            ]
        })
    }

    /// By kind: whether its terms may have a subterm of one of these kinds, below the user's operators.
    fn kinds_above(&self, kinds: impl Iterator<Item = KindId>) -> Vec<bool> {
        let (sig, sorts) = (self.sig(), self.sig().sorts());
        let (mut found, mut open) = (vec![false; sorts.kinds().len()], kinds.collect::<Vec<_>>());
        while let Some(kind) = open.pop() {
            if !std::mem::replace(&mut found[kind.index()], true) {
                let own = sig.symbols().filter(|(_, symbol)| is_plain(symbol));
                let declarations = own.map(|(_, symbol)| &symbol.declarations()[0]);
                let above = declarations.filter(|d| d.domain.iter().any(|&sort| sorts.kind_of(sort) == kind));
                open.extend(above.map(|d| sorts.kind_of(d.range)));
            }
        }
        found
    }

    /// Rebuilds `term` with `image` of each outermost value in it.
    pub fn map_values(&self, term: &Term, image: &mut dyn FnMut(&Term) -> Term) -> Term {
        if self.is_value(term) {
            image(term)
        } else {
            self.sig().map_args(term, |arg| self.map_values(arg, image))
        }
    }
}

pub fn is_name(var: Var) -> bool {
    matches!(var.name, VarName::Numbered(Family::Dollar, FIRST_NAME..))
}

/// Whether the symbol stands for all the strings, floats or identifiers.
pub fn is_literal_class(symbol: &Symbol) -> bool {
    matches!(symbol.hook(), Some(Hook::String | Hook::Float | Hook::QuotedIdentifier))
}

/// Whether only the user's statements give the symbol a meaning.
pub fn is_plain(symbol: &Symbol) -> bool {
    is_literal_class(symbol)
        || matches!(
            symbol.hook(),
            None | Some(Hook::Succ | Hook::ObjectConstructor | Hook::SystemTrue | Hook::SystemFalse)
        )
}
