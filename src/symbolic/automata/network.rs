//! The compiled network: what each rule does from a vector of codes.

use std::ops::Range;
use std::rc::Rc;

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::case::{Case, product};
use super::clause::Clause;
use super::clocks::{Clocks, Linear};
use super::frame::Frame;
use super::origin::Origin;
use super::{Code, Fit, Misfit, require};
use crate::constraint::Expr;
use crate::symbolic::plan::{Plan, Source};
use crate::symbolic::system::System;
use crate::term::{SymbolId, Term, Var, poll};

/// Evaluating a clause costs about as much as so many successors. A new term in a field counts for much more than it
/// costs, since a field that takes ever new ones needs another method.
const EVALUATION_EFFORT: usize = 8;
const NEW_TERM_EFFORT: usize = 300;

pub struct Rule {
    pub source: Source,
    pub tests: Vec<(usize, Code)>,
    pub clauses: Vec<usize>,
    /// What it does whatever the state, as alternatives.
    pub fixed: Range<u32>,
    /// For a tick: its unknown, and what that stands for.
    pub(super) unknown: Option<(Var, Linear)>,
}

impl Rule {
    pub fn is_tick(&self) -> bool {
        self.unknown.is_some()
    }
}

/// The cases among which each clause of a rule has to choose.
#[derive(Default)]
pub struct Choices(Vec<Range<u32>>);

pub struct Network {
    pub system: Rc<System>,
    pub origins: Vec<Origin>,
    /// The target is among them.
    pub rules: Vec<Rule>,
    pub clauses: Vec<Clause>,
    pub cases: Vec<Case>,
    /// The discrete fields that only ever get constants.
    pub locations: Vec<usize>,
    /// A measure of the work on terms.
    pub effort: usize,
    pub(super) plan: Rc<Plan>,
    pub(super) frame: Frame,
    /// Where each list of cases is.
    pub(super) lists: FxHashMap<Vec<Case>, Range<u32>>,
    pub(super) clocks: Clocks,
    /// By field. That of a clock is empty, and its code is always 0.
    pub(super) terms: Vec<IndexSet<Term, FxBuildHasher>>,
    /// The tops of the rules' left sides. No rule may apply inside a field.
    pub(super) tops: FxHashSet<SymbolId>,
}

impl Network {
    pub fn dimension(&self) -> usize {
        self.clocks.dimension()
    }

    /// How many units of the zones make 1.
    pub fn scale(&self) -> i64 {
        self.clocks.scale
    }

    pub fn count_of_codes(&self, field: usize) -> usize {
        self.terms[field].len()
    }

    pub fn cases_in(&self, range: &Range<u32>) -> &[Case] {
        &self.cases[range.start as usize..range.end as usize]
    }

    pub(super) fn code(&mut self, field: usize, term: &Term) -> Fit<Code> {
        if let Some(known) = self.terms[field].get_index_of(term) {
            return Ok(known as Code);
        }
        require(term.is_ground() && self.system.sig().has_sort(term, self.frame.fields[field].sort()))?;
        require(!term.subterms().any(|part| self.tops.contains(&part.symbol())))?;
        let code = Code::try_from(self.terms[field].len()).map_err(|_| Misfit::Form)?;
        self.terms[field].insert(term.clone());
        self.effort += NEW_TERM_EFFORT;
        Ok(code)
    }

    /// Equal lists are kept once.
    pub(super) fn keep(&mut self, cases: Vec<Case>) -> Fit<Range<u32>> {
        if let Some(known) = self.lists.get(&cases) {
            return Ok(known.clone());
        }
        let first = self.cases.len() as u32;
        self.cases.extend_from_slice(&cases);
        let range = first..u32::try_from(self.cases.len()).map_err(|_| Misfit::Form)?;
        self.lists.insert(cases, range.clone());
        Ok(range)
    }

    /// The cases of a clause, for the codes of the fields that it reads.
    pub(super) fn evaluate(&mut self, clause: usize, key: &[Code]) -> Fit<Range<u32>> {
        poll()?;
        let own = &self.clauses[clause];
        let term = |(&field, &code): (&usize, &Code)| self.terms[field][code as usize].clone();
        let values = own.reads.iter().zip(key).map(term).collect_vec();
        let cases = match own.is_computable(&self.system) {
            true => self.computed(clause, values)?,
            false => self.by_cases(clause, &values)?,
        };
        self.effort += EVALUATION_EFFORT;
        let range = self.keep(cases)?;
        self.clauses[clause].note(key, range.clone());
        Ok(range)
    }

    fn computed(&mut self, clause: usize, values: Vec<Term>) -> Fit<Vec<Case>> {
        let Some(results) = self.clauses[clause].computed(&self.system, values)? else {
            return Ok(Vec::new());
        };
        let mut case = Case::default();
        for (position, term) in results.iter().enumerate() {
            let field = self.clauses[clause].outputs[position];
            case.writes.push((field, self.code(field, term)?));
        }
        Ok(vec![case])
    }

    fn by_cases(&mut self, clause: usize, values: &[Term]) -> Fit<Vec<Case>> {
        let mut all = Vec::new();
        for (guard, results) in self.clauses[clause].outcomes(&self.system, &self.plan, values)? {
            let mut cases = self.clauses[clause].reading(&self.clocks).cases(&guard, true)?;
            for (position, (term, value)) in results.into_iter().enumerate() {
                cases = product(&cases, &self.output(clause, position, &term, value)?)?;
            }
            all.extend(cases);
        }
        all.dedup();
        Ok(all)
    }

    fn output(&mut self, clause: usize, position: usize, term: &Term, value: Option<Expr>) -> Fit<Vec<Case>> {
        let field = self.clauses[clause].outputs[position];
        let Some(clock) = self.clocks.of_field(field) else {
            return Ok(vec![Case { writes: vec![(field, self.code(field, term)?)], ..Case::default() }]);
        };
        require(self.frame.admits(&self.system, field, term))?;
        let mut found = Vec::new();
        for (cases, sum) in self.clauses[clause].reading(&self.clocks).pieces(&value.ok_or(Misfit::Form)?)? {
            let update = Case { updates: vec![self.clocks.update(clock, sum)?], ..Case::default() };
            found.extend(product(&cases, &[update])?);
        }
        Ok(found)
    }

    /// How many firings the rule has, as far as the discrete fields tell.
    #[inline]
    pub fn choices(&mut self, rule: usize, codes: &[Code], choices: &mut Choices) -> Fit<u32> {
        if !self.rules[rule].tests.iter().all(|&(field, code)| codes[field] == code) {
            return Ok(0);
        }
        choices.0.clear();
        choices.0.push(self.rules[rule].fixed.clone());
        let mut count = self.rules[rule].fixed.len() as u32;
        for position in 0..self.rules[rule].clauses.len() {
            if count == 0 {
                break;
            }
            let clause = self.rules[rule].clauses[position];
            let range = match self.clauses[clause].known(codes) {
                Some(range) => range,
                None => {
                    let key: SmallVec<[Code; 8]> =
                        self.clauses[clause].reads.iter().map(|&it| codes[it]).collect();
                    self.evaluate(clause, &key)?
                }
            };
            count = count.checked_mul(range.end - range.start).ok_or(Misfit::Form)?;
            choices.0.push(range);
        }
        Ok(count)
    }

    /// The firing with this number: one case of each clause, joined.
    #[inline]
    pub fn firing(&self, choices: &Choices, mut number: u32, firing: &mut Case) {
        firing.clear();
        for range in &choices.0 {
            let (count, mut chosen) = (range.end - range.start, range.start);
            if count > 1 {
                chosen += number % count;
                number /= count;
            }
            firing.join(&self.cases[chosen as usize]);
        }
    }
}
