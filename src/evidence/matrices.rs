//! The check of an invariant of a network of timed automata, whose zones are too many for Z3.
//!
//! Each successor of each zone must lie within the zones of its discrete state, as a set of points. So the check shares the
//! compiled rules and the operations on matrices with the search, but knows of no simulation, bound or extrapolation.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::audit::{Audit, Finding, Subject};
use super::invariant::{AUDIT_STEPS, Rejection};
use super::run::Run;
use crate::constraint::dbm::{self, Bound, Dbm, UNBOUNDED};
use crate::symbolic::automata::{Case, Choices, Code, Index, Layout, Misfit, Network, region};
use crate::symbolic::{Graph, Query, Source, Stepping, System, slot_var};
use crate::term::{Stopped, Subst, Term, Var, poll};

#[derive(Clone)]
pub struct Matrices {
    pub layout: Layout,
    /// By field and code.
    pub terms: Vec<Vec<Term>>,
    /// The codes of the fields, and the entries of a matrix.
    pub zones: Vec<(Vec<Code>, Vec<Bound>)>,
}

/// What is wrong with the zone that has this number.
#[derive(Clone, Copy, Debug)]
pub enum Leak {
    /// No zone covers a first state.
    Origin,
    Successor {
        zone: usize,
        rule: usize,
    },
    Target {
        zone: usize,
    },
}

impl From<Misfit> for Rejection {
    fn from(misfit: Misfit) -> Self {
        match misfit {
            Misfit::Stopped(stopped) => Rejection::Stopped(stopped),
            Misfit::Form | Misfit::Unit(_) => Rejection::Malformed,
        }
    }
}

struct Checker {
    network: Network,
    /// Each with its number.
    zones: FxHashMap<Vec<Code>, Vec<(usize, Dbm)>>,
}

pub fn check_matrices(
    system: Rc<System>,
    query: &Query,
    matrices: &Matrices,
    audits: bool,
) -> Result<(), Rejection> {
    let plan = Graph::new(system.clone(), query, Stepping::default())?.plan;
    let network = Network::new(system.clone(), plan, query, matrices.layout.scale)?;
    // The fields are the variables in their order, whatever their names.
    let (sig, written) = (system.sig(), &matrices.layout.frame);
    let field = |(index, var): (usize, Var)| (var, sig.var(slot_var(index, var.sort)));
    let frame = written.var_occurrences().enumerate().map(field).collect::<Subst>().apply(sig, written);
    if network.layout() != (Layout { frame, ..matrices.layout.clone() }) {
        return Err(Rejection::Malformed);
    }
    let mut checker = Checker { network, zones: FxHashMap::default() };
    checker.read(matrices)?;
    checker.prove_origins()?;
    checker.prove_closed()?;
    match if audits { Audit::new(&system, query, AUDIT_STEPS)?.run(&mut checker)? } else { Finding::Nothing }
    {
        Finding::Nothing => Ok(()),
        Finding::Reaches(run) => Err(Rejection::Reaches(run)),
        Finding::Escapes(run) => Err(Rejection::Escapes(run)),
    }
}

impl Checker {
    fn read(&mut self, matrices: &Matrices) -> Result<(), Rejection> {
        let own = self.network.codes_of(&matrices.terms)?;
        for (number, (codes, entries)) in matrices.zones.iter().enumerate() {
            poll()?;
            let recoded = own.iter().zip(codes).map(|(own, &code)| own.get(code as usize).copied());
            let recoded = recoded.collect::<Option<Vec<Code>>>().filter(|_| codes.len() == own.len());
            let zone = Dbm::checked(self.network.dimension(), entries);
            let (codes, zone) = recoded.zip(zone).ok_or(Rejection::Malformed)?;
            self.zones.entry(codes).or_default().push((number, zone));
        }
        Ok(())
    }

    fn prove_origins(&mut self) -> Result<(), Rejection> {
        for origin in 0..self.network.origins.len() {
            let (codes, clocks) = self.network.locate(&self.network.origins[origin].state.clone())?;
            let (clocks, unknown) = (self.network.in_units(&clocks)?, self.network.unknown_clocks(origin)?);
            let is_free =
                |plus, minus| plus != minus && (unknown.contains(&plus) || unknown.contains(&minus));
            let zone = Dbm::new(clocks.len(), |plus, minus| {
                if is_free(plus, minus) { UNBOUNDED } else { dbm::bound(clocks[plus] - clocks[minus], false) }
            });
            if !covers(&self.zones, &codes, &zone)? {
                return Err(Rejection::Leak(Leak::Origin));
            }
        }
        Ok(())
    }

    fn prove_closed(&mut self) -> Result<(), Rejection> {
        let (index, network) = (Index::new(&self.network, |_| true), &mut self.network);
        let (mut choices, mut firing, mut next) = (Choices::default(), Case::default(), Dbm::default());
        let mut target = Vec::new();
        for (codes, zones) in &self.zones {
            for rule in index.rules(codes) {
                for number in 0..network.choices(rule, codes, &mut choices)? {
                    network.firing(&choices, number, &mut firing);
                    firing.write(codes, &mut target);
                    for &(zone, ref from) in zones.iter().filter(|(_, zone)| firing.may_fire(zone)) {
                        next.clone_from(from);
                        let leak = match network.rules[rule].source {
                            _ if !firing.fire(&mut next, network.rules[rule].is_tick())? => continue,
                            Source::Rule(_) if covers(&self.zones, &target, &next)? => continue,
                            Source::Rule(rule) => Leak::Successor { zone, rule },
                            Source::Target | Source::Start(_) => Leak::Target { zone },
                        };
                        return Err(Rejection::Leak(leak));
                    }
                }
            }
        }
        Ok(())
    }
}

fn covers(
    zones: &FxHashMap<Vec<Code>, Vec<(usize, Dbm)>>,
    codes: &[Code],
    zone: &Dbm,
) -> Result<bool, Stopped> {
    zone.is_within_union(zones.get(codes).map_or(&[], Vec::as_slice), |(_, other)| other)
}

impl Subject for Checker {
    fn allows(&mut self, run: &Run, _: &mut usize) -> Result<bool, Stopped> {
        if run.last().is_constant() {
            return Ok(run.moves.is_empty());
        }
        let Ok((codes, clocks)) = self.network.locate(run.last()) else { return Ok(false) };
        region(&clocks, self.network.scale()).map_or(Ok(true), |region| covers(&self.zones, &codes, &region))
    }
}
