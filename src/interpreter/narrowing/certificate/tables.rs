//! The key `tables` of an invariant. A zone is one line of numbers, which is far quicker to read than a term.

use dashu_ratio::RBig;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::format::{Read, Reader, Writer};
use crate::constraint::{Domain, Expr, Formula, Linear, Rational, Relation, Unknown};
use crate::evidence::Table;

const SIGNS: [(Relation, &str); 5] = [
    (Relation::Equal, "="),
    (Relation::Less, "<"),
    (Relation::AtMost, "<="),
    (Relation::Greater, ">"),
    (Relation::AtLeast, ">="),
];

#[derive(Serialize, Deserialize)]
pub struct StoredTable {
    terms: Vec<String>,
    vars: Vec<String>,
    zones: Vec<String>,
}

/// `None` unless it is a linear comparison.
fn row(formula: &Formula) -> Option<String> {
    let Formula::Compare(relation, left, right) = formula else { return None };
    let Linear { terms, constant } = Linear::of(left)?.minus(&Linear::of(right)?);
    let sum =
        terms.iter().map(|(unknown, factor)| format!("{}*{}", factor.to_rbig(), unknown.index())).join(" ");
    Some(format!("{sum} {} {}", SIGNS.iter().find(|sign| sign.0 == *relation)?.1, (-constant).to_rbig()))
}

fn line(zone: &Formula) -> Option<String> {
    let rows = match zone {
        Formula::Constant(true) => &[],
        Formula::And(rows) => &rows[..],
        _ => std::slice::from_ref(zone),
    };
    Some(rows.iter().map(row).collect::<Option<Vec<_>>>()?.join(", "))
}

fn number(text: &str) -> Option<Rational> {
    let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
    let denominator = denominator.parse().ok().filter(|it| *it != Default::default())?;
    Some(RBig::from_parts(numerator.parse().ok()?, denominator).into())
}

fn comparison(row: &str) -> Option<Formula> {
    let mut words = row.split_ascii_whitespace();
    let (bound, sign) = (number(words.next_back()?)?, words.next_back()?);
    let add = |sum: Linear, word: &str| {
        let (factor, index) = word.split_once('*')?;
        Some(sum.plus(&number(factor)?, &Linear::unknown(Unknown::new(index.parse().ok()?, Domain::Real))))
    };
    let sum = words.try_fold(Linear::constant(Rational::ZERO), add)?;
    Some(Formula::compare(
        sum.to_expr(Domain::Real),
        SIGNS.iter().find(|own| own.1 == sign)?.0,
        Expr::constant(bound),
    ))
}

impl StoredTable {
    /// A zone that is no conjunction of linear comparisons is left out, and the check will miss it.
    pub fn new(table: &Table, writer: &Writer) -> Self {
        StoredTable {
            terms: table.terms.iter().map(|term| writer.term(term)).collect(),
            vars: table.vars.iter().map(|&var| writer.term(&writer.sig.var(var))).collect(),
            zones: table.zones.iter().filter_map(line).collect(),
        }
    }

    pub fn read(&self, reader: &Reader) -> Read<Table> {
        let (terms, writer) = (reader.terms(&self.terms)?, Writer::new(reader.0.module.signature()));
        let named = terms
            .iter()
            .flat_map(|term| term.var_occurrences())
            .map(|var| (writer.term(&writer.sig.var(var)), var))
            .collect_vec();
        let var = |text: &String| {
            named.iter().find(|(name, _)| name == text).map_or_else(|| reader.var(text), |it| Ok(it.1))
        };
        let zone = |line: &String| {
            let rows = line.split(',').filter(|row| !row.trim().is_empty()).map(comparison);
            rows.collect::<Option<_>>().map(Formula::and).ok_or_else(|| format!("`{line}` is not a zone"))
        };
        Ok(Table {
            terms,
            vars: self.vars.iter().map(var).try_collect()?,
            zones: self.zones.iter().map(zone).try_collect()?,
        })
    }
}
