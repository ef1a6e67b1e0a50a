//! What Maude warns of when a module first computes. None of it stops the module.

use itertools::{Itertools, iproduct};

use super::flat::Module;
use super::piece::Operator;
use super::preregularity;
use super::report::Report;
use crate::syntax::Diagnostic;
use crate::term::{Declaration, Hook, Signature, SortId, Sorts, Symbol, SymbolId, Term};

impl Module {
    /// For the operators of the imports too. It gives them only once.
    pub fn warnings_at_first_use(&self) -> Vec<Diagnostic> {
        let mut diagnostics = Vec::new();
        if self.was_used.replace(true) {
            return diagnostics;
        }
        self.warn_of_oddities(&self.declarations(true).operators, &mut Report::new(&mut diagnostics, true));
        self.warn_of_conditionals(&mut diagnostics);
        diagnostics
    }

    pub(super) fn warn_of_oddities(&self, operators: &[Operator], report: &mut Report) {
        preregularity::check(&self.signature, operators, report);
        for &Operator { symbol: id, span, .. } in operators.iter().rev().unique_by(|it| it.symbol) {
            let symbol = self.signature.symbol(id);
            let oddities = [
                (
                    has_doubtful_constructors(self.signature.sorts(), symbol),
                    "is `ctor` in only one of two declarations that take the same arguments",
                ),
                (
                    depends_on_grouping(&self.signature, id),
                    "is `assoc`, but the sort of a term, or whether it is a constructor, depends on how it is grouped",
                ),
                (
                    loses_sort_by_idempotence(&self.signature, id),
                    "is `idem`, which can take a term out of its sort",
                ),
                (
                    self.memberships_may_be_missed(id),
                    "is `assoc` or `iter` and is declared on sorts, so memberships may miss parts of its terms",
                ),
            ];
            for (_, oddity) in oddities.into_iter().filter(|(applies, _)| *applies && symbol.poly.is_empty())
            {
                report.warn(span, format!("`{}` {oddity}", symbol.name));
            }
        }
    }

    /// Maude looks at a polymorph only in the kinds in which it is used.
    fn warn_of_conditionals(&self, diagnostics: &mut Vec<Diagnostic>) {
        let theory = self.theory();
        let equations = theory.equations.iter().map(|it| (&it.rhs, it.info.span));
        let rules = theory.rules.iter().map(|it| (&it.rhs, it.info.span));
        let uses =
            equations.chain(rules).flat_map(|(side, span)| side.subterms().map(move |term| (term, span)));
        let is_conditional =
            |term: &Term| self.signature.top_symbol(term).is_some_and(|it| it.hook() == Some(Hook::Branch));
        for (term, span) in uses.filter(|(term, _)| is_conditional(term)).unique_by(|(term, _)| term.symbol())
        {
            if !self.signature.is_preregular(term.symbol()) {
                let message = "some sorts of this kind have no least sort above them, which a conditional over them needs";
                diagnostics.push(Diagnostic::warning(span, message));
            }
        }
    }

    fn memberships_may_be_missed(&self, id: SymbolId) -> bool {
        let (symbol, sorts) = (self.signature.symbol(id), self.signature.sorts());
        let kind = sorts.kind_of(symbol.declarations()[0].range);
        let is_on_sorts = symbol.declarations().iter().any(|it| !sorts.is_kind(it.range));
        (symbol.axioms.assoc || symbol.axioms.iter)
            && is_on_sorts
            && self.expansion.pieces.iter().any(|piece| !piece.body.statements.memberships.is_empty())
            && self.theory().memberships.iter().any(|membership| {
                let is_variable = self.signature.top_symbol(&membership.term).is_none();
                membership.term.symbol() == id
                    || (is_variable && self.signature.kind_of(&membership.term) == kind)
            })
    }
}

/// Whether some arguments fit a constructor and another declaration, and none with smaller sorts settles it.
fn has_doubtful_constructors(sorts: &Sorts, symbol: &Symbol) -> bool {
    const MOST_TRIED: usize = 64;
    let declarations = symbol.declarations();
    let (constructors, others): (Vec<_>, Vec<_>) = declarations.iter().partition(|it| it.ctor);
    iproduct!(constructors, others).any(|(one, other)| {
        let is_narrower = |third: &Declaration| {
            [one, other]
                .iter()
                .any(|wider| third.domain != wider.domain && takes(sorts, wider, &third.domain))
        };
        let common = one.domain.iter().zip(&other.domain).map(|(&a, &b)| sorts.meet(a, b));
        let mut tuples = common.multi_cartesian_product().take(MOST_TRIED);
        tuples.any(|arguments| {
            !declarations.iter().any(|third| is_narrower(third) && takes(sorts, third, &arguments))
        })
    })
}

fn depends_on_grouping(signature: &Signature, id: SymbolId) -> bool {
    let (symbol, sorts) = (signature.symbol(id), signature.sorts());
    if !symbol.axioms.assoc {
        return false;
    }
    // Sorts that fit the same argument places behave alike, so one of each class is enough.
    let places = symbol.declarations().iter().flat_map(|it| &it.domain).unique().collect_vec();
    let fits = |sort: &&SortId| places.iter().map(|&&place| sorts.leq(**sort, place)).collect_vec();
    let members = sorts.members(sorts.kind_of(symbol.declarations()[0].range));
    let distinct = members.iter().unique_by(fits).map(|&sort| (sort, true)).collect_vec();
    let join = |(left, is_built): (SortId, bool), (right, is_also_built): (SortId, bool)| {
        let arguments = [left, right];
        (
            signature.result_sort(id, arguments),
            is_built && is_also_built && constructs(sorts, symbol, arguments),
        )
    };
    let is_same = |(&a, &b, &c)| join(join(a, b), c) == join(a, join(b, c));
    !iproduct!(&distinct, &distinct, &distinct).all(is_same)
}

/// Whether the narrowest declaration that takes the arguments is a constructor. One that is always or never one says `true`.
fn constructs(sorts: &Sorts, symbol: &Symbol, arguments: [SortId; 2]) -> bool {
    let declarations = symbol.declarations();
    let swapped = [arguments[1], arguments[0]];
    let fits = |it: &&Declaration| {
        takes(sorts, it, &arguments) || (symbol.axioms.comm && takes(sorts, it, &swapped))
    };
    let fitting = declarations.iter().filter(fits);
    let narrowest =
        || fitting.reduce(|best, other| if takes(sorts, best, &other.domain) { other } else { best });
    declarations.iter().map(|it| it.ctor).all_equal() || narrowest().is_some_and(|it| it.ctor)
}

fn takes(sorts: &Sorts, declaration: &Declaration, arguments: &[SortId]) -> bool {
    arguments.iter().zip(&declaration.domain).all(|(&given, &wanted)| sorts.leq(given, wanted))
}

fn loses_sort_by_idempotence(signature: &Signature, id: SymbolId) -> bool {
    let (symbol, sorts) = (signature.symbol(id), signature.sorts());
    let members = sorts.members(sorts.kind_of(symbol.declarations()[0].range));
    symbol.axioms.idem
        && members.iter().any(|&sort| !sorts.leq(sort, signature.result_sort(id, [sort, sort])))
}
