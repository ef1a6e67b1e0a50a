//! The primal algorithm for Hilbert bases (Bruns, Ichim and Söger, "The power of pyramid decomposition in Normaliz",
//! 2016, reviews it).
//!
//! The rational solutions form a cone, which is cut into simplicial ones. A whole solution in such a cone is a sum of
//! its rays and of a point of the half-open parallelotope that they span, so the minimal ones are among those. The
//! steps follow the volume of the cone, and not the size of the numbers.

use std::collections::BTreeSet;

use dashu_base::{Abs, Gcd, RemEuclid};
use dashu_int::IBig;
use itertools::Itertools;

use super::{Budget, Vector};
use crate::term::deep;

pub fn minimal_solutions(rows: &[Vector], width: usize, budget: &mut Budget) -> Option<Vec<Vector>> {
    let mut rays = rows.iter().try_fold(units(width), |rays, row| cut(rays, row, budget))?;
    // Coefficients are chosen from the last ray on, so those that the bound on the first entry confines go last.
    rays.sort();
    let mut points = BTreeSet::from_iter(rays.iter().filter(|ray| ray[0] <= IBig::ONE).cloned());
    triangulate(&rays.iter().collect_vec(), &mut Vec::new(), budget, &mut |simplex, budget| {
        Parallelotope::new(simplex.iter().copied().sorted().collect(), budget)?.collect(&mut points, budget)
    })?;

    // In this order a vector comes after all its parts. Of two with a first entry of 1, neither is part of the other
    // unless their difference, whose first entry is 0, is a solution and a part too.
    let mut minimal: Vec<Vector> = Vec::new();
    for point in points.into_iter().filter(|point| point.iter().any(|entry| !entry.is_zero())) {
        let homogeneous = &minimal[..minimal.partition_point(|known| known[0].is_zero())];
        budget.spend(1 + homogeneous.len() / 16)?;
        if !homogeneous.iter().any(|known| is_below(known, &point)) {
            minimal.push(point);
        }
    }
    Some(minimal)
}

/// From the extreme rays of some equations to those that also solve `row`. They are the solutions of minimal support.
fn cut(rays: Vec<Vector>, row: &Vector, budget: &mut Budget) -> Option<Vec<Vector>> {
    let values = rays.iter().map(|ray| product(row, ray)).collect_vec();
    let with_sign = |sign| (0..rays.len()).filter(|&i| values[i].cmp(&IBig::ZERO) == sign).collect_vec();
    let [below, on, above] = [-1, 0, 1].map(|sign: i8| with_sign(sign.cmp(&0)));
    let mut kept = on.into_iter().map(|i| rays[i].clone()).collect_vec();
    for (&i, &j) in above.iter().cartesian_product(&below) {
        budget.spend(1 + rays.len() / 16)?;
        let sum: Vector =
            rays[i].iter().zip(&rays[j]).map(|(a, b)| b * &values[i] - a * &values[j]).collect();
        let lies_within =
            |ray: &&Vector| ray.iter().zip(&sum).all(|(own, its)| own.is_zero() || !its.is_zero());
        if rays.iter().filter(lies_within).count() == 2 {
            let entries = sum.iter().filter(|entry| !entry.is_zero());
            let divisor = entries.fold(IBig::ZERO, |divisor, entry| divisor.gcd(entry).into());
            kept.push(sum.iter().map(|entry| entry / &divisor).collect());
        }
    }
    Some(kept)
}

/// Joins `apexes` to each simplex of a face: the first ray is joined to those of each facet that lacks it.
fn triangulate<'r>(
    face: &[&'r Vector],
    apexes: &mut Vec<&'r Vector>,
    budget: &mut Budget,
    each: &mut dyn FnMut(&[&Vector], &mut Budget) -> Option<()>,
) -> Option<()> {
    let Some(&apex) = face.first() else { return each(apexes, budget) };
    budget.spend(face.len() * apex.len())?;
    let where_zero =
        |column: usize| (0..face.len()).filter(|&i| face[i][column].is_zero()).collect::<BTreeSet<_>>();
    let faces = (0..apex.len()).map(where_zero).filter(|part| part.len() < face.len()).unique().collect_vec();
    let is_facet =
        |part: &&BTreeSet<usize>| faces.iter().all(|other| other == *part || !other.is_superset(part));
    apexes.push(apex);
    for facet in faces.iter().filter(is_facet).filter(|facet| !facet.contains(&0)) {
        deep(|| triangulate(&facet.iter().map(|&i| face[i]).collect_vec(), apexes, budget, each))?;
    }
    apexes.pop();
    Some(())
}

/// The combinations of independent rays with coefficients in `[0, 1)`.
struct Parallelotope<'r> {
    rays: Vec<&'r Vector>,
    /// An upper triangular matrix with a positive diagonal. A combination is whole exactly if this matrix takes its
    /// coefficients to whole numbers.
    triangle: Vec<Vector>,
    /// The determinant, and so a denominator of all such coefficients.
    volume: IBig,
}

impl<'r> Parallelotope<'r> {
    /// Euclid's algorithm on the rows of the matrix whose columns are the rays.
    fn new(rays: Vec<&'r Vector>, budget: &mut Budget) -> Option<Self> {
        let row = |entry: usize| rays.iter().map(|ray| ray[entry].clone()).collect();
        let mut rows: Vec<Vector> = (0..rays.first().map_or(0, |ray| ray.len())).map(row).collect();
        for column in 0..rays.len() {
            let (done, below) = rows.split_at_mut(column + 1);
            let pivot = &mut done[column];
            for row in below {
                while !row[column].is_zero() {
                    budget.spend(1)?;
                    let times = &pivot[column] / &row[column];
                    pivot.iter_mut().zip(&*row).for_each(|(own, its)| *own -= its * &times);
                    std::mem::swap(pivot, row);
                }
            }
            let sign = pivot[column].signum();
            pivot.iter_mut().for_each(|entry| *entry *= &sign);
        }
        rows.truncate(rays.len());
        let volume = rows.iter().enumerate().map(|(i, row)| (&row[i]).abs()).product();
        Some(Parallelotope { rays, triangle: rows, volume })
    }

    /// Adds the whole points whose first entry is at most 1.
    fn collect(&self, points: &mut BTreeSet<Vector>, budget: &mut Budget) -> Option<()> {
        self.choose(&mut vec![IBig::ZERO; self.rays.len()], self.rays.len(), points, budget)
    }

    /// Tries each value for the `open` first numerators, which are zero before and after.
    fn choose(
        &self,
        numerators: &mut Vector,
        open: usize,
        points: &mut BTreeSet<Vector>,
        budget: &mut Budget,
    ) -> Option<()> {
        budget.spend(1)?;
        let scaled = |numerators: &Vector, entry: usize| -> IBig {
            self.rays.iter().zip(numerators).map(|(ray, numerator)| &ray[entry] * numerator).sum()
        };
        let Some(last) = open.checked_sub(1) else {
            let width = self.rays.first().map_or(0, |ray| ray.len());
            points.insert((0..width).map(|entry| scaled(numerators, entry) / &self.volume).collect());
            return Some(());
        };
        let row = &self.triangle[last];
        let stride = &self.volume / &row[last];
        numerators[last] = (-product(row, numerators) / &row[last]).rem_euclid(&stride).into();
        while numerators[last] < self.volume && scaled(numerators, 0) <= self.volume {
            deep(|| self.choose(numerators, last, points, budget))?;
            numerators[last] += &stride;
        }
        numerators[last] = IBig::ZERO;
        Some(())
    }
}

fn units(width: usize) -> Vec<Vector> {
    (0..width).map(|i| (0..width).map(|j| IBig::from(u8::from(i == j))).collect()).collect()
}

fn product(a: &Vector, b: &Vector) -> IBig {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn is_below(a: &Vector, b: &Vector) -> bool {
    a.iter().zip(b).all(|(a, b)| a <= b)
}
