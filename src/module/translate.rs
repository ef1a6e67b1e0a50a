//! Carries terms, conditions, strategies and statements from their own signature into an importer's.
//!
//! Each function gives `None` if the importer lacks something that its argument uses.

use dashu_int::UBig;
use rustc_hash::FxHashMap;

use super::assemble::sort_test_name;
use super::mapping::{Context, Image, Template};
use crate::term::{
    Equation, Fragment, Membership, PrintItem, Rule, Signature, SortId, StatementInfo, Strategy,
    StrategyCall, StrategyDefinition, Subst, SymbolId, Term, Var, deep,
};

/// The most times that an iterated operator is unfolded when its image is not iterated.
const MOST_UNFOLDINGS: usize = 1 << 20;

#[derive(Clone)]
enum Target {
    Symbol(SymbolId),
    Template(Template<Term>),
}

pub(super) struct Translator<'a> {
    context: &'a Context,
    target: &'a Signature,
    symbols: FxHashMap<SymbolId, Option<Target>>,
    /// In a template, the actual arguments: from variables of the source to terms of the target.
    arguments: Subst,
}

impl<'a> Translator<'a> {
    pub fn new(context: &'a Context, target: &'a Signature) -> Self {
        Translator { context, target, symbols: FxHashMap::default(), arguments: Subst::new() }
    }

    fn for_template<T>(template: &'a Template<T>, target: &'a Signature, arguments: Vec<Term>) -> Self {
        let arguments = template.arguments.iter().copied().zip(arguments).collect();
        Translator { arguments, ..Translator::new(&template.context, target) }
    }

    pub fn symbol(&mut self, id: SymbolId) -> Option<SymbolId> {
        match self.target_of(id)? {
            Target::Symbol(symbol) => Some(symbol),
            Target::Template(_) => None,
        }
    }

    pub fn term(&mut self, term: &Term) -> Option<Term> {
        if let Some(var) = term.as_var() {
            return match self.arguments.get(var) {
                Some(argument) => Some(argument.clone()),
                None => Some(self.target.var(self.var(var)?)),
            };
        }
        if let Some(literal) = term.as_literal() {
            return Some(self.target.literal(self.symbol(term.symbol())?, literal.clone()));
        }
        let mut args = deep(|| self.terms(term.args()))?;
        let target = self.target_of(term.symbol())?;
        let axioms = match target {
            Target::Symbol(symbol) => Some((symbol, &self.target.symbol(symbol).axioms)),
            Target::Template(_) => None,
        };
        match (term.exponent(), axioms) {
            (Some(exponent), Some((symbol, axioms))) if axioms.iter => {
                Some(self.target.power(symbol, exponent.clone(), args.pop()?))
            }
            (Some(exponent), _) => {
                let times = usize::try_from(exponent).ok().filter(|&times| times <= MOST_UNFOLDINGS)?;
                (0..times).try_fold(args.pop()?, |inner, _| self.apply(&target, vec![inner]))
            }
            (None, Some((_, axioms))) if axioms.assoc => self.apply(&target, args),
            (None, _) if self.context.signature.symbol(term.symbol()).axioms.assoc => {
                let last = args.pop()?;
                args.into_iter().rev().try_fold(last, |right, left| self.apply(&target, vec![left, right]))
            }
            (None, _) => self.apply(&target, args),
        }
    }

    pub fn membership(&mut self, source: &Membership) -> Option<Membership> {
        Some(Membership {
            term: self.term(&source.term)?,
            sort: self.sort(source.sort)?,
            condition: self.condition(&source.condition)?,
            info: self.info(&source.info)?,
        })
    }

    pub fn equation(&mut self, source: &Equation) -> Option<Equation> {
        Some(Equation {
            lhs: self.term(&source.lhs)?,
            rhs: self.term(&source.rhs)?,
            condition: self.condition(&source.condition)?,
            info: self.info(&source.info)?,
            ..*source
        })
    }

    pub fn rule(&mut self, source: &Rule) -> Option<Rule> {
        Some(Rule {
            lhs: self.term(&source.lhs)?,
            rhs: self.term(&source.rhs)?,
            condition: self.condition(&source.condition)?,
            info: self.info(&source.info)?,
            ..*source
        })
    }

    pub fn definition(&mut self, source: &StrategyDefinition) -> Option<StrategyDefinition> {
        let Strategy::Call(call) = self.call(&source.call)? else { return None };
        Some(StrategyDefinition {
            call,
            body: self.strategy(&source.body)?,
            condition: self.condition(&source.condition)?,
            info: self.info(&source.info)?,
        })
    }

    fn sort(&self, sort: SortId) -> Option<SortId> {
        self.context.sort(sort, self.target.sorts())
    }

    fn var(&self, var: Var) -> Option<Var> {
        Some(Var { sort: self.sort(var.sort)?, ..var })
    }

    fn terms(&mut self, terms: &[Term]) -> Option<Vec<Term>> {
        terms.iter().map(|term| self.term(term)).collect()
    }

    fn target_of(&mut self, id: SymbolId) -> Option<Target> {
        if let Some(known) = self.symbols.get(&id) {
            return known.clone();
        }
        let source = self.context.signature.symbol(id);
        let target = match (source.sort_test, self.context.operator(id)) {
            (Some(sort), _) => {
                let name = sort_test_name(self.context.sort_name(sort), source.strategy.is_some());
                self.target.symbols_named(name).last().copied().map(Target::Symbol)
            }
            (None, Image::Named(profile)) => profile.find_as_image(self.target).map(Target::Symbol),
            (None, Image::Template(template)) => Some(Target::Template(template)),
        };
        self.symbols.insert(id, target.clone());
        target
    }

    fn apply(&self, target: &Target, args: Vec<Term>) -> Option<Term> {
        match target {
            Target::Symbol(symbol) => Some(self.target.app(*symbol, args)),
            Target::Template(template) => {
                Translator::for_template(template, self.target, args).term(&template.body)
            }
        }
    }

    fn condition(&mut self, condition: &[Fragment]) -> Option<Vec<Fragment>> {
        let fragment = |fragment: &Fragment| {
            Some(match fragment {
                Fragment::Equal(left, right) => Fragment::Equal(self.term(left)?, self.term(right)?),
                Fragment::Sort(term, sort) => Fragment::Sort(self.term(term)?, self.sort(*sort)?),
                Fragment::Match { pattern, subject } => {
                    Fragment::Match { pattern: self.term(pattern)?, subject: self.term(subject)? }
                }
                Fragment::Rewrite { subject, pattern } => {
                    Fragment::Rewrite { subject: self.term(subject)?, pattern: self.term(pattern)? }
                }
            })
        };
        condition.iter().map(fragment).collect()
    }

    /// Not in normal form, and so only for printing.
    fn as_typed(&mut self, term: &Term) -> Option<Term> {
        if term.args().is_empty() {
            return self.term(term);
        }
        let symbol = self.symbol(term.symbol())?;
        let (ours, theirs) =
            (&self.context.signature.symbol(term.symbol()).axioms, &self.target.symbol(symbol).axioms);
        if (ours.assoc, ours.iter) != (theirs.assoc, theirs.iter) {
            return None;
        }
        let args = term.args().iter().map(|arg| deep(|| self.as_typed(arg))).collect::<Option<_>>()?;
        Some(self.target.app_as_written(symbol, term.exponent().cloned().unwrap_or(UBig::ONE), args))
    }

    fn info(&mut self, info: &StatementInfo) -> Option<StatementInfo> {
        let as_typed = info.as_typed.iter().filter_map(|term| self.as_typed(term)).collect();
        let mut info = StatementInfo { as_typed, ..info.clone() };
        info.label = info.label.map(|label| self.context.label(label));
        for item in info.print.iter_mut().flatten() {
            if let PrintItem::Var(var) = item {
                *var = self.var(*var)?;
            }
        }
        Some(info)
    }

    fn call(&mut self, call: &StrategyCall) -> Option<Strategy> {
        let arguments = self.terms(&call.arguments)?;
        match self.context.strategy(call.name, call.arguments.iter().map(Term::sort)) {
            Image::Named(profile) => Some(Strategy::Call(StrategyCall { name: profile.name, arguments })),
            Image::Template(template) => {
                Translator::for_template(&template, self.target, arguments).strategy(&template.body)
            }
        }
    }

    fn strategies(&mut self, strategies: &[Strategy]) -> Option<Vec<Strategy>> {
        strategies.iter().map(|strategy| deep(|| self.strategy(strategy))).collect()
    }

    fn boxed(&mut self, strategy: &Strategy) -> Option<Box<Strategy>> {
        deep(|| self.strategy(strategy)).map(Box::new)
    }

    fn strategy(&mut self, strategy: &Strategy) -> Option<Strategy> {
        use Strategy::*;
        Some(match strategy {
            Idle | Fail | All => strategy.clone(),
            Apply { label, substitution, strategies } => Apply {
                label: self.context.label(*label),
                substitution: (substitution.iter())
                    .map(|(var, value)| Some((self.var(*var)?, self.term(value)?)))
                    .collect::<Option<_>>()?,
                strategies: self.strategies(strategies)?,
            },
            Test { mode, pattern, condition } => {
                Test { mode: *mode, pattern: self.term(pattern)?, condition: self.condition(condition)? }
            }
            MatchRew { mode, pattern, condition, weight, parts } => MatchRew {
                mode: *mode,
                pattern: self.term(pattern)?,
                condition: self.condition(condition)?,
                weight: self.terms(weight.as_slice())?.pop(),
                parts: (parts.iter())
                    .map(|(var, part)| Some((self.var(*var)?, *self.boxed(part)?)))
                    .collect::<Option<_>>()?,
            },
            Choice(options) => Choice(
                (options.iter())
                    .map(|(weight, option)| Some((self.term(weight)?, *self.boxed(option)?)))
                    .collect::<Option<_>>()?,
            ),
            Sample { var, distribution, arguments, body } => Sample {
                var: self.var(*var)?,
                distribution: *distribution,
                arguments: self.terms(arguments)?,
                body: self.boxed(body)?,
            },
            Seq(parts) => Seq(self.strategies(parts)?),
            Union(parts) => Union(self.strategies(parts)?),
            Top(inner) => Top(self.boxed(inner)?),
            Star(inner) => Star(self.boxed(inner)?),
            Plus(inner) => Plus(self.boxed(inner)?),
            Normalize(inner) => Normalize(self.boxed(inner)?),
            Not(inner) => Not(self.boxed(inner)?),
            TestOf(inner) => TestOf(self.boxed(inner)?),
            Try(inner) => Try(self.boxed(inner)?),
            One(inner) => One(self.boxed(inner)?),
            OrElse(first, second) => OrElse(self.boxed(first)?, self.boxed(second)?),
            Branch(test, then, otherwise) => {
                Branch(self.boxed(test)?, self.boxed(then)?, self.boxed(otherwise)?)
            }
            Call(call) => self.call(call)?,
        })
    }
}
