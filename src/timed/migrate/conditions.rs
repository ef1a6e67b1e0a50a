//! Translates conditions: those of equations stay discrete, and those of rules become one constraint.

use super::statements::{Draft, draft};
use super::terms::{DISCRETE, Place, Refusal, Scope};
use super::value::sort_of;
use super::value::{FALSE, call, not};
use crate::syntax::ast::StatementKind;
use crate::term::{Fragment, Rule, StatementInfo, Term};

/// A condition that Maude can evaluate whatever the times are.
pub fn discrete_condition(scope: &mut Scope, condition: &[Fragment]) -> Result<Vec<String>, Refusal> {
    condition.iter().map(|fragment| discrete(scope, fragment)).collect()
}

fn depends_on_time(scope: &Scope, fragment: &Fragment) -> bool {
    match fragment {
        Fragment::Equal(left, right) => {
            [left, right].iter().any(|it| scope.is_time(it) || scope.is_constraint(it))
        }
        Fragment::Sort(term, _) => scope.is_time(term),
        Fragment::Match { .. } | Fragment::Rewrite { .. } => false,
    }
}

fn discrete(scope: &mut Scope, fragment: &Fragment) -> Result<String, Refusal> {
    match fragment {
        _ if depends_on_time(scope, fragment) => {
            Err("its condition depends on time; a function can use `if_then_else_fi` on times instead"
                .to_string())
        }
        Fragment::Equal(left, right) if *right == scope.model.vocabulary.truth => {
            Ok(format!("{} = (true).Bool", scope.term(left, DISCRETE)?))
        }
        Fragment::Equal(left, right) => {
            Ok(format!("{} = (true).Bool", scope.comparison("_==_", left, right)?))
        }
        Fragment::Sort(term, sort) => Ok(format!("{} = (true).Bool", scope.sort_test(term, *sort)?)),
        Fragment::Match { pattern, subject } => {
            let place = Place::Alone { is_time: scope.is_time(subject) || scope.is_time(pattern) };
            let subject = scope.term(subject, place)?;
            Ok(format!("{} := {subject}", scope.pattern(pattern, place)?))
        }
        Fragment::Rewrite { .. } => Err("a condition with `=>` is no constraint".to_string()),
    }
}

/// A conjunct as a `Boolean`.
pub fn test(scope: &mut Scope, fragment: &Fragment) -> Result<String, Refusal> {
    match fragment {
        Fragment::Equal(left, right) if scope.model.library_name(right) == Some("false") => {
            Ok(not(scope.constraint(left)?))
        }
        Fragment::Equal(left, right) => scope.equal(left, right),
        Fragment::Sort(term, sort) => scope.has_sort(term, *sort),
        Fragment::Match { .. } | Fragment::Rewrite { .. } => {
            Err("a condition with `:=` or `=>` is no constraint".to_string())
        }
    }
}

/// A constraint cannot match a pattern, so functions do what a rule's `:=` did.
#[derive(Default)]
pub struct Helpers {
    info: StatementInfo,
    /// How many variables the left side binds.
    given: usize,
    /// The conjuncts from the first `:=` on that do not depend on time.
    matching: Vec<String>,
    pub drafts: Vec<Draft>,
}

impl Helpers {
    pub fn condition(&mut self, scope: &mut Scope, rule: &Rule) -> Result<Vec<String>, Refusal> {
        (self.info, self.given) = (
            StatementInfo { span: rule.info.span, label: rule.info.label, ..Default::default() },
            scope.bound.len(),
        );
        let mut guards = Vec::new();
        for fragment in &rule.condition {
            if let Fragment::Match { pattern, .. } = fragment {
                let signature = scope.model.signature();
                let has_choice = |it: &Term| {
                    let axioms = signature.top_symbol(it).map(|symbol| &symbol.axioms);
                    let is_attributes = signature.sorts().name(it.sort()).as_str() == "AttributeSet";
                    !it.is_ground()
                        && !is_attributes
                        && axioms.is_some_and(|it| it.assoc || it.comm || it.may_collapse())
                };
                if pattern.subterms().any(has_choice) {
                    return Err(format!(
                        "`{}` may match in several ways, and a constraint cannot choose",
                        scope.spelt(pattern)
                    ));
                }
            }
            let is_matching = matches!(fragment, Fragment::Match { .. }) || !self.matching.is_empty();
            if is_matching && !depends_on_time(scope, fragment) {
                self.matching.push(discrete(scope, fragment)?);
            } else {
                guards.push(test(scope, fragment)?);
            }
        }
        Ok(scope.guards.replace(Vec::new()).into_iter().flatten().chain(guards).collect())
    }

    /// The right side and the guard, with calls where they need what only matching gives.
    pub fn fill_in(
        &mut self,
        scope: &Scope,
        mut right: String,
        guard: String,
    ) -> Result<(String, String), Refusal> {
        if self.matching.is_empty() {
            return Ok((right, guard));
        }
        let (given, matched) = scope.bound.split_at(self.given);
        for (var, text) in matched.iter().filter(|(_, text)| right.contains(text)).collect::<Vec<_>>() {
            right =
                right.replace(text, &self.define(scope, given, &var.name.to_string(), text, sort_of(text)));
        }
        Ok((right, self.define(scope, given, "guard", &guard, "Boolean")))
    }

    fn define(
        &mut self,
        scope: &Scope,
        given: &[(crate::term::Var, String)],
        role: &str,
        value: &str,
        sort: &str,
    ) -> String {
        let (names, text) = (&scope.plan.names, format!("{value}{}", self.matching.concat()));
        let further =
            [&names.now, &names.until, &names.duration, &names.end].into_iter().chain(&names.parameters);
        let arguments: Vec<String> =
            given.iter().map(|it| &it.1).chain(further).filter(|it| text.contains(*it)).cloned().collect();
        let label = self.info.label.map_or("rule".to_string(), |label| label.as_str().replace('_', "-"));
        let siblings = scope.model.steps.iter().filter(|step| step.rule.info.label == self.info.label);
        let number = siblings.take_while(|step| step.rule.info.span != self.info.span).count();
        let name = format!("{label}-{role}{}", "'".repeat(number));
        let head = if arguments.is_empty() { name.clone() } else { call(&name, &arguments) };
        let domain: String = arguments.iter().map(|it| format!("{} ", sort_of(it))).collect();
        let info = StatementInfo { label: None, ..self.info.clone() };
        let helper = Some(format!("op {name} : {domain}-> {sort}"));
        self.drafts.push(Draft {
            helper,
            ..draft(StatementKind::Equation, &info, format!("{head} = {value}"), &self.matching)
        });
        if role == "guard" {
            let otherwise = draft(StatementKind::Equation, &info, format!("{head} = {FALSE}"), &[]);
            self.drafts.push(Draft { attributes: vec!["owise".to_string()], ..otherwise });
        }
        head
    }
}
