//! What earlier databases compiled, for an editor that reads nearly the same text again and again.
//!
//! A result is taken over only if its source is equal, places and all, and each name that it looked up still gives the
//! very same module or view. Compiling depends on nothing else, so nothing here can go stale.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::database::{Compiled, Database, Key, Source};
use super::piece::{Expansion, Parameter};
use crate::syntax::{Diagnostic, Name};

/// Its clones share what they hold.
#[derive(Clone, Default)]
pub struct Memory(Rc<RefCell<FxHashMap<Key, Rc<Recollection>>>>);

struct Recollection {
    source: Source,
    /// In the order in which they were looked up. `None` for a name that gave nothing.
    uses: Vec<(Key, Option<Compiled>)>,
    compiled: Compiled,
    diagnostics: Vec<Diagnostic>,
    /// Those that it was the first to make. Later importers must share them.
    expansions: Vec<(Name, Rc<Expansion>)>,
    parameters: Vec<((Name, Name), Parameter)>,
}

/// What a database had before it compiled something.
pub(super) struct Before {
    expansions: FxHashSet<Name>,
    parameters: FxHashSet<(Name, Name)>,
}

impl Database {
    pub fn share_memory(&mut self, memory: &Memory) {
        self.memory = Some(memory.clone());
    }

    /// Drops from the memory the names that this database lacks, such as those that were half typed.
    pub fn prune_memory(&self) {
        if let Some(memory) = &self.memory {
            memory.0.borrow_mut().retain(|&key, _| self.has(key));
        }
    }

    pub(super) fn recall(
        &mut self,
        key: Key,
        source: &Source,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Compiled> {
        let earlier = self.memory.as_ref()?.0.borrow().get(&key).filter(|it| it.source == *source)?.clone();
        for (used, then) in &earlier.uses {
            if !self.require(*used, diagnostics)?.is(then.as_ref()?) {
                return None;
            }
        }
        // An import that was compiled just now has told its own.
        let untold: Vec<_> = earlier.diagnostics.iter().filter(|it| !diagnostics.contains(it)).collect();
        diagnostics.extend(untold.into_iter().cloned());
        for (name, expansion) in &earlier.expansions {
            self.expansions.entry(*name).or_insert_with(|| expansion.clone());
        }
        for (names, parameter) in &earlier.parameters {
            self.parameters.entry(*names).or_insert_with(|| parameter.clone());
        }
        Some(earlier.compiled.clone())
    }

    /// `None` if there is no memory to fill.
    pub(super) fn before_compiling(&self) -> Option<Before> {
        self.memory.as_ref().map(|_| Before {
            expansions: self.expansions.keys().copied().collect(),
            parameters: self.parameters.keys().copied().collect(),
        })
    }

    /// For the entry that is being compiled, which gave these diagnostics.
    pub(super) fn memorise(
        &self,
        (key, source): (Key, Source),
        compiled: &Compiled,
        before: Before,
        diagnostics: &[Diagnostic],
    ) {
        let (Some(memory), Some(uses)) = (&self.memory, self.compiling.last()) else { return };
        let expansions = self.expansions.iter().filter(|(name, _)| !before.expansions.contains(name));
        let parameters = self.parameters.iter().filter(|(names, _)| !before.parameters.contains(names));
        let recollection = Recollection {
            source,
            uses: uses.iter().map(|&used| (used, self.ready(used))).collect(),
            compiled: compiled.clone(),
            diagnostics: diagnostics.to_vec(),
            expansions: expansions.map(|(&name, it)| (name, it.clone())).collect(),
            parameters: parameters.map(|(&names, it)| (names, it.clone())).collect(),
        };
        memory.0.borrow_mut().insert(key, Rc::new(recollection));
    }
}
