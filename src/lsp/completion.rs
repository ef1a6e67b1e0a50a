//! The names and keywords that the word being typed may become.

use itertools::Itertools;
use lsp_types::{CompletionItem, CompletionItemKind as Kind, CompletionTextEdit, Range, TextEdit};

use super::document::Document;
use super::meaning::tokens_of_line;
use super::scope::Scope;
use crate::mixfix::operator_words;
use crate::module::Module;
use crate::syntax::{COMMAND_WORDS, DECLARATION_WORDS, import_mode};

const OTHER_KEYWORDS: &str = "fmod endfm mod endm omod endom smod endsm fth endfth th endth view endv load sload \
    eq ceq mb cmb rl crl sd csd assoc comm ctor ditto frozen gather idem iter memo prec narrowing nonexec owise";

/// The names that begin with what has been typed, in either case.
struct Offers<'a> {
    typed: &'a str,
    range: Range,
    items: Vec<CompletionItem>,
}

pub fn completions(scope: &Scope, document: &Document) -> Vec<CompletionItem> {
    let mut tokens = tokens_of_line(scope, document);
    tokens.retain(|token| (token.span.start as usize) < scope.offset);
    let is_being_typed = |text: &str| !matches!(text, "(" | ")" | "[" | "]" | "{" | "}" | ",");
    let word = tokens.pop_if(|token| scope.holds(token.span) && is_being_typed(token.text.as_str()));
    let word_start = word.map_or(scope.offset, |word| word.span.start as usize);
    let word = &document.text[word_start..scope.offset];
    // In `X:Nat` only the sort is completed.
    let sort = word.rsplit_once(':').filter(|(variable, _)| variable.ends_with(|c| c != ':')).map(|it| it.1);
    let typed = sort.unwrap_or(word);
    let range = Range::new(document.position(scope.offset - typed.len()), document.position(scope.offset));
    let mut offers = Offers { typed, range, items: Vec::new() };

    let before = tokens.iter().map(|token| token.text.as_str()).collect_vec();
    if sort.is_some() {
        scope.module.iter().for_each(|module| offers.add_sorts(module));
    } else if let Some(kind) = unit_expected(&before) {
        let names = scope.session.database().names().collect_vec();
        for (name, _) in names.into_iter().filter(|&(_, is_view)| is_view == (kind == Kind::INTERFACE)) {
            offers.add(name.as_str(), kind, || None);
        }
    } else {
        scope.module.iter().for_each(|module| offers.add_names(module));
        let keywords =
            DECLARATION_WORDS.iter().chain(COMMAND_WORDS).copied().chain(OTHER_KEYWORDS.split(' '));
        keywords.for_each(|keyword| offers.add(keyword, Kind::KEYWORD, || None));
    }
    offers.items.into_iter().unique_by(|item| item.label.clone()).collect()
}

/// Whether a module or a view comes after these tokens of a line. The declaration may not be readable yet.
fn unit_expected(before: &[&str]) -> Option<Kind> {
    let sentence = before.rsplit(|&text| matches!(text, "." | "is")).next()?;
    let sentence = sentence.strip_prefix(&["("]).unwrap_or(sentence);
    let is_import = import_mode(sentence.first()?).is_some();
    match sentence {
        [_] | [.., "+"] if is_import => Some(Kind::MODULE),
        [.., "{" | ","] if is_import && !sentence.contains(&"*") => Some(Kind::INTERFACE),
        ["view", .., "from" | "to"] | ["select"] => Some(Kind::MODULE),
        [first, .., "in"] if COMMAND_WORDS.contains(first) && !sentence.contains(&":") => Some(Kind::MODULE),
        _ => None,
    }
}

impl Offers<'_> {
    fn add(&mut self, name: &str, kind: Kind, detail: impl FnOnce() -> Option<String>) {
        let fits = name.get(..self.typed.len()).is_some_and(|start| start.eq_ignore_ascii_case(self.typed));
        if fits && name.contains(char::is_alphanumeric) {
            self.items.push(CompletionItem {
                label: name.to_string(),
                kind: Some(kind),
                detail: detail(),
                text_edit: Some(CompletionTextEdit::Edit(TextEdit::new(self.range, name.to_string()))),
                ..CompletionItem::default()
            });
        }
    }

    fn add_sorts(&mut self, module: &Module) {
        let sorts = module.signature().sorts();
        sorts
            .declared()
            .for_each(|sort| self.add(sorts.name(sort).as_str(), Kind::STRUCT, || Some("sort".into())));
    }

    fn add_names(&mut self, module: &Module) {
        let signature = module.signature();
        for variable in module.variables() {
            let sort = signature.sorts().name(variable.sort);
            self.add(&variable.name.to_string(), Kind::VARIABLE, || Some(sort.to_string()));
        }
        self.add_sorts(module);
        let declarations = module.declarations(true);
        for operator in &declarations.operators {
            let symbol = signature.symbol(operator.symbol);
            let kind = if symbol.arity() == 0 { Kind::CONSTANT } else { Kind::FUNCTION };
            // The library's helpers begin with `$`, and the names of its literals with `<`.
            for word in
                operator_words(symbol.name).iter().filter(|word| !word.as_str().starts_with(['$', '<']))
            {
                self.add(word.as_str(), kind, || Some(module.show_operator(operator)));
            }
        }
        for strategy in &declarations.strategies {
            self.add(strategy.name.as_str(), Kind::OPERATOR, || Some(module.show_strategy(strategy)));
        }
    }
}
