//! Equations under an associative and commutative symbol, with or without identity.
//!
//! An argument is a *collector*, a variable that can hold many arguments, or else an *element*. Counting how
//! often some value occurs in each argument gives a linear system, whose minimal solutions are the *groups*:
//! elements that are equal, with the collectors that take up the difference. A solution picks groups so that each
//! element is in exactly one. Groups of collectors alone stand for a new variable: with an identity all of them
//! are taken, and without one, any choice that leaves no collector empty.
//!
//! The elements of a group are unified when it is picked, so a clash prunes all later choices.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::{SmallVec, smallvec};

use super::diophantine::{self, Coefficients, Column, Solution};
use super::screen::{Collector, may_unify};
use super::solver::{Goal, Order, Search, Solver, next_level};
use super::values;
use crate::term::{Fresh, Signature, SortId, SymbolId, Term, deep, poll};

struct Argument {
    term: Term,
    collector: Option<Collector>,
}

struct Plan {
    symbol: SymbolId,
    has_identity: bool,
    arguments: Vec<Argument>,
    groups: Vec<Solution>,
    /// The elements, each with the groups that hold it; those with the fewest first.
    elements: Vec<(usize, SmallVec<[usize; 4]>)>,
    collector_groups: Vec<usize>,
    level: usize,
}

struct Choice {
    groups: Vec<usize>,
    /// For each argument, how many chosen groups hold it.
    uses: Vec<u32>,
    goals: Vec<Goal>,
}

impl Plan {
    fn elements_of(&self, group: usize) -> impl Iterator<Item = usize> {
        self.groups[group]
            .iter()
            .map(|entry| entry.0)
            .filter(|&index| self.arguments[index].collector.is_none())
    }

    fn must_fill(&self, argument: usize) -> bool {
        !self.has_identity || self.arguments[argument].collector.is_none()
    }

    fn holds(&self, group: usize, argument: usize) -> bool {
        self.groups[group].iter().any(|entry| entry.0 == argument)
    }
}

impl Choice {
    fn push(&mut self, plan: &Plan, group: usize) {
        self.groups.push(group);
        plan.groups[group].iter().for_each(|entry| self.uses[entry.0] += 1);
    }

    fn pop(&mut self, plan: &Plan) {
        let entries = self.groups.pop().into_iter().flat_map(|group| &plan.groups[group]);
        entries.for_each(|entry| self.uses[entry.0] -= 1);
    }
}

impl Solver<'_> {
    pub fn split_multisets(&mut self, system: Vec<Goal>, goals: Vec<Goal>) -> Search {
        let (sig, symbol) = (self.sig, system[0].left.symbol());
        let width = system.iter().map(|goal| goal.left.args().len() + goal.right.args().len()).sum();
        let mut counts: IndexMap<&Term, Coefficients, FxBuildHasher> =
            IndexMap::with_capacity_and_hasher(width, FxBuildHasher);
        let in_order = self.scope.order == Order::Maude;
        for (row, goal) in system.iter().enumerate() {
            let sides = if in_order { [&goal.right, &goal.left] } else { [&goal.left, &goal.right] };
            for (side, sign) in sides.into_iter().zip([1, -1]) {
                for arg in side.args() {
                    counts.entry(arg).or_insert_with(|| smallvec![0; system.len()])[row] += sign;
                }
            }
        }
        counts.retain(|_, coefficients| coefficients.iter().any(|&count| count != 0));
        let (mut arguments, mut columns) = (Vec::with_capacity(width), Vec::with_capacity(width));
        for (term, coefficients) in &mut counts {
            let collector = self.open(term).and_then(|var| Collector::new(sig, symbol, var));
            columns.push(Column { coefficients: std::mem::take(coefficients), bounded: collector.is_none() });
            arguments.push(Argument { term: (*term).clone(), collector });
        }
        let elements =
            counts.keys().zip(&columns).filter(|(_, column)| column.bounded).map(|(term, _)| *term);
        self.with_single_elements(symbol, elements, &system, &goals, |solver| {
            let mut groups = diophantine::basis(&columns, |a, b| {
                let (a, b) = (&arguments[a], &arguments[b]);
                match (&a.collector, &b.collector) {
                    (None, None) => may_unify(sig, &a.term, &b.term),
                    (Some(collector), None) => collector.may_hold(sig, &b.term),
                    (None, Some(collector)) => collector.may_hold(sig, &a.term),
                    (Some(_), Some(_)) => true,
                }
            })?;
            groups.retain(|group| !solver.repeats_reducibly(symbol, &arguments, group));
            let mut choice =
                Choice { groups: Vec::new(), uses: vec![0; arguments.len()], goals: goals.clone() };
            if in_order {
                groups.sort_by_cached_key(|group| diophantine::path(&columns, group));
            }
            let plan = solver.plan(symbol, arguments, groups, next_level(&goals));
            if in_order {
                solver.start_in_order(&plan, &mut choice)
            } else {
                solver.place_elements(&plan, 0, &mut choice)
            }
        })
    }

    /// Whether the group puts so many copies of one value into a term that must stay irreducible that they reduce.
    /// Under exclusive or, most groups do. Leaving them out saves trying every set of groups that has one.
    fn repeats_reducibly(&self, symbol: SymbolId, arguments: &[Argument], group: &Solution) -> bool {
        // With an identity the value may be empty, and no sets of groups are tried anyway.
        let has_identity = self.sig.symbol(symbol).axioms.identity.is_some();
        let Some((protected, equations)) = self.scope.irreducible.filter(|_| !has_identity) else {
            return false;
        };
        let copies_in = |part: &Term| {
            let entry = group
                .iter()
                .find(|entry| arguments[entry.0].collector.is_some() && arguments[entry.0].term == *part);
            entry.map_or(0, |entry| entry.1 as usize)
        };
        let copies = values(protected).flat_map(Term::subterms).map(|term| {
            if term.symbol() == symbol { term.args().iter().map(copies_in).sum() } else { copies_in(term) }
        });
        copies.max().filter(|&most| most > 1).is_some_and(|most| {
            let value = self.sig.var(Fresh::default().var(sort_of_value(self.sig, arguments, group)));
            equations.reduce(self.sig, &self.sig.app(symbol, std::iter::repeat_n(value, most)))
        })
    }

    fn plan(&self, symbol: SymbolId, arguments: Vec<Argument>, groups: Vec<Solution>, level: usize) -> Plan {
        let mut holders: Vec<_> = arguments.iter().map(|_| SmallVec::new()).collect();
        for (index, group) in groups.iter().enumerate() {
            group.iter().for_each(|entry| holders[entry.0].push(index));
        }
        let is_element = |index: usize| arguments[index].collector.is_none();
        let mut elements: Vec<_> =
            holders.into_iter().enumerate().filter(|(index, _)| is_element(*index)).collect();
        elements.sort_by_key(|(_, holders)| holders.len());
        let collector_groups: Vec<usize> = (0..groups.len())
            .filter(|&group| !groups[group].iter().any(|entry| is_element(entry.0)))
            .collect();
        let has_identity = self.sig.symbol(symbol).axioms.identity.is_some();
        Plan { symbol, has_identity, arguments, groups, elements, collector_groups, level }
    }

    /// Picks a group for each element from the `next`th on.
    fn place_elements(&mut self, plan: &Plan, next: usize, choice: &mut Choice) -> Search {
        poll()?;
        let open =
            plan.elements.iter().enumerate().skip(next).find(|(_, (index, _))| choice.uses[*index] == 0);
        let Some((position, (element, holders))) = open else {
            return self.fill_collectors(plan, &plan.collector_groups, choice);
        };
        for &group in holders {
            if plan.elements_of(group).all(|index| choice.uses[index] == 0) {
                let go_on = |solver: &mut Self, choice: &mut Choice| {
                    solver.place_elements(plan, position + 1, choice)
                };
                self.with_group(plan, group, Some(*element), choice, go_on)?;
            }
        }
        Ok(())
    }

    /// Decides on the groups of collectors in `open`, fullest choice first.
    fn fill_collectors(&mut self, plan: &Plan, open: &[usize], choice: &mut Choice) -> Search {
        let stays_empty =
            |index: usize| choice.uses[index] == 0 && !open.iter().any(|&group| plan.holds(group, index));
        if !plan.has_identity && (0..plan.arguments.len()).any(stays_empty) {
            return Ok(());
        }
        let Some((&group, rest)) = open.split_first() else { return self.bind_collectors(plan, choice) };
        choice.push(plan, group);
        deep(|| self.fill_collectors(plan, rest, choice))?;
        choice.pop(plan);
        if plan.has_identity { Ok(()) } else { deep(|| self.fill_collectors(plan, rest, choice)) }
    }

    /// Maude's order: without an identity, from the first group on, each taken before it is left out;
    /// with one, from the last group on, each left out before it is taken.
    fn start_in_order(&mut self, plan: &Plan, choice: &mut Choice) -> Search {
        let mut turns: Vec<usize> = (0..plan.groups.len()).collect();
        if plan.has_identity {
            turns.reverse();
        }
        let mut last_chance = vec![None; plan.arguments.len()];
        for &group in &turns {
            plan.groups[group].iter().for_each(|entry| last_chance[entry.0] = Some(group));
        }
        if last_chance.iter().enumerate().any(|(index, last)| last.is_none() && plan.must_fill(index)) {
            return Ok(());
        }
        self.decide_in_order(plan, &turns, &last_chance, choice)
    }

    fn decide_in_order(
        &mut self,
        plan: &Plan,
        turns: &[usize],
        last_chance: &[Option<usize>],
        choice: &mut Choice,
    ) -> Search {
        poll()?;
        let Some((&group, later)) = turns.split_first() else { return self.bind_collectors(plan, choice) };
        let is_free = plan.elements_of(group).all(|index| choice.uses[index] == 0);
        let is_needed = plan.groups[group].iter().any(|&(index, _)| {
            choice.uses[index] == 0 && last_chance[index] == Some(group) && plan.must_fill(index)
        }) || (plan.has_identity && plan.elements_of(group).next().is_none());
        for takes in [!plan.has_identity, plan.has_identity] {
            if takes && is_free {
                let first = plan.elements_of(group).min();
                let go_on = |solver: &mut Self, choice: &mut Choice| {
                    solver.decide_in_order(plan, later, last_chance, choice)
                };
                self.with_group(plan, group, first, choice, go_on)?;
            } else if !takes && !is_needed {
                deep(|| self.decide_in_order(plan, later, last_chance, choice))?;
            }
        }
        Ok(())
    }

    /// Goes on with the group chosen, if its other elements can equal `element`.
    fn with_group(
        &mut self,
        plan: &Plan,
        group: usize,
        element: Option<usize>,
        choice: &mut Choice,
        go_on: impl FnOnce(&mut Self, &mut Choice) -> Search,
    ) -> Search {
        let term = |index: usize| plan.arguments[index].term.clone();
        let partners =
            plan.elements_of(group).filter_map(|index| Some((element.filter(|&it| it != index)?, index)));
        let equations = partners.map(|(element, partner)| match self.scope.order {
            Order::Fastest => (term(element), term(partner)),
            Order::Maude => (term(partner), term(element)),
        });
        let (bound, waiting) = (self.bindings.len(), choice.goals.len());
        if self.simplify(equations.collect(), &mut choice.goals, plan.level) {
            choice.push(plan, group);
            deep(|| go_on(self, choice))?;
            choice.pop(plan);
        }
        self.bindings.truncate(bound);
        choice.goals.truncate(waiting);
        Ok(())
    }

    fn bind_collectors(&mut self, plan: &Plan, choice: &Choice) -> Search {
        let sig = self.sig;
        let mut contents = vec![Vec::new(); plan.arguments.len()];
        let mut chosen = choice.groups.clone();
        if self.scope.order == Order::Maude {
            chosen.sort_unstable();
        }
        for group in chosen {
            let collectors =
                || plan.groups[group].iter().filter(|entry| plan.arguments[entry.0].collector.is_some());
            // Maude makes no new variable where a collector holds just this one value.
            let holds_only_this = |entry: &&(usize, u32)| entry.1 == 1 && choice.uses[entry.0] == 1;
            let reusable = collectors().filter(holds_only_this).filter(|_| self.scope.order == Order::Maude);
            let value = match plan.elements_of(group).min().or(reusable.map(|entry| entry.0).min()) {
                Some(element) => plan.arguments[element].term.clone(),
                None => self.helper(sort_of_value(sig, &plan.arguments, &plan.groups[group])),
            };
            for &(index, count) in collectors() {
                contents[index].extend(std::iter::repeat_n(value.clone(), count as usize));
            }
        }
        let collectors =
            plan.arguments.iter().zip(contents).filter(|(argument, _)| argument.collector.is_some());
        let equations =
            collectors.map(|(argument, content)| (argument.term.clone(), sig.app(plan.symbol, content)));
        self.branch(equations.collect(), &choice.goals)
    }
}

/// A sort that the common value of the group's arguments has.
fn sort_of_value(sig: &Signature, arguments: &[Argument], group: &Solution) -> SortId {
    let bound = |&(index, _): &(usize, u32)| {
        let Argument { term, collector } = &arguments[index];
        collector.as_ref().map_or(term.sort(), |collector| collector.part_sort)
    };
    group.iter().map(bound).fold(bound(&group[0]), |a, b| if sig.sorts().leq(b, a) { b } else { a })
}
