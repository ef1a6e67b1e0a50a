//! Minimal solutions of homogeneous linear systems over the natural numbers.
//!
//! The search is Contejean and Devie's: a vector grows, one unit at a time, only in directions that bring
//! its image back towards zero. It runs level by level, so a vector that covers no earlier solution is minimal.
//! Bounds and exclusions are closed downwards, so cutting by them loses no solution that respects them.

use smallvec::{SmallVec, smallvec};

use crate::term::{Stopped, poll};

pub type Coefficients = SmallVec<[i64; 2]>;

/// One unknown of the system.
pub struct Column {
    /// Its coefficient in each equation.
    pub coefficients: Coefficients,
    /// Whether it is at most 1.
    pub bounded: bool,
}

/// The non-zero entries of a vector, as column and value.
pub type Solution = SmallVec<[(usize, u32); 3]>;

struct Partial {
    entries: Solution,
    image: Coefficients,
    /// Columns that may not grow, because an elder sibling covers that case: those below `first`, and `frozen`.
    first: usize,
    frozen: SmallVec<[usize; 4]>,
}

/// The minimal solutions in which any two non-zero columns are `compatible`.
pub fn basis(
    columns: &[Column],
    mut compatible: impl FnMut(usize, usize) -> bool,
) -> Result<Vec<Solution>, Stopped> {
    let mut solutions: Vec<Solution> = Vec::with_capacity(2 * columns.len());
    if columns.iter().all(|column| matches!(column.coefficients[..], [1 | -1])) {
        // The usual case: one solution for each pair of opposite signs.
        for (a, column) in columns.iter().enumerate() {
            poll()?;
            let opposite =
                (a + 1..columns.len()).filter(|&b| columns[b].coefficients[0] != column.coefficients[0]);
            solutions.extend(
                opposite.filter(|&b| compatible(a, b)).map(|b| Solution::from_slice(&[(a, 1), (b, 1)])),
            );
        }
        return Ok(solutions);
    }
    let mut level: Vec<Partial> = (columns.iter().enumerate())
        .map(|(first, column)| Partial {
            entries: smallvec![(first, 1)],
            image: column.coefficients.clone(),
            first,
            frozen: SmallVec::new(),
        })
        .collect();
    while !level.is_empty() {
        let solved = level.extract_if(.., |partial| partial.image.iter().all(|&value| value == 0));
        solutions.extend(solved.map(|partial| partial.entries));
        let mut next = Vec::new();
        for mut partial in level {
            poll()?;
            for (index, column) in columns.iter().enumerate().skip(partial.first) {
                if slope(&partial.image, column) >= 0 || partial.frozen.contains(&index) {
                    continue;
                }
                let mut entries = partial.entries.clone();
                match entries.iter_mut().find(|entry| entry.0 == index) {
                    Some(_) if column.bounded => continue,
                    Some(entry) => entry.1 += 1,
                    None if partial.entries.iter().all(|entry| compatible(entry.0, index)) => {
                        entries.push((index, 1));
                    }
                    None => continue,
                }
                if solutions.iter().any(|solution| covers(&entries, solution)) {
                    continue;
                }
                let image = partial.image.iter().zip(&column.coefficients).map(|(a, b)| a + b).collect();
                next.push(Partial { entries, image, first: partial.first, frozen: partial.frozen.clone() });
                partial.frozen.push(index);
            }
        }
        level = next;
    }
    Ok(solutions)
}

/// The columns that grow on the way to a minimal solution. A depth-first search meets solutions in their order.
pub fn path(columns: &[Column], solution: &Solution) -> SmallVec<[usize; 4]> {
    let mut left = solution.clone();
    left.sort_unstable();
    let mut image: Coefficients = smallvec![0; columns[0].coefficients.len()];
    let mut path = SmallVec::new();
    while let Some(entry) = left
        .iter_mut()
        .find(|&&mut (column, count)| count > 0 && (path.is_empty() || slope(&image, &columns[column]) < 0))
    {
        entry.1 -= 1;
        image.iter_mut().zip(&columns[entry.0].coefficients).for_each(|(sum, step)| *sum += step);
        path.push(entry.0);
    }
    path
}

fn slope(image: &[i64], column: &Column) -> i64 {
    image.iter().zip(&column.coefficients).map(|(a, b)| a * b).sum()
}

fn covers(large: &Solution, small: &Solution) -> bool {
    small.iter().all(|&(column, value)| large.iter().any(|entry| entry.0 == column && entry.1 >= value))
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    #[test]
    fn the_basis_is_the_set_of_minimal_solutions() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..60 {
            let columns: Vec<Column> = (0..4)
                .map(|_| Column {
                    coefficients: smallvec![random.i64(-3..=3), random.i64(-1..=1)],
                    bounded: random.u8(..4) == 0,
                })
                .collect();
            let solves = |vector: &Vec<u32>| {
                let row = |row: usize| -> i64 {
                    columns.iter().zip(vector).map(|(c, &v)| c.coefficients[row] * i64::from(v)).sum()
                };
                vector.iter().any(|&value| value > 0) && row(0) == 0 && row(1) == 0
            };
            let ranges = columns.iter().map(|column| 0..=if column.bounded { 1 } else { 12 });
            let all: Vec<Vec<u32>> = ranges.multi_cartesian_product().filter(solves).collect();
            let below = |a: &Vec<u32>, b: &Vec<u32>| a != b && a.iter().zip(b).all(|(x, y)| x <= y);
            let minimal = all.iter().filter(|v| !all.iter().any(|other| below(other, v))).cloned();
            let dense = |solution: &Solution| -> Vec<u32> {
                (0..4)
                    .map(|i| solution.iter().find(|entry| entry.0 == i).map_or(0, |entry| entry.1))
                    .collect()
            };
            let found = basis(&columns, |_, _| true).unwrap();
            assert_eq!(found.iter().map(dense).sorted().collect_vec(), minimal.sorted().collect_vec());
        }
    }
}
