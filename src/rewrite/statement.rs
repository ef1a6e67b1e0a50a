//! Equations, memberships, rules and queries in compiled form.
//!
//! A statement is a list of stages. The first matches the left side, and each later one the results of a rewrite
//! in the condition. Every stage ends with the tests that follow its pattern.

use indexmap::IndexSet;
use itertools::Itertools;

use super::Rewriter;
use super::code::{Body, Op};
use super::expr::Builder;
use super::matching::{Compiler, Frame, Matcher, Slot};
use crate::term::{Fragment, KindId, SortId, Subst, SymbolId, Term, Var};

pub enum Check {
    Equal(Body, Body),
    Sort(Body, SortId),
    Match(Body, Matcher),
}

/// Something to evaluate, and the slots of shared subterms that must not survive from an earlier match.
pub struct Fresh<T> {
    pub value: T,
    stale: Box<[Slot]>,
}

impl<T> Fresh<T> {
    #[inline]
    pub fn enter(&self, frame: &mut Frame) -> &T {
        self.stale.iter().for_each(|&slot| frame[slot] = None);
        &self.value
    }
}

pub struct Test {
    pub check: Fresh<Check>,
    /// Its position in the condition.
    pub fragment: usize,
}

pub struct Stage {
    /// The kind of the pattern, which a variable for a kind does not test.
    pub kind: KindId,
    /// Whether the pattern is matched against all that its subject rewrites to.
    pub searches: bool,
    pub pattern: Matcher,
    pub tests: Vec<Test>,
}

pub struct Statement {
    pub first: Stage,
    /// Each with the term to rewrite or match.
    pub later: Vec<(Fresh<Body>, Stage)>,
    pub rhs: Option<Fresh<Body>>,
    /// By slot.
    pub vars: Vec<Var>,
    pub frame_size: usize,
    /// Whether the left side is a list without variables.
    pub is_ground_list: bool,
}

/// A statement before compilation, and the use that it is compiled for.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub lhs: &'a Term,
    pub condition: &'a [Fragment],
    pub rhs: Option<&'a Term>,
    /// The top of the subjects, unless they are variables.
    pub top: Option<SymbolId>,
    pub extend: bool,
    /// Variables that have values beforehand. They get the first slots.
    pub given: &'a [Var],
    /// Whether only the first solution is used, and only for the right side.
    pub once: bool,
    /// Whether the values of variables may be printed, even if nothing else uses them.
    pub prints: bool,
    /// Whether each matching condition starts a stage too.
    pub stepwise: bool,
}

impl<'a> Source<'a> {
    pub fn new(lhs: &'a Term, condition: &'a [Fragment], top: Option<SymbolId>) -> Self {
        Source {
            lhs,
            condition,
            rhs: None,
            top,
            extend: false,
            given: &[],
            once: false,
            prints: false,
            stepwise: false,
        }
    }

    fn built(&self) -> impl Iterator<Item = &'a Term> + use<'a> {
        let in_condition = self.condition.iter().flat_map(|fragment| match fragment {
            Fragment::Equal(a, b) => [Some(a), Some(b)],
            Fragment::Sort(subject, _)
            | Fragment::Match { subject, .. }
            | Fragment::Rewrite { subject, .. } => [Some(subject), None],
        });
        in_condition.chain([self.rhs]).flatten()
    }

    fn patterns(&self) -> impl Iterator<Item = &'a Term> + use<'a> {
        let in_condition = self.condition.iter().filter_map(|fragment| match fragment {
            Fragment::Match { pattern, .. } | Fragment::Rewrite { pattern, .. } => Some(pattern),
            _ => None,
        });
        std::iter::once(self.lhs).chain(in_condition)
    }
}

impl Statement {
    /// `None` if a variable is used before it is bound.
    pub fn compile(rewriter: &Rewriter, source: Source) -> Option<Statement> {
        let theory = rewriter.theory();
        let is_defined = &|symbol| rewriter.is_computed(symbol);
        let body = |builder: &mut Builder, compiler: &mut Compiler, term: &Term, end: Op| {
            let expr = builder.compile(compiler, term)?;
            Some(Body::new(rewriter, expr, compiler.frame_size, end))
        };
        let mut vars: IndexSet<Var, _> = source.given.iter().copied().collect();
        vars.extend(source.patterns().flat_map(Term::var_occurrences));
        let mut compiler = Compiler::new(&theory.signature, &theory.memberships, vars, source.given.len());
        compiler.is_defined = is_defined;
        let mut builder = Builder::new(source.built(), is_defined);
        compiler.wanted = builder.subterms().filter(|term| !term.is_ground()).cloned().collect();
        if source.once {
            let constrained = source.patterns().chain(Source { rhs: None, ..source }.built());
            compiler.occurrences = Some(constrained.flat_map(Term::var_occurrences).counts());
            compiler.unused =
                used_once(source.patterns().chain(source.built())).filter(|_| !source.prints).collect();
        }

        let pattern = compiler.top_matcher(source.lhs, source.top, source.extend);
        let mut first =
            Stage { kind: theory.signature.kind_of(source.lhs), searches: false, pattern, tests: Vec::new() };
        let mut later: Vec<(Fresh<Body>, Stage)> = Vec::new();
        for (position, fragment) in source.condition.iter().enumerate() {
            let check = match fragment {
                Fragment::Equal(a, b) => Check::Equal(
                    body(&mut builder, &mut compiler, a, Op::Halt)?,
                    body(&mut builder, &mut compiler, b, Op::Halt)?,
                ),
                Fragment::Sort(term, sort) => {
                    Check::Sort(body(&mut builder, &mut compiler, term, Op::Halt)?, *sort)
                }
                Fragment::Match { pattern, subject } if !source.stepwise => Check::Match(
                    body(&mut builder, &mut compiler, subject, Op::Halt)?,
                    compiler.matcher(pattern),
                ),
                Fragment::Match { pattern, subject } | Fragment::Rewrite { subject, pattern } => {
                    let subject = body(&mut builder, &mut compiler, subject, Op::Halt)?;
                    let stage = Stage {
                        kind: theory.signature.kind_of(pattern),
                        searches: matches!(fragment, Fragment::Rewrite { .. }),
                        pattern: compiler.matcher(pattern),
                        tests: Vec::new(),
                    };
                    later.push((fresh(subject, &mut builder), stage));
                    continue;
                }
            };
            let stage = later.last_mut().map_or(&mut first, |(_, stage)| stage);
            stage.tests.push(Test { check: fresh(check, &mut builder), fragment: position });
        }
        let mut rhs = None;
        if let Some(term) = source.rhs {
            let end = if source.once { Op::Return } else { Op::Halt };
            rhs = Some(fresh(body(&mut builder, &mut compiler, term, end)?, &mut builder));
        }
        let vars = compiler.vars.into_iter().collect();
        let is_list =
            theory.signature.top_symbol(source.lhs).is_some_and(|it| it.axioms.assoc && !it.axioms.comm);
        let is_ground_list = is_list && source.lhs.is_ground();
        Some(Statement { first, later, rhs, vars, frame_size: compiler.frame_size, is_ground_list })
    }

    pub fn substitution(&self, frame: &Frame) -> Subst {
        self.vars.iter().zip(frame).filter_map(|(&var, value)| Some((var, value.clone()?))).collect()
    }
}

fn fresh<T>(value: T, builder: &mut Builder) -> Fresh<T> {
    Fresh { value, stale: std::mem::take(&mut builder.fresh).into() }
}

fn used_once<'t>(terms: impl Iterator<Item = &'t Term>) -> impl Iterator<Item = Var> {
    let counts = terms.flat_map(Term::var_occurrences).counts();
    counts.into_iter().filter(|&(_, count)| count == 1).map(|(var, _)| var)
}
