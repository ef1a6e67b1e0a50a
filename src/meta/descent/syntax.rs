//! Parsing and printing in a module given as data.

use super::Call;
use crate::meta::down::token;
use crate::meta::fault::{Fault, Outcome, invalid};
use crate::mixfix::{Parsed, PrintOptions, Printer, Readings, token_for_qid};
use crate::syntax::Token;
use crate::term::{Term, poll};

impl Call<'_> {
    pub(super) fn syntax_function(&self) -> Outcome<Option<Term>> {
        let (meta, object) = (&self.level.meta, &self.object);
        let down = || object.down().keeping_shapes();
        Ok(Some(match (self.function, self.args) {
            ("metaParse", [variables, text, goal]) => self.parse_term(variables, text, goal)?,
            ("metaParseStrategy", [variables, text]) => self.parse_strategy(variables, text)?,
            ("metaPrettyPrint", [variables, term, options, concealed]) => {
                let term = down().term(term)?;
                meta.qids(self.print(variables, options, Some(concealed), |printer| printer.tokens(&term))?)
            }
            ("metaPrintToString", [variables, term, options, concealed]) => {
                let term = down().term(term)?;
                meta.string(
                    self.print(variables, options, Some(concealed), |printer| printer.term(&term))?
                        .as_bytes(),
                )
            }
            ("metaPrettyPrintStrategy", [variables, strategy, options]) => {
                let strategy = down().strategy(strategy, &object.theory().strategies)?;
                let grammar = object.grammar(variables)?;
                meta.qids(self.print(variables, options, None, |printer| {
                    printer.strategy_tokens(&strategy, &grammar)
                })?)
            }
            _ => return Ok(None),
        }))
    }

    fn tokens(&self, text: &Term) -> Outcome<Vec<Token>> {
        Ok(self.level.meta.names(text)?.into_iter().map(token_for_qid).map(token).collect())
    }

    fn parse_term(&self, variables: &Term, text: &Term, goal: &Term) -> Outcome<Term> {
        let (meta, sig, up) = (&self.level.meta, self.object.sig(), self.object.up());
        let kind = match meta.view(goal).0 {
            "anyType" => None,
            _ => Some(sig.sorts().kind_of(self.object.down().sort(goal)?)),
        };
        let pair = |parsed: Parsed| up.result("resultPair", parsed.written(), []);
        Ok(match self.object.grammar(variables)?.parser(sig).readings(&self.tokens(text)?, kind) {
            Readings::None(index) => poll().map(|()| meta.make("noParse", [meta.nat(index)]))?,
            Readings::One(only) => pair(only),
            Readings::Two(first, second) => meta.make("ambiguity", [pair(first), pair(second)]),
        })
    }

    fn parse_strategy(&self, variables: &Term, text: &Term) -> Outcome<Term> {
        let (meta, up) = (&self.level.meta, self.object.up());
        match self.object.grammar(variables)?.parser(self.object.sig()).strategy_readings(&self.tokens(text)?)
        {
            Readings::None(index) => Ok(poll().map(|()| meta.make("noStratParse", [meta.nat(index)]))?),
            Readings::One(Some(only)) => Ok(up.strategy(&only)),
            Readings::Two(Some(first), Some(second)) => {
                Ok(meta.make("strategyAmbiguity", [up.strategy(&first), up.strategy(&second)]))
            }
            _ => invalid("the strategy misuses a variable"),
        }
    }

    fn print<T>(
        &self,
        variables: &Term,
        options: &Term,
        concealed: Option<&Term>,
        write: impl FnOnce(Printer) -> T,
    ) -> Outcome<T> {
        let meta = &self.level.meta;
        if meta.elements("printOptions", options).iter().any(|option| meta.view(option).0.is_empty()) {
            return Err(Fault::Unevaluated);
        }
        let has = |option| meta.has("printOptions", options, option);
        let options = PrintOptions {
            mixfix: has("print-mixfix"),
            flat: has("print-flat"),
            with_parens: has("print-with-parens"),
            constants_with_sorts: has("print-with-sorts"),
            number: has("print-number"),
            rational: has("print-rat"),
            format: has("print-format"),
            with_aliases: self.function != "metaPrintToString",
            conceal: true,
            concealed: concealed
                .map_or(Ok(Vec::new()), |set| meta.each("qidSet", set, |qid| meta.name(qid)))?,
            ..PrintOptions::default()
        };
        let variables = self.object.variables(variables)?;
        Ok(write(Printer::new(self.object.sig(), &options).with_variables(&variables)))
    }
}
