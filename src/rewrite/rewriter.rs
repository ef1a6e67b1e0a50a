//! A theory made executable. Its statements are compiled when their top symbol is first met.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use rand_mt::Mt64;
use rustc_hash::FxHashMap;

use super::builtin::{Builtin, Random};
use super::catalogue::Catalogue;
use super::machine::Machine;
use super::matching::{Halted, Refine};
use super::operator::{Operator, Plan};
use super::rules::RuleBook;
use super::statement::{Source, Statement};
use super::tables::Tables;
use super::{Observer, Specials};
use crate::term::{Hook, Mark, Signature, Stopped, SymbolId, Term, Theory, poll};

/// Whether some instance of a subject, the second term, may match a left side.
pub type MayMatch = Rc<dyn Fn(&Term, &Term) -> bool>;

/// The value of an SMT operator on constants.
pub type Compute = fn(&Signature, &Term) -> Option<Term>;

/// Set when a match was asked for that `set_first_place_only` leaves out.
pub type PassedOver = Rc<Cell<bool>>;

pub struct Rewriter {
    theory: Rc<Theory>,
    /// Set if only steps that hold for every instance may be taken.
    pub(super) may_match: Option<MayMatch>,
    compute: Option<Compute>,
    /// With `compute`: the addresses of the terms whose sorts are being settled.
    pub(super) settling: RefCell<Vec<usize>>,
    pub(super) equations: Catalogue,
    pub(super) memberships: Catalogue,
    /// By symbol, and one more for variables.
    operators: Box<[OnceCell<Box<Operator>>]>,
    pub(super) rules: OnceCell<RuleBook>,
    pub(super) scratch: RefCell<Vec<Term>>,
    pub(super) memo: RefCell<FxHashMap<Term, Term>>,
    pub(super) tables: RefCell<Tables>,
    pub(super) random: RefCell<Random>,
    /// For probabilistic strategies.
    pub(super) dice: RefCell<Option<Box<Mt64>>>,
    pub(super) rewrites: Cell<u64>,
    pub(super) specials: RefCell<Option<Rc<dyn Specials>>>,
    pub(super) observer: RefCell<Option<Rc<dyn Observer>>>,
    pub(super) first_place_only: RefCell<Option<PassedOver>>,
}

impl Rewriter {
    /// Rewrites as Maude does: variables in a subject are constants.
    pub fn new(theory: Rc<Theory>) -> Self {
        let signature = &theory.signature.clone();
        Rewriter {
            may_match: None,
            compute: None,
            settling: RefCell::default(),
            equations: Catalogue::new(signature, theory.equations.iter().map(|e| (&e.lhs, &e.info))),
            memberships: Catalogue::new(signature, theory.memberships.iter().map(|m| (&m.term, &m.info))),
            operators: (0..=signature.symbols().len()).map(|_| OnceCell::new()).collect(),
            rules: OnceCell::new(),
            scratch: RefCell::default(),
            memo: RefCell::default(),
            tables: RefCell::default(),
            random: RefCell::default(),
            dice: RefCell::default(),
            rewrites: Cell::new(0),
            specials: RefCell::default(),
            observer: RefCell::default(),
            first_place_only: RefCell::default(),
            theory,
        }
    }

    /// Takes only the steps that hold for every instance of the variables and every value of the SMT operators.
    pub fn stable(theory: Rc<Theory>, may_match: MayMatch) -> Self {
        Rewriter { may_match: Some(may_match), ..Rewriter::new(theory) }
    }

    /// Computes SMT operators on constants too. Its subjects must be ground.
    pub fn computing(theory: Rc<Theory>, compute: Compute) -> Self {
        Rewriter { compute: Some(compute), ..Rewriter::new(theory) }
    }

    /// How terms with this top are evaluated.
    pub fn plan(&self, symbol: SymbolId) -> &Plan {
        &self.operator(symbol).plan
    }

    /// The equations that are tried on a term with this top, in order, by their positions in the theory.
    pub fn equations_for(&self, symbol: SymbolId) -> impl Iterator<Item = usize> {
        self.operator(symbol).equations.iter().map(|equation| equation.number)
    }

    pub fn memberships_for(&self, term: &Term) -> impl Iterator<Item = usize> + use<'_> {
        self.operator(term.symbol()).memberships.iter().map(|membership| membership.number)
    }

    pub(super) fn builtin(&self, symbol: SymbolId) -> Option<Builtin> {
        let declared = self.signature().symbol(symbol);
        match self.compute.filter(|_| declared.smt_op().is_some() && declared.arity() > 0) {
            Some(compute) => Some(Builtin::Smt(compute)),
            None => Builtin::new(self.signature(), symbol),
        }
    }

    pub fn theory(&self) -> &Rc<Theory> {
        &self.theory
    }

    #[inline]
    pub fn signature(&self) -> &Signature {
        &self.theory.signature
    }

    pub fn reduce(&self, term: &Term) -> Result<Term, Stopped> {
        if term.is_marked(self.normal_mark()) {
            return poll().map(|()| term.clone());
        }
        self.run(|machine| machine.reduce(term))
    }

    /// Applies memberships, and no equations, so that `term.sort()` is the least sort.
    pub fn settle_sort(&self, term: &Term) -> Result<(), Stopped> {
        self.run(|machine| machine.settle(term))
    }

    /// How many equations, memberships and rules have been applied so far.
    pub fn rewrites(&self) -> u64 {
        self.rewrites.get()
    }

    /// Adds steps that a special operator took elsewhere.
    pub fn count_rewrites(&self, steps: u64) {
        self.rewrites.set(self.rewrites.get() + steps);
    }

    pub fn set_specials(&self, specials: Rc<dyn Specials>) {
        self.specials.replace(Some(specials));
    }

    pub fn set_observer(&self, observer: Option<Rc<dyn Observer>>) {
        self.observer.replace(observer);
    }

    pub fn observer(&self) -> Option<Rc<dyn Observer>> {
        self.observer.borrow().clone()
    }

    /// Maude matches a pattern without variables only at its first place in a list, and so loses states. With a
    /// flag, this rewriter does so too.
    pub fn set_first_place_only(&self, flag: Option<PassedOver>) {
        self.first_place_only.replace(flag);
    }

    pub fn first_place_only(&self) -> Option<PassedOver> {
        self.first_place_only.borrow().clone()
    }

    /// Restarts the sequence of `random`, and the draws of strategies, from another seed.
    pub fn seed_random(&self, seed: u32) {
        self.random.replace(Random::new(seed));
        self.dice.replace(Some(Box::new(Mt64::new(seed.into()))));
        self.tables.take();
    }

    pub fn clear_memo(&self) {
        self.memo.take();
        self.tables.take();
    }

    pub(super) fn run<T>(&self, work: impl FnOnce(&mut Machine) -> Result<T, Halted>) -> Result<T, Stopped> {
        let result = work(&mut Machine::new(self));
        // A stop during a sort test inside the matcher shows only here.
        poll()?;
        result.map_err(|Halted| Stopped::Interrupt)
    }

    pub(super) fn is_stable(&self) -> bool {
        self.may_match.is_some()
    }

    pub(super) fn normal_mark(&self) -> Mark {
        match self.compute {
            Some(_) => Mark::Computed,
            None if self.is_stable() => Mark::Stable,
            None => Mark::Reduced,
        }
    }

    #[inline]
    pub(super) fn operator(&self, symbol: SymbolId) -> &Operator {
        let last = self.operators.len() - 1;
        let index = symbol.index().min(last);
        self.operators[index].get_or_init(|| Box::new(Operator::new(self, (index < last).then_some(symbol))))
    }

    /// Whether an equation or a built-in function may rewrite a term with this top.
    fn is_defined(&self, symbol: SymbolId) -> bool {
        self.equations.offered_to(self.signature(), Some(symbol)).next().is_some()
            || self.builtin(symbol).is_some()
    }

    /// Like `is_defined`, but not for `-_` and `_/_`, whose ground terms are nearly always numbers in normal form.
    pub(super) fn is_computed(&self, symbol: SymbolId) -> bool {
        !matches!(self.signature().symbol(symbol).hook(), Some(Hook::Minus | Hook::Division))
            && self.is_defined(symbol)
    }

    /// Whether the symbol is free, and its terms have nothing to undergo at the top.
    pub(super) fn is_constructor(&self, symbol: SymbolId) -> bool {
        self.signature().symbol(symbol).axioms.is_free()
            && !self.is_defined(symbol)
            && self.memberships.offered_to(self.signature(), Some(symbol)).next().is_none()
    }

    pub(super) fn compile(&self, source: Source) -> Option<Statement> {
        Statement::compile(self, source)
    }
}

impl Refine for Rewriter {
    fn settle(&self, term: &Term) {
        if !term.is_marked(self.normal_mark()) {
            // `run` reports a stop, since it stays requested.
            let _ = Machine::new(self).settle(term);
        }
    }

    fn may_lower(&self, symbol: SymbolId) -> bool {
        !self.operator(symbol).memberships.is_empty()
    }
}
