//! Unifying a state with a start that has many interchangeable elements, such as fifty idle processes.
//!
//! A state with k elements and one variable for the rest has a unifier for each way to pick k of them, and all give the
//! same instances. So only a few take part in the unification, and the others are then added to the rest.

use super::{Redex, Stepper};
use crate::symbolic::encode::slot_var;
use crate::symbolic::obstacle::Obstacle;
use crate::symbolic::plan::{Plan, Source, Transition};
use crate::symbolic::positions::{replace_at, subterm_at};
use crate::symbolic::system::System;
use crate::term::{Stopped, Subst, Term, Var, deep};

/// With fewer elements, trying every pick is quick enough.
const LEAST_CROWD: usize = 6;

/// Under `{auto}`, so many are not shared out among several variables. The other methods are left to answer.
const LARGE_CROWD: usize = 12;

/// So many members always stay in the rest. More of them do not change its sort.
const SPARE_MEMBERS: usize = 2;

/// The elements of one multiset that have values, and differ in nothing else.
struct Crowd {
    /// To the multiset, through free operators.
    path: Vec<usize>,
    /// What each is without its values.
    outline: Term,
    size: usize,
}

/// The variables of a state that can hold several members.
enum Room {
    /// With how many members the other parts of its multiset can hold.
    One {
        rest: Var,
        picks: usize,
    },
    Several,
}

fn outline(system: &System, term: &Term) -> Term {
    system.vocabulary.map_values(term, &mut |value| system.sig().var(slot_var(0, value.sort())))
}

impl Crowd {
    fn find(system: &System, term: &Term) -> Option<Crowd> {
        let axioms = &system.sig().top_symbol(term)?.axioms;
        if axioms.is_free() && !system.vocabulary.may_reduce(term.symbol()) {
            let below = |(position, arg)| {
                let crowd = deep(|| Crowd::find(system, arg))?;
                Some(Crowd { path: [vec![position], crowd.path].concat(), ..crowd })
            };
            return term.args().iter().enumerate().find_map(below);
        }
        let is_plain = term.is_multiset() && !axioms.idem && !system.vocabulary.may_reduce(term.symbol());
        (is_plain && term.arity() >= LEAST_CROWD).then_some(())?;
        let mut outlines: Vec<Term> = term.args().iter().map(|arg| outline(system, arg)).collect();
        outlines.retain(|it| !it.is_ground() && !system.vocabulary.is_open(it) && it.as_var().is_none());
        outlines.sort();
        let largest = outlines.chunk_by(Term::eq).max_by_key(|run| run.len())?;
        let crowd = Crowd { path: Vec::new(), outline: largest[0].clone(), size: largest.len() };
        (crowd.size >= LEAST_CROWD).then_some(crowd)
    }

    /// Of a start whose condition and other parts treat all members alike.
    fn of(system: &System, start: &Transition) -> Option<Crowd> {
        let (sig, crowd) = (system.sig(), Crowd::find(system, start.lhs.first()?)?);
        let (members, _) = crowd.part(system, &start.lhs[0]);
        let is_interchangeable = |other: usize| {
            let mut swap = Subst::new();
            for (a, b) in members[0].var_occurrences().zip(members[other].var_occurrences()) {
                swap.bind(a, sig.var(b));
                swap.bind(b, sig.var(a));
            }
            let swapped = |term: &Term| swap.apply(sig, term);
            let image = |at: usize| {
                &members[if at == 0 {
                    other
                } else if at == other {
                    0
                } else {
                    at
                }]
            };
            swap.iter().all(|(var, image)| var.sort == image.sort())
                && members.iter().enumerate().all(|(at, member)| swapped(member) == *image(at))
                && start.lhs.iter().all(|term| swapped(term) == *term)
                && start.condition.iter().all(|fragment| start.condition.contains(&fragment.map(swapped)))
        };
        (1..members.len()).all(is_interchangeable).then_some(crowd)
    }

    /// The members in a term, and the other elements of their multiset.
    fn part(&self, system: &System, term: &Term) -> (Vec<Term>, Vec<Term>) {
        let elements = subterm_at(term, &self.path).args().iter().cloned();
        elements.partition(|element| outline(system, element) == self.outline)
    }
}

impl System {
    /// Whether a start has many elements that differ only in their values, and its runs may have unknowns.
    pub fn has_crowd(&self, start: &Term) -> bool {
        let has_unknowns = !start.is_ground() || self.theory().rules.iter().any(|rule| rule.info.nonexec);
        has_unknowns && Crowd::find(self, start).is_some()
    }
}

impl Plan {
    /// Whether the cost of meeting a start does not grow with the number of ways to pick its alike elements.
    pub fn ends_in_crowds(&self, system: &System) -> bool {
        self.goals.iter().all(|start| Crowd::of(system, start).is_some())
    }
}

impl Stepper<'_> {
    /// The redexes of a start, up to permutations of its crowd. `None` if it has none, or the state does not suit.
    pub(super) fn crowd_redexes(
        &self,
        start: &Transition,
        lhs: &[Term],
    ) -> Result<Option<Vec<Redex>>, Stopped> {
        let (system, sig) = (self.system, self.system.sig());
        let crowd = matches!(start.source, Source::Start(_)).then(|| Crowd::of(system, start)).flatten();
        let Some((crowd, room)) = crowd.and_then(|it| self.room_for(&it, &lhs[0]).map(|room| (it, room)))
        else {
            return Ok(None);
        };
        let Room::One { rest, picks } = room else {
            let gives_up = system.scope.is_auto && crowd.size >= LARGE_CROWD;
            let why = "the alike elements of the start can be shared out in too many ways";
            self.obstacles.borrow_mut().extend(gives_up.then(|| Obstacle::IncompleteUnification(why.into())));
            return Ok(gives_up.then(Vec::new));
        };
        let (union, (mut members, others)) =
            (subterm_at(&lhs[0], &crowd.path).symbol(), crowd.part(system, &lhs[0]));
        let sort_of = |count: usize| sig.app(union, members[..count].to_vec()).sort();
        if members.len() != crowd.size
            || members.len() <= picks + SPARE_MEMBERS
            || sort_of(SPARE_MEMBERS) != sort_of(SPARE_MEMBERS + 1)
        {
            return Ok(None);
        }
        let bystanders = members.split_off(picks + SPARE_MEMBERS);
        let few = replace_at(sig, &lhs[0], &crowd.path, &sig.app(union, [members, others].concat()));
        let patterns = std::iter::once(few).chain(lhs[1..].iter().cloned());
        let mut redexes =
            self.redexes(&self.terms.iter().cloned().zip(patterns).collect::<Vec<_>>(), Vec::new)?;
        for Redex { subst, fresh, .. } in &mut redexes {
            for var in bystanders.iter().flat_map(Term::var_occurrences) {
                subst.bind(var, sig.var(fresh.var(var.sort)));
            }
            let parts =
                subst.get(rest).cloned().into_iter().chain(bystanders.iter().map(|it| subst.apply(sig, it)));
            let whole = sig.app(union, parts.collect::<Vec<_>>());
            if !sig.has_sort(&whole, rest.sort) {
                return Ok(None);
            }
            subst.bind(rest, whole);
        }
        Ok(Some(redexes))
    }

    fn room_for(&self, crowd: &Crowd, start: &Term) -> Option<Room> {
        let (system, sig) = (self.system, self.system.sig());
        let (mut own, mut pattern) = (self.terms.first()?, start);
        for &position in &crowd.path {
            (own.as_var().is_none() && own.symbol() == pattern.symbol()).then_some(())?;
            (own, pattern) = (&own.args()[position], &pattern.args()[position]);
        }
        let union = sig.top_symbol(pattern).filter(|_| pattern.is_multiset())?;
        let is_union = own.as_var().is_none() && own.symbol() == pattern.symbol();
        let parts = if is_union { own.args() } else { std::slice::from_ref(own) };
        let holds_several =
            |var: &Var| union.declarations().iter().any(|it| sig.sorts().leq(it.range, var.sort));
        let rests: Vec<Var> = parts.iter().filter_map(Term::as_var).filter(holds_several).collect();
        let [rest] = rests[..] else { return (!rests.is_empty()).then_some(Room::Several) };
        let is_one_element = |part: &Term| {
            sig.top_symbol(part)
                .is_none_or(|it| !it.axioms.may_collapse() && !system.has_variants(part.symbol()))
        };
        let is_alone =
            self.terms.iter().flat_map(Term::var_occurrences).filter(|&var| var == rest).count() == 1;
        let is_plain = is_alone
            && parts.iter().all(is_one_element)
            && !system.vocabulary.rests_on_memberships(rest.sort);
        let may_be_member = |part: &&Term| part.as_var().is_some() || part.symbol() == crowd.outline.symbol();
        is_plain.then(|| Room::One { rest, picks: parts.iter().filter(may_be_member).count() - 1 })
    }
}
