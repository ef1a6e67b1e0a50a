//! The parts of a compiled module.

use itertools::Itertools;

use super::{bracketed, enclosed_name, flags, identity_keyword, listed, operator_name, plural, source};
use crate::mixfix::{PrintOptions, Printer, notation};
use crate::module::attributes::underscores;
use crate::module::objects::is_object_oriented;
use crate::module::piece::Declarations;
use crate::module::{Module, Operator};
use crate::syntax::ast::{Flavour, ModuleKind, ModulePart};
use crate::term::{Gather, Hook, KindId, SortId, Sorts, Special, StrategyDecl, Symbol, Theory};

/// The parts that `show all` prints after the sorts, in order.
const PARTS: [ModulePart; 7] = [
    ModulePart::Ops,
    ModulePart::Vars,
    ModulePart::Memberships,
    ModulePart::Equations,
    ModulePart::Rules,
    ModulePart::Strategies,
    ModulePart::StrategyDefinitions,
];

impl Module {
    pub fn show(&self, part: ModulePart, options: &PrintOptions) -> String {
        let printer = Printer::new(&self.signature, options).with_variables(&self.variables);
        let flat = part != ModulePart::Desugared;
        let listing = Listing { module: self, declarations: self.declarations(flat), flat, printer };
        let lines = match part {
            ModulePart::Source => return source::module(&self.source),
            ModulePart::All | ModulePart::Desugared => listing.whole(),
            _ => listing.lines(part),
        };
        lines.into_iter().map(|line| line + "\n").collect()
    }

    /// With the sorts below and above it.
    pub fn show_sort(&self, sort: SortId) -> String {
        self.show_one(|listing| listing.sort(sort))
    }

    /// Without the hooks of a built-in.
    pub fn show_operator(&self, operator: &Operator) -> String {
        self.show_one(|listing| {
            listing.operator_with(operator, |attribute| !attribute.starts_with("special"))
        })
    }

    pub fn show_strategy(&self, strategy: &StrategyDecl) -> String {
        self.show_one(|listing| listing.strategy(strategy))
    }

    fn show_one(&self, show: impl FnOnce(&Listing) -> String) -> String {
        let options = PrintOptions::default();
        let printer = Printer::new(&self.signature, &options);
        show(&Listing { module: self, declarations: Declarations::default(), flat: true, printer })
    }

    /// A module of plain Maude that imports nothing, with all its declarations and the statements of this theory.
    pub fn flattened(&self, theory: &Theory) -> String {
        let options = PrintOptions {
            with_parens: true,
            format: false,
            constants_with_sorts: true,
            ..PrintOptions::default()
        };
        let printer = Printer::new(&self.signature, &options);
        let listing = Listing { module: self, declarations: self.declarations(true), flat: true, printer };
        let mut lines = listing.sort_lines();
        lines.extend(listing.lines(ModulePart::Ops));
        lines.extend(theory.memberships.iter().map(|it| listing.printer.membership(it)));
        lines.extend(theory.equations.iter().map(|it| listing.printer.equation(it)));
        lines.extend(theory.rules.iter().map(|it| listing.printer.rule(it)));
        format!("mod {} is\n  {}\nendm\n", self.name(), lines.join("\n  "))
    }
}

struct Listing<'a> {
    module: &'a Module,
    declarations: Declarations,
    flat: bool,
    printer: Printer<'a>,
}

impl Listing<'_> {
    fn sorts(&self) -> &Sorts {
        self.module.signature.sorts()
    }

    fn names(&self, sorts: impl IntoIterator<Item = SortId>) -> String {
        sorts.into_iter().map(|sort| self.sorts().name(sort)).join(" ")
    }

    fn whole(&self) -> Vec<String> {
        let written = &self.module.source;
        let kind = match is_object_oriented(written.kind) {
            true => ModuleKind { flavour: Flavour::System, ..written.kind },
            false => written.kind,
        };
        let mut body = Vec::new();
        if !self.flat {
            body.extend(self.module.imports.iter().map(|import| source::import(import) + " ."));
        }
        body.extend(self.sort_lines());
        body.extend(PARTS.into_iter().flat_map(|part| self.lines(part)));
        let heading =
            format!("{} {}{} is", kind.keyword(), written.name.text, source::parameters(&written.parameters));
        [heading]
            .into_iter()
            .chain(body.iter().map(|line| format!("  {line}")))
            .chain([kind.end_keyword()])
            .collect()
    }

    /// The sorts and subsorts, as they are declared.
    fn sort_lines(&self) -> Vec<String> {
        let mut body = Vec::new();
        let sorts = &self.declarations.sorts;
        if !sorts.is_empty() {
            body.push(format!("{} {} .", plural("sort", sorts.len()), self.names(sorts.iter().copied())));
        }
        for group in self.declarations.subsorts.chunk_by(|a, b| a.1 == b.1) {
            let lower = self.names(group.iter().map(|pair| pair.0));
            body.push(format!("{} {lower} < {} .", plural("subsort", group.len()), self.names([group[0].1])));
        }
        body
    }

    fn lines(&self, part: ModulePart) -> Vec<String> {
        let (module, printer) = (self.module, &self.printer);
        let statements = || module.statements(self.flat);
        match part {
            ModulePart::Sorts => self.sorts().declared().map(|sort| self.sort(sort)).collect(),
            ModulePart::Kinds => vec![self.sorts().kinds().map(|kind| self.kind(kind)).join("\n\n")],
            ModulePart::Ops => self.declarations.operators.iter().map(|it| self.operator(it)).collect(),
            ModulePart::Vars => (module.variables.iter().sorted())
                .map(|var| format!("var {} : {} .", var.name, self.names([var.sort])))
                .collect(),
            ModulePart::Memberships => {
                statements().memberships.iter().map(|it| printer.membership(it)).collect()
            }
            ModulePart::Equations => statements().equations.iter().map(|it| printer.equation(it)).collect(),
            ModulePart::Rules => statements().rules.iter().map(|it| printer.rule(it)).collect(),
            ModulePart::Strategies => {
                self.declarations.strategies.iter().map(|it| self.strategy(it)).collect()
            }
            ModulePart::StrategyDefinitions => {
                statements().strategy_definitions.iter().map(|it| printer.strategy_definition(it)).collect()
            }
            ModulePart::Summary => self.summary(),
            ModulePart::Source | ModulePart::All | ModulePart::Desugared => Vec::new(),
        }
    }

    /// A sort with all that are below and above it.
    fn sort(&self, sort: SortId) -> String {
        let sorts = self.sorts();
        let others =
            sorts.members(sorts.kind_of(sort))[1..].iter().rev().copied().filter(|&other| other != sort);
        let below: Vec<SortId> = others.clone().filter(|&other| sorts.leq(other, sort)).collect();
        let above: Vec<SortId> = others.filter(|&other| sorts.leq(sort, other)).collect();
        let (name, count) = (self.names([sort]), below.len() + above.len());
        if count == 0 {
            return format!("sort {name} .");
        }
        let layers = [self.names(below), name.clone(), self.names(above)];
        format!(
            "sort {name} .\t{} {} .",
            plural("subsort", count),
            layers.iter().filter(|it| !it.is_empty()).join(" < ")
        )
    }

    fn kind(&self, kind: KindId) -> String {
        let members = self.sorts().members(kind);
        let remark = if self.is_error_free(kind) { " (error free)" } else { "" };
        let ranked = members
            .iter()
            .enumerate()
            .skip(1)
            .map(|(rank, &sort)| format!("\n\t{rank}\t{}", self.names([sort])));
        format!("{}{remark}:{}", self.names([members[0]]), ranked.collect::<String>())
    }

    /// Whether every ground term of the kind has a sort, as far as single declarations show.
    fn is_error_free(&self, kind: KindId) -> bool {
        let sorts = self.sorts();
        let mut free: Vec<bool> =
            sorts.kinds().map(|kind| sorts.direct_subsorts(sorts.top(kind)).len() == 1).collect();
        let ordinary = || {
            self.module
                .signature
                .symbols()
                .map(|it| it.1)
                .filter(|it| it.poly.is_empty() && it.sort_test.is_none())
        };
        loop {
            let covers = |sort: SortId| {
                sorts.is_kind(sort) || (sorts.rank(sort) == 1 && free[sorts.kind_of(sort).index()])
            };
            let is_total = |symbol: &Symbol| {
                symbol
                    .declarations()
                    .iter()
                    .any(|it| !sorts.is_kind(it.range) && it.domain.iter().all(|&sort| covers(sort)))
            };
            let range = |symbol: &Symbol| sorts.kind_of(symbol.declarations()[0].range).index();
            match ordinary().find(|symbol| free[range(symbol)] && !is_total(symbol)) {
                Some(partial) => free[range(partial)] = false,
                None => return free[kind.index()],
            }
        }
    }

    fn summary(&self) -> Vec<String> {
        let theory = self.module.theory();
        let symbols = self.declarations.operators.iter().map(|operator| operator.symbol).dedup();
        let (ordinary, polymorphs): (Vec<_>, Vec<_>) =
            symbols.partition(|&id| theory.signature.symbol(id).poly.is_empty());
        let counts = [
            ("kinds", self.sorts().kinds().len()),
            ("sorts", self.declarations.sorts.len()),
            ("user symbols", ordinary.len()),
            ("total symbols", theory.signature.symbols().len()),
            ("polymorphic operators", polymorphs.len()),
            ("membership axioms", theory.memberships.len()),
            ("equations", theory.equations.len()),
            ("rules", theory.rules.len()),
            ("strategies", theory.strategies.len()),
            ("strategy definitions", theory.strategy_definitions.len()),
        ];
        let lines = counts.iter().map(|(name, count)| format!("\t{name}: {count}"));
        ["Term rewriting system:".to_string()].into_iter().chain(lines).collect()
    }

    fn strategy(&self, strategy: &StrategyDecl) -> String {
        let colon = if strategy.domain.is_empty() { "" } else { " : " };
        let metadata: Vec<String> = strategy.metadata.iter().map(|text| format!("metadata {text}")).collect();
        let (domain, subject) = (self.names(strategy.domain.iter().copied()), self.names([strategy.subject]));
        format!("strat {}{colon}{domain} @ {subject}{} .", strategy.name, bracketed(&metadata))
    }

    fn operator(&self, operator: &Operator) -> String {
        self.operator_with(operator, |_| true)
    }

    fn operator_with(&self, operator: &Operator, is_shown: impl Fn(&String) -> bool) -> String {
        let symbol = self.module.signature.symbol(operator.symbol);
        let sort = |position: usize, sort: SortId| match symbol.poly.contains(&position) {
            true => "Universal".to_string(),
            false => self.names([sort]),
        };
        let declaration = &operator.declaration;
        let domain =
            declaration.domain.iter().zip(1..).map(|(&it, position)| sort(position, it) + " ").join("");
        let attributes =
            bracketed(&self.attributes(operator, symbol).into_iter().filter(is_shown).collect_vec());
        format!(
            "op {} : {domain}-> {}{attributes} .",
            enclosed_name(symbol.name, &[":"]),
            sort(0, declaration.range)
        )
    }

    fn attributes(&self, operator: &Operator, symbol: &Symbol) -> Vec<String> {
        let (axioms, arity) = (&symbol.axioms, symbol.arity());
        let mut parts = Vec::new();
        if !symbol.poly.is_empty() {
            parts.push(listed(
                "poly",
                symbol.poly.iter().sorted_by_key(|&&position| (position == 0, position)),
            ));
        }
        let ctor = operator.declaration.ctor;
        parts.extend(flags([
            ("ctor", ctor),
            ("assoc", axioms.assoc),
            ("comm", axioms.comm),
            ("iter", axioms.iter),
        ]));
        parts.extend((axioms.identity.iter()).map(|it| {
            format!(
                "{} {}",
                identity_keyword(it.left, it.right),
                self.printer.term_of_known_kind(&it.element)
            )
        }));
        parts.extend(flags([
            ("idem", axioms.idem),
            ("pconst", operator.pconst),
            ("obj", symbol.object),
            ("msg", symbol.message),
            ("portal", symbol.portal),
            ("config", symbol.config),
        ]));
        let eager = || (1..=arity).chain([0]);
        match &symbol.strategy {
            Some(written) => parts.push(listed("strat", written.iter().chain(&[0]).dedup())),
            None if symbol.memo => parts.push(listed("strat", eager())),
            None => {}
        }
        parts.extend(flags([("memo", symbol.memo)]));
        if !symbol.frozen.is_empty() {
            parts.push(listed("frozen", symbol.frozen.iter().map(|position| position + 1)));
        }
        if arity > 0 && underscores(symbol.name) == arity {
            let notation = notation(&self.module.signature, operator.symbol);
            let letter = |entry: &Gather| match entry {
                Gather::Lower => "e",
                Gather::LowerOrEqual => "E",
                Gather::Any => "&",
            };
            parts.extend([
                format!("prec {}", notation.prec),
                listed("gather", notation.gather.iter().map(letter)),
            ]);
        }
        if !symbol.format.is_empty() {
            parts.push(listed("format", &symbol.format));
        }
        parts.extend(operator.metadata.map(|text| format!("metadata {text}")));
        parts.extend(symbol.special().map(|special| self.special(special)));
        parts
    }

    fn special(&self, special: &Special) -> String {
        let mut hooks = vec![match special.data.is_empty() || special.hook == Hook::QuotedIdentifier {
            true => format!("id-hook {}", special.hook.name()),
            false => listed(&format!("id-hook {}", special.hook.name()), &special.data),
        }];
        for &(purpose, id) in &special.ops {
            let symbol = self.module.signature.symbol(id);
            let first = &symbol.declarations()[0];
            let named = |sort: SortId| match self.sorts().is_kind(sort) {
                true => self.names([self.sorts().members(self.sorts().kind_of(sort))[1]]),
                false => self.names([sort]),
            };
            let domain = first.domain.iter().map(|&sort| named(sort) + " ").join("");
            hooks.push(format!(
                "op-hook {purpose} ({} : {domain}~> {})",
                operator_name(symbol.name),
                named(first.range)
            ));
        }
        hooks.extend(
            special
                .terms
                .iter()
                .map(|(purpose, term)| format!("term-hook {purpose} ({})", self.printer.term(term))),
        );
        format!("special ({})", hooks.iter().map(|hook| format!("\n    {hook}")).join(""))
    }
}
