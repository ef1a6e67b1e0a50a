//! Formulas. The constructors fold constants and flatten `and` and `or`.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::expr::Node;
use crate::constraint::{Domain, Expr, Unknown};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Formula {
    Constant(bool),
    Unknown(Unknown),
    Not(Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Iff(Box<Formula>, Box<Formula>),
    Ite(Box<[Formula; 3]>),
    Compare(Relation, Box<Expr>, Box<Expr>),
    /// Built by [`Formula::exists`] alone, which gives the variables names that cannot be captured.
    Exists(Vec<Unknown>, Box<Formula>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Relation {
    Equal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

/// What a term of an SMT sort stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Bool(Formula),
    Number(Expr),
}

impl Relation {
    /// Whether the relation holds of two numbers that compare in this way.
    pub(in crate::constraint) fn admits(self, order: Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::AtLeast => order.is_ge(),
        }
    }

    /// The relation with its sides exchanged.
    pub(in crate::constraint) fn flipped(self) -> Self {
        match self {
            Self::Equal => Self::Equal,
            Self::Less => Self::Greater,
            Self::AtMost => Self::AtLeast,
            Self::Greater => Self::Less,
            Self::AtLeast => Self::AtMost,
        }
    }

    /// The relations of which exactly one holds when this one does not.
    pub(in crate::constraint) fn complement(self) -> &'static [Self] {
        match self {
            Self::Equal => &[Self::Less, Self::Greater],
            Self::Less => &[Self::AtLeast],
            Self::AtMost => &[Self::Greater],
            Self::Greater => &[Self::AtMost],
            Self::AtLeast => &[Self::Less],
        }
    }

    pub(in crate::constraint) fn is_strict(self) -> bool {
        matches!(self, Self::Less | Self::Greater)
    }

    /// Whether the right side is an upper bound of the left, and no lower bound.
    pub(in crate::constraint) fn is_upper(self) -> bool {
        matches!(self, Self::Less | Self::AtMost)
    }
}

impl Value {
    /// `None` if the two are not of one type.
    pub fn choice(condition: Formula, then: Self, otherwise: Self) -> Option<Self> {
        match (then, otherwise) {
            (Self::Bool(a), Self::Bool(b)) => {
                let unless = Formula::and(vec![Formula::not(condition.clone()), b]);
                Some(Self::Bool(Formula::or(vec![Formula::and(vec![condition, a]), unless])))
            }
            (Self::Number(a), Self::Number(b)) => Some(Self::Number(Expr::ite(condition, a, b))),
            _ => None,
        }
    }

    pub fn substitute(&self, image: &dyn Fn(Unknown) -> Option<Value>) -> Self {
        match self {
            Self::Bool(formula) => Self::Bool(formula.substitute(image)),
            Self::Number(expr) => Self::Number(expr.substitute(image)),
        }
    }

    pub fn for_each_unknown(&self, visit: &mut dyn FnMut(Unknown)) {
        match self {
            Self::Bool(formula) => formula.for_each_unknown(visit),
            Self::Number(expr) => expr.walk(&mut |node| node.as_unknown().into_iter().for_each(&mut *visit)),
        }
    }

    pub fn of(unknown: Unknown) -> Self {
        match unknown.domain() {
            Domain::Boolean => Self::Bool(Formula::Unknown(unknown)),
            Domain::Real | Domain::Integer => Self::Number(Expr::Unknown(unknown)),
        }
    }
}

impl Formula {
    pub const TRUE: Self = Self::Constant(true);
    pub const FALSE: Self = Self::Constant(false);

    pub fn of(unknown: Unknown) -> Self {
        debug_assert_eq!(unknown.domain(), Domain::Boolean);
        Self::Unknown(unknown)
    }

    pub fn and(parts: Vec<Self>) -> Self {
        Self::junction(true, parts)
    }

    pub fn or(parts: Vec<Self>) -> Self {
        Self::junction(false, parts)
    }

    /// The conjunction when `neutral` is true, else the disjunction.
    pub(in crate::constraint) fn junction(neutral: bool, parts: Vec<Self>) -> Self {
        let mut flat = Vec::new();
        for part in parts {
            match (part, neutral) {
                (Self::Constant(value), _) if value == neutral => {}
                (absorbing @ Self::Constant(_), _) => return absorbing,
                (Self::And(inner), true) | (Self::Or(inner), false) if flat.is_empty() => flat = inner,
                (Self::And(inner), true) | (Self::Or(inner), false) => flat.extend(inner),
                (other, _) => flat.push(other),
            }
        }
        match flat.len() {
            0 | 1 => flat.pop().unwrap_or(Self::Constant(neutral)),
            _ if neutral => Self::And(flat),
            _ => Self::Or(flat),
        }
    }

    pub fn not(formula: Self) -> Self {
        match formula {
            Self::Constant(value) => Self::Constant(!value),
            Self::Not(inner) => *inner,
            _ => Self::Not(Box::new(formula)),
        }
    }

    /// The formula itself when `positive`, else its negation.
    pub(in crate::constraint) fn signed(positive: bool, formula: Self) -> Self {
        if positive { formula } else { Self::not(formula) }
    }

    pub(in crate::constraint) fn iff(left: Self, right: Self) -> Self {
        match (left, right) {
            (Self::Constant(value), other) | (other, Self::Constant(value)) => Self::signed(value, other),
            (left, right) if left == right => Self::TRUE,
            (left, right) => Self::Iff(Box::new(left), Box::new(right)),
        }
    }

    pub(in crate::constraint) fn ite(condition: Self, then: Self, otherwise: Self) -> Self {
        match condition {
            Self::Constant(true) => then,
            Self::Constant(false) => otherwise,
            _ => Self::Ite(Box::new([condition, then, otherwise])),
        }
    }

    pub fn compare(left: Expr, relation: Relation, right: Expr) -> Self {
        match (left.as_constant(), right.as_constant()) {
            (Some(left), Some(right)) => Self::Constant(relation.admits(left.cmp(right))),
            _ if left == right => Self::Constant(!relation.is_strict()),
            _ if relation == Relation::Equal => Self::Compare(relation, Box::new(left), Box::new(right)),
            _ => Self::compare_extremes(left, relation, right),
        }
    }

    /// `t <= min(a, b)` is the convex `t <= a and t <= b`, which a split on the least would hide.
    fn compare_extremes(left: Expr, relation: Relation, right: Expr) -> Self {
        if let Some((is_least, members)) = right.as_extreme() {
            let each =
                members.into_iter().map(|member| Self::compare(left.clone(), relation, member.clone()));
            return Self::junction(is_least == relation.is_upper(), each.collect());
        }
        if left.as_extreme().is_some() {
            return Self::compare_extremes(right, relation.flipped(), left);
        }
        Self::Compare(relation, Box::new(left), Box::new(right))
    }

    pub fn equal(left: &Value, right: &Value) -> Self {
        match (left, right) {
            (Value::Bool(left), Value::Bool(right)) => Self::iff(left.clone(), right.clone()),
            (Value::Number(left), Value::Number(right)) => {
                Self::compare(left.clone(), Relation::Equal, right.clone())
            }
            _ => Self::FALSE,
        }
    }

    /// Binds `unknowns`. They are numbered by first occurrence, above every variable bound inside,
    /// so formulas that differ only in those names come out equal.
    pub fn exists(unknowns: Vec<Unknown>, body: Self) -> Self {
        let mut occurring = Vec::new();
        let mut first_index = 0;
        body.walk(&mut |node| match (node, node.as_unknown()) {
            (Node::Formula(Self::Exists(inner, _)), _) => {
                first_index = inner.iter().fold(first_index, |next, bound| next.max(bound.index() + 1));
            }
            (_, Some(unknown)) if unknowns.contains(&unknown) && !occurring.contains(&unknown) => {
                occurring.push(unknown);
            }
            _ => {}
        });
        if occurring.is_empty() {
            return body;
        }
        let bound: Vec<_> = occurring
            .iter()
            .zip(first_index..)
            .map(|(old, index)| Unknown::bound(index, old.domain()))
            .collect();
        let body = body.rename(&|old| occurring.iter().position(|&o| o == old).map_or(old, |at| bound[at]));
        Self::Exists(bound, Box::new(body))
    }

    /// Renames the free unknowns.
    pub fn rename(&self, map: &dyn Fn(Unknown) -> Unknown) -> Self {
        self.substitute(&|unknown| (!unknown.is_bound()).then(|| Value::of(map(unknown))))
    }

    /// Replaces the unknowns for which `image` has a value.
    pub fn substitute(&self, image: &dyn Fn(Unknown) -> Option<Value>) -> Self {
        let each = |parts: &[Self]| parts.iter().map(|part| part.substitute(image)).collect();
        match self {
            Self::Constant(_) => self.clone(),
            Self::Unknown(unknown) => match image(*unknown) {
                Some(Value::Bool(formula)) => formula,
                _ => self.clone(),
            },
            Self::Not(inner) => Self::not(inner.substitute(image)),
            Self::And(parts) => Self::and(each(parts)),
            Self::Or(parts) => Self::or(each(parts)),
            Self::Iff(left, right) => Self::iff(left.substitute(image), right.substitute(image)),
            Self::Ite(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|part| part.substitute(image));
                Self::ite(condition, then, otherwise)
            }
            Self::Compare(relation, left, right) => {
                Self::compare(left.substitute(image), *relation, right.substitute(image))
            }
            Self::Exists(bound, body) => {
                match body.substitute(&|unknown| if unknown.is_bound() { None } else { image(unknown) }) {
                    constant @ Self::Constant(_) => constant,
                    body => Self::Exists(bound.clone(), Box::new(body)),
                }
            }
        }
    }

    /// Visits every occurrence of a free unknown.
    pub fn for_each_unknown(&self, visit: &mut dyn FnMut(Unknown)) {
        self.walk(&mut |node| node.as_unknown().filter(|u| !u.is_bound()).into_iter().for_each(&mut *visit));
    }

    /// The free unknowns, in order and once each.
    pub fn unknowns(&self) -> Vec<Unknown> {
        let mut found = Vec::new();
        self.for_each_unknown(&mut |unknown| found.push(unknown));
        found.sort_unstable();
        found.dedup();
        found
    }

    pub fn mentions(&self, unknown: Unknown) -> bool {
        self.any(|node| node.as_unknown() == Some(unknown))
    }

    pub(in crate::constraint) fn any(&self, test: impl Fn(Node<'_>) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |node| found |= test(node));
        found
    }

    /// Visits this formula and everything inside it.
    pub(in crate::constraint) fn walk<'a>(&'a self, visit: &mut dyn FnMut(Node<'a>)) {
        visit(Node::Formula(self));
        match self {
            Self::Constant(_) | Self::Unknown(_) => {}
            Self::Not(inner) | Self::Exists(_, inner) => inner.walk(visit),
            Self::And(parts) | Self::Or(parts) => parts.iter().for_each(|part| part.walk(visit)),
            Self::Ite(parts) => parts.iter().for_each(|part| part.walk(visit)),
            Self::Iff(left, right) => {
                left.walk(visit);
                right.walk(visit);
            }
            Self::Compare(_, left, right) => {
                left.walk(visit);
                right.walk(visit);
            }
        }
    }
}
