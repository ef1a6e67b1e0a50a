//! The key `matrices` of an invariant. A zone is one line of numbers, since there may be a million.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::constraint::dbm::{Bound, UNBOUNDED};
use crate::evidence::Matrices;
use crate::symbolic::automata::{Code, Layout, Rate};
use crate::term::Term;

const NO_BOUND: &str = "_";

#[derive(Serialize, Deserialize)]
pub struct StoredMatrices {
    frame: String,
    clocks: Vec<(usize, Rate)>,
    now: Option<usize>,
    scale: i64,
    terms: Vec<Vec<String>>,
    zones: Vec<String>,
}

fn line((codes, entries): &(Vec<Code>, Vec<Bound>)) -> String {
    let entries = entries
        .iter()
        .format_with(" ", |&entry, write| if entry == UNBOUNDED { write(&NO_BOUND) } else { write(&entry) });
    format!("{} | {entries}", codes.iter().format(" "))
}

fn zone(line: &str) -> Option<(Vec<Code>, Vec<Bound>)> {
    let (codes, entries) = line.split_once('|')?;
    let entry = |text: &str| if text == NO_BOUND { Ok(UNBOUNDED) } else { text.parse() };
    let codes = codes.split_ascii_whitespace().map(str::parse).try_collect().ok()?;
    Some((codes, entries.split_ascii_whitespace().map(entry).try_collect().ok()?))
}

impl StoredMatrices {
    pub fn new(Matrices { layout, terms, zones }: &Matrices, text: &dyn Fn(&Term) -> String) -> Self {
        StoredMatrices {
            frame: text(&layout.frame),
            clocks: layout.clocks.clone(),
            now: layout.now,
            scale: layout.scale,
            terms: terms.iter().map(|field| field.iter().map(text).collect()).collect(),
            zones: zones.iter().map(line).collect(),
        }
    }

    pub fn read(&self, term: &dyn Fn(&str) -> Result<Term, String>) -> Result<Matrices, String> {
        let frame = term(&self.frame)?;
        let terms = |field: &Vec<String>| field.iter().map(|text| term(text)).collect::<Result<_, _>>();
        let zones = self.zones.iter().map(|line| zone(line).ok_or_else(|| format!("`{line}` is not a zone")));
        Ok(Matrices {
            layout: Layout { frame, clocks: self.clocks.clone(), now: self.now, scale: self.scale },
            terms: self.terms.iter().map(terms).try_collect()?,
            zones: zones.try_collect()?,
        })
    }
}
