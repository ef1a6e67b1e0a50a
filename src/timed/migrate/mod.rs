//! Turns a Real-Time Maude model into a logical real-time theory: times become terms of the SMT solver, and a
//! tick may take any duration that its rule allows.
//!
//! `model` finds the ticks and the functions by which they let time pass. `plan` holds what is decided about
//! the whole model: which places hold times, and which of them become timestamps (`stamps`). `patterns`,
//! `terms`, `times`, `statements` and `searches` translate under a plan into Maude text in prefix form, and
//! extend the plan when it proves too small. `layout` and `pretty` make readable modules of that text. Whatever
//! has no faithful translation is refused at its place. `verify` runs the result beside the original.

mod comments;
mod concrete;
mod conditions;
mod declarations;
mod layout;
mod model;
mod patterns;
mod plan;
mod pretty;
mod roles;
mod searches;
mod stamps;
mod statements;
mod terms;
mod times;
mod units;
mod value;
mod verify;

use std::rc::Rc;

use self::layout::Layout;
use self::model::Model;
use self::plan::Plan;
use super::{Query, Window};
use crate::module::Module;
use crate::syntax::ast::{Flavour, ViewDecl};
use crate::syntax::{Diagnostic, Name, Span, Token};

/// A module or view of the user's, in the order of the input.
#[derive(Clone)]
pub enum Unit {
    Module(Rc<Module>),
    View(Rc<ViewDecl>),
}

impl Unit {
    pub fn span(&self) -> Span {
        match self {
            Unit::Module(module) => module.source().span,
            Unit::View(view) => view.span,
        }
    }
}

/// An analysis command of the input.
#[derive(Clone)]
pub struct Command {
    pub module: Rc<Module>,
    pub query: Query,
    pub limit: Option<u64>,
    pub window: Window<Vec<Token>>,
    pub span: Span,
}

pub struct Input<'a> {
    pub units: &'a [Unit],
    pub commands: &'a [Command],
    /// Constants that become unknowns.
    pub parameters: &'a [Name],
    pub text: &'a dyn Fn(Span) -> Option<String>,
}

pub struct Migration {
    pub text: String,
    /// What was left out, and what the reader should know.
    pub notes: Vec<Diagnostic>,
    /// For each migrated module, what `--verify` compared.
    pub verified: Vec<String>,
}

/// Migrates each module that a command analyses, or else the last timed one.
pub fn migrate(input: &Input, with_verification: bool) -> Result<Migration, Vec<Diagnostic>> {
    let mut tops: Vec<&Rc<Module>> = Vec::new();
    for command in input.commands {
        if !tops.iter().any(|known| Rc::ptr_eq(known, &command.module)) {
            tops.push(&command.module);
        }
    }
    if tops.is_empty() {
        tops.extend(input.units.iter().rev().find_map(|unit| match unit {
            Unit::Module(it) if matches!(it.kind().flavour, Flavour::Timed | Flavour::TimedObject) => {
                Some(it)
            }
            _ => None,
        }));
    }
    if tops.is_empty() {
        return Err(vec![Diagnostic::error(Span::default(), "there is no timed module to migrate")]);
    }
    let models = tops.into_iter().map(|top| Model::new(top, input)).collect::<Result<Vec<_>, _>>()?;
    let is_used =
        |name: &&Name| models.iter().any(|model| model.parameters.iter().any(|it| it.name == **name));
    if let Some(unused) = input.parameters.iter().find(|name| !is_used(name)) {
        let message = format!("the model declares no numeric constant `{unused}` to make a parameter of");
        let symbols = models.iter().flat_map(|model| model.signature().symbols()).map(|(_, symbol)| symbol);
        let constants = symbols.filter(|symbol| symbol.arity() == 0).map(|symbol| symbol.name);
        return Err(vec![Diagnostic::error(Span::default(), message).suggesting(unused.as_str(), constants)]);
    }
    let mut layout = Layout::new(input);
    let mut verified = Vec::new();
    for model in &models {
        let (plan, translation) = Plan::settle(model)?;
        let result = layout.add(model, &plan, &translation).map_err(|fault| vec![fault])?;
        if with_verification {
            verified.push(verify::verify(model, &plan, &translation, &result).map_err(|fault| vec![fault])?);
        }
    }
    let (text, notes) = layout.finish();
    Ok(Migration { text, notes, verified })
}
