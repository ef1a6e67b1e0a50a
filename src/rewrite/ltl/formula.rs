//! Formulas of linear temporal logic in negative normal form, read from terms.

use indexmap::IndexSet;

use crate::term::{Special, Term, deep};

/// Operands are the indices of earlier nodes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Node {
    True,
    False,
    /// A proposition, and whether it is to hold.
    Literal(usize, bool),
    Next(usize),
    And(usize, usize),
    Or(usize, usize),
    Until(usize, usize),
    Release(usize, usize),
}

/// Equal subformulas are one node.
#[derive(Default)]
pub struct Formula {
    pub nodes: IndexSet<Node>,
    pub root: usize,
    pub propositions: IndexSet<Term>,
}

impl Formula {
    /// `None` if a negation stands above anything but a proposition. The hooks name the connectives.
    pub fn read(hooks: &Special, term: &Term) -> Option<Self> {
        let mut formula = Formula::default();
        formula.root = formula.add(hooks, term)?;
        Some(formula)
    }

    fn add(&mut self, hooks: &Special, term: &Term) -> Option<usize> {
        let purpose =
            hooks.ops.iter().find(|&&(_, symbol)| symbol == term.symbol()).map(|(name, _)| name.as_str());
        let binary: fn(usize, usize) -> Node = match (purpose, term.args()) {
            (Some("andSymbol"), [_, _, ..]) => Node::And,
            (Some("orSymbol"), [_, _, ..]) => Node::Or,
            (Some("untilSymbol"), [_, _]) => Node::Until,
            (Some("releaseSymbol"), [_, _]) => Node::Release,
            other => {
                let node = match other {
                    (Some("trueSymbol"), _) => Node::True,
                    (Some("falseSymbol"), _) => Node::False,
                    (Some("nextSymbol"), [operand]) => Node::Next(deep(|| self.add(hooks, operand))?),
                    (Some("notSymbol"), [operand]) => {
                        let operand = deep(|| self.add(hooks, operand))?;
                        let Node::Literal(proposition, holds) = self.nodes[operand] else { return None };
                        Node::Literal(proposition, !holds)
                    }
                    _ => Node::Literal(self.propositions.insert_full(term.clone()).0, true),
                };
                return Some(self.nodes.insert_full(node).0);
            }
        };
        let mut left = deep(|| self.add(hooks, &term.args()[0]))?;
        for operand in &term.args()[1..] {
            let right = deep(|| self.add(hooks, operand))?;
            left = self.nodes.insert_full(binary(left, right)).0;
        }
        Some(left)
    }
}
