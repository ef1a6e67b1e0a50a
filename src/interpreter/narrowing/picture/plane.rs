//! The values of two parameters as polygons. Floating point is good enough for a drawing.

use itertools::Itertools;

use crate::constraint::{Expr, Formula, Region, Relation};
use crate::explore::ParameterSet;

pub type Point = [f64; 2];

pub struct Plane {
    pub names: [String; 2],
    /// The square that is shown, on both axes.
    pub range: [f64; 2],
    pub safe: Vec<Vec<Point>>,
    pub reachable: Vec<Vec<Point>>,
    pub is_exact: bool,
}

/// `[a, b, c]` is `ax + by + c <= 0`.
type HalfPlane = [f64; 3];

const TOLERANCE: f64 = 1e-9;

fn excess(&[a, b, c]: &HalfPlane, [x, y]: Point) -> f64 {
    a * x + b * y + c
}

impl Plane {
    /// `None` unless both sets are linear.
    pub fn new(
        names: [String; 2],
        safe: &ParameterSet,
        reachable: &ParameterSet,
        is_exact: bool,
    ) -> Option<Self> {
        let pieces =
            |set: &ParameterSet| set.regions.as_ref()?.iter().map(half_planes).collect::<Option<Vec<_>>>();
        let (safe, reachable) = (pieces(safe)?, pieces(reachable)?);
        let borders: Vec<HalfPlane> =
            safe.iter().chain(&reachable).flatten().copied().chain([[1., 0., 0.], [0., 1., 0.]]).collect();
        let crossings = borders.iter().array_combinations().filter_map(|[a, b]| crossing(a, b));
        // Borders also cross among values that the query rules out, which need not be shown.
        let is_allowed = |&point: &Point| {
            safe.iter()
                .chain(&reachable)
                .any(|piece| piece.iter().all(|half| excess(half, point) <= TOLERANCE))
        };
        let corners = crossings.filter(is_allowed).flatten();
        let (low, high) =
            corners.fold((0_f64, 0_f64), |(low, high), value| (low.min(value), high.max(value)));
        let margin = ((high - low) / 2.).max(4.);
        let range = [if low < 0. { (low - margin).floor() } else { 0. }, (high + margin).ceil()];
        let square =
            vec![[range[0], range[0]], [range[1], range[0]], [range[1], range[1]], [range[0], range[1]]];
        let polygons = |pieces: Vec<Vec<HalfPlane>>| {
            pieces.iter().map(|piece| piece.iter().fold(square.clone(), clip)).collect()
        };
        Some(Plane { names, range, safe: polygons(safe), reachable: polygons(reachable), is_exact })
    }
}

fn half_planes(region: &Region) -> Option<Vec<HalfPlane>> {
    let mut found = Vec::new();
    for constraint in region.constraints() {
        let Formula::Compare(relation, left, right) = constraint.to_formula() else { return None };
        let (terms, constant) = Expr::subtract(*left, *right).linear()?;
        let mut line = [0., 0., constant.to_rbig().to_f64().value()];
        for (unknown, coefficient) in terms {
            line[unknown.index() as usize] = coefficient.to_rbig().to_f64().value();
        }
        if !matches!(relation, Relation::Greater | Relation::AtLeast) {
            found.push(line);
        }
        if !matches!(relation, Relation::Less | Relation::AtMost) {
            found.push(line.map(|value| -value));
        }
    }
    region.is_plain().then_some(found)
}

fn crossing(&[a, b, c]: &HalfPlane, &[d, e, f]: &HalfPlane) -> Option<Point> {
    let determinant = a * e - b * d;
    (determinant != 0.).then(|| [(b * f - c * e) / determinant, (c * d - a * f) / determinant])
}

/// One step of Sutherland and Hodgman's method.
fn clip(polygon: Vec<Point>, half: &HalfPlane) -> Vec<Point> {
    let excess = |point| excess(half, point);
    let is_inside = |point| excess(point) <= TOLERANCE;
    let mut clipped = Vec::new();
    for (&from, &to) in polygon.iter().circular_tuple_windows() {
        clipped.extend(is_inside(from).then_some(from));
        if is_inside(from) != is_inside(to) {
            let share = excess(from) / (excess(from) - excess(to));
            clipped.push([0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis])));
        }
    }
    clipped
}
