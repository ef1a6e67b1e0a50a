//! The rules that may fire in a state, each found by one of its tests.

use super::{Code, Network, Rule};

#[derive(Default)]
pub struct Index {
    untested: Vec<usize>,
    /// Fields, each with the rules by code.
    tested: Vec<(usize, Vec<Vec<usize>>)>,
}

impl Index {
    pub fn new(network: &Network, includes: impl Fn(&Rule) -> bool) -> Self {
        let mut index = Index::default();
        for (number, rule) in network.rules.iter().enumerate().filter(|(_, rule)| includes(rule)) {
            let Some(&(field, code)) = rule.tests.iter().max_by_key(|test| network.count_of_codes(test.0))
            else {
                index.untested.push(number);
                continue;
            };
            let at = index.tested.iter().position(|(own, _)| *own == field).unwrap_or_else(|| {
                index.tested.push((field, vec![Vec::new(); network.count_of_codes(field)]));
                index.tested.len() - 1
            });
            index.tested[at].1[code as usize].push(number);
        }
        index
    }

    #[inline]
    pub fn rules<'a>(&'a self, codes: &'a [Code]) -> impl Iterator<Item = usize> + 'a {
        let tested = self.tested.iter().filter_map(|(field, rules)| rules.get(codes[*field] as usize));
        tested.flatten().chain(&self.untested).copied()
    }
}
