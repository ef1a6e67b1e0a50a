//! A compiled module, and its flattening to a theory.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::piece::{Body, Declarations, Expansion, Piece, Statements};
use super::statements::describe;
use super::translate::Translator;
use crate::mixfix::Grammar;
use crate::syntax::ast::{Import, ModuleDecl, ModuleKind, StatementKind};
use crate::syntax::{Name, Span};
use crate::term::{
    Equation, Lost, Membership, Rule, Signature, SortId, StatementInfo, StrategyDefinition, Theory, Var,
};

pub struct Module {
    pub(super) source: Rc<ModuleDecl>,
    pub(super) imports: Vec<Import>,
    pub(super) expansion: Rc<Expansion>,
    pub(super) body: Rc<Body>,
    pub(super) imported: Declarations,
    pub(super) signature: Rc<Signature>,
    pub(super) variables: Vec<Var>,
    pub(super) grammar: Grammar,
    pub(super) theory: OnceCell<Rc<Theory>>,
    pub(super) was_used: Cell<bool>,
}

impl Module {
    pub fn name(&self) -> Name {
        self.source.name.text
    }

    pub fn kind(&self) -> ModuleKind {
        self.source.kind
    }

    /// The module as it was entered.
    pub fn source(&self) -> &ModuleDecl {
        &self.source
    }

    /// The automatic imports, then the written ones that were not refused.
    pub fn imports(&self) -> &[Import] {
        &self.imports
    }

    pub fn signature(&self) -> &Rc<Signature> {
        &self.signature
    }

    pub fn grammar(&self) -> &Grammar {
        // Variables are ordered by when their sorts first had one, and statements come before commands.
        self.theory();
        &self.grammar
    }

    /// The same module, to be run by another theory. That theory's signature must extend the module's.
    pub fn with_theory(&self, theory: Theory) -> Module {
        Module {
            source: self.source.clone(),
            imports: self.imports.clone(),
            expansion: self.expansion.clone(),
            body: self.body.clone(),
            imported: self.imported.clone(),
            signature: theory.signature.clone(),
            variables: self.variables.clone(),
            grammar: Grammar::new(&self.variables),
            theory: OnceCell::from(Rc::new(theory)),
            was_used: self.was_used.clone(),
        }
    }

    /// Those that the module itself declares.
    pub fn variables(&self) -> &[Var] {
        &self.variables
    }

    pub fn place_of_sort(&self, sort: SortId) -> Option<Span> {
        let name = self.signature.sorts().name(sort);
        self.expansion.pieces.iter().find_map(|piece| piece.place_of_sort(name))
    }

    /// With `flat`, those of the imports too. Polymorphs come first, and overloads stand together.
    pub fn declarations(&self, flat: bool) -> Declarations {
        let mut all = if flat { self.imported.clone() } else { Declarations::default() };
        let own = self.body.declarations.clone();
        all.sorts.extend(own.sorts);
        all.subsorts.extend(own.subsorts);
        all.operators.extend(own.operators);
        all.strategies.extend(own.strategies);
        all.subsorts.sort_by_key(|&(_, upper)| upper);
        all.operators.sort_by_key(|it| (self.signature.symbol(it.symbol).poly.is_empty(), it.symbol.index()));
        all
    }

    /// With `flat`, those of the imports too.
    pub fn statements(&self, flat: bool) -> Statements {
        if !flat {
            return self.body.statements.clone();
        }
        let theory = self.theory();
        Statements {
            memberships: theory.memberships.clone(),
            equations: theory.equations.clone(),
            rules: theory.rules.clone(),
            strategy_definitions: theory.strategy_definitions.clone(),
        }
    }

    /// The module's own statements come first, as in Maude; then those of each import, after its imports'.
    pub fn theory(&self) -> &Rc<Theory> {
        self.theory.get_or_init(|| {
            let mut theory = Theory::new(self.name(), self.signature.clone());
            theory.strategies = [&self.imported.strategies[..], &self.body.declarations.strategies].concat();
            let pieces = || self.expansion.pieces.iter().cycle().skip(self.expansion.pieces.len() - 1);
            let pieces: Vec<&Piece> = pieces().take(self.expansion.pieces.len()).collect();
            for lost in pieces.iter().flat_map(|piece| &piece.body.lost) {
                if !theory.lost.contains(lost) {
                    theory.lost.push(lost.clone());
                }
            }
            let mut copies = Copies::default();
            for piece in pieces {
                let translator = Translator::new(&piece.context, &self.signature);
                let mut import = Importer { translator, copies: &mut copies, lost: &mut theory.lost };
                let statements = &piece.body.statements;
                import.all(&statements.memberships, &mut theory.memberships);
                import.all(&statements.equations, &mut theory.equations);
                import.all(&statements.rules, &mut theory.rules);
                import.all(&statements.strategy_definitions, &mut theory.strategy_definitions);
            }
            Rc::new(theory)
        })
    }
}

trait Importable: Sized {
    const KIND: StatementKind;

    fn info(&self) -> &StatementInfo;
    fn translate(&self, translator: &mut Translator) -> Option<Self>;
    fn says_the_same(&self, other: &Self) -> bool;
}

macro_rules! importable {
    ($kind:ident,  $translate:ident, $($field:ident),+) => {
        impl Importable for $kind {
            const KIND: StatementKind = StatementKind::$kind;



            fn info(&self) -> &StatementInfo {
                &self.info
            }

            fn translate(&self, translator: &mut Translator) -> Option<Self> {
                translator.$translate(self)
            }

            fn says_the_same(&self, other: &Self) -> bool {
                self.info.label == other.info.label $(&& self.$field == other.$field)+
            }
        }
    };
}

importable!(Membership, membership, term, sort, condition);
importable!(Equation, equation, lhs, rhs, condition);
importable!(Rule, rule, lhs, rhs, condition);
importable!(StrategyDefinition, definition, call, body, condition);

/// For each statement of a body, by its address, the places of its translations in the theory.
type Copies = FxHashMap<usize, Vec<usize>>;

struct Importer<'a> {
    translator: Translator<'a>,
    copies: &'a mut Copies,
    lost: &'a mut Vec<Lost>,
}

impl Importer<'_> {
    /// One body may come in by several routes. A statement that they all translate alike is taken once.
    fn all<S: Importable>(&mut self, sources: &[S], gathered: &mut Vec<S>) {
        for source in sources {
            let Some(statement) = source.translate(&mut self.translator) else {
                let what = format!("{} that could not be imported", describe(S::KIND, source.info().label));
                self.lost.push(Lost { span: source.info().span, what });
                continue;
            };
            let earlier = self.copies.entry(std::ptr::from_ref(source).addr()).or_default();
            if !earlier.iter().any(|&index| gathered[index].says_the_same(&statement)) {
                earlier.push(gathered.len());
                gathered.push(statement);
            }
        }
    }
}
