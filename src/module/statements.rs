//! Parses and checks a module's own statements. One that cannot stand is recorded as lost.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::compile::{Contents, level};
use super::completion::Completion;
use super::piece::Statements;
use super::report::Report;
use crate::mixfix::{Grammar, Parser, StatementBody};
use crate::syntax::ast::{Declaration, ModuleDecl, ModuleKind, Statement, StatementKind};
use crate::syntax::{Diagnostic, Name, Span, misspelt_attribute};
use crate::term::{
    Equation, Fragment, Lost, Membership, PrintItem, Rule, Signature, SmtSort, StatementInfo, Strategy,
    StrategyDefinition, Term, Var, deep,
};

pub(super) fn compile(
    source: &ModuleDecl,
    signature: &Signature,
    grammar: &Grammar,
    completion: Option<Completion>,
    contents: &mut dyn Contents,
    report: &mut Report,
) -> Statements {
    let mut statements = Statements::default();
    for declaration in &source.declarations {
        let Declaration::Statement(written) = declaration else { continue };
        let reported = report.diagnostics.len();
        let body = contents.statement(signature, grammar, written, report.diagnostics);
        for unplaced in report.diagnostics[reported..].iter_mut().filter(|it| it.span == Span::default()) {
            unplaced.span = written.span;
        }
        let Some(mut body) = body else {
            // The brackets were read as part of a term, and the fault was found in them.
            if let (Some(error), Some(misspelt)) =
                (report.diagnostics[reported..].last_mut(), misspelt_attribute(&written.body))
                && written
                    .body
                    .iter()
                    .rfind(|token| token.text.as_str() == "[")
                    .is_some_and(|open| open.span.start <= error.span.start)
            {
                *error = misspelt;
            }
            report.lost.push(Lost {
                span: written.span,
                what: describe(written.kind, written.label.map(|it| it.text)),
            });
            continue;
        };
        if let Some(completion) = completion.as_ref().filter(|_| !written.attributes.dnt)
            && let Err(reason) = completion.complete(&mut body)
        {
            let message = format!("the objects of this statement are taken as written, since {reason}");
            report.diagnostics.push(Diagnostic::advisory(written.span, message));
        }
        let as_typed = contents.take_as_typed();
        add(written, body, as_typed, source.kind, (grammar, signature), &mut statements, report);
    }
    statements
}

/// A noun phrase for a statement.
pub(super) fn describe(kind: StatementKind, label: Option<Name>) -> String {
    let (article, noun) = match kind {
        StatementKind::Membership => ("a", "membership"),
        StatementKind::Equation => ("an", "equation"),
        StatementKind::Rule => ("a", "rule"),
        StatementKind::StrategyDefinition => ("a", "strategy definition"),
    };
    label.map_or_else(|| format!("{article} {noun}"), |label| format!("the {noun} `{label}`"))
}

fn add(
    written: &Statement,
    body: StatementBody,
    as_typed: Vec<Term>,
    module: ModuleKind,
    (grammar, signature): (&Grammar, &Signature),
    statements: &mut Statements,
    report: &mut Report,
) {
    let attributes = &written.attributes;
    let parser = grammar.parser(signature);
    let is_constraint = |fragment: &Fragment| matches!(fragment, Fragment::Equal(test, _) if signature.sort_for(SmtSort::Boolean).is_some_and(|it| signature.sorts().kind_of(it) == signature.kind_of(test)));
    let is_constrained =
        matches!(&body, StatementBody::Rule { condition, .. } if condition.iter().any(is_constraint));
    let (bound, unbound) = bindings(&body);
    let mut info = StatementInfo {
        span: written.span,
        label: written.label.map(|label| label.text),
        nonexec: attributes.nonexec,
        metadata: attributes.metadata.map(|text| text.text),
        print: print_items(written, parser, &bound, report),
        as_typed,
    };
    if let Some(var) = unbound.filter(|_| !attributes.nonexec) {
        info.nonexec = true;
        let fault = format!("`{}` is used before it is bound", var.name);
        if written.kind != StatementKind::Rule {
            let what = describe(written.kind, info.label);
            report.lose(written.span, what, format!("{fault}, so this statement is never applied"));
        } else if !attributes.narrowing {
            report.warn(written.span, format!("{fault}, so this rule is taken as `nonexec`"));
            // Narrowing still uses a rule whose condition is a constraint; nothing uses any other.
            if !is_constrained {
                report.lost.push(Lost { span: written.span, what: describe(written.kind, info.label) });
            }
        }
    }
    let (StatementBody::Membership { condition, .. }
    | StatementBody::Equation { condition, .. }
    | StatementBody::Rule { condition, .. }
    | StatementBody::StrategyDefinition { condition, .. }) = &body;
    let is_conditional = !condition.is_empty();
    let is_equational = matches!(written.kind, StatementKind::Equation | StatementKind::Membership);
    if report.as_maude && is_equational && condition.iter().any(|it| matches!(it, Fragment::Rewrite { .. })) {
        let what = describe(written.kind, info.label);
        return report.lose(written.span, what, "only the condition of a rule may hold a rewrite");
    }
    warn_of_oddities(written, is_conditional, module, report);
    match body {
        StatementBody::Membership { term, sort, condition } => {
            statements.memberships.push(Membership { term, sort, condition, info });
        }
        StatementBody::Equation { lhs, rhs, condition } => {
            let (owise, variant) = (attributes.owise, attributes.variant && !is_conditional);
            statements.equations.push(Equation { lhs, rhs, condition, owise, variant, info });
        }
        StatementBody::Rule { lhs, rhs, condition } => {
            statements.rules.push(Rule { lhs, rhs, condition, narrowing: attributes.narrowing, info });
        }
        StatementBody::StrategyDefinition { call, body, condition } => {
            statements.strategy_definitions.push(StrategyDefinition { call, body, condition, info });
        }
    }
}

fn warn_of_oddities(written: &Statement, is_conditional: bool, module: ModuleKind, report: &mut Report) {
    let (kind, attributes) = (written.kind, &written.attributes);
    let (is_equation, is_rule) = (kind == StatementKind::Equation, kind == StatementKind::Rule);
    let oddities = [
        (attributes.owise && !is_equation, "`owise` is only for equations, and is ignored"),
        (
            attributes.variant && (!is_equation || is_conditional),
            "`variant` is only for `eq`, and is ignored",
        ),
        (attributes.narrowing && !is_rule, "`narrowing` is only for rules, and is ignored"),
        (is_rule && level(module) == 0, "a rule belongs in a system module; it is used all the same"),
        (
            kind == StatementKind::StrategyDefinition && level(module) < 2,
            "a strategy definition belongs in a strategy module; it is used all the same",
        ),
    ];
    for (_, message) in oddities.into_iter().filter(|(applies, _)| *applies) {
        report.warn(written.span, message);
    }
}

fn print_items(
    written: &Statement,
    parser: Parser,
    bound: &Bound,
    report: &mut Report,
) -> Option<Vec<PrintItem>> {
    let mut items = Vec::new();
    for &token in written.attributes.print.as_ref()? {
        if token.text.as_str().starts_with('"') {
            items.push(PrintItem::Text(token.text));
        } else if let Some(var) = parser.variable(token).filter(|var| bound.0.contains(var)) {
            items.push(PrintItem::Var(var));
        } else {
            report.warn(token.span, format!("`{}` is not a variable of this statement", token.text));
        }
    }
    Some(items)
}

/// The variables that matching has given values so far.
#[derive(Clone, Default)]
struct Bound(IndexSet<Var, FxBuildHasher>);

/// All that a statement binds, and the first variable that it uses without a value.
fn bindings(body: &StatementBody) -> (Bound, Option<Var>) {
    let mut bound = Bound::default();
    let outcome = match body {
        StatementBody::Membership { term, condition, .. } => bound.bind(term).condition(condition),
        StatementBody::Equation { lhs, rhs, condition } | StatementBody::Rule { lhs, rhs, condition } => {
            bound.bind(lhs).condition(condition).and_then(|()| bound.term(rhs))
        }
        StatementBody::StrategyDefinition { call, body, condition } => {
            bound.0.extend(call.arguments.iter().flat_map(Term::var_occurrences));
            bound.condition(condition).and_then(|()| bound.strategy(body))
        }
    };
    (bound, outcome.err())
}

impl Bound {
    fn bind(&mut self, pattern: &Term) -> &mut Self {
        self.0.extend(pattern.var_occurrences());
        self
    }

    fn term(&self, term: &Term) -> Result<(), Var> {
        term.var_occurrences().find(|var| !self.0.contains(var)).map_or(Ok(()), Err)
    }

    fn condition(&mut self, condition: &[Fragment]) -> Result<(), Var> {
        Fragment::bind_in_turn(condition, &mut self.0)
    }

    fn strategy(&self, strategy: &Strategy) -> Result<(), Var> {
        use Strategy::*;
        let check = |inner: &Strategy| deep(|| self.strategy(inner));
        match strategy {
            Idle | Fail | All => Ok(()),
            Apply { substitution, strategies, .. } => {
                substitution.iter().try_for_each(|(_, value)| self.term(value))?;
                strategies.iter().try_for_each(check)
            }
            Test { pattern, condition, .. } => self.clone().bind(pattern).condition(condition),
            MatchRew { pattern, condition, weight, parts, .. } => {
                let mut inside = self.clone();
                inside.bind(pattern).condition(condition)?;
                weight.iter().try_for_each(|weight| inside.term(weight))?;
                parts.iter().try_for_each(|(_, part)| deep(|| inside.strategy(part)))
            }
            Choice(options) => {
                options.iter().try_for_each(|(weight, option)| self.term(weight).and(check(option)))
            }
            Sample { var, arguments, body, .. } => {
                arguments.iter().try_for_each(|argument| self.term(argument))?;
                let mut inside = self.clone();
                inside.0.insert(*var);
                deep(|| inside.strategy(body))
            }
            Seq(parts) | Union(parts) => parts.iter().try_for_each(check),
            Top(inner) | Star(inner) | Plus(inner) | Normalize(inner) | Not(inner) | TestOf(inner)
            | Try(inner) | One(inner) => check(inner),
            OrElse(first, second) => check(first).and(check(second)),
            Branch(test, then, otherwise) => check(test).and(check(then)).and(check(otherwise)),
            Call(call) => call.arguments.iter().try_for_each(|argument| self.term(argument)),
        }
    }
}
