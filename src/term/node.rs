//! The representation of terms: one pointer to a counted, immutable node.
//!
//! A node is a `Header` followed by a payload that its `Shape` determines. Arguments, if any, come first
//! in the payload, so `args` does not look at the shape. Only the sort and the marks ever change: both
//! are facts about the term's value in its module, learnt after it was built.
#![allow(unsafe_code)]

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::hash::{BuildHasher, Hash};
use std::ptr::{self, NonNull};

use dashu_int::UBig;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::{Literal, SortId, SymbolId, Var};

/// A term of one signature, in normal form modulo its axioms. Cloning is a counter increment.
#[repr(transparent)]
pub struct Term(NonNull<Header>);

#[repr(C, align(8))]
struct Header {
    references: Cell<u32>,
    symbol: SymbolId,
    hash: u32,
    arity: u32,
    sort: Cell<SortId>,
    shape: Shape,
    traits: u8,
    marks: Cell<u8>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    Application,
    Multiset,
    Power,
    Variable,
    Literal,
}

#[repr(C)]
struct Power {
    base: Term,
    exponent: UBig,
}

const HAS_VARIABLE: u8 = 1;
const HAS_SMT_OPERATOR: u8 = 2;
const INHERITED: u8 = HAS_VARIABLE | HAS_SMT_OPERATOR;
const MAY_REPEAT: u8 = 4;

/// What has been established about a term, so that it is not done twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    /// In normal form under all equations.
    Reduced = 1,
    /// In normal form under the reductions that hold for every instance.
    Stable = 2,
    /// In normal form under the variant equations.
    VariantReduced = 4,
    /// Memberships have been applied.
    Sorted = 8,
    /// Memberships have been applied as far as they hold for every instance.
    StablySorted = 16,
    /// No rule applies at the top.
    NoRuleAtTop = 32,
    /// No rule applies at the top or below it.
    NoRuleWithin = 64,
}

#[inline]
fn mix(hash: u32, word: u32) -> u32 {
    (hash.rotate_left(13) ^ word).wrapping_mul(0x9e37_79b1)
}

fn hash_of(value: impl Hash) -> u32 {
    FxBuildHasher.hash_one(value) as u32
}

#[inline]
fn layout(payload_bytes: usize) -> Layout {
    // SAFETY: the alignment is a power of two, and an arity fits `u32`, so the size cannot overflow.
    unsafe { Layout::from_size_align_unchecked(size_of::<Header>() + payload_bytes, align_of::<Header>()) }
}

impl Header {
    #[inline]
    fn new(shape: Shape, symbol: SymbolId, sort: SortId, arity: u32, hash: u32, traits: u8) -> Self {
        let (references, sort, marks) = (Cell::new(1), Cell::new(sort), Cell::new(0));
        Header { references, symbol, hash, arity, sort, shape, traits, marks }
    }
}

impl Term {
    /// The caller must fill the payload before the term is used or dropped.
    #[inline]
    unsafe fn allocate(header: Header, payload_bytes: usize) -> Term {
        let layout = layout(payload_bytes);
        // SAFETY: the layout is not empty, and has room and alignment for a header.
        unsafe {
            let Some(node) = NonNull::new(alloc::alloc(layout).cast::<Header>()) else {
                alloc::handle_alloc_error(layout)
            };
            node.write(header);
            Term(node)
        }
    }

    fn with_payload<P>(header: Header, payload: P) -> Term {
        const { assert!(align_of::<P>() <= align_of::<Header>()) };
        // SAFETY: the node has room for `P`, aligned, and it is written at once.
        unsafe {
            let term = Term::allocate(header, size_of::<P>());
            term.payload::<P>().write(payload);
            term
        }
    }

    /// Takes the last `arity` terms of `stack` as arguments, which must be in normal form for the symbol.
    #[inline]
    pub(super) fn new_application(
        symbol: SymbolId,
        sort: SortId,
        is_multiset: bool,
        is_smt_operator: bool,
        stack: &mut Vec<Term>,
        arity: usize,
    ) -> Term {
        let rest = stack.len() - arity;
        let mut traits = if is_smt_operator { HAS_SMT_OPERATOR } else { 0 };
        let mut hash = mix(0, symbol.bits());
        for argument in &stack[rest..] {
            traits |= argument.header().traits & INHERITED;
            hash = mix(hash, argument.header().hash);
        }
        if is_multiset && stack[rest..].windows(2).any(|pair| pair[0].hash_code() == pair[1].hash_code()) {
            traits |= MAY_REPEAT;
        }
        let shape = if is_multiset { Shape::Multiset } else { Shape::Application };
        let count = u32::try_from(arity).unwrap_or_else(|_| alloc::handle_alloc_error(layout(0)));
        // SAFETY: the arguments move from the stack, whose length then excludes them, into room made for them.
        unsafe {
            let header = Header::new(shape, symbol, sort, count, hash, traits);
            let term = Term::allocate(header, arity * size_of::<Term>());
            ptr::copy_nonoverlapping(stack.as_ptr().add(rest), term.payload::<Term>(), arity);
            stack.set_len(rest);
            term
        }
    }

    pub(super) fn new_power(symbol: SymbolId, sort: SortId, base: Term, exponent: UBig) -> Term {
        let hash = mix(mix(symbol.bits(), base.header().hash), hash_of(&exponent));
        let header = Header::new(Shape::Power, symbol, sort, 1, hash, base.header().traits & INHERITED);
        Term::with_payload(header, Power { base, exponent })
    }

    pub(super) fn new_variable(symbol: SymbolId, var: Var) -> Term {
        Term::with_payload(Header::new(Shape::Variable, symbol, var.sort, 0, hash_of(var), HAS_VARIABLE), var)
    }

    pub(super) fn new_literal(symbol: SymbolId, sort: SortId, literal: Literal) -> Term {
        let hash = mix(symbol.bits(), hash_of(&literal));
        Term::with_payload(Header::new(Shape::Literal, symbol, sort, 0, hash, 0), literal)
    }

    #[inline]
    fn header(&self) -> &Header {
        // SAFETY: the node lives while any handle does.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    fn payload<P>(&self) -> *mut P {
        // SAFETY: the offset is within the allocation, or just past it.
        unsafe { self.0.as_ptr().add(1).cast() }
    }

    /// For a variable, a pseudo-symbol that equals no declared one.
    #[inline]
    pub fn symbol(&self) -> SymbolId {
        self.header().symbol
    }

    /// The least sort known so far: memberships may lower it.
    #[inline]
    pub fn sort(&self) -> SortId {
        self.header().sort.get()
    }

    #[inline]
    pub fn set_sort(&self, sort: SortId) {
        self.header().sort.set(sort);
    }

    /// Flattened under `assoc` and sorted under `comm`, repeats kept. `f^n(t)` has the one argument `t`.
    #[inline]
    pub fn args(&self) -> &[Term] {
        // SAFETY: every shape starts its payload with `arity` terms.
        unsafe { std::slice::from_raw_parts(self.payload(), self.header().arity as usize) }
    }

    #[inline]
    pub fn as_var(&self) -> Option<Var> {
        // SAFETY: the shape tells the payload's type.
        (self.header().shape == Shape::Variable).then(|| unsafe { *self.payload::<Var>() })
    }

    #[inline]
    pub fn as_literal(&self) -> Option<&Literal> {
        // SAFETY: the shape tells the payload's type.
        (self.header().shape == Shape::Literal).then(|| unsafe { &*self.payload::<Literal>() })
    }

    /// The `n` of `f^n(t)`, at least one, when the top symbol has the `iter` attribute.
    #[inline]
    pub fn exponent(&self) -> Option<&UBig> {
        // SAFETY: the shape tells the payload's type.
        (self.header().shape == Shape::Power).then(|| unsafe { &(*self.payload::<Power>()).exponent })
    }

    /// Whether the top symbol is associative and commutative.
    #[inline]
    pub fn is_multiset(&self) -> bool {
        self.header().shape == Shape::Multiset
    }

    /// False only if no element of this multiset occurs twice.
    #[inline]
    pub fn may_repeat(&self) -> bool {
        self.header().traits & MAY_REPEAT != 0
    }

    /// Whether another handle refers to this node.
    #[inline]
    pub fn is_shared(&self) -> bool {
        self.header().references.get() > 1
    }

    /// Identifies the node while it lives.
    #[inline]
    pub fn address(&self) -> usize {
        self.0.as_ptr().addr()
    }

    /// Pushes the arguments, and moves them if this was the last handle.
    pub fn unpack_onto(self, stack: &mut Vec<Term>) {
        if self.is_shared() || !matches!(self.header().shape, Shape::Application | Shape::Multiset) {
            return stack.extend_from_slice(self.args());
        }
        let term = std::mem::ManuallyDrop::new(self);
        let args = term.args();
        stack.reserve(args.len());
        // SAFETY: the arguments move into reserved room, and their only owner is freed without dropping them.
        unsafe {
            ptr::copy_nonoverlapping(args.as_ptr(), stack.as_mut_ptr().add(stack.len()), args.len());
            stack.set_len(stack.len() + args.len());
            alloc::dealloc(term.0.as_ptr().cast(), layout(size_of_val(args)));
        }
    }

    #[inline]
    pub fn is_ground(&self) -> bool {
        self.header().traits & HAS_VARIABLE == 0
    }

    /// Whether an SMT operator with arguments occurs, so that different terms may have one value.
    #[inline]
    pub fn has_smt_operator(&self) -> bool {
        self.header().traits & HAS_SMT_OPERATOR != 0
    }

    #[inline]
    pub fn hash_code(&self) -> u32 {
        self.header().hash
    }

    /// Whether both are the same node, which implies equality.
    #[inline]
    pub fn is(&self, other: &Term) -> bool {
        self.0 == other.0
    }

    #[inline]
    pub fn is_marked(&self, mark: Mark) -> bool {
        self.header().marks.get() & mark as u8 != 0
    }

    #[inline]
    pub fn mark(&self, mark: Mark) {
        self.header().marks.set(self.header().marks.get() | mark as u8);
    }

    pub fn unmark(&self, mark: Mark) {
        self.header().marks.set(self.header().marks.get() & !(mark as u8));
    }

    /// Gives up one reference, and tells whether it was the last. A saturated count stays for ever.
    #[inline]
    fn release(&self) -> bool {
        let references = self.header().references.get();
        self.header().references.set(references - u32::from(references != u32::MAX));
        references == 1
    }

    /// Frees this node, which has no references left, and all that only it held, without recursion.
    #[inline(never)]
    unsafe fn free(&mut self) {
        let mut dead: SmallVec<[NonNull<Header>; 8]> = SmallVec::new();
        let mut next = Some(self.0);
        while let Some(node) = next {
            let term = std::mem::ManuallyDrop::new(Term(node));
            for argument in term.args() {
                if argument.release() {
                    dead.push(argument.0);
                }
            }
            // SAFETY: nothing refers to the node; its shape tells the payload and the size it was allocated with.
            unsafe {
                let payload_bytes = match term.header().shape {
                    Shape::Application | Shape::Multiset => size_of_val(term.args()),
                    Shape::Variable => size_of::<Var>(),
                    Shape::Power => {
                        ptr::drop_in_place(&raw mut (*term.payload::<Power>()).exponent);
                        size_of::<Power>()
                    }
                    Shape::Literal => {
                        ptr::drop_in_place(term.payload::<Literal>());
                        size_of::<Literal>()
                    }
                };
                alloc::dealloc(node.as_ptr().cast(), layout(payload_bytes));
            }
            next = dead.pop();
        }
    }
}

impl Clone for Term {
    #[inline]
    fn clone(&self) -> Self {
        let references = &self.header().references;
        references.set(references.get().saturating_add(1));
        Term(self.0)
    }
}

impl Drop for Term {
    #[inline]
    fn drop(&mut self) {
        if self.release() {
            // SAFETY: that was the last reference.
            unsafe { self.free() }
        }
    }
}
