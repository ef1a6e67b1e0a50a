//! Regions whose integers have known remainders (Granger, 1989), for an abstraction that keeps those beside its rows.
//!
//! An integer with remainder `r` modulo `m` is `m * q + r` for some integer `q`. With that row, a division by a divisor
//! of `m` is linear, and so the image needs no Z3.

use std::cell::{Cell, RefCell};

use rustc_hash::FxHashMap;

use crate::constraint::language::expr::Node;
use crate::constraint::polyhedra::eliminate::Precision;
use crate::constraint::polyhedra::region::Conjunction;
use crate::constraint::polyhedra::row::{Normal, Row, merge_parallel};
use crate::constraint::polyhedra::simplex::without_redundancy;
use crate::constraint::{
    Domain, Expr, Formula, Guard, Operation, Rational, Region, Relation, Solver, Unknown, Value,
};

/// With a larger modulus, an integer gets no remainder unless an equation gives it one.
const MAX_REMAINDERS: i64 = 64;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Congruence {
    unknown: Unknown,
    modulus: i64,
    remainder: i64,
}

impl Congruence {
    fn of(formula: &Formula) -> Option<Self> {
        let Formula::Compare(Relation::Equal, left, right) = formula else { return None };
        let (dividend, modulus) =
            as_division(left).filter(|_| matches!(**left, Expr::Binary(Operation::Mod, ..)))?;
        let &Expr::Unknown(unknown) = dividend else { return None };
        Some(Congruence { unknown, modulus, remainder: right.as_constant()?.as_word()? })
    }

    fn to_formula(&self) -> Formula {
        let left = Expr::binary(Operation::Mod, Expr::Unknown(self.unknown), whole(self.modulus));
        Formula::Compare(Relation::Equal, Box::new(left), Box::new(whole(self.remainder)))
    }

    /// That the unknown is `modulus * quotient + remainder`.
    fn by(&self, quotient: Unknown) -> Normal {
        let mut terms = [(self.unknown, Rational::ONE), (quotient, (-self.modulus).into())];
        terms.sort_by_key(|(unknown, _)| *unknown);
        Row::normal(terms.into_iter().collect(), Relation::Equal, self.remainder.into())
    }
}

fn whole(number: i64) -> Expr {
    Expr::integer(number.into())
}

/// The dividend and the divisor, if that is a positive constant.
fn as_division(number: &Expr) -> Option<(&Expr, i64)> {
    let Expr::Binary(Operation::Div | Operation::Mod, dividend, divisor) = number else { return None };
    Some((dividend, divisor.as_constant()?.as_word().filter(|&divisor| divisor > 0)?))
}

impl Formula {
    /// The unknowns that are divided by a constant, each with that constant.
    pub fn divisions(&self) -> Vec<(Unknown, i64)> {
        let mut found = Vec::new();
        self.walk(&mut |node| {
            let Node::Expr(number) = node else { return };
            if let Some((dividend, divisor)) = as_division(number) {
                dividend.walk(&mut |part| found.extend(part.as_unknown().map(|unknown| (unknown, divisor))));
            }
        });
        found
    }
}

impl Region {
    /// What it says of the remainders of its unknowns.
    pub fn congruences(&self) -> Vec<Formula> {
        self.residual().iter().filter(|formula| Congruence::of(formula).is_some()).cloned().collect()
    }

    /// The plain region of its constraints.
    pub fn linear_part(&self) -> Region {
        Region::new(self.constraints().into(), Vec::new())
    }

    /// Its constraints, with the congruences of another.
    pub fn with_congruences_of(&self, other: &Region) -> Region {
        Region::new(self.constraints().into(), other.congruences())
    }
}

/// Gives each division by a constant an unknown for its quotient.
struct Quotients {
    next: Cell<u32>,
    bounds: RefCell<Vec<Formula>>,
}

impl Quotients {
    fn fresh(&self) -> Unknown {
        Unknown::new(self.next.replace(self.next.get() + 1), Domain::Integer)
    }

    fn formula(&self, formula: &Formula) -> Formula {
        let each = |parts: &[Formula]| parts.iter().map(|part| self.formula(part)).collect();
        match formula {
            Formula::And(parts) => Formula::and(each(parts)),
            Formula::Or(parts) => Formula::or(each(parts)),
            Formula::Not(inner) => Formula::not(self.formula(inner)),
            Formula::Iff(left, right) => Formula::iff(self.formula(left), self.formula(right)),
            Formula::Compare(relation, left, right) => {
                Formula::compare(self.number(left), *relation, self.number(right))
            }
            Formula::Constant(_) | Formula::Unknown(_) | Formula::Ite(_) | Formula::Exists(..) => {
                formula.clone()
            }
        }
    }

    fn number(&self, number: &Expr) -> Expr {
        if let Some((dividend, divisor)) = as_division(number) {
            let (dividend, quotient) = (self.number(dividend), Expr::Unknown(self.fresh()));
            let remainder = Expr::subtract(dividend, Expr::scale(&divisor.into(), quotient.clone()));
            self.bounds.borrow_mut().extend([
                Formula::compare(remainder.clone(), Relation::AtLeast, whole(0)),
                Formula::compare(remainder.clone(), Relation::Less, whole(divisor)),
            ]);
            return if matches!(number, Expr::Binary(Operation::Mod, ..)) { remainder } else { quotient };
        }
        match number {
            Expr::Sum(summands) => summands.iter().map(|it| self.number(it)).fold(whole(0), Expr::add),
            Expr::Scale(factor, inner) => Expr::scale(factor, self.number(inner)),
            Expr::ToReal(inner) => Expr::real(self.number(inner)),
            Expr::Ite(test, then, otherwise) => {
                Expr::ite(self.formula(test), self.number(then), self.number(otherwise))
            }
            _ => number.clone(),
        }
    }
}

/// A piece of an image. It keeps the quotients of its congruences, since rows on those are tighter.
struct Piece {
    rows: Vec<Row>,
    congruences: Vec<(Congruence, Unknown)>,
}

impl Solver {
    /// Regions that include the image, and have no residual formulas but congruences. `modulus` is asked about the unknowns
    /// that `keep` gives.
    pub fn periodic_image(
        &self,
        region: &Region,
        formula: &Formula,
        keep: &dyn Fn(Unknown) -> Option<Unknown>,
        modulus: &dyn Fn(Unknown) -> Option<i64>,
    ) -> Vec<Region> {
        let mut unknowns = [formula.unknowns(), region.to_formula().unknowns()].concat();
        unknowns.sort_unstable();
        unknowns.dedup();
        let width = unknowns.iter().map(|it| it.index() + 1).max().unwrap_or(0);
        let quotients = Quotients { next: Cell::new(width), bounds: RefCell::default() };
        let mut rows: Vec<Row> = region.rows().cloned().collect();
        let mut spelt = FxHashMap::default();
        for congruence in region.residual().iter().filter_map(Congruence::of) {
            let quotient = quotients.fresh();
            congruence.by(quotient).add_to(&mut rows);
            let multiple = Expr::scale(&congruence.modulus.into(), Expr::Unknown(quotient));
            spelt.insert(congruence.unknown, Value::Number(Expr::add(multiple, whole(congruence.remainder))));
        }
        let multiples = width..quotients.next.get();
        // A row is rounded to whole numbers only if it has the quotient itself.
        let linear = quotients.formula(&formula.substitute(&|unknown| spelt.get(&unknown).cloned()));
        let guard = Guard::new(&Formula::and([quotients.bounds.take(), vec![linear]].concat()));
        let own = |it: Unknown| if it.index() < width { keep(it) } else { None };
        let is_dropped = |it: Unknown| own(it).is_none() && !multiples.contains(&it.index());
        let cases = guard.split(Conjunction { rows, residual: Vec::new() }).into_iter();
        let solved = cases.filter_map(|case| without(case.rows, &is_dropped));
        let mut pieces: Vec<Piece> = solved.map(|rows| Piece { rows, congruences: Vec::new() }).collect();
        for unknown in unknowns.into_iter().filter(|it| it.domain() == Domain::Integer) {
            if let Some(modulus) = keep(unknown).and_then(modulus) {
                let quotient = quotients.fresh();
                pieces =
                    pieces.into_iter().flat_map(|it| it.split(unknown, modulus, quotient, width)).collect();
            }
        }
        let region = |Piece { rows, congruences }| {
            let mut rows = without(rows, &|it| multiples.contains(&it.index()))?;
            congruences
                .iter()
                .try_for_each(|(congruence, quotient)| congruence.by(*quotient).add_to(&mut rows))?;
            let rows = without(rows, &|it| it.index() >= width)?;
            let rows = self.projected(Conjunction { rows, residual: Vec::new() }, &own)?.rows;
            let renamed = |(it, _): (Congruence, _)| Some(Congruence { unknown: own(it.unknown)?, ..it });
            let mut congruences: Vec<Congruence> = congruences.into_iter().filter_map(renamed).collect();
            congruences.sort_by_key(|congruence| congruence.unknown);
            Some(self.region(Conjunction {
                rows,
                residual: congruences.iter().map(Congruence::to_formula).collect(),
            }))
        };
        pieces.into_iter().filter_map(region).collect()
    }
}

/// The real shadow. `None` if it is empty.
fn without(rows: Vec<Row>, is_dropped: &dyn Fn(Unknown) -> bool) -> Option<Vec<Row>> {
    let shadow = Conjunction { rows, residual: Vec::new() }.eliminate(is_dropped, Precision::Shadow)?;
    without_redundancy(merge_parallel(shadow.rows)?)
}

impl Piece {
    /// A piece for each remainder that the unknown may have, in which the quotient takes its place. Unknowns from
    /// `width` on are quotients.
    fn split(self, unknown: Unknown, modulus: i64, quotient: Unknown, width: u32) -> Vec<Piece> {
        // Only a row without other unknowns shows that a remainder is impossible.
        let Some(own) = without(self.rows.clone(), &|it| it != unknown && it.index() < width) else {
            return Vec::new();
        };
        let remainders = match own.iter().find_map(|row| remainder_by(row, unknown, modulus)) {
            Some(remainder) => remainder..remainder + 1,
            None if modulus <= MAX_REMAINDERS => 0..modulus,
            None => return vec![self],
        };
        let case = |remainder| {
            let congruence = Congruence { unknown, modulus, remainder };
            let replaced = |mut rows: Vec<Row>| {
                congruence.by(quotient).add_to(&mut rows)?;
                without(rows, &|it| it == unknown)
            };
            let rows = replaced(own.clone()).and_then(|_| replaced(self.rows.clone()))?;
            Some(Piece { rows, congruences: [&self.congruences[..], &[(congruence, quotient)]].concat() })
        };
        remainders.filter_map(case).collect()
    }
}

/// If the row is an equation in which all other unknowns come in multiples of the modulus.
fn remainder_by(row: &Row, unknown: Unknown, modulus: i64) -> Option<i64> {
    let (sign, modulus) = (row.coefficient(unknown).filter(|it| it.is_unit())?, Rational::from(modulus));
    let is_multiple =
        |(other, factor): &(Unknown, Rational)| *other == unknown || factor.rem_euclid(&modulus).is_zero();
    let is_settled =
        row.relation == Relation::Equal && row.is_integral() && row.terms.iter().all(is_multiple);
    is_settled.then(|| (sign * &row.bound).rem_euclid(&modulus).as_word())?
}
