//! Signature morphisms by name. Renaming, instantiation and the copying of a parameter's theory are each one.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::syntax::Name;
use crate::syntax::ast::OpAttributes;
use crate::term::{KindId, Signature, SortId, Sorts, Strategy, SymbolId, Term, Var};

/// Names an operator or a strategy without reference to any signature.
#[derive(Clone)]
pub(super) struct Profile {
    pub name: Name,
    /// A sort of each argument's kind, and for an operator one of its range's kind.
    pub sorts: Vec<Name>,
    pub is_polymorph: bool,
    /// The precedence, gathering and format that a renaming put in place of the declared ones.
    pub syntax: Option<Rc<OpAttributes>>,
}

impl Profile {
    /// `None` if a sort is not among `sorts`.
    pub fn kinds(&self, sorts: &Sorts) -> Option<Vec<KindId>> {
        self.sorts.iter().map(|&name| Some(sorts.kind_of(sorts.find(name)?))).collect()
    }

    /// What tells it from others of its name. A polymorph stands for all its instances.
    pub fn key(&self, sorts: &Sorts) -> Option<(Name, Vec<KindId>)> {
        Some((self.name, if self.is_polymorph { Vec::new() } else { self.kinds(sorts)? }))
    }

    pub fn find(&self, signature: &Signature) -> Option<SymbolId> {
        self.find_among(signature, self.is_polymorph)
    }

    /// A view may map an operator to one instance of a polymorph, as in `op _<=_ to _==_`.
    pub fn find_as_image(&self, signature: &Signature) -> Option<SymbolId> {
        self.find(signature).or_else(|| self.find_among(signature, true))
    }

    fn find_among(&self, signature: &Signature, polymorphs: bool) -> Option<SymbolId> {
        let sorts = signature.sorts();
        let kinds = self.kinds(sorts)?;
        signature.symbols_named(self.name).iter().copied().find(|&id| {
            let symbol = signature.symbol(id);
            let first = &symbol.declarations()[0];
            let declared = first.domain.iter().chain([&first.range]).map(|&sort| sorts.kind_of(sort));
            symbol.poly.is_empty() != polymorphs && declared.eq(kinds.iter().copied())
        })
    }

    pub fn renamed(&self, name: Name) -> Profile {
        Profile { name, ..self.clone() }
    }
}

/// A term or strategy that stands for a call, with variables for the arguments.
#[derive(Clone)]
pub(super) struct Template<T> {
    pub context: Context,
    pub arguments: Vec<Var>,
    pub body: Rc<T>,
}

#[derive(Clone)]
pub(super) enum Image<T> {
    Named(Profile),
    Template(Template<T>),
}

impl<T: Mapped> Image<T> {
    pub fn named(self) -> Option<Profile> {
        match self {
            Image::Named(profile) => Some(profile),
            Image::Template(_) => None,
        }
    }

    pub fn then(self, mapping: &Rc<Mapping>) -> Self {
        let mut profile = match self {
            Image::Named(profile) => profile,
            Image::Template(template) => {
                return Image::Template(Template { context: template.context.then(mapping), ..template });
            }
        };
        match mapping.entry::<T>(&profile) {
            Some(template @ Image::Template(_)) => return template.clone(),
            Some(Image::Named(new)) => {
                profile.name = new.name;
                profile.syntax = new.syntax.clone().or(profile.syntax);
            }
            None => {}
        }
        for sort in &mut profile.sorts {
            *sort = mapping.sort(*sort);
        }
        Image::Named(profile)
    }
}

/// The images of the profiles of one name, by their kinds.
type Overloads<T> = Vec<(Vec<KindId>, Image<T>)>;

pub(super) struct Table<T>(FxHashMap<Name, Overloads<T>>);

impl<T> Table<T> {
    /// The first image given for a profile is the one that counts.
    pub fn insert(&mut self, source: &Sorts, from: &Profile, to: Image<T>) {
        if let Some((name, kinds)) = from.key(source) {
            self.0.entry(name).or_default().push((kinds, to));
        }
    }
}

/// Terms and strategies: what operators and named strategies can be mapped to.
pub(super) trait Mapped: Clone {
    fn table(mapping: &Mapping) -> &Table<Self>;
}

impl Mapped for Term {
    fn table(mapping: &Mapping) -> &Table<Self> {
        &mapping.operators
    }
}

impl Mapped for Strategy {
    fn table(mapping: &Mapping) -> &Table<Self> {
        &mapping.strategies
    }
}

/// What it does not mention keeps its name.
pub(super) struct Mapping {
    /// The sorts of the module that is mapped. Overloaded names are told apart by its kinds.
    pub source: Sorts,
    pub sorts: FxHashMap<Name, Name>,
    pub labels: FxHashMap<Name, Name>,
    pub operators: Table<Term>,
    pub strategies: Table<Strategy>,
}

impl Mapping {
    pub fn new(source: Sorts) -> Self {
        Mapping {
            source,
            sorts: FxHashMap::default(),
            labels: FxHashMap::default(),
            operators: Table(FxHashMap::default()),
            strategies: Table(FxHashMap::default()),
        }
    }

    pub fn sort(&self, name: Name) -> Name {
        self.sorts.get(&name).copied().unwrap_or(name)
    }

    pub fn rename_operator(&mut self, from: &Profile, to: Name) {
        self.operators.insert(&self.source, from, Image::Named(from.renamed(to)));
    }

    pub fn entry<T: Mapped>(&self, profile: &Profile) -> Option<&Image<T>> {
        let candidates = T::table(self).0.get(&profile.name)?;
        let (_, kinds) = profile.key(&self.source)?;
        candidates.iter().find(|(known, _)| *known == kinds).map(|(_, image)| image)
    }
}

/// The signature in which something was written, and the mappings applied to it since.
#[derive(Clone)]
pub(super) struct Context {
    pub signature: Rc<Signature>,
    chain: Vec<Rc<Mapping>>,
}

impl Context {
    pub fn new(signature: Rc<Signature>) -> Self {
        Context { signature, chain: Vec::new() }
    }

    pub fn then(&self, mapping: &Rc<Mapping>) -> Self {
        let mut longer = self.clone();
        longer.chain.push(mapping.clone());
        longer
    }

    pub fn is(&self, other: &Context) -> bool {
        self.chain.iter().map(Rc::as_ptr).eq(other.chain.iter().map(Rc::as_ptr))
    }

    /// For a kind, the name of one of its sorts.
    pub fn sort_name(&self, sort: SortId) -> Name {
        self.chain.iter().fold(self.written_name(sort), |name, mapping| mapping.sort(name))
    }

    pub fn sort(&self, sort: SortId, target: &Sorts) -> Option<SortId> {
        let image = target.find(self.sort_name(sort))?;
        Some(if self.signature.sorts().is_kind(sort) { target.top(target.kind_of(image)) } else { image })
    }

    pub fn label(&self, label: Name) -> Name {
        self.chain.iter().fold(label, |name, mapping| mapping.labels.get(&name).copied().unwrap_or(name))
    }

    pub fn operator(&self, id: SymbolId) -> Image<Term> {
        let symbol = self.signature.symbol(id);
        let first = &symbol.declarations()[0];
        self.image(symbol.name, first.domain.iter().copied().chain([first.range]), !symbol.poly.is_empty())
    }

    pub fn strategy(&self, name: Name, domain: impl Iterator<Item = SortId>) -> Image<Strategy> {
        self.image(name, domain, false)
    }

    fn image<T: Mapped>(
        &self,
        name: Name,
        sorts: impl Iterator<Item = SortId>,
        is_polymorph: bool,
    ) -> Image<T> {
        let sorts = sorts.map(|sort| self.written_name(sort)).collect();
        self.chain.iter().fold(Image::Named(Profile { name, sorts, is_polymorph, syntax: None }), Image::then)
    }

    fn written_name(&self, sort: SortId) -> Name {
        let sorts = self.signature.sorts();
        sorts.name(if sorts.is_kind(sort) { sorts.members(sorts.kind_of(sort))[1] } else { sort })
    }
}
