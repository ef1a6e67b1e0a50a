//! From a pattern to a matcher. Subpatterns must be compiled in the order in which they are matched.

use std::cmp::Reverse;
use std::collections::{HashMap, VecDeque};

use dashu_int::UBig;
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::collector::Collector;
use super::multiset::{Key, Multiset, Part};
use super::sequence::{Anchor, Flexible, Rigid, Sequence};
use super::shape::{element_sorts, may_equal, may_have_top, stable_top};
use super::share::Claim;
use super::{Binary, Choice, Matcher, Skeleton, Slot, Tower};
use crate::term::{Membership, Signature, SortId, SymbolId, Term, Var, deep};

/// Compiles the patterns of one statement, which share a frame.
pub struct Compiler<'a> {
    pub signature: &'a Signature,
    memberships: &'a [Membership],
    /// Whether terms with this top can be rewritten.
    pub is_defined: &'a dyn Fn(SymbolId) -> bool,
    /// A variable's slot is its index.
    pub vars: IndexSet<Var, FxBuildHasher>,
    bound: Vec<bool>,
    pub frame_size: usize,
    /// Variables whose value nothing reads.
    pub unused: FxHashSet<Var>,
    /// Terms that are built later on, and so are worth keeping when a pattern holds them.
    pub wanted: FxHashSet<Term>,
    /// If only the first solution counts: how often each variable occurs in the patterns and the condition.
    pub occurrences: Option<HashMap<Var, usize>>,
    pub kept: FxHashMap<Term, Slot>,
    remainders: Remainders,
}

/// The rest of a multiset is costly to build, and in vain if the match then fails elsewhere. So while a left side
/// has other collections to search, a variable for such a rest is only tested, and gets its value at the very end.
#[derive(Default)]
struct Remainders {
    /// The variables that occur once in the left side.
    linear: FxHashSet<Var>,
    /// How many of its collections have not been compiled.
    ahead: usize,
    /// Patterns that take the matched elements out again, each with the slot of its subject.
    postponed: Vec<(Slot, Multiset)>,
}

/// How many elements an argument of an associative pattern stands for.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    One,
    Varying,
}

impl<'a> Compiler<'a> {
    /// The first `given` variables have values before any matching.
    pub fn new(
        signature: &'a Signature,
        memberships: &'a [Membership],
        vars: IndexSet<Var, FxBuildHasher>,
        given: usize,
    ) -> Self {
        Compiler {
            signature,
            memberships,
            is_defined: &|_| false,
            bound: (0..vars.len()).map(|slot| slot < given).collect(),
            frame_size: vars.len(),
            vars,
            unused: FxHashSet::default(),
            wanted: FxHashSet::default(),
            occurrences: None,
            kept: FxHashMap::default(),
            remainders: Remainders::default(),
        }
    }

    pub fn new_slot(&mut self) -> Slot {
        self.frame_size += 1;
        self.frame_size - 1
    }

    /// The slot of a variable that has a value by now.
    pub fn bound_slot(&self, var: Var) -> Option<Slot> {
        self.vars.get_index_of(&var).filter(|&slot| self.bound[slot])
    }

    pub fn is_known(&self, term: &Term) -> bool {
        term.var_occurrences().all(|var| self.bound_slot(var).is_some())
    }

    pub fn matcher(&mut self, pattern: &Term) -> Matcher {
        let mut aside = Vec::new();
        let skeleton = self.skeleton(pattern, &mut aside);
        self.with_choices(skeleton, aside)
    }

    /// A matcher for subjects with the top `symbol`, or for parts of them if `extend` is set.
    /// If the symbol is free and the pattern has it, the skeleton is `Skeleton::Free`.
    pub fn top_matcher(&mut self, pattern: &Term, symbol: Option<SymbolId>, extend: bool) -> Matcher {
        let is_collection =
            |term: &&Term| self.signature.top_symbol(term).is_some_and(|top| top.axioms.assoc);
        let counts = pattern.var_occurrences().counts();
        self.remainders = Remainders {
            linear: counts.into_iter().filter(|&(_, count)| count == 1).map(|(var, _)| var).collect(),
            ahead: pattern.subterms_where(|term| !term.is_ground()).filter(is_collection).count(),
            postponed: Vec::new(),
        };
        let mut matcher = self.searching_matcher(pattern, symbol, extend);
        for (slot, remainder) in std::mem::take(&mut self.remainders).postponed {
            matcher.finish_with(slot, Choice::Multiset(remainder));
        }
        matcher
    }

    fn searching_matcher(&mut self, pattern: &Term, symbol: Option<SymbolId>, extend: bool) -> Matcher {
        let Some(symbol) = symbol.filter(|&symbol| pattern.symbol() == symbol || pattern.as_var().is_some())
        else {
            self.wanted.remove(pattern);
            return self.matcher(pattern);
        };
        let axioms = &self.signature.symbol(symbol).axioms;
        let own = pattern.symbol() == symbol;
        let args = if own { pattern.args() } else { std::slice::from_ref(pattern) };
        let choice = if own && axioms.is_free() && pattern.as_literal().is_none() {
            let mut aside = Vec::new();
            let args = args.iter().map(|arg| self.skeleton(arg, &mut aside)).collect();
            return self.with_choices(Skeleton::Free(symbol, args), aside);
        } else if extend && axioms.assoc {
            self.collection(symbol, args, None)
        } else if extend && axioms.iter {
            let exponent = pattern.exponent().cloned().unwrap_or(UBig::ZERO);
            let elastic = may_have_top(self.signature, &args[0], symbol);
            Choice::Tower(Tower { symbol, exponent, base: self.matcher(&args[0]), elastic })
        } else {
            self.wanted.remove(pattern);
            return self.matcher(pattern);
        };
        let slot = self.new_slot();
        Matcher { skeleton: Skeleton::Bind(slot, None), choices: vec![(slot, choice)] }
    }

    /// Choices that leave at most one variable open come first, since they can only narrow the others down.
    fn with_choices(&mut self, skeleton: Skeleton, mut aside: Vec<(Slot, Term)>) -> Matcher {
        let mut choices = Vec::new();
        while !aside.is_empty() {
            let is_decided = |term: &Term| {
                let mut open = term.args().iter().filter(|arg| !self.is_known(arg));
                open.next().is_none_or(|arg| arg.as_var().is_some()) && open.next().is_none()
            };
            let (slot, term) = aside.remove(aside.iter().position(|(_, term)| is_decided(term)).unwrap_or(0));
            let (symbol, args) = (term.symbol(), term.args());
            let choice = if self.signature.symbol(symbol).axioms.assoc {
                self.collection(symbol, args, Some(slot))
            } else {
                let identity = self.signature.symbol(symbol).axioms.identity.as_ref();
                let identity = identity.map(|identity| self.vanishing(&identity.element));
                Choice::Binary(Binary {
                    symbol,
                    identity,
                    left: self.matcher(&args[0]),
                    right: self.matcher(&args[1]),
                })
            };
            choices.push((slot, choice));
        }
        Matcher { skeleton, choices }
    }

    fn sort_test(&self, sort: SortId) -> Option<SortId> {
        (!self.signature.sorts().is_kind(sort)).then_some(sort)
    }

    /// Records that the variable is bound from here on.
    fn bind(&mut self, var: Var) -> Slot {
        let slot = self.vars.insert_full(var).0;
        self.bound[slot] = true;
        slot
    }

    fn skeleton(&mut self, pattern: &Term, aside: &mut Vec<(Slot, Term)>) -> Skeleton {
        if let Some(var) = pattern.as_var() {
            return match (self.bound_slot(var), self.sort_test(var.sort)) {
                (Some(slot), _) => Skeleton::Same(slot),
                (None, sort) if self.unused.contains(&var) => Skeleton::Unused(self.bind(var), sort),
                (None, sort) => Skeleton::Bind(self.bind(var), sort),
            };
        }
        if pattern.is_ground() {
            return Skeleton::Ground(pattern.clone());
        }
        let symbol = pattern.symbol();
        let wanted = self.wanted.remove(pattern);
        let (skeleton, slot) = if let Some(exponent) = pattern.exponent() {
            let base = deep(|| self.skeleton(&pattern.args()[0], aside));
            (Skeleton::Power(symbol, exponent.clone(), Box::new(base)), None)
        } else if self.signature.symbol(symbol).axioms.is_free() {
            let args = deep(|| pattern.args().iter().map(|arg| self.skeleton(arg, aside)).collect());
            (Skeleton::Free(symbol, args), None)
        } else {
            let slot = self.new_slot();
            aside.push((slot, pattern.clone()));
            (self.screen(pattern, slot), Some(slot))
        };
        if !wanted {
            return skeleton;
        }
        let keep = slot.unwrap_or_else(|| self.new_slot());
        self.kept.insert(pattern.clone(), keep);
        if slot.is_some() { skeleton } else { Skeleton::Keep(keep, Box::new(skeleton)) }
    }

    /// Sets a subject aside for `pattern`, after the best test that needs no search.
    fn screen(&self, pattern: &Term, slot: Slot) -> Skeleton {
        let (mut lists, mut first) = (Vec::new(), pattern);
        while let Some(axioms) = self.signature.top_symbol(first).map(|top| &top.axioms)
            && (axioms.assoc && !axioms.comm)
            && axioms
                .identity
                .as_ref()
                .is_none_or(|identity| !self.may_be(&first.args()[0], &identity.element))
        {
            lists.push(first.symbol());
            first = &first.args()[0];
        }
        let is_list = |top: SymbolId| {
            let axioms = &self.signature.symbol(top).axioms;
            axioms.assoc && !axioms.comm
        };
        match (stable_top(self.signature, first), stable_top(self.signature, pattern)) {
            (Some(top), _) if !lists.is_empty() && !is_list(top) => {
                Skeleton::Starting(lists.into(), top, slot)
            }
            (_, Some(top)) => Skeleton::Headed(top, slot),
            (_, None) => Skeleton::Bind(slot, None),
        }
    }

    fn key(&self, term: &Term) -> Option<Key> {
        match term.as_var() {
            Some(var) => self.bound_slot(var).map(Key::Slot),
            None => term.is_ground().then(|| Key::Ground(term.clone())),
        }
    }

    /// A pattern for the `whole` subject in a slot, or else for any part of one.
    fn collection(&mut self, symbol: SymbolId, args: &[Term], whole: Option<Slot>) -> Choice {
        self.remainders.ahead = self.remainders.ahead.saturating_sub(1);
        if self.signature.symbol(symbol).axioms.comm {
            Choice::Multiset(deep(|| self.multiset(symbol, args, whole)))
        } else {
            Choice::Sequence(deep(|| self.sequence(symbol, args, whole.is_none())))
        }
    }

    /// Whether a membership can give a term with the top `symbol` a sort that declarations do not.
    fn may_lower(&self, symbol: SymbolId) -> bool {
        self.memberships.iter().any(|membership| may_have_top(self.signature, &membership.term, symbol))
    }

    fn is_single(&self, symbol: SymbolId, sort: SortId) -> bool {
        let sorts = self.signature.sorts();
        let lowers_into =
            |m: &Membership| sorts.leq(m.sort, sort) && may_have_top(self.signature, &m.term, symbol);
        !sorts.is_kind(sort)
            && !self.signature.symbol(symbol).declarations().iter().any(|d| sorts.leq(d.range, sort))
            && !self.memberships.iter().any(lowers_into)
    }

    fn may_be(&self, pattern: &Term, identity: &Term) -> bool {
        let lowered = |var: Var| {
            let fits = |m: &Membership| self.signature.sorts().leq(m.sort, var.sort);
            self.memberships.iter().any(|m| fits(m) && may_equal(self.signature, &m.term, identity))
        };
        may_equal(self.signature, pattern, identity) || pattern.as_var().is_some_and(lowered)
    }

    /// A node for the identity that may be marked as normal: one of its own, if equations could tell.
    fn vanishing(&self, identity: &Term) -> Term {
        let is_reducible = identity.subterms().any(|part| (self.is_defined)(part.symbol()));
        if is_reducible { self.signature.unshared(identity) } else { identity.clone() }
    }

    fn extent(&self, symbol: SymbolId, arg: &Term, identity: Option<&Term>) -> Extent {
        let several = match arg.as_var() {
            Some(var) => !self.is_single(symbol, var.sort),
            None => may_have_top(self.signature, arg, symbol),
        };
        if several || identity.is_some_and(|identity| self.may_be(arg, identity)) {
            Extent::Varying
        } else {
            Extent::One
        }
    }

    /// A collector for an unbound variable; or for another pattern, which `nested` then receives.
    fn collector(
        &mut self,
        symbol: SymbolId,
        arg: &Term,
        identity: Option<&Term>,
        nested: &mut Vec<(Slot, Term)>,
    ) -> Collector {
        let empty = identity.filter(|identity| self.may_be(arg, identity)).map(|it| self.vanishing(it));
        let Some(var) = arg.as_var() else {
            let (slot, single) = (self.new_slot(), !may_have_top(self.signature, arg, symbol));
            nested.push((slot, arg.clone()));
            return Collector {
                slot,
                symbol,
                sort: None,
                empty,
                single,
                elements: None,
                hereditary: true,
                unused: false,
            };
        };
        let sorts = self.signature.sorts();
        let elements = (!self.may_lower(symbol)).then(|| element_sorts(self.signature, symbol, var.sort));
        let hereditary =
            elements.as_ref().is_some_and(|found| found.iter().all(|&sort| sorts.leq(sort, var.sort)))
                && sorts.leq(self.signature.result_sort(symbol, [var.sort, var.sort]), var.sort);
        Collector {
            slot: self.bind(var),
            symbol,
            sort: self.sort_test(var.sort),
            empty,
            single: self.is_single(symbol, var.sort),
            elements,
            hereditary,
            unused: self.unused.contains(&var),
        }
    }

    fn nested(&mut self, nested: Vec<(Slot, Term)>) -> Vec<(Slot, Matcher)> {
        nested.into_iter().map(|(slot, term)| (slot, self.matcher(&term))).collect()
    }

    /// Whether any match of these arguments is as good as another. Maude then does not take the first in its usual
    /// order, but gives each variable one element and the last one the rest, and specifications rely on that to end.
    fn is_greedy(&self, args: &[Term]) -> bool {
        let own = args
            .iter()
            .flat_map(Term::var_occurrences)
            .filter(|&var| self.bound_slot(var).is_none())
            .counts();
        self.occurrences
            .as_ref()
            .is_some_and(|all| own.iter().all(|(var, count)| all.get(var) == Some(count)))
    }

    fn multiset(&mut self, symbol: SymbolId, args: &[Term], whole: Option<Slot>) -> Multiset {
        let (greedy, extend) = (self.is_greedy(args), whole.is_none());
        let identity = self.signature.symbol(symbol).axioms.identity.as_ref().map(|id| id.element.clone());
        let solid = |run: &&[Term]| identity.as_ref().is_none_or(|identity| !self.may_be(&run[0], identity));
        let least_size = args.chunk_by(Term::eq).filter(solid).map(<[Term]>::len).sum();
        let needs_repeats = args.chunk_by(Term::eq).filter(solid).any(|run| run.len() > 1);

        let extent = |arg| self.extent(symbol, arg, identity.as_ref());
        let mut open: Vec<_> =
            args.chunk_by(Term::eq).map(|run| (&run[0], run.len(), extent(&run[0]))).collect();
        let bounded = !extend
            && open.iter().all(|&(arg, _, extent)| {
                extent == Extent::One || arg.as_var().is_some_and(|var| self.is_single(symbol, var.sort))
            });
        let sizes = least_size..=if bounded { args.len() } else { usize::MAX };
        let mut parts = Vec::new();
        loop {
            let first = |test: &dyn Fn(&Term, Extent) -> bool| {
                open.iter().position(|&(arg, _, extent)| test(arg, extent))
            };
            let Some(position) = first(&|arg, _| self.key(arg).is_some())
                .or_else(|| first(&|arg, extent| extent == Extent::One && self.is_known(arg)))
                .or_else(|| self.most_informative(&open))
                .or_else(|| first(&|_, extent| extent == Extent::One))
            else {
                break;
            };
            let (arg, count, _) = open.remove(position);
            parts.push((self.part(arg), count));
        }

        // As in Maude, variables of lower sorts are served first; but of a lone pair that cannot vanish, the second is.
        let is_variable = |(arg, ..): &(&Term, usize, Extent)| arg.as_var().is_some();
        let is_lone_pair = args.len() == 2 && open.len() == 2 && open.iter().all(is_variable);
        if is_lone_pair && least_size == 2 && greedy && !extend {
            open.reverse();
        } else {
            open.sort_by_key(|(arg, ..)| {
                Reverse(arg.as_var().map(|var| self.signature.sorts().rank(var.sort)))
            });
        }
        let mut nested = Vec::new();
        let mut claims: Vec<Claim> = open
            .into_iter()
            .map(|(arg, count, _)| {
                Claim::Variable(self.collector(symbol, arg, identity.as_ref(), &mut nested), count)
            })
            .collect();
        claims.extend(extend.then_some(Claim::Outside));
        let outside_first = greedy || parts.iter().map(|(_, count)| count).sum::<usize>() < 2;
        claims.sort_by_key(|claim| match claim {
            Claim::Variable(collector, count) => (Reverse(*count), if collector.single { 0 } else { 2 }),
            Claim::Outside => (Reverse(1), if outside_first { 1 } else { 3 }),
        });
        let nested = self.nested(nested);
        let mut multiset = Multiset { symbol, identity, parts, claims, nested, sizes, needs_repeats, greedy };
        if let Some(slot) = whole
            && let Some(remainder) = self.postpone_remainder(&mut multiset)
        {
            self.remainders.postponed.push((slot, remainder));
        }
        multiset
    }

    /// Splits off the pattern that binds the variable for the rest, if that can wait and may be spared.
    fn postpone_remainder(&mut self, multiset: &mut Multiset) -> Option<Multiset> {
        let [Claim::Variable(collector, 1)] = &mut multiset.claims[..] else { return None };
        let is_linear = self.remainders.linear.contains(self.vars.get_index(collector.slot)?);
        let is_costly = !(collector.unused || collector.single || multiset.parts.is_empty());
        let is_testable = collector.hereditary || collector.sort.is_none();
        if !(is_linear && is_costly && is_testable && self.remainders.ahead > 0) {
            return None;
        }
        let claims = vec![Claim::Variable(collector.clone(), 1)];
        collector.unused = true;
        let mut matched = |(part, count): &mut (Part, usize)| {
            let key = match part {
                Part::Known(key) => key.clone(),
                Part::Element { matcher, .. } => Key::Slot(matcher.keep_subject(|| self.new_slot())),
            };
            (Part::Known(key), *count)
        };
        Some(Multiset {
            parts: multiset.parts.iter_mut().map(&mut matched).collect(),
            claims,
            nested: Vec::new(),
            identity: multiset.identity.clone(),
            sizes: multiset.sizes.clone(),
            ..*multiset
        })
    }

    /// Of the compound patterns for one element, the first that binds the most variables of the others.
    fn most_informative(&self, open: &[(&Term, usize, Extent)]) -> Option<usize> {
        let compound = (0..open.len()).filter(|&i| open[i].2 == Extent::One && open[i].0.as_var().is_none());
        let unbound = |i: usize| open[i].0.vars().into_iter().filter(|&var| self.bound_slot(var).is_none());
        let sharers = compound.clone().flat_map(unbound).counts();
        compound.min_by_key(|&i| Reverse(unbound(i).map(|var| sharers[&var] - 1).sum::<usize>()))
    }

    fn part(&mut self, arg: &Term) -> Part {
        if let Some(key) = self.key(arg) {
            return Part::Known(key);
        }
        let top = stable_top(self.signature, arg);
        let is_free = top.is_some_and(|top| self.signature.symbol(top).axioms.is_free());
        let mut keys = arg.args().iter().map(|arg| self.key(arg).filter(|_| is_free)).enumerate();
        let leading = keys.by_ref().map_while(|(_, key)| key).collect();
        let probe = keys.find_map(|(position, key)| Some((position, key?)));
        Part::Element { matcher: self.matcher(arg), top, leading, probe }
    }

    fn sequence(&mut self, symbol: SymbolId, args: &[Term], extend: bool) -> Sequence {
        let greedy = self.is_greedy(args);
        let declared = self.signature.symbol(symbol).axioms.identity.as_ref();
        let two_sided =
            declared.filter(|identity| identity.left && identity.right).map(|id| id.element.clone());
        // Each argument with the identity, if that vanishes in its place. At an end it vanishes against the extension.
        let mut open: VecDeque<(&Term, Option<&Term>)> = VecDeque::new();
        for (i, arg) in args.iter().enumerate() {
            let vanishing =
                declared.filter(|id| extend || (id.left && i + 1 < args.len()) || (id.right && i > 0));
            open.push_back((arg, vanishing.map(|identity| &identity.element)));
        }
        let vanishes = |this: &Self, &(arg, identity): &(&Term, Option<&Term>)| {
            identity.is_some_and(|identity| this.may_be(arg, identity))
        };
        let least_size = open.iter().filter(|item| !vanishes(self, item)).count();
        let is_rigid = |this: &Self, item: &(&Term, Option<&Term>), anchored: bool| match this.key(item.0) {
            Some(Key::Slot(_)) if two_sided.is_none() => item.1.is_none(),
            Some(_) => (anchored && two_sided.is_some()) || !vanishes(this, item),
            None => this.extent(symbol, item.0, item.1) == Extent::One,
        };

        let mut rigid = Vec::new();
        loop {
            let (anchor, item) = if extend {
                break;
            } else if open.front().is_some_and(|item| is_rigid(self, item, true)) {
                (Anchor::Front, open.pop_front())
            } else if open.back().is_some_and(|item| is_rigid(self, item, true)) {
                (Anchor::Back, open.pop_back())
            } else {
                break;
            };
            rigid.extend(item.map(|(arg, _)| (anchor, self.rigid(arg))));
        }
        let mut gaps = vec![Vec::new()];
        let mut after_gap = extend;
        for item in open {
            let last = gaps.len() - 1;
            if !is_rigid(self, &item, !after_gap) {
                gaps[last].push(item);
                after_gap = true;
            } else if std::mem::take(&mut after_gap) {
                let least = gaps[last].iter().filter(|item| !vanishes(self, item)).count();
                rigid.push((Anchor::Later(least), self.rigid(item.0)));
                gaps.push(Vec::new());
            } else {
                rigid.push((Anchor::Front, self.rigid(item.0)));
            }
        }

        let mut nested = Vec::new();
        let mut flexible = |item: (&Term, Option<&Term>)| match self.key(item.0) {
            Some(Key::Slot(slot)) => Flexible::Bound(slot, item.1.is_some()),
            _ => Flexible::Variable(
                self.collector(symbol, item.0, item.1, &mut nested),
                item.1.is_some() && two_sided.is_none(),
            ),
        };
        let mut gaps: Vec<Vec<Flexible>> =
            gaps.into_iter().map(|gap| gap.into_iter().map(&mut flexible).collect()).collect();
        if extend {
            let last = gaps.len() - 1;
            gaps[0].insert(0, Flexible::Before);
            gaps[last].push(Flexible::After);
        }
        Sequence { symbol, identity: two_sided, rigid, gaps, nested: self.nested(nested), least_size, greedy }
    }

    fn rigid(&mut self, arg: &Term) -> Rigid {
        self.key(arg).map_or_else(|| Rigid::Element(self.matcher(arg)), Rigid::Known)
    }
}
