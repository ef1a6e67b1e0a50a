//! Formulas over the unknowns of a step, as unions of zones over its *vertices*.
//!
//! Vertex 0 is zero, and the clocks of the source come next. Each further vertex stands for a number that the step chooses.
//! A comparison that is no bound on a difference of vertices is taken to hold, and so is its negation. That only adds steps.

use std::cell::Cell;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::constraint::dbm::{self, Dbm, Difference};
use crate::constraint::{Domain, Expr, Formula, Linear, Rational, Relation, Unknown};
use crate::symbolic::automata::{Fit, in_units, require};
use crate::term::{deep, poll};

const MAX_PIECES: usize = 256;

/// Merging tries each pair, so it is not tried on more pieces than this.
const MAX_MERGED: usize = 24;

/// A zone, and the bounds that it was made of. Its matrix also has all that follows from those.
#[derive(Clone)]
pub struct Piece {
    pub atoms: Vec<Difference>,
    zone: Dbm,
}

/// Where an expression has one linear value.
pub type Branch = (Piece, Linear);

/// What an unknown of a step is, over the vertices. Of one without a meaning nothing is known.
#[derive(Clone)]
pub enum Meaning {
    Truth(bool),
    Sum(Linear),
    /// The factor times the lesser of a clock and its cap.
    Capped {
        clock: usize,
        cap: Rational,
        factor: Rational,
    },
}

pub struct Space {
    pub meanings: FxHashMap<Unknown, Meaning>,
    /// The number of vertices.
    pub width: usize,
    /// How many units make 1.
    pub scale: i64,
    /// Whether all vertices are whole numbers.
    pub is_whole: bool,
    /// Whether a comparison was taken to hold.
    pub is_loose: Cell<bool>,
}

enum Atom {
    Truth(bool),
    Bound(Difference),
    Other,
}

pub fn vertex(index: usize) -> Linear {
    match index {
        0 => Linear::constant(Rational::ZERO),
        _ => Linear::unknown(Unknown::new(index as u32, Domain::Real)),
    }
}

impl Piece {
    fn and(mut self, atom: Difference) -> Option<Piece> {
        if !self.zone.entails(atom) {
            self.atoms.retain(|own| (own.plus, own.minus) != (atom.plus, atom.minus));
            self.atoms.push(atom);
        }
        self.zone.constrain(atom).then_some(self)
    }

    pub fn entails(&self, atom: Difference) -> bool {
        self.zone.entails(atom)
    }

    /// The one piece that their union is, if it is convex. It has those of their bounds that all of them keep (Bemporad,
    /// Fukuda and Torrisi, *Convexity recognition of the union of polyhedra*).
    fn envelope(pieces: &[&Piece]) -> Fit<Option<Piece>> {
        let all = Piece { atoms: Vec::new(), zone: Dbm::unbounded(pieces[0].zone.dimension()) };
        let atoms = pieces.iter().flat_map(|piece| &piece.atoms).copied();
        let mut shared = atoms.filter(|&atom| pieces.iter().all(|piece| piece.entails(atom)));
        let Some(envelope) = shared.try_fold(all, Piece::and) else { return Ok(None) };
        Ok(envelope.zone.is_within_union(pieces, |piece| &piece.zone)?.then_some(envelope))
    }
}

/// A split on the least of some timers would otherwise leave guards on their differences.
fn merged(mut pieces: Vec<Piece>) -> Fit<Vec<Piece>> {
    require(pieces.len() <= MAX_PIECES)?;
    if !(2..=MAX_MERGED).contains(&pieces.len()) {
        return Ok(pieces);
    }
    if let Some(whole) = Piece::envelope(&pieces.iter().collect_vec())? {
        return Ok(vec![whole]);
    }
    if pieces.len() == 2 {
        return Ok(pieces);
    }
    let mut kept: Vec<Piece> = Vec::new();
    'pieces: while let Some(piece) = pieces.pop() {
        for at in 0..kept.len() {
            if let Some(both) = Piece::envelope(&[&piece, &kept[at]])? {
                kept.swap_remove(at);
                pieces.push(both);
                continue 'pieces;
            }
        }
        kept.push(piece);
    }
    Ok(kept)
}

impl Space {
    pub fn all(&self) -> Piece {
        Piece { atoms: Vec::new(), zone: Dbm::unbounded(self.width) }
    }

    /// The part of a piece where the formula has this truth value.
    pub fn restrict(&self, piece: Piece, formula: &Formula, truth: bool) -> Fit<Vec<Piece>> {
        poll()?;
        let choice = |piece: Piece, test: &Formula, then: (&Formula, bool), otherwise: (&Formula, bool)| {
            let first = self.restrict_all(piece.clone(), [(test, true), then])?;
            merged([first, self.restrict_all(piece, [(test, false), otherwise])?].concat())
        };
        deep(|| match formula {
            Formula::Constant(own) => Ok(Vec::from_iter((*own == truth).then_some(piece))),
            Formula::Not(inner) => self.restrict(piece, inner, !truth),
            Formula::And(parts) | Formula::Or(parts) if matches!(formula, Formula::And(_)) == truth => {
                // Plain bounds rule out cases of the others.
                let (plain, others): (Vec<_>, Vec<_>) = parts.iter().partition(|part| self.is_plain(part));
                self.restrict_all(piece, plain.into_iter().chain(others).map(|part| (part, truth)))
            }
            Formula::And(parts) | Formula::Or(parts) => {
                let alternatives = parts.iter().map(|part| self.restrict(piece.clone(), part, truth));
                merged(alternatives.flatten_ok().try_collect()?)
            }
            Formula::Iff(left, right) => choice(piece, left, (right, truth), (right, !truth)),
            Formula::Ite(parts) => choice(piece, &parts[0], (&parts[1], truth), (&parts[2], truth)),
            Formula::Compare(relation, left, right) => {
                let difference = Expr::subtract((**left).clone(), (**right).clone());
                let Some(branches) = self.branches(&piece, &difference)? else {
                    return Ok(vec![self.loosely(piece)]);
                };
                let parts = branches.into_iter().map(|branch| self.compare(branch, *relation, truth));
                merged(parts.flatten_ok().try_collect()?)
            }
            Formula::Unknown(unknown) => Ok(match self.meanings.get(unknown) {
                Some(Meaning::Truth(own)) => Vec::from_iter((*own == truth).then_some(piece)),
                _ => vec![self.loosely(piece)],
            }),
            Formula::Exists(..) => Ok(vec![self.loosely(piece)]),
        })
    }

    fn restrict_all<'f>(
        &self,
        piece: Piece,
        formulas: impl IntoIterator<Item = (&'f Formula, bool)>,
    ) -> Fit<Vec<Piece>> {
        formulas.into_iter().try_fold(vec![piece], |pieces, (formula, truth)| {
            let parts = pieces.into_iter().map(|piece| self.restrict(piece, formula, truth));
            let parts: Vec<Piece> = parts.flatten_ok().try_collect()?;
            require(parts.len() <= MAX_PIECES).map(|()| parts)
        })
    }

    fn is_plain(&self, formula: &Formula) -> bool {
        match formula {
            Formula::Not(inner) => self.is_plain(inner),
            Formula::Compare(_, left, right) => self.linear(left).is_some() && self.linear(right).is_some(),
            _ => false,
        }
    }

    fn loosely(&self, piece: Piece) -> Piece {
        self.is_loose.set(true);
        piece
    }

    /// Where the sum stands to zero in this relation, or does not.
    fn compare(&self, (piece, sum): Branch, relation: Relation, truth: bool) -> Fit<Vec<Piece>> {
        let below = |piece, is_strict| self.below_zero(piece, &sum, is_strict);
        let above = |piece, is_strict| self.below_zero(piece, &sum.times(&Rational::MINUS_ONE), is_strict);
        Ok(Vec::from_iter(match (relation, truth) {
            (Relation::Less, true) | (Relation::AtLeast, false) => below(piece, true)?,
            (Relation::AtMost, true) | (Relation::Greater, false) => below(piece, false)?,
            (Relation::Greater, true) | (Relation::AtMost, false) => above(piece, true)?,
            (Relation::AtLeast, true) | (Relation::Less, false) => above(piece, false)?,
            (Relation::Equal, true) => below(piece, false)?.map_or(Ok(None), |piece| above(piece, false))?,
            (Relation::Equal, false) => {
                return Ok(below(piece.clone(), true)?.into_iter().chain(above(piece, true)?).collect());
            }
        }))
    }

    fn below_zero(&self, piece: Piece, sum: &Linear, is_strict: bool) -> Fit<Option<Piece>> {
        Ok(match self.atom(sum, is_strict)? {
            Atom::Truth(truth) => truth.then_some(piece),
            Atom::Bound(atom) => piece.and(atom),
            Atom::Other => Some(self.loosely(piece)),
        })
    }

    /// Whether the sum is nowhere in the piece above zero.
    pub fn is_at_most_zero(&self, piece: &Piece, sum: &Linear) -> Fit<bool> {
        Ok(match self.atom(sum, false)? {
            Atom::Truth(truth) => truth,
            Atom::Bound(atom) => piece.entails(atom),
            Atom::Other => false,
        })
    }

    pub fn is_zero(&self, piece: &Piece, sum: &Linear) -> Fit<bool> {
        Ok(self.is_at_most_zero(piece, sum)?
            && self.is_at_most_zero(piece, &sum.times(&Rational::MINUS_ONE))?)
    }

    /// That the sum is below zero, or at most zero.
    fn atom(&self, Linear { terms, constant }: &Linear, is_strict: bool) -> Fit<Atom> {
        let (first, second, factor) = match &terms[..] {
            [] => return Ok(Atom::Truth(constant.is_negative() || (constant.is_zero() && !is_strict))),
            [(only, factor)] => (only.index(), 0, factor),
            [(first, factor), (second, other)] if *factor == -other => {
                (first.index(), second.index(), factor)
            }
            _ => return Ok(Atom::Other),
        };
        let (plus, minus) = if factor.is_positive() { (first, second) } else { (second, first) };
        let limit = in_units(&(-constant / factor.abs()), self.scale, self.width)?;
        Ok(Atom::Bound(Difference {
            plus: plus as usize,
            minus: minus as usize,
            bound: dbm::bound(limit, is_strict),
        }))
    }

    /// `None` unless the expression has one linear value everywhere.
    pub fn linear(&self, expr: &Expr) -> Option<Linear> {
        let constant = |expr: &Expr| {
            let sum = self.linear(expr).filter(|sum| sum.terms.is_empty())?;
            let domain = if sum.constant.is_integer() { expr.domain() } else { Domain::Real };
            Some(Expr::Constant(sum.constant, domain))
        };
        match expr {
            Expr::Constant(value, _) => Some(Linear::constant(value.clone())),
            Expr::Unknown(unknown) => match self.meanings.get(unknown)? {
                Meaning::Sum(sum) => Some(sum.clone()),
                Meaning::Truth(_) | Meaning::Capped { .. } => None,
            },
            Expr::Sum(summands) => summands
                .iter()
                .try_fold(vertex(0), |sum, summand| Some(sum.plus(&Rational::ONE, &self.linear(summand)?))),
            Expr::Scale(factor, inner) => Some(self.linear(inner)?.times(factor)),
            Expr::ToReal(inner) => self.linear(inner),
            Expr::Floor(inner) => self.floor(self.linear(inner)?),
            Expr::Binary(operation, left, right) => {
                Linear::of(&Expr::binary(*operation, constant(left)?, constant(right)?))
            }
            Expr::Ite(..) => None,
        }
    }

    fn floor(&self, Linear { terms, constant }: Linear) -> Option<Linear> {
        let is_whole = terms.iter().all(|(_, factor)| self.is_whole && factor.is_integer());
        is_whole.then(|| Linear { terms, constant: constant.floor() })
    }

    /// The linear values of an expression in a piece. `None` if it has others.
    pub fn branches(&self, piece: &Piece, expr: &Expr) -> Fit<Option<Vec<Branch>>> {
        if let Some(sum) = self.linear(expr) {
            return Ok(Some(vec![(piece.clone(), sum)]));
        }
        let mut found = Vec::new();
        match expr {
            Expr::Unknown(unknown) => {
                let Some(Meaning::Capped { clock, cap, factor }) = self.meanings.get(unknown) else {
                    return Ok(None);
                };
                let cap = Linear::constant(cap.clone());
                let running = self.below_zero(piece.clone(), &vertex(*clock).minus(&cap), true)?;
                let stopped = self.below_zero(piece.clone(), &cap.clone().minus(&vertex(*clock)), false)?;
                found.extend(running.map(|piece| (piece, vertex(*clock).times(factor))));
                found.extend(stopped.map(|piece| (piece, cap.times(factor))));
            }
            Expr::ToReal(inner) => return self.branches(piece, inner),
            Expr::Scale(factor, inner) => {
                let Some(own) = self.branches(piece, inner)? else { return Ok(None) };
                found.extend(own.into_iter().map(|(piece, sum)| (piece, sum.times(factor))));
            }
            Expr::Ite(test, then, otherwise) => {
                for (arm, truth) in [(then, true), (otherwise, false)] {
                    for part in self.restrict(piece.clone(), test, truth)? {
                        let Some(own) = deep(|| self.branches(&part, arm))? else { return Ok(None) };
                        found.extend(own);
                    }
                }
            }
            Expr::Sum(summands) => {
                found.push((piece.clone(), vertex(0)));
                for summand in summands {
                    for (part, sum) in std::mem::take(&mut found) {
                        let Some(own) = self.branches(&part, summand)? else { return Ok(None) };
                        found.extend(
                            own.into_iter().map(|(piece, more)| (piece, more.plus(&Rational::ONE, &sum))),
                        );
                    }
                    require(found.len() <= MAX_PIECES)?;
                }
            }
            Expr::Floor(inner) => {
                let Some(own) = self.branches(piece, inner)? else { return Ok(None) };
                for (piece, sum) in own {
                    let Some(floor) = self.floor(sum) else { return Ok(None) };
                    found.push((piece, floor));
                }
            }
            Expr::Constant(..) | Expr::Binary(..) => return Ok(None),
        }
        require(found.len() <= MAX_PIECES).map(|()| Some(found))
    }
}
