//! Strategy expressions and definitions.

use super::Printer;
use super::output::Output;
use crate::mixfix::Grammar;
use crate::mixfix::chart::ANY;
use crate::mixfix::strategy::{
    BRANCH_PREC, MATCH_PREC, OR_ELSE_PREC, SEQUENCE_PREC, UNION_PREC, match_keyword,
};
use crate::syntax::Name;
use crate::term::{Fragment, MatchMode, Strategy, StrategyCall, StrategyDefinition, Term, deep};

fn precedence(strategy: &Strategy) -> u8 {
    match strategy {
        Strategy::Test { .. } | Strategy::MatchRew { .. } | Strategy::Sample { .. } => MATCH_PREC,
        Strategy::Seq(_) => SEQUENCE_PREC,
        Strategy::Union(_) => UNION_PREC,
        Strategy::OrElse(..) => OR_ELSE_PREC,
        Strategy::Branch(..) => BRANCH_PREC,
        _ => 0,
    }
}

fn write_list<T>(out: &mut Output, items: &[T], separator: &str, mut write: impl FnMut(&mut Output, &T)) {
    for (index, item) in items.iter().enumerate() {
        out.words(if index > 0 { separator } else { "" });
        write(out, item);
    }
}

impl Printer<'_> {
    pub fn strategy(&self, strategy: &Strategy) -> String {
        self.text(|out| self.write_strategy(out, strategy, ANY))
    }

    /// A call that has the name of one of the grammar's rules gets empty parentheses.
    pub fn with_labels(self, grammar: &Grammar) -> Self {
        Printer { labels: grammar.labels.clone(), ..self }
    }

    pub fn strategy_tokens(self, strategy: &Strategy, grammar: &Grammar) -> Vec<Name> {
        let printer = self.with_labels(grammar);
        printer.token_list(|out| printer.write_strategy(out, strategy, ANY))
    }

    pub fn strategy_definition(&self, definition: &StrategyDefinition) -> String {
        self.statement("sd", &definition.condition, &definition.info, &[], |out| {
            self.write_call(out, &definition.call);
            out.words(" := ");
            self.write_strategy(out, &definition.body, ANY);
        })
    }

    fn write_strategy(&self, out: &mut Output, strategy: &Strategy, bound: u8) {
        let parens = precedence(strategy) > bound;
        out.words(if parens { "(" } else { "" });
        deep(|| self.write_bare_strategy(out, strategy));
        out.words(if parens { ")" } else { "" });
    }

    fn write_bare_strategy(&self, out: &mut Output, strategy: &Strategy) {
        let prec = precedence(strategy);
        let mut around = |before: &str, inner: &Strategy, bound: u8, after: &str| {
            out.words(before);
            self.write_strategy(out, inner, bound);
            out.words(after);
        };
        match strategy {
            Strategy::Idle => out.word("idle"),
            Strategy::Fail => out.word("fail"),
            Strategy::All => out.word("all"),
            Strategy::Top(inner) => around("top(", inner, ANY, ")"),
            Strategy::Not(inner) => around("not(", inner, ANY, ")"),
            Strategy::TestOf(inner) => around("test(", inner, ANY, ")"),
            Strategy::Try(inner) => around("try(", inner, ANY, ")"),
            Strategy::One(inner) => around("one(", inner, ANY, ")"),
            Strategy::Star(inner) => around("", inner, 0, if precedence(inner) > 0 { "*" } else { " *" }),
            Strategy::Plus(inner) => around("", inner, 0, if precedence(inner) > 0 { "+" } else { " +" }),
            Strategy::Normalize(inner) => {
                around("", inner, 0, if precedence(inner) > 0 { "!" } else { " !" })
            }
            Strategy::Seq(steps) => write_list(out, steps, " ; ", |out, s| self.write_strategy(out, s, prec)),
            Strategy::Union(ways) => write_list(out, ways, " | ", |out, s| self.write_strategy(out, s, prec)),
            Strategy::OrElse(first, second) => {
                around("", first, prec, " or-else ");
                around("", second, prec, "");
            }
            Strategy::Branch(test, then, otherwise) => {
                around("", test, prec - 1, " ? ");
                around("", then, ANY, " : ");
                around("", otherwise, prec, "");
            }
            Strategy::Apply { label, substitution, strategies } => {
                out.word(label.as_str());
                if !substitution.is_empty() {
                    out.word("[");
                    write_list(out, substitution, ", ", |out, (var, value)| {
                        self.write_pair(out, &self.sig.var(*var), " <- ", value);
                    });
                    out.word("]");
                }
                if !strategies.is_empty() {
                    out.word("{");
                    write_list(out, strategies, ", ", |out, inner| self.write_strategy(out, inner, ANY));
                    out.word("}");
                }
            }
            Strategy::Test { mode, pattern, condition } => {
                self.write_match(out, *mode, "", pattern, condition)
            }
            Strategy::MatchRew { mode, pattern, condition, weight, parts } => {
                self.write_match(out, *mode, "rew", pattern, condition);
                if let Some(weight) = weight {
                    out.words(" with weight ");
                    self.write_term(out, weight, false);
                }
                out.words(" by ");
                write_list(out, parts, ", ", |out, (var, inner)| {
                    self.write_term(out, &self.sig.var(*var), false);
                    out.words(" using ");
                    self.write_strategy(out, inner, MATCH_PREC - 1);
                });
            }
            Strategy::Choice(options) => {
                out.words("choice(");
                write_list(out, options, ", ", |out, (weight, option)| {
                    self.write_term(out, weight, false);
                    out.words(": ");
                    self.write_strategy(out, option, ANY);
                });
                out.word(")");
            }
            Strategy::Sample { var, distribution, arguments, body } => {
                out.words("sample ");
                self.write_term(out, &self.sig.var(*var), false);
                out.words(&format!(" := {}(", distribution.keyword()));
                write_list(out, arguments, ", ", |out, argument| self.write_term(out, argument, false));
                out.words(") in ");
                self.write_strategy(out, body, ANY);
            }
            Strategy::Call(call) => self.write_call(out, call),
        }
    }

    fn write_match(
        &self,
        out: &mut Output,
        mode: MatchMode,
        suffix: &str,
        pattern: &Term,
        condition: &[Fragment],
    ) {
        out.words(&format!("{}{suffix} ", match_keyword(mode)));
        self.write_term(out, pattern, false);
        if !condition.is_empty() {
            out.words(if out.tokens.is_some() { "s.t." } else { " such that " });
            self.write_condition(out, condition);
        }
    }

    fn write_call(&self, out: &mut Output, call: &StrategyCall) {
        out.word(call.name.as_str());
        if !call.arguments.is_empty() || self.labels.contains(&call.name) {
            out.word("(");
            write_list(out, &call.arguments, ", ", |out, argument| self.write_term(out, argument, false));
            out.word(")");
        }
    }
}
