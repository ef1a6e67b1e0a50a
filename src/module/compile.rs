//! Compiles one module or theory: its parameters, imports, signature and statements.

use std::rc::Rc;

use itertools::Itertools;

use super::assemble::{Assembly, assemble};
use super::completion::Completion;
use super::database::{Database, Setting};
use super::flat::Module;
use super::mapping::Context;
use super::piece::{Body, Expansion, Parameter, Piece, merge};
use super::report::Report;
use super::sorts::resolve;
use super::{objects, preregularity, statements};
use crate::mixfix::{Grammar, StatementBody};
use crate::syntax::ast::{
    Declaration, Flavour, Import, ImportMode, ModuleDecl, ModuleKind, Statement, VarDecl,
};
use crate::syntax::{Diagnostic, Name, Token};
use crate::term::{KindId, Lost, Signature, Sorts, Strategy, Term, Var};

/// Makes terms of the parts of a declaration that are token lists. `None` means that an error was pushed.
pub trait Contents {
    /// An identity or a term hook. The signature has all its symbols, but not yet its own identities.
    fn term(
        &mut self,
        signature: &Signature,
        tokens: &[Token],
        kind: Option<KindId>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Term>;

    fn statement(
        &mut self,
        signature: &Signature,
        grammar: &Grammar,
        statement: &Statement,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<StatementBody>;

    /// A side of a view's `op ... to term ...`.
    fn mapped_term(
        &mut self,
        signature: &Signature,
        grammar: &Grammar,
        tokens: &[Token],
        kind: Option<KindId>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Term>;

    /// A side of a view's `strat ... to expr ...`.
    fn strategy(
        &mut self,
        signature: &Signature,
        grammar: &Grammar,
        tokens: &[Token],
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Strategy>;

    /// The statement that was read last, for `StatementInfo::as_typed`.
    fn take_as_typed(&mut self) -> Vec<Term> {
        Vec::new()
    }
}

/// Reads the tokens as mixfix syntax.
#[derive(Default)]
pub(super) struct Parser {
    /// Without variables or strategies.
    early: Grammar,
    as_typed: Vec<Term>,
}

impl Contents for Parser {
    fn term(
        &mut self,
        signature: &Signature,
        tokens: &[Token],
        kind: Option<KindId>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Term> {
        // Nearly all are plain constants, which are not worth a grammar.
        if let [name] = tokens
            && let Ok(constant) = (signature.symbols_named(name.text).iter())
                .filter(|&&id| signature.symbol(id).arity() == 0)
                .map(|&id| signature.constant(id))
                .filter(|constant| kind.is_none_or(|kind| kind == signature.kind_of(constant)))
                .exactly_one()
        {
            return Some(constant);
        }
        read_term(&self.early, signature, tokens, kind, diagnostics)
    }

    fn statement(
        &mut self,
        signature: &Signature,
        grammar: &Grammar,
        statement: &Statement,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<StatementBody> {
        let parser = grammar.parser(signature);
        let (body, as_typed) =
            parser.statement_as_typed(statement.kind, statement.conditional, &statement.body, diagnostics)?;
        self.as_typed = as_typed;
        Some(body)
    }

    fn mapped_term(
        &mut self,
        signature: &Signature,
        grammar: &Grammar,
        tokens: &[Token],
        kind: Option<KindId>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Term> {
        read_term(grammar, signature, tokens, kind, diagnostics)
    }

    fn strategy(
        &mut self,
        signature: &Signature,
        grammar: &Grammar,
        tokens: &[Token],
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Strategy> {
        grammar.parser(signature).strategy(tokens, diagnostics)
    }

    fn take_as_typed(&mut self) -> Vec<Term> {
        std::mem::take(&mut self.as_typed)
    }
}

fn read_term(
    grammar: &Grammar,
    signature: &Signature,
    tokens: &[Token],
    kind: Option<KindId>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Term> {
    let parser = grammar.parser(signature);
    match kind {
        Some(kind) => parser.term_in(tokens, kind, diagnostics),
        None => parser.term(tokens, diagnostics),
    }
}

/// Functional modules, then those with rules, then those with strategies. None may import a later one.
pub(super) fn level(kind: ModuleKind) -> u8 {
    match kind.flavour {
        Flavour::Functional => 0,
        Flavour::Strategy => 2,
        Flavour::System | Flavour::Object | Flavour::Timed | Flavour::TimedObject => 1,
    }
}

impl Database {
    pub(super) fn compile_module(
        &mut self,
        source: Rc<ModuleDecl>,
        setting: &Setting,
        contents: &mut dyn Contents,
        report: &mut Report,
    ) -> Option<Module> {
        let source = super::placement::without_misplaced(source, report);
        let (name, mut kind) = (source.name, source.kind);
        let what = || format!("a declaration of `{}` that could not be read", name.text);
        report.lost.extend(source.lost.iter().map(|&span| Lost { span, what: what() }));
        let parameters = self.module_parameters(&source, report)?;
        let mut pieces = Vec::new();
        merge(&mut pieces, parameters.iter().flat_map(|parameter| &parameter.pieces));
        let written = source.declarations.iter().filter_map(|declaration| match declaration {
            Declaration::Import(import) => Some(import),
            _ => None,
        });
        let mut imports = Vec::new();
        for import in setting.auto_imports.iter().chain(written) {
            let imported = self.evaluate(&import.module, &parameters, report)?;
            if setting.is_full_maude && level(imported.kind) > level(kind) {
                kind.flavour = if level(imported.kind) == 1 { Flavour::System } else { Flavour::Strategy };
            }
            if may_import(kind, import, &imported, report)? {
                merge(&mut pieces, &imported.pieces);
                imports.push(import.clone());
            }
        }

        let source =
            if kind == source.kind { source } else { Rc::new(ModuleDecl { kind, ..(*source).clone() }) };
        let declarations = objects::desugar(&source);
        let Assembly { signature, imported, own } =
            assemble(&pieces, &declarations, name.span, contents, report)?;
        // Maude says this only when the module is first used.
        if !report.as_maude {
            preregularity::check(&signature, &own.operators, report);
        }

        let (mut variables, mut sort_names) = (Vec::new(), Vec::new());
        for declaration in declarations.iter() {
            match declaration {
                Declaration::Vars(written) => {
                    declare_variables(written, signature.sorts(), &mut variables, report)
                }
                Declaration::Sorts(written) => sort_names.extend(written),
                _ => {}
            }
        }
        let strategies = [&imported.strategies[..], &own.strategies].concat();
        let grammar =
            Grammar::new(&variables).with_strategies(&strategies, &rule_labels(&pieces, &declarations));
        let completion =
            Completion::new(&signature, setting.is_full_maude).filter(|_| objects::is_object_oriented(kind));
        let statements = statements::compile(&source, &signature, &grammar, completion, contents, report);

        let lost = std::mem::take(&mut report.lost);
        let body =
            Rc::new(Body { is_theory: kind.is_theory, declarations: own, sort_names, statements, lost });
        pieces.push(Piece {
            body: body.clone(),
            context: Context::new(signature.clone()),
            parameters: parameters.iter().map(|parameter| parameter.name).collect(),
            is_formal: false,
        });
        let expansion = Expansion::new(name.text, kind, parameters, pieces);
        expansion.signature.get_or_init(|| signature.clone());
        let (theory, was_used) = Default::default();
        Some(Module {
            source,
            imports,
            expansion,
            body,
            imported,
            signature,
            variables,
            grammar,
            theory,
            was_used,
        })
    }

    fn module_parameters(&mut self, source: &ModuleDecl, report: &mut Report) -> Option<Vec<Parameter>> {
        if source.kind.is_theory
            && let Some(first) = source.parameters.first()
        {
            report.warn(first.name.span, "a theory cannot have parameters; they are ignored");
            return Some(Vec::new());
        }
        let parameters = self.formal_parameters(&source.parameters, report)?;
        match parameters
            .iter()
            .zip(&source.parameters)
            .find(|(it, _)| level(it.theory.kind) > level(source.kind))
        {
            Some((parameter, written)) => {
                let (outer, inner) = (source.kind.keyword(), parameter.theory.kind.keyword());
                report
                    .fail(written.theory.span(), format!("a parameter of an `{outer}` cannot be a `{inner}`"))
            }
            None => Some(parameters),
        }
    }
}

/// `None` if the importer is unusable, and `false` if it goes on without the import.
fn may_import(kind: ModuleKind, import: &Import, imported: &Expansion, report: &mut Report) -> Option<bool> {
    let (span, name) = (import.module.span(), imported.name);
    if let Some(free) = imported.parameters.first() {
        return report.fail(
            span,
            format!("`{name}` cannot be imported before its parameter `{}` is given", free.name),
        );
    }
    if level(imported.kind) > level(kind) || (imported.kind.is_theory && !kind.is_theory) {
        let message = format!(
            "`{}` cannot import `{} {name}`, so the import is ignored",
            kind.keyword(),
            imported.kind.keyword()
        );
        report.lose(span, format!("the import of `{name}`"), message);
        return Some(false);
    }
    if imported.kind.is_theory && import.mode != ImportMode::Including {
        report.warn(span, "a theory can only be imported by `including`, which is assumed");
    }
    Some(true)
}

/// A name that is declared twice keeps its first sort.
pub(super) fn declare_variables(
    written: &VarDecl,
    sorts: &Sorts,
    variables: &mut Vec<Var>,
    report: &mut Report,
) {
    let Some(sort) = resolve(&written.ty, sorts) else { return };
    for name in &written.names {
        let var = Var::named(name.text, sort);
        match variables.iter().find(|known| known.name == var.name) {
            None => variables.push(var),
            Some(known) if known.sort == sort => {
                report.warn_as_maude(name.span, format!("`{}` is already a variable", name.text))
            }
            Some(known) => {
                let first = sorts.name(known.sort);
                report.warn(
                    name.span,
                    format!("`{}` is already a variable, and keeps the sort `{first}`", name.text),
                );
            }
        }
    }
}

/// The labels by which a strategy can apply rules.
pub(super) fn rule_labels(pieces: &[Piece], declarations: &[Declaration]) -> Vec<Name> {
    let imported = pieces.iter().flat_map(|piece| {
        piece.body.statements.rules.iter().filter_map(|rule| Some(piece.context.label(rule.info.label?)))
    });
    let own = declarations.iter().filter_map(|declaration| match declaration {
        Declaration::Statement(it) if it.kind == crate::syntax::ast::StatementKind::Rule => {
            Some(it.label?.text)
        }
        _ => None,
    });
    imported.chain(own).unique().collect()
}
