//! Bubbles: operators that take any run of tokens, as a list of quoted identifiers. Tools that define a
//! language of their own parse with them first, and read what is inside later.

use super::chart::Extent;
use super::notation::backquoted;
use crate::syntax::{Name, Token};
use crate::term::{Hook, KindId, Literal, Signature, SymbolId, Term};

const UNBOUNDED: usize = usize::MAX;

/// From `id-hook Bubble (fewest most open close)` and `id-hook Exclude (tokens)`.
pub(super) struct Bubble {
    symbol: SymbolId,
    pub kind: KindId,
    fewest: usize,
    most: usize,
    brackets: Option<(Name, Name)>,
    /// These end a bubble, except inside brackets.
    excluded: Vec<Name>,
    qid: SymbolId,
    list: Option<SymbolId>,
    nil: Option<SymbolId>,
}

impl Bubble {
    pub fn all(sig: &Signature) -> Vec<Bubble> {
        sig.symbols_hooked(Hook::Bubble).iter().filter_map(|&id| Bubble::new(sig, id)).collect()
    }

    /// `None` unless the hooks can build every list that the bounds allow.
    fn new(sig: &Signature, symbol: SymbolId) -> Option<Bubble> {
        let special = sig.symbol(symbol).special().filter(|_| sig.symbol(symbol).arity() == 1)?;
        let mut data = special.data.splitn(2, |word| word.as_str() == "Exclude");
        let [fewest, most, brackets @ ..] = data.next()? else { return None };
        let word = |name: &Name| super::lexicon::token_for_qid(*name);
        let kind = |id: SymbolId| sig.sorts().kind_of(sig.symbol(id).declarations()[0].range);
        let bubble = Bubble {
            symbol,
            kind: kind(symbol),
            fewest: fewest.as_str().parse().ok()?,
            most: most.as_str().parse().unwrap_or(UNBOUNDED),
            brackets: brackets.first().map(word).zip(brackets.get(1).map(word)),
            excluded: data.next().unwrap_or_default().iter().map(word).collect(),
            qid: special.op("qidSymbol")?,
            list: special.op("qidListSymbol").filter(|&list| sig.symbol(list).axioms.assoc),
            nil: special.op("nilQidListSymbol").filter(|&nil| sig.symbol(nil).arity() == 0),
        };

        let argument = sig.sorts().kind_of(sig.symbol(symbol).declarations()[0].domain[0]);
        let fits =
            [Some(bubble.qid), bubble.list, bubble.nil].into_iter().flatten().all(|id| kind(id) == argument);
        (fits && (bubble.most <= 1 || bubble.list.is_some())).then_some(bubble)
    }

    pub fn may_be_empty(&self) -> bool {
        self.fewest == 0 && self.nil.is_some()
    }

    /// The bubbles that the tokens start with.
    pub fn extent(&self, tokens: &[Token]) -> Extent {
        let (mut depth, mut extent) = (0usize, Extent::default());
        for (length, token) in (1..).zip(tokens.iter().take(self.most)) {
            match self.brackets {
                Some((open, _)) if token.text == open => depth += 1,
                Some((_, close)) if token.text == close && depth == 0 => break,
                Some((_, close)) if token.text == close => depth -= 1,
                _ if depth == 0 && self.excluded.contains(&token.text) => break,
                _ => {}
            }
            if length as usize + depth > self.most {
                break;
            }
            extent.reach = length;
            if depth == 0 && length as usize >= self.fewest {
                extent.lengths.push(length);
            }
        }
        extent
    }

    pub fn term(&self, sig: &Signature, tokens: &[Token]) -> Term {
        let qid =
            |token: &Token| sig.literal(self.qid, Literal::Qid(Name::new(&backquoted(token.text.as_str()))));
        let contents = match (tokens, self.list, self.nil) {
            ([], _, Some(nil)) => sig.constant(nil),
            ([_, _, ..], Some(list), _) => sig.app(list, tokens.iter().map(qid)),
            _ => qid(&tokens[0]),
        };
        sig.app(self.symbol, [contents])
    }
}
