//! Fraction-free arithmetic on lines of words.

/// A number grew too large for the dense form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Overflow;

/// With cells and factors within these, the sum of two products fits a word.
const CELL_BITS: u32 = 40;
const FACTOR_BITS: u32 = 22;

pub fn fits(cell: i64) -> bool {
    cell.unsigned_abs() < 1 << CELL_BITS
}

pub fn gcd(a: i64, b: i64) -> i64 {
    let (mut common, mut rest) = (a.unsigned_abs(), b.unsigned_abs());
    while rest != 0 {
        (common, rest) = (rest, common % rest);
    }
    common as i64
}

/// Divides the cells by their greatest common divisor.
pub fn reduce(line: &mut [i64]) {
    let mut common = 0;
    for &cell in line.iter().rev().filter(|&&cell| cell != 0) {
        common = if cell.abs() == 1 { 1 } else { gcd(cell, common) };
        if common == 1 {
            return;
        }
    }
    if common > 1 {
        line.iter_mut().filter(|cell| **cell != 0).for_each(|cell| *cell /= common);
    }
}

/// The least factors in the ratio `own : other`, of which `own` must be positive.
#[inline]
pub fn factors(own: i64, other: i64) -> Result<(i64, i64), Overflow> {
    let common = if own == 1 { 1 } else { gcd(own, other) };
    let (own, other) = if common == 1 { (own, other) } else { (own / common, other / common) };
    if (own.unsigned_abs() | other.unsigned_abs()) >> FACTOR_BITS == 0 {
        Ok((own, other))
    } else {
        Err(Overflow)
    }
}

/// Makes `target` into `own * target + other * source`, for results of [`factors`]. Whether it should be [`settle`]d.
#[inline]
pub fn combine(target: &mut [i64], (own, other): (i64, i64), source: &[i64]) -> bool {
    let excess = match (own, other) {
        (1, 1) => update(target, source, |cell, part| cell + part),
        (1, -1) => update(target, source, |cell, part| cell - part),
        _ => update(target, source, |cell, part| own * cell + other * part),
    };
    own != 1 || excess != 0
}

/// Zero if all results fit.
#[inline(always)]
fn update(target: &mut [i64], source: &[i64], sum: impl Fn(i64, i64) -> i64) -> i64 {
    let mut excess = 0;
    for (cell, &part) in target.iter_mut().zip(source) {
        *cell = sum(*cell, part);
        excess |= cell.wrapping_add(1 << CELL_BITS);
    }
    excess >> (CELL_BITS + 1)
}

/// Brings a line whose scale does not matter back within bounds.
pub fn settle(line: &mut [i64]) -> Result<(), Overflow> {
    reduce(line);
    if line.iter().all(|&cell| fits(cell)) { Ok(()) } else { Err(Overflow) }
}

/// Two different lines, the first for writing.
#[inline]
pub fn two_lines(cells: &mut [i64], stride: usize, target: usize, source: usize) -> (&mut [i64], &[i64]) {
    let (before, after) = cells.split_at_mut(target.max(source) * stride);
    let earlier = &mut before[target.min(source) * stride..][..stride];
    let later = &mut after[..stride];
    if target < source { (earlier, later) } else { (later, earlier) }
}
