//! The syntax of the strategy language.

use super::categories::{Action, Category, Kinded};
use super::chart::{ANY, Item, PhraseId};
use super::lexicon::Value;
use super::notation::PREFIX_BOUND;
use super::parser::{Goal, Parser, Readings};
use super::productions::{Productions, SUCH_THAT, Template};
use super::tree::{Parsed, Tree};
use crate::syntax::{Diagnostic, Name, Token};
use crate::term::{
    Distribution, Hook, MatchMode, Signature, Strategy, StrategyCall, StrategyDecl, Var, deep,
};

pub(super) const MATCH_PREC: u8 = 21;
pub(super) const SEQUENCE_PREC: u8 = 39;
pub(super) const UNION_PREC: u8 = 41;
pub(super) const OR_ELSE_PREC: u8 = 43;
pub(super) const BRANCH_PREC: u8 = 55;

pub fn match_keyword(mode: MatchMode) -> &'static str {
    match mode {
        MatchMode::Top => "match",
        MatchMode::Extension => "xmatch",
        MatchMode::Anywhere => "amatch",
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Combinator {
    Idle,
    Fail,
    All,
    Apply { substitutes: bool },
    Top,
    Test(MatchMode),
    MatchRew { mode: MatchMode, is_weighted: bool },
    Choice,
    Sample(Distribution),
    Seq,
    Union,
    OrElse,
    Branch,
    Star,
    Plus,
    Normalize,
    Not,
    TestOf,
    Try,
    One,
    Call(Name),
}

impl Productions {
    pub fn add_strategies(
        &mut self,
        sig: &Signature,
        declarations: &[StrategyDecl],
        is_label: &dyn Fn(Name) -> bool,
    ) {
        let assignment = Template::new("_ <- _");
        for kind in self.kinds(sig) {
            let items = assignment.fill(&[self.term_hole(kind); 2]);
            self.rules.add(Category::Assignment.nonterminal(), 0, &items, Action::Assignment);
        }
        self.add_list(Category::Assignments, Category::Assignment, ",");
        self.add_list(Category::Strategies, Category::Strategy, ",");
        self.add_list(Category::Usings, Category::Using, ",");
        let using = Template::new("_ using _").fill(&[Category::Term.hole(), up_to(MATCH_PREC - 1)]);
        self.rules.add(Category::Using.nonterminal(), 0, &using, Action::Tuple);
        self.add(
            Category::StrategyCommand,
            "_ using _",
            &[Category::Term, Category::Strategy],
            Action::Tuple,
        );
        self.add(Category::Definition, "_ := _", &[Category::Call, Category::Strategy], Action::Tuple);
        let conditional = [Category::Definition, Category::Condition];
        self.add(Category::ConditionalDefinition, "_ if _", &conditional, Action::Tuple);
        self.add(Category::Strategy, "( _ )", &[Category::Strategy], Action::Inner);
        self.add(Category::Strategy, "_", &[Category::Call], Action::Inner);
        self.add_combinators();
        self.add_chance(sig);
        self.add_calls(sig, declarations, is_label);
    }

    fn add_combinators(&mut self) {
        use Combinator::*;
        let mut add = |prec, template: &str, holes: &[Item], combinator| {
            let items = Template::new(template).fill(holes);
            self.rules.add(Category::Strategy.nonterminal(), prec, &items, Action::Strategy(combinator));
        };
        for (template, combinator) in [("idle", Idle), ("fail", Fail), ("all", All)] {
            add(0, template, &[], combinator);
        }
        for (name, combinator) in [("top", Top), ("not", Not), ("test", TestOf), ("try", Try), ("one", One)] {
            add(0, &format!("{name} ( _ )"), &[up_to(ANY)], combinator);
        }
        for (template, combinator) in [("_ *", Star), ("_ +", Plus), ("_ !", Normalize)] {
            add(0, template, &[up_to(0)], combinator);
        }
        for (template, prec, combinator) in [
            ("_ ; _", SEQUENCE_PREC, Seq),
            ("_ | _", UNION_PREC, Union),
            ("_ or-else _", OR_ELSE_PREC, OrElse),
        ] {
            add(prec, template, &[up_to(prec - 1), up_to(prec)], combinator);
        }
        add(BRANCH_PREC, "_ ? _ : _", &[up_to(BRANCH_PREC - 1), up_to(ANY), up_to(BRANCH_PREC)], Branch);

        let [label, assignments, strategies, term, condition, usings, number] = [
            Category::Label,
            Category::Assignments,
            Category::Strategies,
            Category::Term,
            Category::Condition,
            Category::Usings,
            Category::Number,
        ]
        .map(Category::hole);
        add(0, "_", &[label], Apply { substitutes: false });
        add(0, "_ { _ }", &[label, strategies], Apply { substitutes: false });
        add(0, "_ [ _ ]", &[label, assignments], Apply { substitutes: true });
        add(0, "_ [ _ ] { _ }", &[label, assignments, strategies], Apply { substitutes: true });
        for mode in [MatchMode::Top, MatchMode::Extension, MatchMode::Anywhere] {
            let keyword = match_keyword(mode);
            add(MATCH_PREC, &format!("{keyword} _"), &[term], Test(mode));
            let [plain, weighted] = [false, true].map(|is_weighted| MatchRew { mode, is_weighted });
            add(MATCH_PREC, &format!("{keyword}rew _ by _"), &[term, usings], plain);
            add(MATCH_PREC, &format!("{keyword}rew _ with weight _ by _"), &[term, number, usings], weighted);
            for such_that in SUCH_THAT {
                add(MATCH_PREC, &format!("{keyword} _ {such_that} _"), &[term, condition], Test(mode));
                let template = format!("{keyword}rew _ {such_that} _ by _");
                add(MATCH_PREC, &template, &[term, condition, usings], plain);
                let template = format!("{keyword}rew _ {such_that} _ with weight _ by _");
                add(MATCH_PREC, &template, &[term, condition, number, usings], weighted);
            }
        }
    }

    /// `choice` and `sample`, which the Maude of PyPI adds to the language.
    fn add_chance(&mut self, sig: &Signature) {
        use Distribution::*;
        let kind_of =
            |hook| sig.symbols_hooked(hook).first().map(|&id| sig.symbol(id).declarations()[0].range);
        let [naturals, floats] = [Hook::Succ, Hook::Float]
            .map(|hook| kind_of(hook).map(|sort| self.term_hole(sig.sorts().kind_of(sort))));
        let naturals = naturals.filter(|&hole| Some(hole) != floats);
        for number in [naturals, floats].into_iter().flatten() {
            self.rules.add(Category::Number.nonterminal(), 0, &[number], Action::Inner);
        }
        let weighted = Template::new("_ : _").fill(&[Category::Number.hole(), up_to(MATCH_PREC - 1)]);
        self.rules.add(Category::Weighted.nonterminal(), 0, &weighted, Action::Tuple);
        self.add_list(Category::Choices, Category::Weighted, ",");
        self.add(
            Category::Strategy,
            "choice ( _ )",
            &[Category::Choices],
            Action::Strategy(Combinator::Choice),
        );

        let continuous = [(Bernoulli, 1), (Uniform, 2), (Exponential, 1), (Normal, 2), (Gamma, 2)];
        let forms = continuous.map(|form| (floats, form)).into_iter().chain([(naturals, (Uniform, 2))]);
        for (number, (distribution, arity)) in forms {
            let Some(number) = number else { continue };
            let arguments = vec!["_"; arity].join(" , ");
            let template = format!("sample _ := {} ( {arguments} ) in _", distribution.keyword());
            let holes = [vec![number; arity + 1], vec![up_to(ANY)]].concat();
            let action = Action::Strategy(Combinator::Sample(distribution));
            self.rules.add(
                Category::Strategy.nonterminal(),
                MATCH_PREC,
                &Template::new(&template).fill(&holes),
                action,
            );
        }
    }

    /// A call without arguments may drop its parentheses, unless the name alone means a rule.
    fn add_calls(&mut self, sig: &Signature, declarations: &[StrategyDecl], is_label: &dyn Fn(Name) -> bool) {
        let [open, comma, close] = ["(", ",", ")"].map(|word| Item::Word(Name::new(word)));
        let mut added = rustc_hash::FxHashSet::default();
        for declaration in declarations {
            let mut items = vec![Item::Word(declaration.name), open];
            for (index, &sort) in declaration.domain.iter().enumerate() {
                let term = self.kinded(Kinded::Term, sig.sorts().kind_of(sort));
                items
                    .extend((index > 0).then_some(comma).into_iter().chain([Item::Hole(term, PREFIX_BOUND)]));
            }
            items.push(close);
            if added.insert(items.clone()) {
                let action = Action::Strategy(Combinator::Call(declaration.name));
                self.rules.add(Category::Call.nonterminal(), 0, &items, action);
                if declaration.domain.is_empty() && !is_label(declaration.name) {
                    self.rules.add(Category::Call.nonterminal(), 0, &items[..1], action);
                }
            }
        }
    }
}

fn up_to(prec: u8) -> Item {
    Item::Hole(Category::Strategy.nonterminal(), prec)
}

impl Parser<'_> {
    pub fn strategy(self, tokens: &[Token], diagnostics: &mut Vec<Diagnostic>) -> Option<Strategy> {
        self.read_checked(Category::Strategy, tokens, diagnostics, |tree| tree.strategy(tree.root()))
    }

    pub fn strategy_readings(self, tokens: &[Token]) -> Readings<Option<Strategy>> {
        self.read_quietly(Goal::Category(Category::Strategy), tokens, |tree| tree.strategy(tree.root()).ok())
    }

    /// `t using s`
    pub fn strategy_command(
        self,
        tokens: &[Token],
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<(Parsed, Strategy)> {
        self.read_checked(Category::StrategyCommand, tokens, diagnostics, |tree| {
            let parts = tree.parts(tree.root());
            Ok((tree.parsed(parts[0]), tree.strategy(parts[1])?))
        })
    }
}

impl Tree<'_> {
    pub fn call(&self, phrase: PhraseId) -> StrategyCall {
        let Some(Action::Strategy(Combinator::Call(name))) = self.action(phrase) else {
            unreachable!("only calls fill the hole for a call")
        };
        StrategyCall { name, arguments: self.parts(phrase).iter().map(|&part| self.term(part)).collect() }
    }

    pub fn strategy(&self, phrase: PhraseId) -> Result<Strategy, Diagnostic> {
        let phrase = self.inner(phrase);
        let Some(action @ Action::Strategy(combinator)) = self.action(phrase) else {
            unreachable!("only strategies fill the hole for a strategy")
        };
        let parts = self.parts(phrase);
        let part = |index: usize| deep(|| self.strategy(parts[index])).map(Box::new);
        let flattened = || self.strategies(self.leaves(parts, |inner| inner == action));
        Ok(match combinator {
            Combinator::Idle => Strategy::Idle,
            Combinator::Fail => Strategy::Fail,
            Combinator::All => Strategy::All,
            Combinator::Apply { substitutes } => self.application(parts, substitutes)?,
            Combinator::Top => match *part(0)? {
                inner @ (Strategy::All | Strategy::Apply { .. }) => Strategy::Top(Box::new(inner)),
                // As in Maude, `top` means nothing to other strategies.
                inner => inner,
            },
            Combinator::Test(mode) => {
                Strategy::Test { mode, pattern: self.term(parts[0]), condition: self.condition(parts.get(1)) }
            }
            Combinator::MatchRew { mode, is_weighted } => self.match_rewrite(mode, is_weighted, parts)?,
            Combinator::Choice => {
                let options = self.elements(parts[0]).into_iter().map(|option| self.parts(option));
                let read = |option: &[PhraseId]| {
                    Ok((self.term(self.inner(option[0])), deep(|| self.strategy(option[1]))?))
                };
                Strategy::Choice(options.map(read).collect::<Result<_, Diagnostic>>()?)
            }
            Combinator::Sample(distribution) => Strategy::Sample {
                var: self.variable(parts[0])?,
                distribution,
                arguments: parts[1..parts.len() - 1].iter().map(|&argument| self.term(argument)).collect(),
                body: part(parts.len() - 1)?,
            },
            Combinator::Seq => Strategy::Seq(flattened()?),
            Combinator::Union => Strategy::Union(flattened()?),
            Combinator::OrElse => Strategy::OrElse(part(0)?, part(1)?),
            Combinator::Branch => Strategy::Branch(part(0)?, part(1)?, part(2)?),
            Combinator::Star => Strategy::Star(part(0)?),
            Combinator::Plus => Strategy::Plus(part(0)?),
            Combinator::Normalize => Strategy::Normalize(part(0)?),
            Combinator::Not => Strategy::Not(part(0)?),
            Combinator::TestOf => Strategy::TestOf(part(0)?),
            Combinator::Try => Strategy::Try(part(0)?),
            Combinator::One => Strategy::One(part(0)?),
            Combinator::Call(_) => Strategy::Call(self.call(phrase)),
        })
    }

    /// A warning for each `top` that has no effect.
    pub(super) fn idle_tops(&self) -> impl Iterator<Item = Diagnostic> {
        use Combinator::{All, Apply, Top};
        let is_idle = |&phrase: &PhraseId| {
            self.action(phrase) == Some(Action::Strategy(Top))
                && !matches!(
                    self.action(self.inner(self.parts(phrase)[0])),
                    Some(Action::Strategy(All | Apply { .. } | Top))
                )
        };
        let message = "`top` is ignored here, since it restricts only the application of a rule";
        (0..=self.root()).filter(is_idle).map(move |phrase| Diagnostic::warning(self.span(phrase), message))
    }

    fn strategies(&self, phrases: Vec<PhraseId>) -> Result<Vec<Strategy>, Diagnostic> {
        deep(|| phrases.into_iter().map(|phrase| self.strategy(phrase)).collect())
    }

    fn application(&self, parts: &[PhraseId], substitutes: bool) -> Result<Strategy, Diagnostic> {
        let Some(&Value::Label(label)) = self.value(parts[0]) else {
            unreachable!("only lexemes fill the hole for a label")
        };
        let elements = |list: Option<&PhraseId>| list.map_or_else(Vec::new, |&list| self.elements(list));
        let assignments = elements(parts.get(1).filter(|_| substitutes)).into_iter().map(|a| self.parts(a));
        let substitution = assignments.map(|sides| Ok((self.variable(sides[0])?, self.term(sides[1]))));
        Ok(Strategy::Apply {
            label,
            substitution: substitution.collect::<Result<_, Diagnostic>>()?,
            strategies: self.strategies(elements(parts.get(1 + usize::from(substitutes))))?,
        })
    }

    fn match_rewrite(
        &self,
        mode: MatchMode,
        is_weighted: bool,
        parts: &[PhraseId],
    ) -> Result<Strategy, Diagnostic> {
        let pattern = self.term(parts[0]);
        let guard = &parts[..parts.len() - 1 - usize::from(is_weighted)];
        let condition = self.condition(guard.get(1));
        let weight = is_weighted.then(|| self.term(self.inner(parts[guard.len()])));
        let mut rewritten: Vec<(Var, Strategy)> = Vec::new();
        for using in self.elements(parts[parts.len() - 1]).into_iter().map(|using| self.parts(using)) {
            let var = self.variable(using[0])?;
            if !pattern.vars().contains(&var) {
                return Err(Diagnostic::error(self.span(using[0]), "this variable is not in the pattern"));
            }
            if rewritten.iter().any(|&(earlier, _)| earlier == var) {
                return Err(Diagnostic::error(self.span(using[0]), "this variable has a strategy already"));
            }
            rewritten.push((var, deep(|| self.strategy(using[1]))?));
        }
        Ok(Strategy::MatchRew { mode, pattern, condition, weight, parts: rewritten })
    }

    fn variable(&self, phrase: PhraseId) -> Result<Var, Diagnostic> {
        self.term(phrase)
            .as_var()
            .ok_or_else(|| Diagnostic::error(self.span(phrase), "a variable is needed here"))
    }
}
