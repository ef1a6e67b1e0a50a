//! Matching without equations or memberships.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::rc::Rc;

use super::{Compiler, Matcher, Scope, bound};
use crate::term::{Signature, Subst, Term, Var};

/// A term prepared for matching. The variables of a subject are constants, whatever their names.
pub struct Pattern {
    term: Term,
    vars: Vec<Var>,
    /// One for each set of variables that has come with values.
    compiled: RefCell<Vec<Rc<Compiled>>>,
}

struct Compiled {
    /// By slot, those that come with values first.
    vars: Vec<Var>,
    given: usize,
    frame_size: usize,
    matcher: Matcher,
}

impl Pattern {
    pub fn new(_signature: &Signature, term: &Term) -> Self {
        Pattern { term: term.clone(), vars: term.vars().into_iter().collect(), compiled: RefCell::default() }
    }

    /// Calls `each` with every extension of `given` that makes the pattern equal to `subject`, until it breaks.
    ///
    /// A request to stop ends the enumeration early, as if there were no more matches.
    /// So `poll` before drawing a conclusion from their absence.
    pub fn for_each_match(
        &self,
        signature: &Signature,
        subject: &Term,
        given: &Subst,
        each: &mut dyn FnMut(&Subst) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if signature.kind_of(subject) != signature.kind_of(&self.term) {
            return ControlFlow::Continue(());
        }
        let compiled = self.compile(signature, given);
        let mut frame = Vec::with_capacity(compiled.frame_size);
        frame.extend(compiled.vars[..compiled.given].iter().map(|&var| given.get(var).cloned()));
        frame.resize(compiled.frame_size, None);
        let scope =
            Scope { signature, refine: None, normal: None, bind_all: true, scratch: &RefCell::default() };
        let stopped = compiled.matcher.solve(&scope, &mut frame, subject, &mut |frame, _| {
            let found =
                (compiled.given..compiled.vars.len()).map(|slot| (compiled.vars[slot], bound(frame, slot)));
            Ok(each(&given.iter().chain(found).map(|(var, value)| (var, value.clone())).collect()).is_break())
        });
        if let Ok(true) = stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn compile(&self, signature: &Signature, given: &Subst) -> Rc<Compiled> {
        let known = || self.vars.iter().copied().filter(|&var| given.get(var).is_some());
        let mut all = self.compiled.borrow_mut();
        if let Some(compiled) = all.iter().find(|c| known().eq(c.vars[..c.given].iter().copied())) {
            return compiled.clone();
        }
        let given = known().count();
        let mut compiler =
            Compiler::new(signature, &[], known().chain(self.vars.iter().copied()).collect(), given);
        let matcher = compiler.matcher(&self.term);
        let vars = compiler.vars.into_iter().collect();
        all.push(Rc::new(Compiled { vars, given, frame_size: compiler.frame_size, matcher }));
        all[all.len() - 1].clone()
    }
}
