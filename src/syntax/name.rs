//! Interned identifiers.

use std::cell::RefCell;
use std::fmt;

use rustc_hash::FxHashMap;

/// An interned string, valid on the thread that made it.
///
/// Names are ordered by first appearance, which is also how Maude orders variables.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name(u32);

#[derive(Default)]
struct Interner {
    names: FxHashMap<&'static str, Name>,
    texts: Vec<&'static str>,
}

thread_local! {
    static INTERNER: RefCell<Interner> = RefCell::default();
}

impl Name {
    pub fn new(text: &str) -> Self {
        INTERNER.with_borrow_mut(|interner| {
            if let Some(&name) = interner.names.get(text) {
                return name;
            }
            let text: &'static str = Box::leak(text.into());
            let name = Name(interner.texts.len() as u32);
            interner.texts.push(text);
            interner.names.insert(text, name);
            name
        })
    }

    /// Different names have different numbers.
    #[inline]
    pub fn number(self) -> u32 {
        self.0
    }

    /// The name with this text, if there is one already.
    pub fn find(text: &str) -> Option<Self> {
        INTERNER.with_borrow(|interner| interner.names.get(text).copied())
    }

    pub fn as_str(self) -> &'static str {
        INTERNER.with_borrow(|interner| interner.texts[self.0 as usize])
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
