//! `certificate.json`, version 2, which only adds keys to version 1. Terms are Maude text in the syntax of the certificate's module.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::extras::Extras;
use super::matrices::StoredMatrices;
use super::setting::Setting;
use super::tables::StoredTable;
use crate::evidence::{Invariant, Move, Pattern, Run};
use crate::interpreter::Context;
use crate::interpreter::narrowing::query::{ARROWS, arrow, spelt};
use crate::mixfix::{PrintOptions, Printer};
use crate::symbolic::{Impasse, Query, Reach, Stepping};
use crate::syntax::{Diagnostic, Name, tokenize};
use crate::term::{Fragment, Hook, Signature, SmtSort, SortId, Subst, Term, Theory};

pub const FORMAT: &str = "fermata-certificate";
pub const VERSION: u32 = 2;

/// Names the way in which obligations are derived. It must change whenever the same certificate would give others.
pub const DERIVATION: u32 = 4;

/// What every version begins with.
#[derive(Serialize, Deserialize)]
pub struct Header {
    pub format: String,
    pub version: u32,
}

#[derive(Serialize, Deserialize)]
pub struct Certificate {
    #[serde(flatten)]
    pub header: Header,
    #[serde(flatten)]
    pub setting: Setting,
    #[serde(flatten)]
    pub extras: Extras,
    #[serde(flatten)]
    pub evidence: Evidence,
    #[serde(default)]
    pub derivation: Option<u32>,
    /// By name, for the files that repeat the evidence for other tools.
    pub checksums: BTreeMap<String, String>,
}

#[derive(Serialize, Deserialize)]
pub struct StoredQuery {
    pub starts: Vec<StoredStart>,
    pub arrow: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub impasse: Option<Impasse>,
    pub target: String,
    pub such_that: Vec<String>,
    /// The parts of `such that` that are no terms, each as its two sides with its sign between them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub condition: Vec<[String; 3]>,
    pub irreducible: Vec<String>,
    pub parameters: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub struct StoredStart {
    pub term: String,
    pub r#where: Vec<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "verdict", rename_all = "lowercase")]
pub enum Evidence {
    Reachable { run: StoredRun },
    Unreachable { invariant: StoredInvariant },
}

#[derive(Serialize, Deserialize)]
pub struct StoredInvariant {
    pub backward: bool,
    pub canonical: bool,
    pub vfold: bool,
    /// The variables whose values follow the term of each state.
    pub tracked: Vec<String>,
    pub initial: Vec<StoredPattern>,
    pub states: Vec<StoredPattern>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub matrices: Option<StoredMatrices>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tables: Vec<StoredTable>,
}

#[derive(Serialize, Deserialize)]
pub struct StoredPattern {
    pub terms: Vec<String>,
    pub constraint: Option<String>,
    /// Terms of `Bool`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub holds: Vec<String>,
}

pub type Pairs = Vec<(String, String)>;

#[derive(Serialize, Deserialize)]
pub struct StoredRun {
    /// Counted from zero.
    pub origin: usize,
    pub substitution: Pairs,
    pub constants: Pairs,
    pub start: String,
    pub steps: Vec<StoredMove>,
}

#[derive(Serialize, Deserialize)]
pub struct StoredMove {
    pub rule: Option<String>,
    /// Which of the rules with this label, counted from zero.
    pub occurrence: usize,
    pub substitution: Pairs,
    pub state: String,
}

/// FNV-1a. It notices damage; the proof does not rest on it.
pub fn checksum(bytes: &[u8]) -> String {
    let hash = bytes.iter().fold(0xcbf2_9ce4_8422_2325_u64, |hash, &byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    });
    format!("{hash:016x}")
}

fn rules_labelled<'t>(theory: &'t Theory, label: &'t Option<String>) -> impl Iterator<Item = usize> + 't {
    (0..theory.rules.len())
        .filter(move |&rule| theory.rules[rule].info.label.map(|own| own.as_str()) == label.as_deref())
}

/// Its label, and which of the rules with that label it is.
pub fn rule_place(theory: &Theory, rule: usize) -> (Option<String>, usize) {
    let label = theory.rules[rule].info.label.map(|label| label.to_string());
    let occurrence = rules_labelled(theory, &label).take_while(|&other| other < rule).count();
    (label, occurrence)
}

fn is_boolean(sig: &Signature, term: &Term) -> bool {
    sig.sort_for(SmtSort::Boolean).is_some_and(|sort| sig.sorts().kind_of(sort) == sig.kind_of(term))
}

fn is_bool(sig: &Signature, term: &Term) -> bool {
    sig.symbols_hooked(Hook::SystemTrue).iter().any(|&id| sig.kind_of(&sig.constant(id)) == sig.kind_of(term))
}

/// Prints so that the text parses back, whatever the user's print settings.
pub struct Writer<'s> {
    pub sig: &'s Signature,
    options: PrintOptions,
}

impl<'s> Writer<'s> {
    pub fn new(sig: &'s Signature) -> Self {
        Writer { sig, options: PrintOptions { format: false, ..PrintOptions::default() } }
    }

    pub fn term(&self, term: &Term) -> String {
        Printer::new(self.sig, &self.options).term(term)
    }

    fn terms(&self, terms: &[Term]) -> Vec<String> {
        terms.iter().map(|term| self.term(term)).collect()
    }

    fn subst(&self, subst: &Subst) -> Pairs {
        subst.iter().map(|(var, value)| (self.term(&self.sig.var(var)), self.term(value))).collect()
    }

    pub fn query(&self, query: &Query) -> StoredQuery {
        let start = |(term, conjuncts): &(Term, Vec<Term>)| StoredStart {
            term: self.term(term),
            r#where: self.terms(conjuncts),
        };
        StoredQuery {
            starts: query.starts.iter().map(start).collect(),
            arrow: arrow(query.reach),
            impasse: query.impasse,
            target: self.term(&query.target),
            such_that: self.terms(&query.constraint),
            condition: query
                .condition
                .iter()
                .map(|it| spelt(self.sig, it, &|term| self.term(term)))
                .collect(),
            irreducible: self.terms(&query.irreducible),
            parameters: query.parameters.iter().map(|&var| self.term(&self.sig.var(var))).collect(),
        }
    }

    pub fn invariant(&self, invariant: &Invariant) -> StoredInvariant {
        let pattern = |pattern: &Pattern| {
            let constraint = pattern.conjuncts.first().filter(|term| is_boolean(self.sig, term));
            StoredPattern {
                terms: self.terms(&pattern.terms),
                constraint: constraint.map(|term| self.term(term)),
                holds: self.terms(&pattern.conjuncts[usize::from(constraint.is_some())..]),
            }
        };
        StoredInvariant {
            backward: invariant.stepping.backward,
            canonical: invariant.stepping.canonical,
            vfold: invariant.modulo_variants,
            tracked: invariant.tracked.iter().map(|&var| self.term(&self.sig.var(var))).collect(),
            initial: invariant.initial.iter().map(pattern).collect(),
            states: invariant.states.iter().map(pattern).collect(),
            tables: invariant.tables.iter().map(|table| StoredTable::new(table, self)).collect(),
            matrices: invariant.matrices.as_ref().map(|it| StoredMatrices::new(it, &|term| self.term(term))),
        }
    }

    pub fn run(&self, theory: &Theory, run: &Run) -> StoredRun {
        let step = |step: &Move| {
            let (rule, occurrence) = rule_place(theory, step.rule);
            StoredMove {
                rule,
                occurrence,
                substitution: self.subst(&step.bindings),
                state: self.term(&step.state),
            }
        };
        StoredRun {
            origin: run.origin,
            substitution: self.subst(&run.bindings),
            constants: run
                .constants
                .iter()
                .map(|(constant, value)| (self.term(constant), self.term(value)))
                .collect(),
            start: self.term(&run.start),
            steps: run.moves.iter().map(step).collect(),
        }
    }
}

/// Parses in the context's module. An `Err` says what is wrong.
pub struct Reader<'c, 'a>(pub &'c Context<'a>);

pub type Read<T> = Result<T, String>;

impl Reader<'_, '_> {
    pub fn term(&self, text: &str) -> Read<Term> {
        let mut diagnostics: Vec<Diagnostic> = Vec::new();
        let module = &self.0.module;
        let term = module.grammar().parser(module.signature()).term(&tokenize(text), &mut diagnostics);
        term.filter(|_| diagnostics.is_empty()).ok_or_else(|| {
            let why: String =
                diagnostics.iter().take(1).map(|fault| format!(": {}", fault.message)).collect();
            format!("`{text}` is not one term of the module{why}")
        })
    }

    pub fn terms(&self, texts: &[String]) -> Read<Vec<Term>> {
        texts.iter().map(|text| self.term(text)).collect()
    }

    fn truth(&self, text: &str) -> Read<Term> {
        let (term, sig) = (self.term(text)?, self.0.module.signature());
        Some(term)
            .filter(|term| is_boolean(sig, term) || is_bool(sig, term))
            .ok_or_else(|| format!("`{text}` is not a `Boolean`"))
    }

    pub fn time(&self, text: &str, sort: SortId) -> Read<Term> {
        let sig = self.0.module.signature();
        let time = Some(self.term(text)?).filter(|term| sig.kind_of(term) == sig.sorts().kind_of(sort));
        time.ok_or_else(|| format!("`{text}` is not a time"))
    }

    pub fn var(&self, text: &str) -> Read<crate::term::Var> {
        self.term(text)?.as_var().ok_or_else(|| format!("`{text}` is not a variable"))
    }

    /// Both sides have one kind.
    fn pair(&self, (a, b): &(String, String)) -> Read<(Term, Term)> {
        let (pair, sig) = ((self.term(a)?, self.term(b)?), self.0.module.signature());
        Some(pair)
            .filter(|(a, b)| sig.kind_of(a) == sig.kind_of(b))
            .ok_or_else(|| format!("`{b}` cannot be the value of `{a}`"))
    }

    pub fn fragment(&self, [left, sign, right]: &[String; 3]) -> Read<Fragment> {
        let sides = || self.pair(&(left.clone(), right.clone()));
        Ok(match sign.as_str() {
            "=" => sides().map(|(left, right)| Fragment::Equal(left, right))?,
            ":=" => sides().map(|(pattern, subject)| Fragment::Match { pattern, subject })?,
            "=>" => sides().map(|(subject, pattern)| Fragment::Rewrite { subject, pattern })?,
            _ => {
                let sort = self.0.module.signature().sorts().find(Name::new(right)).filter(|_| sign == ":");
                Fragment::Sort(
                    self.term(left)?,
                    sort.ok_or_else(|| format!("`{sign} {right}` is no sort test"))?,
                )
            }
        })
    }

    fn subst(&self, pairs: &Pairs) -> Read<Subst> {
        pairs.iter().map(|pair| Ok((self.var(&pair.0)?, self.pair(pair)?.1))).collect()
    }

    pub fn query(&self, stored: &StoredQuery) -> Read<Query> {
        let truths = |texts: &[String]| texts.iter().map(|text| self.truth(text)).collect::<Read<Vec<_>>>();
        let reach = ARROWS.iter().find(|(arrow, _)| arrow.to_string() == stored.arrow);
        let reach = reach.filter(|(_, reach)| stored.impasse.is_none() || *reach == Reach::Terminal);
        Ok(Query {
            starts: stored
                .starts
                .iter()
                .map(|start| Ok((self.term(&start.term)?, truths(&start.r#where)?)))
                .collect::<Read<_>>()?,
            reach: reach.ok_or_else(|| format!("`{}` is not an arrow", stored.arrow))?.1,
            impasse: stored.impasse,
            target: self.term(&stored.target)?,
            constraint: truths(&stored.such_that)?,
            condition: stored.condition.iter().map(|it| self.fragment(it)).collect::<Read<_>>()?,
            irreducible: self.terms(&stored.irreducible)?,
            parameters: stored.parameters.iter().map(|text| self.var(text)).collect::<Read<_>>()?,
        })
    }

    pub fn invariant(&self, stored: &StoredInvariant) -> Read<Invariant> {
        let pattern = |stored: &StoredPattern| {
            let conjuncts = stored.constraint.iter().chain(&stored.holds).map(|text| self.truth(text));
            Ok(Pattern { terms: self.terms(&stored.terms)?, conjuncts: conjuncts.collect::<Read<_>>()? })
        };
        Ok(Invariant {
            stepping: Stepping {
                backward: stored.backward,
                canonical: stored.canonical,
                ..Stepping::default()
            },
            modulo_variants: stored.vfold,
            tracked: stored.tracked.iter().map(|text| self.var(text)).collect::<Read<_>>()?,
            initial: stored.initial.iter().map(pattern).collect::<Read<_>>()?,
            states: stored.states.iter().map(pattern).collect::<Read<_>>()?,
            tables: stored.tables.iter().map(|table| table.read(self)).collect::<Read<_>>()?,
            matrices: stored.matrices.as_ref().map(|it| it.read(&|text| self.term(text))).transpose()?,
        })
    }

    pub fn rule(&self, label: &Option<String>, occurrence: usize) -> Read<usize> {
        let rule = rules_labelled(self.0.module.theory(), label).nth(occurrence);
        rule.ok_or_else(|| format!("the module lacks the rule `{}`", label.as_deref().unwrap_or("")))
    }

    pub fn run(&self, stored: &StoredRun) -> Read<Run> {
        let step = |stored: &StoredMove| {
            let rule = self.rule(&stored.rule, stored.occurrence)?;
            Ok(Move { rule, bindings: self.subst(&stored.substitution)?, state: self.term(&stored.state)? })
        };
        Ok(Run {
            origin: stored.origin,
            bindings: self.subst(&stored.substitution)?,
            constants: stored.constants.iter().map(|pair| self.pair(pair)).collect::<Read<_>>()?,
            start: self.term(&stored.start)?,
            moves: stored.steps.iter().map(step).collect::<Read<_>>()?,
        })
    }
}
