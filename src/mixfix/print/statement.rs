//! Conditions and statements.

use super::Printer;
use super::output::Output;
use crate::mixfix::typed::{as_shown, condition_as_shown};
use crate::term::{Equation, Fragment, Membership, PrintItem, Rule, SortId, StatementInfo, Term};

impl Printer<'_> {
    pub fn condition(&self, condition: &[Fragment]) -> String {
        self.text(|out| self.write_condition(out, condition))
    }

    pub fn equation(&self, equation: &Equation) -> String {
        let flags = [(equation.owise, "owise"), (equation.variant, "variant")];
        self.statement("eq", &equation.condition, &equation.info, &flags, |out| {
            self.write_pair(
                out,
                &equation.lhs,
                " = ",
                &as_shown(self.sig, &equation.rhs, &equation.info.as_typed),
            );
        })
    }

    pub fn rule(&self, rule: &Rule) -> String {
        self.statement("rl", &rule.condition, &rule.info, &[(rule.narrowing, "narrowing")], |out| {
            self.write_pair(out, &rule.lhs, " => ", &as_shown(self.sig, &rule.rhs, &rule.info.as_typed));
        })
    }

    pub fn membership(&self, membership: &Membership) -> String {
        self.statement("mb", &membership.condition, &membership.info, &[], |out| {
            self.write_sort_claim(out, &membership.term, membership.sort);
        })
    }

    pub(super) fn statement(
        &self,
        keyword: &str,
        condition: &[Fragment],
        info: &StatementInfo,
        flags: &[(bool, &str)],
        write_head: impl FnOnce(&mut Output),
    ) -> String {
        // A strategy definition cannot be read with a label in front.
        let (leading, trailing) = if self.options.label_attribute || keyword == "sd" {
            (None, info.label)
        } else {
            (info.label, None)
        };
        let mut attributes: Vec<String> = Vec::new();
        let flags = [(info.nonexec, "nonexec")].into_iter().chain(flags.iter().copied());
        attributes.extend(flags.filter(|flag| flag.0).map(|flag| flag.1.to_string()));
        attributes.extend(trailing.map(|label| format!("label {label}")));
        attributes.extend(info.metadata.map(|text| format!("metadata {text}")));
        if let Some(items) = &info.print {
            attributes.push("print".into());
            attributes.extend(items.iter().map(|item| match item {
                PrintItem::Text(text) => text.to_string(),
                PrintItem::Var(var) => self.term(&self.sig.var(*var)),
            }));
        }
        self.text(|out| {
            out.words(&format!("{}{keyword} ", if condition.is_empty() { "" } else { "c" }));
            if let Some(label) = leading {
                out.words(&format!("[{label}] : "));
            }
            write_head(out);
            if !condition.is_empty() {
                out.words(" if ");
                self.write_condition(out, &condition_as_shown(self.sig, condition, &info.as_typed));
            }
            if !attributes.is_empty() {
                out.words(&format!(" [{}]", attributes.join(" ")));
            }
            out.words(" .");
        })
    }

    pub(super) fn write_condition(&self, out: &mut Output, condition: &[Fragment]) {
        for (index, fragment) in condition.iter().enumerate() {
            out.words(if index > 0 { " /\\ " } else { "" });
            match fragment {
                Fragment::Equal(left, right) => self.write_pair(out, left, " = ", right),
                Fragment::Match { pattern, subject } => self.write_pair(out, pattern, " := ", subject),
                Fragment::Rewrite { subject, pattern } => self.write_pair(out, subject, " => ", pattern),
                Fragment::Sort(term, sort) => self.write_sort_claim(out, term, *sort),
            }
        }
    }

    pub(super) fn write_pair(&self, out: &mut Output, left: &Term, sign: &str, right: &Term) {
        self.write_term(out, left, false);
        out.words(sign);
        self.write_term(out, right, true);
    }

    fn write_sort_claim(&self, out: &mut Output, term: &Term, sort: SortId) {
        self.write_term(out, term, true);
        out.words(&format!(" : {}", self.sort(sort)));
    }
}
