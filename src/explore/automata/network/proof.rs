//! A closed walk as a proof: what its audit asks of it, and its invariant in terms.

use itertools::Itertools;

use super::walk::{Guide, Walk};
use crate::constraint::dbm::Dbm;
use crate::constraint::{Expr, Rational, Unknown};
use crate::evidence::{Matrices, Pattern, Run, Subject};
use crate::explore::automata::Proof;
use crate::explore::proof::MOST_PATTERNS;
use crate::symbolic::automata::{Code, Network, bounding, region};
use crate::term::Stopped;

pub struct Closed<'a> {
    pub network: &'a mut Network,
    pub guide: &'a Guide,
    pub walk: &'a Walk,
}

impl Subject for Closed<'_> {
    fn allows(&mut self, run: &Run, _: &mut usize) -> Result<bool, Stopped> {
        if run.last().is_constant() {
            return Ok(run.moves.is_empty());
        }
        let Ok((codes, clocks)) = self.network.locate(run.last()) else { return Ok(false) };
        let Some(region) = region(&clocks, self.network.scale()) else { return Ok(true) };
        let (mut row, mut vector) = (Vec::new(), Vec::new());
        self.guide.bounds.at(&codes, &mut row);
        self.guide.bounds.limits(&row).vector(self.guide.cover, &region, &mut vector);
        Ok(self.walk.frontier.store.covers(&codes, &vector))
    }
}

impl Closed<'_> {
    /// For a walk that covers by inclusion.
    pub fn invariant(&self) -> Option<Proof> {
        if self.walk.frontier.store.count <= MOST_PATTERNS {
            return self.patterns().map(Proof::Patterns);
        }
        let all = self.walk.frontier.store.all(self.network.dimension().pow(2));
        let zones = all.map(|(codes, entries)| (codes.to_vec(), entries.to_vec())).collect();
        Some(Proof::Matrices(Matrices { layout: self.network.layout(), terms: self.network.terms(), zones }))
    }

    fn patterns(&self) -> Option<Vec<Pattern>> {
        let (network, size) = (&*self.network, self.network.dimension());
        let constants =
            network.origins.iter().filter(|origin| origin.rule.is_some()).map(|origin| &origin.start);
        let mut patterns = Vec::from_iter(
            constants.unique().map(|start| Pattern { terms: vec![start.clone()], conjuncts: Vec::new() }),
        );
        let clocks = self.clocks();
        for (codes, entries) in self.walk.frontier.store.all(size * size) {
            patterns.push(self.pattern(
                codes,
                &Dbm::new(size, |plus, minus| entries[plus * size + minus]),
                &clocks,
            )?);
        }
        Some(patterns)
    }

    /// Each clock over the fields, where unknown `i` is the field of clock `i`.
    fn clocks(&self) -> Vec<Expr> {
        let (network, size) = (&*self.network, self.network.dimension());
        let mut clocks = vec![Expr::integer(Rational::ZERO); size];
        for field in 1..size {
            let unit = Vec::from_iter((0..size).map(|index| Rational::from(i64::from(index == field))));
            let unknown =
                Unknown::new(field as u32, network.system.vocabulary.domain(network.variable(field).sort()));
            for (clock, factor) in
                clocks.iter_mut().zip(network.convert(&unit)).filter(|(_, it)| !it.is_zero())
            {
                *clock = Expr::add(clock.clone(), Expr::scale(&factor, Expr::Unknown(unknown)));
            }
        }
        clocks
    }

    fn pattern(&self, codes: &[Code], zone: &Dbm, clocks: &[Expr]) -> Option<Pattern> {
        let network = &*self.network;
        let formula = bounding(zone, clocks, network.scale());
        let conjuncts =
            network.system.render(&formula, &|it| network.variable(it.index() as usize).clone())?;
        Some(Pattern { terms: vec![network.pattern(codes)], conjuncts })
    }
}
