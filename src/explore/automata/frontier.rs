//! The nodes of a zone graph: those that are kept, and those that wait to be expanded.

use std::collections::VecDeque;

use super::store::Store;
use crate::constraint::dbm::{Bound, Dbm, Difference, Lu};
use crate::symbolic::automata::{Fit, Misfit};
use crate::term::poll;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    Breadth,
    Depth,
}

/// When one zone covers another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cover {
    Simulation,
    /// Zones are extrapolated and must be included. There are more, but they form an inductive invariant.
    Inclusion,
}

/// What the clocks of a state may yet meet.
#[derive(Clone)]
pub struct Limits<'a, D> {
    pub lu: Lu<'a>,
    /// The guards on differences.
    pub diagonals: D,
}

#[derive(Clone, Copy)]
pub enum Entry<L> {
    Origin(u32),
    After(u32, L),
}

#[derive(Clone, Copy)]
pub struct Node<L> {
    pub entry: Entry<L>,
    pub state: u32,
    /// Whether the state's one tick followed the entry.
    pub has_waited: bool,
    /// Whether its successors by ticks are still to be taken.
    pub needs_ticks: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Waiting,
    Expanded,
    Covered,
}

pub struct Frontier<L> {
    pub store: Store,
    nodes: Vec<Node<L>>,
    statuses: Vec<Status>,
    waiting: VecDeque<(u32, Dbm)>,
    cover: Cover,
    order: Order,
    vector: Vec<Bound>,
}

impl<D: Iterator<Item = Difference> + Clone> Limits<'_, D> {
    /// What the store compares of a zone that lies on one side of each guard on a difference.
    pub fn vector(&self, cover: Cover, zone: &Dbm, vector: &mut Vec<Bound>) {
        vector.clear();
        match cover {
            Cover::Inclusion => vector.extend(zone.entries()),
            Cover::Simulation => {
                zone.profile(self.lu, vector);
                vector.extend(self.diagonals.clone().map(|it| Bound::from(zone.entails(it))));
            }
        }
    }

    /// No guard on a difference that may yet be met changes its value.
    fn extrapolate(&self, zone: &mut Dbm) -> Fit<()> {
        let side = |it: Difference| if zone.entails(it) { it } else { it.negated() };
        let sides: Vec<Difference> = self.diagonals.clone().map(side).collect();
        zone.extrapolate(self.lu);
        if zone.constrain_all(&sides) && zone.is_small() { Ok(()) } else { Err(Misfit::Form) }
    }
}

impl<L: Copy> Frontier<L> {
    pub fn new(cover: Cover, order: Order) -> Self {
        let (store, nodes, statuses, waiting, vector) = Default::default();
        Frontier { store, nodes, statuses, waiting, cover, order, vector }
    }

    pub fn waiting(&self) -> usize {
        self.waiting.len()
    }

    /// The next node to expand, with its number.
    #[inline]
    pub fn pop(&mut self) -> Option<(u32, Node<L>, Dbm)> {
        loop {
            let (id, zone) = self.waiting.pop_front()?;
            let status = &mut self.statuses[id as usize];
            if *status != Status::Covered {
                *status = Status::Expanded;
                return Some((id, self.nodes[id as usize], zone));
            }
        }
    }

    /// An origin, and the nodes from it to this one.
    pub fn path_to(&self, last: u32) -> (usize, Vec<Node<L>>) {
        let mut path = vec![self.nodes[last as usize]];
        loop {
            match path[path.len() - 1].entry {
                Entry::After(parent, _) => path.push(self.nodes[parent as usize]),
                Entry::Origin(origin) => {
                    path.reverse();
                    return (origin as usize, path);
                }
            }
        }
    }

    /// Adds a node for each side of the guards on differences (Bengtsson and Yi), unless a kept one covers it.
    #[inline]
    pub fn offer<D: Iterator<Item = Difference> + Clone>(
        &mut self,
        node: Node<L>,
        zone: &mut Dbm,
        limits: &Limits<D>,
        on_keep: &mut impl FnMut(u32, &Dbm) -> Fit<()>,
    ) -> Fit<()> {
        while let Some(diagonal) = limits.diagonals.clone().find(|&it| zone.admits(it) && !zone.entails(it)) {
            poll()?;
            let mut other = zone.clone();
            if other.constrain(diagonal.negated()) && zone.constrain(diagonal) {
                self.offer(node, &mut other, limits, on_keep)?;
            }
        }
        if self.cover == Cover::Inclusion {
            limits.extrapolate(zone)?;
        }
        limits.vector(self.cover, zone, &mut self.vector);
        let id = i32::try_from(self.nodes.len()).map_err(|_| Misfit::Form)? as u32;
        let mut covers_expanded = false;
        let on_drop = |old: u32| {
            let status = std::mem::replace(&mut self.statuses[old as usize], Status::Covered);
            covers_expanded |= status == Status::Expanded;
        };
        if !self.store.insert(node.state, id, &self.vector, on_drop) {
            return Ok(());
        }
        if !zone.is_small() {
            limits.extrapolate(zone)?;
        }
        self.nodes.push(node);
        self.statuses.push(Status::Waiting);
        // Its successors will cover those of the older zone, so they should come first (Herbreteau and Tran,
        // *Improving search order for reachability testing in timed automata*).
        if covers_expanded || self.order == Order::Depth {
            self.waiting.push_front((id, zone.clone()));
        } else {
            self.waiting.push_back((id, zone.clone()));
        }
        on_keep(id, zone)
    }
}
