//! Time shifts: symmetries of the form "add the same amount to every instant".
//!
//! Each place where a number can stand, an argument of an operator or the result of a function, gets a weight: 1 for
//! an instant, 0 for a duration. Rules, equations and goal are blind to a shift if both sides of each comparison weigh
//! the same, which is a homogeneous linear system. Closing the first states under its solutions closes all later ones,
//! so plain folding then works modulo the shift. It only adds instances, so soundness does not rest on this analysis.

use std::collections::BTreeMap;

use indexmap::IndexSet;

use crate::constraint::{Answer, Domain, Expr, Formula, Guard, Rational, Region, Relation, Unknown, Value};
use crate::symbolic::{
    Arithmetic, Graph, Horizon, ShapeId, Skeleton, System, Transition, Vocabulary, slot_unknown,
};
use crate::term::{Fragment, Hook, Literal, SmtOp, SymbolId, Term, Var, deep};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    /// The last number tells the calls of a function on numbers apart, and is otherwise zero.
    Argument(SymbolId, usize, usize),
    Result(SymbolId, usize),
    /// A member of the state's tuple.
    Tuple(usize),
    /// A variable of the statement with this number.
    Variable(usize, Var),
}

/// After so many calls with weights of their own, all further calls of a function share its weights.
const MAX_GENERIC_CALLS: usize = 300;

/// A linear combination of the weights of places.
type Weight = BTreeMap<usize, Rational>;

struct Analysis<'v> {
    system: &'v System,
    vocabulary: &'v Vocabulary,
    /// The symbols met so far, whose equations count.
    symbols: IndexSet<SymbolId>,
    places: IndexSet<Place>,
    /// Each eliminated place as a combination of the free ones.
    solved: BTreeMap<usize, Weight>,
    /// Number 0 is the first state.
    statement: usize,
    first_slots: Vec<Weight>,
    /// Issues the numbers of statements and calls.
    issued: usize,
    generic_calls: usize,
    /// The calls whose equations are being read.
    calls: Vec<(SymbolId, usize)>,
}

/// The region with all its shifts, if there are more, and the slots that move. The first `fixed` tracked variables do not move.
pub fn close(
    graph: &Graph,
    shape: ShapeId,
    region: &Region,
    fixed: usize,
    heeds_goal: bool,
) -> Option<(Region, Vec<usize>)> {
    let (system, skeleton) = (&graph.system, graph.skeleton_of(shape));
    if region.constraints().is_empty() {
        return None;
    }
    let mut analysis = Analysis::of(graph, skeleton, fixed, heeds_goal)?;
    for atom in &graph.shape(shape).atoms {
        let weight = analysis.weigh(&atom.term);
        analysis.require_zero(weight);
    }
    for var in copies_of_parameters(graph, skeleton, region, fixed) {
        let weight = analysis.variable(var);
        analysis.require_zero(weight);
    }
    let slots =
        skeleton.slots.iter().copied().chain(graph.shape(shape).atom_slots(&system.vocabulary, skeleton));
    let moving = slots.filter(|(_, unknown)| unknown.domain() != Domain::Boolean);
    let weights: Vec<(Unknown, Weight)> =
        moving.map(|(var, unknown)| (unknown, analysis.variable(var))).collect();
    let shifted = shift(graph, region, &weights, graph.shape(shape).width)?;
    let shifted = graph
        .plan
        .horizons
        .iter()
        .try_fold(shifted, |shifted, horizon| towards(graph, shape, horizon, region, shifted))?;
    let moved =
        weights.iter().filter(|(_, weight)| !weight.is_empty()).map(|(slot, _)| slot.index() as usize);
    let is_larger = system.solver.covers(std::slice::from_ref(region), &shifted) != Answer::Yes;
    is_larger.then(|| (shifted, moved.collect()))
}

/// The slots that equal one of the first `fixed` tracked variables, and that no rule changes. Moving one would merge no
/// states, since that variable would still tell them apart.
fn copies_of_parameters(graph: &Graph, skeleton: &Skeleton, region: &Region, fixed: usize) -> Vec<Var> {
    let system = &graph.system;
    let value = |term: &Term| slot_unknown(&system.vocabulary, term.as_var()?).map(Value::of);
    let parameters: Vec<Value> = skeleton.terms[1..=fixed].iter().filter_map(value).collect();
    let is_constant = |parent: &Term, position: usize| {
        let at_place = |side: &Term| -> Vec<Option<Term>> {
            let parents = side.subterms().filter(|part| part.symbol() == parent.symbol());
            parents.map(|part| part.args().get(position).cloned()).collect()
        };
        graph.plan.rules.iter().all(|rule| at_place(&rule.lhs[0]) == at_place(&rule.rhs[0]))
    };
    let mut copies = Vec::new();
    for parent in skeleton.terms[0].subterms().filter(|_| fixed > 0) {
        for (position, arg) in parent.args().iter().enumerate() {
            let Some(own) = value(arg) else { continue };
            let is_same =
                |parameter| system.solver.entails(region, &Formula::equal(&own, parameter)) == Answer::Yes;
            if parameters.iter().any(is_same) && is_constant(parent, position) {
                copies.extend(arg.as_var());
            }
        }
    }
    copies
}

/// The shifts that do not take the region further from a horizon, which would then never be reached.
fn towards(
    graph: &Graph,
    shape: ShapeId,
    horizon: &Horizon,
    region: &Region,
    shifted: Region,
) -> Option<Region> {
    let (system, width) = (&graph.system, graph.shape(shape).width);
    let bounded = horizon.argument(&graph.skeleton_of(shape).terms[0]).and_then(Term::as_var);
    let Some(slot) = bounded.and_then(|var| slot_unknown(&system.vocabulary, var)) else {
        return Some(shifted);
    };
    let first = Unknown::new(width, slot.domain());
    let was = system.solver.project(region, &|unknown| (unknown == slot).then_some(first)).to_formula();
    let relation = if horizon.direction.is_gt() { Relation::AtLeast } else { Relation::AtMost };
    let onwards =
        Formula::and(vec![was, Formula::compare(Expr::Unknown(slot), relation, Expr::Unknown(first))]);
    system
        .solver
        .image(&shifted, &Guard::new(&onwards), &|unknown| Some(unknown).filter(|&it| it != first))
        .pop()
}

/// Moves each unknown by its weight, with one new unknown for each free place.
fn shift(graph: &Graph, region: &Region, weights: &[(Unknown, Weight)], width: u32) -> Option<Region> {
    let free: IndexSet<usize> = weights.iter().flat_map(|(_, weight)| weight.keys().copied()).collect();
    let mut moved: Vec<(Unknown, Expr)> =
        weights.iter().map(|&(unknown, _)| (unknown, Expr::Unknown(unknown))).collect();
    for (position, place) in free.iter().enumerate() {
        let whole = weights
            .iter()
            .filter(|(unknown, _)| unknown.domain() == Domain::Integer)
            .filter_map(|(_, w)| w.get(place));
        let unit = whole.cloned().reduce(|a, b| a.gcd(&b));
        let amount = Unknown::new(
            width + position as u32,
            if unit.is_some() { Domain::Integer } else { Domain::Real },
        );
        for ((_, expr), (_, weight)) in moved.iter_mut().zip(weights) {
            if let Some(factor) = weight.get(place) {
                let factor = factor.clone() / unit.clone().unwrap_or(Rational::ONE);
                *expr = Expr::add(expr.clone(), Expr::scale(&factor, Expr::Unknown(amount)));
            }
        }
    }
    let image =
        |unknown| moved.iter().find(|(own, _)| *own == unknown).map(|(_, expr)| Value::Number(expr.clone()));
    let formula: Formula = region.to_formula().substitute(&image);
    let keep = |unknown: Unknown| (unknown.index() < width).then_some(unknown);
    let [shifted] =
        graph.system.solver.image(&Region::all(), &Guard::new(&formula), &keep).try_into().ok()?;
    Some(shifted).filter(|shifted: &Region| shifted.is_plain() || !region.is_plain())
}

fn add_scaled(sum: &mut Weight, factor: &Rational, weight: &Weight) {
    for (&place, coefficient) in weight {
        let total = sum.entry(place).or_insert(Rational::ZERO);
        *total += &(factor * coefficient);
        if total.is_zero() {
            sum.remove(&place);
        }
    }
}

impl<'v> Analysis<'v> {
    /// `None` as soon as it is clear that no slot can move.
    fn of(graph: &'v Graph, first: &Skeleton, fixed: usize, heeds_goal: bool) -> Option<Self> {
        let (vocabulary, plan) = (&*graph.system.vocabulary, &graph.plan);
        let mut analysis = Analysis {
            system: &graph.system,
            vocabulary,
            symbols: IndexSet::new(),
            places: IndexSet::new(),
            solved: BTreeMap::new(),
            statement: 0,
            first_slots: Vec::new(),
            issued: 0,
            generic_calls: 0,
            calls: Vec::new(),
        };
        // Only the goal ties the query's variables to the state.
        for parameter in 1..=if heeds_goal { fixed } else { plan.tracked.len() } {
            let weight = analysis.place(Place::Tuple(parameter));
            analysis.require_zero(weight);
        }
        for (position, constant) in plan.constants.iter().enumerate() {
            analysis.stands_at(constant, Place::Tuple(1 + plan.tracked.len() + position));
        }
        analysis.tuple(&first.terms);
        let numbers = first.slots.iter().filter(|(_, slot)| slot.domain() != Domain::Boolean);
        analysis.first_slots = numbers.map(|&(var, _)| analysis.place(Place::Variable(0, var))).collect();
        for transition in plan.rules.iter().chain(plan.goals.iter().filter(|_| heeds_goal)) {
            analysis.transition(transition);
            analysis.may_move().then_some(())?;
        }
        let mut next = 0;
        while let Some(&symbol) = analysis.symbols.get_index(next) {
            next += 1;
            analysis.equations(symbol);
        }
        analysis.may_move().then_some(analysis)
    }

    fn may_move(&self) -> bool {
        self.first_slots.iter().any(|weight| !self.resolved(weight).is_empty())
    }

    fn transition(&mut self, transition: &Transition) {
        self.in_statement(|analysis| {
            analysis.tuple(&transition.lhs);
            analysis.tuple(&transition.rhs);
            analysis.condition(&transition.condition);
        });
    }

    /// Drops its variables at the end: no later statement speaks of them, and elimination takes time for each place.
    fn in_statement(&mut self, read: impl FnOnce(&mut Self)) {
        let (own, first_place) = (self.issue(), self.places.len());
        let outer = std::mem::replace(&mut self.statement, own);
        read(self);
        for place in first_place..self.places.len() {
            if matches!(self.places[place], Place::Variable(statement, _) if statement == own) {
                self.solved.remove(&place);
            }
        }
        self.statement = outer;
    }

    fn issue(&mut self) -> usize {
        self.issued += 1;
        self.issued
    }

    fn equations(&mut self, symbol: SymbolId) {
        let theory = self.system.theory();
        for equation in self.system.equations_for(symbol).iter().map(|&it| &theory.equations[it]) {
            if self.calls.is_empty() && !self.may_move() {
                return;
            }
            self.in_statement(|analysis| {
                analysis.same(&equation.lhs, &equation.rhs);
                analysis.condition(&equation.condition);
            });
        }
    }

    /// A function on numbers, such as `monus`, may serve instants in one call and durations in another. An infinity may
    /// stand for either.
    fn call_number(&mut self, term: &Term) -> usize {
        let symbol = term.symbol();
        if let Some(&(_, number)) = self.calls.iter().find(|(own, _)| *own == symbol) {
            return number;
        }
        let is_generic = match term.args() {
            [] => !self.vocabulary.is_value(term) && !self.vocabulary.may_reduce(symbol),
            args => self.vocabulary.is_call(term) && args.iter().all(|arg| self.is_numeric(arg)),
        };
        if !is_generic || self.generic_calls >= MAX_GENERIC_CALLS {
            self.symbols.insert(symbol);
            return 0;
        }
        self.generic_calls += 1;
        let number = self.issue();
        self.calls.push((symbol, number));
        self.equations(symbol);
        self.calls.pop();
        number
    }

    fn condition(&mut self, condition: &[Fragment]) {
        for fragment in condition {
            let terms: Vec<&Term> = fragment.terms().collect();
            self.same(terms[0], terms[terms.len() - 1]);
        }
    }

    fn tuple(&mut self, terms: &[Term]) {
        for (position, term) in terms.iter().enumerate() {
            self.stands_at(term, Place::Tuple(position));
        }
    }

    fn is_numeric(&self, term: &Term) -> bool {
        let sig = self.vocabulary.sig();
        let has_numbers =
            sig.sorts().members(sig.kind_of(term)).iter().any(|&sort| sig.smt_sort(sort).is_some());
        (has_numbers || self.vocabulary.numbers_at(term.sort()).is_some())
            && self.vocabulary.domain(term.sort()) != Domain::Boolean
    }

    fn stands_at(&mut self, term: &Term, place: Place) {
        let mut difference = self.weigh(term);
        if self.is_numeric(term) {
            add_scaled(&mut difference, &Rational::MINUS_ONE, &self.place(place));
            self.require_zero(difference);
        }
    }

    fn same(&mut self, a: &Term, b: &Term) {
        let mut difference = self.weigh(a);
        add_scaled(&mut difference, &Rational::MINUS_ONE, &self.weigh(b));
        self.require_zero(difference);
    }

    fn place(&mut self, place: Place) -> Weight {
        Weight::from([(self.places.insert_full(place).0, Rational::ONE)])
    }

    fn variable(&mut self, var: Var) -> Weight {
        let weight = self.place(Place::Variable(self.statement, var));
        self.resolved(&weight)
    }

    /// The weight of a term, zero unless it is a number. Notes what the operators in it require.
    fn weigh(&mut self, term: &Term) -> Weight {
        let (args, is_numeric) = (term.args(), self.is_numeric(term));
        let Some(symbol) = self.vocabulary.sig().top_symbol(term) else {
            return term.as_var().filter(|_| is_numeric).map(|var| self.variable(var)).unwrap_or_default();
        };
        let is_branch = symbol.hook() == Some(Hook::Branch);
        if self.vocabulary.number(term).is_some() {
            return Weight::new();
        }
        let operator = match self.system.arithmetic(term.symbol()) {
            Some(Arithmetic::Add) => Some(SmtOp::Add),
            Some(Arithmetic::Successor) => Some(SmtOp::ToReal),
            Some(Arithmetic::Subtract) => Some(SmtOp::Subtract),
            Some(Arithmetic::Negate) => Some(SmtOp::Negate),
            Some(Arithmetic::Multiply) if args.len() == 2 => Some(SmtOp::Multiply),
            Some(Arithmetic::Divide) => Some(SmtOp::Divide),
            Some(Arithmetic::Compare(_) | Arithmetic::Distance) => Some(SmtOp::Equal),
            Some(Arithmetic::Least | Arithmetic::Greatest) => {
                args.iter().for_each(|arg| self.same(arg, &args[0]));
                return self.weigh(&args[0]);
            }
            Some(_) => Some(SmtOp::Modulo),
            None if symbol.hook() == Some(Hook::Equality) => Some(SmtOp::Equal),
            None => symbol.smt_op().or(is_branch.then_some(SmtOp::Ite)),
        };
        deep(|| match operator {
            Some(operator) => self.weigh_operation(operator, args),
            None if term.as_literal().is_some() => Weight::new(),
            None => {
                let call = self.call_number(term);
                let is_uniform = symbol.axioms.assoc || symbol.axioms.comm || !symbol.poly.is_empty();
                for (position, arg) in args.iter().enumerate() {
                    self.stands_at(
                        arg,
                        Place::Argument(term.symbol(), if is_uniform { 0 } else { position }, call),
                    );
                }
                let result = if symbol.axioms.assoc {
                    Place::Argument(term.symbol(), 0, call)
                } else {
                    Place::Result(term.symbol(), call)
                };
                if is_numeric { self.place(result) } else { Weight::new() }
            }
        })
    }

    fn weigh_operation(&mut self, operator: SmtOp, args: &[Term]) -> Weight {
        let constant = |term: &Term| match term.as_literal() {
            Some(Literal::Smt(value)) => Some(Rational::from(value.clone())),
            _ => self.vocabulary.number(term).map(Rational::from),
        };
        let factors = match (operator, args) {
            (SmtOp::Add, _) => vec![Rational::ONE; args.len()],
            (SmtOp::Subtract, _) => vec![Rational::ONE, Rational::MINUS_ONE],
            (SmtOp::Negate, _) => vec![Rational::MINUS_ONE],
            (SmtOp::ToReal, _) => vec![Rational::ONE],
            (SmtOp::Multiply, [a, b]) => match (constant(a), constant(b)) {
                (Some(factor), _) => vec![Rational::ZERO, factor],
                (_, factor) => factor.into_iter().collect(),
            },
            (SmtOp::Divide, [_, b]) => {
                constant(b).filter(|b| !b.is_zero()).map(|b| Rational::ONE / b).into_iter().collect()
            }
            (SmtOp::Ite, [condition, a, b]) => {
                self.weigh(condition);
                self.same(a, b);
                return self.weigh(a);
            }
            (
                SmtOp::Equal
                | SmtOp::NotEqual
                | SmtOp::Less
                | SmtOp::LessOrEqual
                | SmtOp::Greater
                | SmtOp::GreaterOrEqual,
                [a, b],
            ) => {
                self.same(a, b);
                return Weight::new();
            }
            _ => Vec::new(),
        };
        let mut sum = Weight::new();
        for (position, arg) in args.iter().enumerate() {
            let weight = self.weigh(arg);
            match factors.get(position) {
                Some(factor) => add_scaled(&mut sum, factor, &weight),
                None => self.require_zero(weight),
            }
        }
        sum
    }

    fn resolved(&self, weight: &Weight) -> Weight {
        let mut sum = Weight::new();
        for (place, factor) in weight {
            add_scaled(
                &mut sum,
                factor,
                self.solved.get(place).unwrap_or(&Weight::from([(*place, Rational::ONE)])),
            );
        }
        sum
    }

    /// One step of Gauss-Jordan elimination.
    fn require_zero(&mut self, weight: Weight) {
        let mut rest = self.resolved(&weight);
        let Some((place, factor)) = rest.pop_last() else { return };
        let mut value = Weight::new();
        add_scaled(&mut value, &(Rational::MINUS_ONE / factor), &rest);
        // A place is solved for in terms of earlier ones.
        for (_, other) in self.solved.range_mut(place..) {
            if let Some(factor) = other.remove(&place) {
                add_scaled(other, &factor, &value);
            }
        }
        self.solved.insert(place, value);
    }
}
