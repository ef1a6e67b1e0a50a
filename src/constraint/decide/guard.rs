//! Formulas compiled for being conjoined with many regions, and the case split that does it.

use std::borrow::Cow;
use std::sync::LazyLock;

use super::branches::branch;
use crate::constraint::dense::Case;
use crate::constraint::language::linear::Linear;
use crate::constraint::polyhedra::region::Conjunction;
use crate::constraint::polyhedra::row::Row;
use crate::constraint::polyhedra::simplex::Tableau;
use crate::constraint::{Domain, Expr, Formula, Rational, Relation, Unknown, Value};

/// A disjunction that would give more pieces than this stays whole, for Z3.
const MAX_PIECES: usize = 32;

/// A number with more cases than this is split within each region, where most of them do not arise.
const MAX_CASES: usize = 4;

/// Once this many disjunctions have stayed whole, the later ones are not tried.
const MAX_FAILED_SPLITS: usize = 3;

/// A test, as in `iff` and `ite`, is compiled once for each outcome. Those inside more tests than this stay whole.
const MAX_TEST_DEPTH: usize = 4;

/// A formula in negation normal form: a conjunction of rows, residual formulas and choices.
#[derive(Clone, Debug, Default)]
pub struct Guard {
    certain: Conjunction,
    choices: Vec<Choice>,
}

#[derive(Clone, Debug)]
struct Choice {
    alternatives: Vec<Guard>,
    whole: Formula,
}

impl Guard {
    pub fn new(formula: &Formula) -> Self {
        Self::compile(formula, true, 0).unwrap_or_else(|| Self {
            certain: Conjunction::default(),
            choices: vec![Choice { alternatives: Vec::new(), whole: Formula::FALSE }],
        })
    }

    /// `None` when the formula is plainly false.
    fn compile(formula: &Formula, positive: bool, test_depth: usize) -> Option<Self> {
        let mut guard = Self::default();
        guard.conjoin(formula, positive, test_depth)?;
        guard.choices.sort_by_key(|choice| choice.alternatives.len());
        Some(guard)
    }

    fn conjoin(&mut self, formula: &Formula, positive: bool, test_depth: usize) -> Option<()> {
        let whole = || Formula::signed(positive, formula.clone());
        match (formula, positive) {
            (Formula::Constant(value), _) => (*value == positive).then_some(())?,
            (Formula::Unknown(unknown), _) => self.certain.rows.push(Row::literal(*unknown, positive)),
            (Formula::Not(inner), _) => self.conjoin(inner, !positive, test_depth)?,
            (Formula::And(parts), true) | (Formula::Or(parts), false) => {
                parts.iter().try_for_each(|part| self.conjoin(part, positive, test_depth))?;
            }
            (Formula::And(parts) | Formula::Or(parts), _) => {
                self.choose(parts.iter().map(|part| Self::compile(part, positive, test_depth)), whole)?;
            }
            (Formula::Iff(left, right), _) if test_depth < MAX_TEST_DEPTH => {
                let case = |value: bool| {
                    let mut guard = Self::compile(left, value, test_depth + 1)?;
                    guard.conjoin(right, value == positive, test_depth + 1).map(|()| guard)
                };
                self.choose([case(true), case(false)], whole)?;
            }
            (Formula::Ite(parts), _) if test_depth < MAX_TEST_DEPTH => {
                let case = |taken: bool| {
                    let mut guard = Self::compile(&parts[0], taken, test_depth + 1)?;
                    guard.conjoin(&parts[if taken { 1 } else { 2 }], positive, test_depth).map(|()| guard)
                };
                self.choose([case(true), case(false)], whole)?;
            }
            (Formula::Compare(relation, left, right), _) => {
                let cases = linear_cases(&Expr::subtract(Expr::clone(left), Expr::clone(right)));
                let Some(cases) = cases.filter(|cases| cases.len() == 1 || test_depth < MAX_TEST_DEPTH)
                else {
                    self.certain.residual.push(whole());
                    return Some(());
                };
                let relations = if positive { std::slice::from_ref(relation) } else { relation.complement() };
                let case = |((condition, linear), relation): (&(Formula, Linear), &Relation)| {
                    let mut guard = Self::compile(condition, true, test_depth + 1)?;
                    Row::comparing(linear.clone(), *relation).add_to(&mut guard.certain.rows).map(|()| guard)
                };
                self.choose(itertools::iproduct!(&cases, relations).map(case), whole)?;
            }
            (Formula::Iff(..) | Formula::Ite(_) | Formula::Exists(..), _) => {
                self.certain.residual.push(whole())
            }
        }
        Some(())
    }

    fn choose(
        &mut self,
        alternatives: impl IntoIterator<Item = Option<Self>>,
        whole: impl Fn() -> Formula,
    ) -> Option<()> {
        let mut alternatives: Vec<_> = alternatives.into_iter().flatten().collect();
        if alternatives.len() > 1 {
            self.choices.push(Choice { alternatives, whole: whole() });
            return Some(());
        }
        let only = alternatives.pop()?;
        self.certain.rows.extend(only.certain.rows);
        self.certain.residual.extend(only.certain.residual);
        self.choices.extend(only.choices);
        Some(())
    }

    fn is_plain(&self) -> bool {
        self.choices.is_empty() && self.certain.residual.is_empty()
    }

    /// Conjunctions whose union is the guard, if they are linear and over reals.
    pub fn cases(&self) -> Option<Vec<Case<'_>>> {
        let linear = |piece: Conjunction| piece.residual.is_empty().then_some(Case(Cow::Owned(piece.rows)));
        let cases = match self.is_plain() {
            true => vec![Case(Cow::Borrowed(&self.certain.rows))],
            false => {
                self.distribute(Conjunction::default()).into_iter().map(linear).collect::<Option<_>>()?
            }
        };
        let is_real =
            |case: &Case| case.0.iter().flat_map(Row::unknowns).all(|it| it.domain() == Domain::Real);
        cases.iter().all(is_real).then_some(cases)
    }

    /// Conjunctions whose union is `base` and the guard. Some may be empty.
    pub(in crate::constraint) fn split(&self, base: Conjunction) -> Vec<Conjunction> {
        let mut pieces = branch(self.distribute(base));
        let (mut at, mut rounds_left) = (0, 2 * MAX_PIECES);
        while at < pieces.len() && rounds_left > 0 {
            let finer = propagate_constants(&pieces[at]);
            rounds_left -= usize::from(finer.is_some());
            match finer.filter(|finer| finer.len() <= 1 || pieces.len() + finer.len() <= MAX_PIECES + 1) {
                Some(finer) => drop(pieces.splice(at..=at, finer)),
                None => at += 1,
            }
        }
        pieces
    }

    pub(super) fn distribute(&self, mut base: Conjunction) -> Vec<Conjunction> {
        base.rows.extend_from_slice(&self.certain.rows);
        for formula in &self.certain.residual {
            if !base.residual.contains(formula) {
                base.residual.push(formula.clone());
            }
        }
        let mut pieces = vec![base];
        let mut failures = 0;
        for choice in &self.choices {
            let finer = if failures < MAX_FAILED_SPLITS { choice.split_all(&pieces) } else { None };
            failures += usize::from(finer.is_none());
            match finer {
                Some(finer) => pieces = finer,
                None => pieces.iter_mut().for_each(|piece| piece.residual.push(choice.whole.clone())),
            }
        }
        pieces
    }
}

impl Choice {
    /// `None` when there would be too many pieces.
    fn split_all(&self, pieces: &[Conjunction]) -> Option<Vec<Conjunction>> {
        let mut finer = Vec::new();
        for piece in pieces {
            let Some(mut tableau) = Tableau::of(piece.rows.iter()) else { continue };
            let mut holds_already =
                |guard: &Guard| guard.is_plain() && guard.certain.rows.iter().all(|row| tableau.implies(row));
            if self.alternatives.iter().any(&mut holds_already) {
                finer.push(piece.clone());
                continue;
            }
            for alternative in &self.alternatives {
                let cases = alternative.distribute(piece.clone());
                finer.extend(cases.into_iter().filter(|case| Tableau::of(case.rows.iter()).is_some()));
                if finer.len() > MAX_PIECES {
                    return None;
                }
            }
        }
        Some(finer)
    }
}

/// Puts the values that the rows force into the residual formulas, which often makes them linear:
/// `rate * t` once `rate = 2`, or `n mod 3` for a known `n`. `None` when there is no such value.
fn propagate_constants(piece: &Conjunction) -> Option<Vec<Conjunction>> {
    if piece.residual.is_empty() {
        return None;
    }
    let Some(tableau) = Tableau::of(piece.rows.iter()) else { return Some(Vec::new()) };
    let residual = Formula::and(piece.residual.clone());
    let fixed = |unknown| {
        let value = tableau.fixed_value(unknown)?;
        match unknown.domain() {
            Domain::Boolean => Some(Value::Bool(Formula::Constant(!value.is_zero()))),
            Domain::Integer if !value.is_integer() => None,
            domain => Some(Value::Number(Expr::Constant(value, domain))),
        }
    };
    if residual.unknowns().into_iter().all(|unknown| fixed(unknown).is_none()) {
        return None;
    }
    let rows = Conjunction { rows: piece.rows.clone(), residual: Vec::new() };
    Some(branch(Guard::new(&residual.substitute(&fixed)).distribute(rows)))
}

/// The linear values of an expression, each with the condition under which `ite` selects it.
fn linear_cases(expr: &Expr) -> Option<Vec<(Formula, Linear)>> {
    if let Some(linear) = Linear::of(expr) {
        return Some(vec![(Formula::TRUE, linear)]);
    }
    let zero = || Linear::constant(Rational::ZERO);
    let cases: Vec<_> = match expr {
        Expr::ToReal(inner) => linear_cases(inner)?,
        Expr::Scale(factor, inner) => linear_cases(inner)?
            .into_iter()
            .map(|(when, linear)| (when, zero().plus(factor, &linear)))
            .collect(),
        Expr::Sum(summands) => summands.iter().try_fold(vec![(Formula::TRUE, zero())], |sums, summand| {
            let cases = linear_cases(summand)?;
            let extended = itertools::iproduct!(&sums, &cases).map(|((before, sum), (when, linear))| {
                (Formula::and(vec![before.clone(), when.clone()]), sum.clone().plus(&Rational::ONE, linear))
            });
            (sums.len() * cases.len() <= MAX_CASES).then(|| extended.collect())
        })?,
        Expr::Ite(condition, then, otherwise) => {
            let branch = |taken: bool, cases: Vec<(Formula, Linear)>| {
                cases.into_iter().map(move |(when, linear)| {
                    (Formula::and(vec![Formula::signed(taken, Formula::clone(condition)), when]), linear)
                })
            };
            branch(true, linear_cases(then)?).chain(branch(false, linear_cases(otherwise)?)).collect()
        }
        _ => return None,
    };
    (cases.len() <= MAX_CASES).then_some(cases)
}

/// The linear part of a growing conjunction, over the reals. It is a quick way to rule cases out, and never calls Z3.
pub struct Relaxation(Vec<Conjunction>);

impl Relaxation {
    pub fn all() -> &'static Self {
        static ALL: LazyLock<Relaxation> = LazyLock::new(|| Relaxation(vec![Conjunction::default()]));
        &ALL
    }

    /// `None` if nothing is left.
    pub fn and(&self, formula: &Formula) -> Option<Self> {
        let guard = Guard::new(formula);
        let mut pieces = Vec::new();
        for piece in &self.0 {
            // The other rows have a solution of their own.
            let (near, far) = connected(&piece.rows, formula.unknowns());
            for mut finer in guard.distribute(Conjunction { rows: near, residual: Vec::new() }) {
                if Tableau::of(finer.rows.iter()).is_some() {
                    finer.rows.extend(far.iter().copied().cloned());
                    pieces.push(finer);
                }
            }
        }
        if pieces.len() > MAX_PIECES {
            pieces = self.0.clone();
        }
        pieces.iter_mut().for_each(|piece| piece.residual.clear());
        (!pieces.is_empty()).then_some(Relaxation(pieces))
    }
}

/// The rows that bear on the unknowns, directly or through each other, and the rest.
fn connected(rows: &[Row], mut unknowns: Vec<Unknown>) -> (Vec<Row>, Vec<&Row>) {
    let (mut near, mut far) = (Vec::new(), Vec::from_iter(rows));
    while let Some(unknown) = unknowns.pop() {
        for row in far.extract_if(.., |row| row.coefficient(unknown).is_some()) {
            unknowns.extend(row.unknowns().filter(|&other| other != unknown));
            near.push(row.clone());
        }
    }
    (near, far)
}
