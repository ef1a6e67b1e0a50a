//! The constants of built-in sorts that have infinitely many.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use dashu_ratio::RBig;

use crate::syntax::Name;

#[derive(Clone, Debug)]
pub enum Literal {
    /// Maude's strings are bytes, in no particular encoding.
    String(Rc<[u8]>),
    /// A quoted identifier, without its quote.
    Qid(Name),
    /// Never NaN.
    Float(f64),
    /// An SMT `Integer` or `Real`; the term's symbol tells which.
    Smt(RBig),
}

impl Literal {
    /// Maude on x86-64 takes a byte as signed, so what is not ASCII comes first.
    pub fn compare_strings(a: &[u8], b: &[u8]) -> Ordering {
        let difference = a.iter().zip(b).find(|(x, y)| x != y);
        difference.map_or(a.len().cmp(&b.len()), |(&x, &y)| (x as i8).cmp(&(y as i8)))
    }

    fn rank(&self) -> u8 {
        match self {
            Literal::String(_) => 0,
            Literal::Qid(_) => 1,
            Literal::Float(_) => 2,
            Literal::Smt(_) => 3,
        }
    }
}

impl Ord for Literal {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Literal::String(a), Literal::String(b)) => Literal::compare_strings(a, b),
            (Literal::Qid(a), Literal::Qid(b)) if a == b => Ordering::Equal,
            (Literal::Qid(a), Literal::Qid(b)) => a.as_str().cmp(b.as_str()),
            (Literal::Float(a), Literal::Float(b)) => a.partial_cmp(b).unwrap_or(Ordering::Equal),
            (Literal::Smt(a), Literal::Smt(b)) => a.cmp(b),
            _ => self.rank().cmp(&other.rank()),
        }
    }
}

impl PartialOrd for Literal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Literal {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Literal {}

impl Hash for Literal {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Literal::String(bytes) => bytes.hash(state),
            Literal::Qid(name) => name.hash(state),
            // Adding zero turns -0.0 into 0.0, which it equals.
            Literal::Float(value) => (value + 0.0).to_bits().hash(state),
            Literal::Smt(value) => value.hash(state),
        }
    }
}
