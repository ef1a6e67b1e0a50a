//! Reflection: the built-in functions of `META-LEVEL`.
//!
//! A call turns its arguments into a module and terms (`down`), runs the ordinary engines on them
//! (`descent`), and represents the result (`up`). Nothing is built before the first call.

mod descent;
mod down;
mod fault;
mod interpreter;
mod leaves;
mod object;
mod recent;
mod up;
mod vocabulary;
mod wire;

use std::cell::RefCell;
use std::rc::{Rc, Weak};

use rustc_hash::FxHashMap;

use self::descent::{Call, Running};
use self::down::token;
use self::fault::{Fault, Outcome, invalid};
pub use self::interpreter::{Answer, MetaInterpreter};
use self::leaves::Leaves;
use self::object::Object;
use self::recent::Recent;
use self::up::{Part, Up};
use self::vocabulary::Vocabulary;
pub use self::wire::Wire;
use crate::mixfix::without_backquotes;
use crate::module::Database;
use crate::rewrite::{Rewriter, Specials};
use crate::syntax::{Diagnostic, Name, Span};
use crate::term::{Hook, Special, Stopped, Term};

/// A loop that asks about more modules than this in turn compiles each of them again.
const CACHED_MODULES: usize = 32;
const CACHED_SEARCHES: usize = 32;
const CACHED_SIGNATURES: usize = 16;

pub struct Reflection {
    database: Rc<RefCell<Database>>,
    levels: RefCell<Recent<*const crate::term::Signature, Rc<Level>>>,
    /// A meta-interpreter's views, which have no text to be read again.
    inserted_views: RefCell<FxHashMap<Name, Inserted>>,
    diagnostics: RefCell<Vec<Diagnostic>>,
    /// For the rewriters of modules given as data, which this owns.
    nested: Rc<Nested>,
}

/// What is remembered for one signature that includes the meta-level.
struct Level {
    meta: Rc<Vocabulary>,
    leaves: Rc<Leaves>,
    objects: RefCell<Recent<Term, Rc<Object>>>,
    /// By the call without its last argument, the number of the answer.
    searches: RefCell<Recent<(&'static str, Vec<Term>), Running>>,
    /// The results of `upModule` and its kin, by the call.
    lifted: RefCell<FxHashMap<Term, Term>>,
}

struct Inserted {
    view: Term,
    meta: Rc<Vocabulary>,
}

struct Nested(Weak<Reflection>);

impl Specials for Nested {
    fn reduce(&self, rewriter: &Rewriter, term: &Term) -> Result<Option<Term>, Stopped> {
        self.0.upgrade().map_or(Ok(None), |reflection| reflection.reduce(rewriter, term))
    }
}

impl Specials for Reflection {
    fn reduce(&self, rewriter: &Rewriter, term: &Term) -> Result<Option<Term>, Stopped> {
        let symbol = rewriter.signature().symbol(term.symbol());
        let Some(special) = symbol.special().filter(|it| it.hook == Hook::MetaLevelOp) else {
            return Ok(None);
        };
        let name = symbol.name;
        let diagnostic = match self.evaluate(rewriter, special, term) {
            Ok(result) => return Ok(Some(result)),
            Err(Fault::Unevaluated) => return Ok(None),
            Err(Fault::Stopped(stopped)) => return Err(stopped),
            Err(Fault::Invalid(why)) => {
                Diagnostic::advisory(Span::default(), format!("in a call of `{name}`: {why}"))
            }
            Err(Fault::Refused(why)) => {
                Diagnostic::error(Span::default(), format!("`{name}` stays unevaluated: {why}"))
            }
            Err(Fault::Unsupported(what)) => Diagnostic::error(
                Span::default(),
                format!("`{name}` stays unevaluated: fermata does not support {what}"),
            ),
        };
        self.report(diagnostic);
        Ok(None)
    }
}

impl Reflection {
    /// The database must not be borrowed while a rewriter runs.
    pub fn new(database: Rc<RefCell<Database>>) -> Rc<Self> {
        Rc::new_cyclic(|this| Reflection {
            database,
            levels: RefCell::new(Recent::new(CACHED_SIGNATURES)),
            inserted_views: RefCell::default(),
            diagnostics: RefCell::default(),
            nested: Rc::new(Nested(this.clone())),
        })
    }

    /// To be called when a module or view is defined, since what is cached may have imported an older one.
    pub fn forget(&self) {
        self.levels.replace(Recent::new(CACHED_SIGNATURES));
    }

    /// They have no place of their own.
    pub fn take_diagnostics(&self) -> Vec<Diagnostic> {
        let mut diagnostics = std::mem::take(&mut self.database.borrow_mut().warnings_of_builds);
        diagnostics.append(&mut self.diagnostics.take());
        diagnostics
    }

    fn report(&self, diagnostic: Diagnostic) {
        const MOST_ADVISORIES: usize = 50;
        let mut diagnostics = self.diagnostics.borrow_mut();
        let has_room =
            diagnostics.len() < MOST_ADVISORIES || diagnostic.severity > crate::syntax::Severity::Advisory;
        if has_room && !diagnostics.contains(&diagnostic) {
            diagnostics.push(diagnostic);
        }
    }

    fn evaluate(&self, rewriter: &Rewriter, special: &Special, term: &Term) -> Outcome<Term> {
        let level = self.level(rewriter, special)?;
        let (meta, function) = (&level.meta, special.data.first().map_or("", |name| name.as_str()));
        match (function, term.args()) {
            ("metaUpTerm", [subject]) => Ok(Up::sharing(meta, &meta.sig, &level.leaves).term(subject)),
            ("metaDownTerm", [representation, otherwise]) => {
                let down = down::Down::sharing(meta, &meta.sig, &level.leaves);
                match down
                    .term(representation)
                    .and_then(|it| down.check_kinds(it.sort(), otherwise.sort()).map(|()| it))
                {
                    Err(Fault::Invalid(why)) => {
                        self.report(Diagnostic::advisory(
                            Span::default(),
                            format!("in a call of `downTerm`: {why}"),
                        ));
                        Ok(otherwise.clone())
                    }
                    outcome => Ok(outcome.unwrap_or_else(|_| otherwise.clone())),
                }
            }
            ("metaWellFormedModule", [module]) => Ok(meta.boolean(self.object(&level, module).is_ok())),
            (_, [name, rest @ ..]) if function.starts_with("metaUp") => {
                if let Some(known) = level.lifted.borrow().get(term) {
                    return Ok(known.clone());
                }
                let lifted = self.lift(meta, function, name, rest.first())?;
                level.lifted.borrow_mut().insert(term.clone(), lifted.clone());
                Ok(lifted)
            }
            (_, [module, args @ ..]) => Call {
                function,
                hooks: special,
                report: &|diagnostic| self.report(diagnostic),
                object: self.object(&level, module)?,
                level: &level,
                outer: rewriter,
                module,
                args,
            }
            .run(),
            _ => Err(Fault::Unevaluated),
        }
    }

    fn level(&self, rewriter: &Rewriter, special: &Special) -> Outcome<Rc<Level>> {
        let sig = &rewriter.theory().signature;
        // The vocabulary keeps the signature alive, so its address is not used again.
        self.levels.borrow_mut().get_or_try(Rc::as_ptr(sig), || {
            let hooks = special.op("shareWith").map_or(Some(special), |id| sig.symbol(id).special());
            let meta = hooks.and_then(|hooks| Vocabulary::new(sig.clone(), hooks));
            let meta = meta.ok_or_else(|| Fault::Unsupported("a `META-LEVEL` other than its own".into()))?;
            Ok(Rc::new(Level {
                meta: Rc::new(meta),
                leaves: Rc::default(),
                objects: RefCell::new(Recent::new(CACHED_MODULES)),
                searches: RefCell::new(Recent::new(CACHED_SEARCHES)),
                lifted: RefCell::default(),
            }))
        })
    }

    fn object(&self, level: &Level, representation: &Term) -> Outcome<Rc<Object>> {
        level.objects.borrow_mut().get_or_try(representation.clone(), || {
            let module = down::module(&level.meta, &mut self.database.borrow_mut(), representation)?;
            Ok(Rc::new(Object::new(level.meta.clone(), module, self.nested.clone())))
        })
    }

    /// `upModule`, `upView`, and the functions for the parts of a module.
    fn lift(&self, meta: &Vocabulary, function: &str, name: &Term, flat: Option<&Term>) -> Outcome<Term> {
        let (name, flat) = (token(meta.name(name)?), flat.map_or(Ok(false), |flat| meta.truth(flat))?);
        let (database, diagnostics) = (&mut self.database.borrow_mut(), &mut Vec::new());
        if function == "metaUpView" {
            if let Some(Inserted { view, meta: theirs }) = self.inserted_views.borrow().get(&name.text) {
                // It is a term of the module that inserted it.
                return down::Down::new(theirs, &meta.sig).term(&Up::new(theirs, &theirs.sig).term(view));
            }
            let Some(view) = database.view_declaration(name, diagnostics) else {
                return invalid(format!("there is no usable view `{}`", name.text));
            };
            return up::view(meta, database, &view);
        }
        // A module that is named after an expression has braces in its name.
        let plain = token(Name::new(&without_backquotes(name.text.as_str())));
        let name = if database.has_module(name.text) { name } else { plain };
        let Some(module) = database.module(name, diagnostics) else {
            return invalid(format!("there is no usable module `{}`", name.text));
        };
        if let Some(lost) = module.theory().lost.first() {
            let message = format!("the representation of `{}` lacks {}", name.text, lost.what);
            self.report(Diagnostic::warning(Span::default(), message));
        }
        if database.as_maude {
            module.warnings_at_first_use().into_iter().for_each(|warning| self.report(warning));
        }
        let up = Up::new(meta, module.signature());
        let part = match function {
            "metaUpModule" => None,
            "metaUpImports" => Some(Part::Imports),
            "metaUpSorts" => Some(Part::Sorts),
            "metaUpSubsortDecls" => Some(Part::Subsorts),
            "metaUpOpDecls" => Some(Part::Operators),
            "metaUpMbs" => Some(Part::Memberships),
            "metaUpEqs" => Some(Part::Equations),
            "metaUpRls" => Some(Part::Rules),
            "metaUpStratDecls" => Some(Part::Strategies),
            "metaUpSds" => Some(Part::Definitions),
            _ => return Err(Fault::Unsupported(format!("the hook `{function}`"))),
        };
        let represented = part.map_or_else(|| up.module(&module, flat), |part| up.part(&module, part, flat));
        if up.met_chance.get() {
            let message =
                format!("the representation of `{}` has `fail` for its probabilistic strategies", name.text);
            self.report(
                Diagnostic::warning(Span::default(), message)
                    .with_note("fermata does not support them at the meta-level"),
            );
        }
        Ok(represented)
    }
}
