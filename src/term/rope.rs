//! A persistent sequence of terms: a B-tree whose edits copy one path, or nothing if that path is not shared.
//!
//! Each node remembers what was found true of all its elements, so a question about an edited rope is asked only
//! along the edited paths. Nodes are never merged: the height is logarithmic in the number of insertions.

use std::cell::Cell;
use std::rc::Rc;

use smallvec::{SmallVec, smallvec};

use super::{Inert, Mark, RuleStamp, SortId, Term};

const LEAF_WIDTH: usize = 30;
const BRANCH_WIDTH: usize = 15;

#[derive(Clone)]
pub struct Rope(Rc<Node>);

#[derive(Clone)]
struct Node {
    content: Content,
    known: Cell<Known>,
}

/// Only the root may be empty.
#[derive(Clone)]
enum Content {
    Leaf(SmallVec<[Term; LEAF_WIDTH]>),
    Branch(Children),
}

/// Each with the position at which it ends.
type Children = SmallVec<[(Rope, usize); BRANCH_WIDTH]>;

#[derive(Clone, Copy, Default)]
struct Known {
    marks: u8,
    inert_under: u8,
    has_no_repeat: bool,
    sort: Option<SortId>,
}

/// Something that stays true of a term once it is.
#[derive(Clone, Copy)]
pub enum Fact {
    Marked(Mark),
    Inert(RuleStamp),
}

impl Fact {
    #[inline]
    pub(super) fn holds_of(self, term: &Term) -> bool {
        match self {
            Fact::Marked(mark) => term.is_marked(mark),
            Fact::Inert(rules) => term.is_inert(Inert::Whole, rules),
        }
    }
}

impl Known {
    fn has(self, fact: Fact) -> bool {
        match fact {
            Fact::Marked(mark) => self.marks & mark as u8 != 0,
            Fact::Inert(rules) => rules.0 != 0 && self.inert_under == rules.0,
        }
    }

    fn with(self, fact: Fact) -> Self {
        match fact {
            Fact::Marked(mark) => Known { marks: self.marks | mark as u8, ..self },
            Fact::Inert(rules) => Known { inert_under: rules.0, ..self },
        }
    }
}

fn start_of(children: &Children, child: usize) -> usize {
    child.checked_sub(1).map_or(0, |before| children[before].1)
}

/// The child that holds a position; for the position at the end, the last child.
fn child_at(children: &Children, position: usize) -> usize {
    children[..children.len() - 1].iter().filter(|(_, end)| *end <= position).count()
}

impl Rope {
    fn of(content: Content) -> Self {
        Rope(Rc::new(Node { content, known: Cell::default() }))
    }

    fn branch(children: impl IntoIterator<Item = Rope>) -> Self {
        let mut end = 0;
        let with_end = |child: Rope| {
            end += child.len();
            (child, end)
        };
        Rope::of(Content::Branch(children.into_iter().map(with_end).collect()))
    }

    /// Nodes are left with room, so that the first insertions split nothing.
    pub(super) fn new(elements: &[Term]) -> Self {
        let leaves = elements.chunks(LEAF_WIDTH * 2 / 3);
        let mut level: Vec<Rope> = leaves.map(|leaf| Rope::of(Content::Leaf(leaf.into()))).collect();
        while level.len() > 1 {
            level =
                level.chunks(BRANCH_WIDTH * 2 / 3).map(|some| Rope::branch(some.iter().cloned())).collect();
        }
        level.pop().unwrap_or_else(|| Rope::of(Content::Leaf(smallvec![])))
    }

    pub(super) fn len(&self) -> usize {
        match &self.0.content {
            Content::Leaf(elements) => elements.len(),
            Content::Branch(children) => start_of(children, children.len()),
        }
    }

    /// The leaf that holds a position, and the position at which it starts.
    pub fn leaf_at(&self, position: usize) -> (usize, &[Term]) {
        let (mut node, mut start) = (self, 0);
        loop {
            match &node.0.content {
                Content::Leaf(elements) => return (start, elements),
                Content::Branch(children) => {
                    let child = child_at(children, position - start);
                    (node, start) = (&children[child].0, start + start_of(children, child));
                }
            }
        }
    }

    pub(super) fn get(&self, position: usize) -> &Term {
        let (start, leaf) = self.leaf_at(position);
        &leaf[position - start]
    }

    fn first(&self) -> &Term {
        match &self.0.content {
            Content::Leaf(elements) => &elements[0],
            Content::Branch(children) => children[0].0.first(),
        }
    }

    pub(super) fn leaves(&self) -> impl Iterator<Item = &[Term]> {
        let mut position = 0;
        std::iter::from_fn(move || {
            let (_, leaf) = (position < self.len()).then(|| self.leaf_at(position))?;
            position += leaf.len();
            Some(leaf)
        })
    }

    /// The first position that fails a test which is true up to some point, and false from there on.
    pub fn partition_point(&self, is_before: impl Fn(usize, &Term) -> bool) -> usize {
        let (mut node, mut start) = (self, 0);
        loop {
            match &node.0.content {
                Content::Leaf(elements) => {
                    return start + bisect(elements.len(), |at| is_before(start + at, &elements[at]));
                }
                Content::Branch(children) => {
                    let is_passed = |at: usize| is_before(start + children[at].1, children[at + 1].0.first());
                    let child = bisect(children.len() - 1, is_passed);
                    (node, start) = (&children[child].0, start + start_of(children, child));
                }
            }
        }
    }

    fn edit(&mut self) -> &mut Content {
        let node = Rc::make_mut(&mut self.0);
        node.known.take();
        &mut node.content
    }

    pub(super) fn insert(&mut self, position: usize, element: Term) {
        if let Some(upper) = self.split_if_full() {
            *self = Rope::branch([self.clone(), upper]);
        }
        self.insert_with_room(position, element);
    }

    fn insert_with_room(&mut self, position: usize, element: Term) {
        match self.edit() {
            Content::Leaf(elements) => elements.insert(position, element),
            Content::Branch(children) => {
                let mut child = child_at(children, position);
                if let Some(upper) = children[child].0.split_if_full() {
                    let end = children[child].1;
                    children[child].1 -= upper.len();
                    children.insert(child + 1, (upper, end));
                    child = child_at(children, position);
                }
                let start = start_of(children, child);
                children[child].0.insert_with_room(position - start, element);
                children[child..].iter_mut().for_each(|(_, end)| *end += 1);
            }
        }
    }

    /// Gives the upper half.
    fn split_if_full(&mut self) -> Option<Rope> {
        let is_full = match &self.0.content {
            Content::Leaf(elements) => elements.len() == LEAF_WIDTH,
            Content::Branch(children) => children.len() == BRANCH_WIDTH,
        };
        is_full.then(|| match self.edit() {
            Content::Leaf(elements) => Rope::of(Content::Leaf(elements.drain(LEAF_WIDTH / 2..).collect())),
            Content::Branch(children) => {
                Rope::branch(children.drain(BRANCH_WIDTH / 2..).map(|(child, _)| child))
            }
        })
    }

    pub(super) fn remove(&mut self, position: usize) -> Term {
        let element = self.remove_below(position);
        while let Content::Branch(children) = &self.0.content
            && let [(only, _)] = &children[..]
        {
            *self = only.clone();
        }
        element
    }

    fn remove_below(&mut self, position: usize) -> Term {
        match self.edit() {
            Content::Leaf(elements) => elements.remove(position),
            Content::Branch(children) => {
                let child = child_at(children, position);
                let start = start_of(children, child);
                let element = children[child].0.remove_below(position - start);
                children[child..].iter_mut().for_each(|(_, end)| *end -= 1);
                if children[child].1 == start {
                    children.remove(child);
                }
                element
            }
        }
    }

    /// The first position, from one on, of whose element a fact is not known.
    pub(super) fn first_without(&self, fact: Fact, from: usize) -> Option<usize> {
        if self.0.known.get().has(fact) {
            return None;
        }
        let found = match &self.0.content {
            Content::Leaf(elements) => (from..elements.len()).find(|&at| !fact.holds_of(&elements[at])),
            Content::Branch(children) => (child_at(children, from)..children.len()).find_map(|child| {
                let start = start_of(children, child);
                Some(start + children[child].0.first_without(fact, from.saturating_sub(start))?)
            }),
        };
        if found.is_none() && from == 0 {
            self.0.known.update(|known| known.with(fact));
        }
        found
    }

    /// The first position, from one on, whose element equals the next.
    pub fn first_repeat(&self, from: usize) -> Option<usize> {
        if self.0.known.get().has_no_repeat {
            return None;
        }
        let found = match &self.0.content {
            Content::Leaf(elements) => {
                (from + 1..elements.len()).find(|&at| elements[at - 1] == elements[at]).map(|at| at - 1)
            }
            Content::Branch(children) => (child_at(children, from)..children.len()).find_map(|child| {
                let (start, (rope, end)) = (start_of(children, child), &children[child]);
                let across = || {
                    let (next, _) = children.get(child + 1)?;
                    (rope.get(end - start - 1) == next.first()).then_some(end - 1)
                };
                rope.first_repeat(from.saturating_sub(start)).map(|at| start + at).or_else(across)
            }),
        };
        if found.is_none() && from == 0 {
            self.0.known.update(|known| Known { has_no_repeat: true, ..known });
        }
        found
    }

    /// Combines the sorts of the elements. `join` must be associative, and the same at every call.
    pub(super) fn sort(&self, join: &dyn Fn(SortId, SortId) -> SortId) -> SortId {
        if let Some(sort) = self.0.known.get().sort {
            return sort;
        }
        let sort = match &self.0.content {
            Content::Leaf(elements) => elements[1..].iter().map(Term::sort).fold(elements[0].sort(), join),
            Content::Branch(children) => {
                children[1..].iter().map(|(child, _)| child.sort(join)).fold(children[0].0.sort(join), join)
            }
        };
        // Until an element is reduced, a membership may lower its sort.
        if self.first_without(Fact::Marked(Mark::Reduced), 0).is_none() {
            self.0.known.update(|known| Known { sort: Some(sort), ..known });
        }
        sort
    }
}

/// How many of the numbers below `count` pass a test that the first ones pass.
fn bisect(count: usize, passes: impl Fn(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, count);
    while low < high {
        let middle = low.midpoint(high);
        if passes(middle) { low = middle + 1 } else { high = middle }
    }
    low
}
