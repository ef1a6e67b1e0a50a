//! Which of the user's modules and views a timed module needs, and which of those can be translated.

use std::rc::Rc;

use super::Unit;
use crate::module::Module;
use crate::syntax::ast::{ModuleExpr, ViewExpr};
use crate::syntax::{Diagnostic, Name};

/// The modules of Real-Time Maude's library, for which the result has its own.
pub fn is_timed_library(module: Name) -> bool {
    let name = module.as_str();
    matches!(name, "TIME" | "LTIME" | "TIME-INF" | "LTIME-INF" | "POSITIVE-RAT" | "TIMED-MODEL-CHECKER")
        || matches!(
            name,
            "TIMED-PRELUDE" | "TIMED-OO-PRELUDE" | "MODEL-CHECKER" | "SATISFACTION" | "LTL-SIMPLIFIER"
        )
        || matches!(name.trim_end_matches("-WITH-INF"), "NAT-TIME-DOMAIN" | "POSRAT-TIME-DOMAIN")
}

/// The user's modules and views that `top` needs, in the order of the input.
pub fn used_units(top: &Rc<Module>, all: &[Unit]) -> Result<Vec<(Unit, bool)>, Diagnostic> {
    let end = all
        .iter()
        .rposition(|unit| matches!(unit, Unit::Module(it) if it.source().span == top.source().span));
    let mut uses = Uses { all: &all[..end.map_or(0, |end| end + 1)], found: Vec::new() };
    uses.module(&ModuleExpr::Named(top.source().name), true)?;
    uses.found.sort_unstable();
    // A module that is imported both plainly and inside an expression must stay as it is.
    uses.found.dedup_by_key(|(index, _)| *index);
    Ok(uses.found.into_iter().map(|(index, is_translated)| (all[index].clone(), is_translated)).collect())
}

struct Uses<'a> {
    all: &'a [Unit],
    found: Vec<(usize, bool)>,
}

impl Uses<'_> {
    fn module(&mut self, expression: &ModuleExpr, is_plain: bool) -> Result<(), Diagnostic> {
        let name = match expression {
            ModuleExpr::Named(name) => name,
            ModuleExpr::Sum(summands) => return summands.iter().try_for_each(|it| self.module(it, is_plain)),
            ModuleExpr::Renamed(inner, _) => return self.module(inner, false),
            ModuleExpr::Instance(inner, views) => {
                return views.iter().try_for_each(|view| self.view(view)).and(self.module(inner, false));
            }
        };
        let index =
            self.all.iter().rposition(|unit| matches!(unit, Unit::Module(it) if it.name() == name.text));
        let Some((index, Unit::Module(module))) = index.map(|index| (index, &self.all[index])) else {
            let message = "a module with time cannot be migrated where it is renamed, instantiated or viewed";
            return if is_plain || !is_timed_library(name.text) {
                Ok(())
            } else {
                Err(Diagnostic::error(name.span, message))
            };
        };
        if self.found.contains(&(index, is_plain)) {
            return Ok(());
        }
        self.found.push((index, is_plain));
        let theories = module.source().parameters.iter().map(|parameter| &parameter.theory);
        module
            .imports()
            .iter()
            .map(|import| &import.module)
            .chain(theories)
            .try_for_each(|it| self.module(it, is_plain))
    }

    fn view(&mut self, view: &ViewExpr) -> Result<(), Diagnostic> {
        view.arguments.iter().try_for_each(|inner| self.view(inner))?;
        let index = self
            .all
            .iter()
            .rposition(|unit| matches!(unit, Unit::View(it) if it.name.text == view.name.text));
        let Some((index, Unit::View(declared))) = index.map(|index| (index, &self.all[index])) else {
            return Ok(());
        };
        self.found.push((index, false));
        self.module(&declared.from, false).and(self.module(&declared.to, false))
    }
}
