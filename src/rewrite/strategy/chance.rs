//! The draws of the probabilistic strategies: `choice`, `sample`, and `matchrew` with a weight.

use std::f64::consts::TAU;

use dashu_base::UnsignedAbs;
use dashu_int::{IBig, UBig};
use rand_mt::Mt64;

use super::program::{Guarded, NodeId};
use crate::rewrite::machine::Machine;
use crate::rewrite::matching::Halted;
use crate::rewrite::rules::Match;
use crate::term::{Distribution, Hook, Literal, Signature, Subst, SymbolId, Term};

/// Things with positive weights.
pub type Weighted<T> = Vec<(f64, T)>;

pub fn weighted_options(
    machine: &mut Machine,
    options: &[(Term, NodeId)],
    environment: &Subst,
) -> Result<Weighted<NodeId>, Halted> {
    let mut weighed = Vec::new();
    for (weight, option) in options {
        weighed.push((weigh(machine, weight, environment)?, *option));
    }
    Ok(positive(weighed))
}

/// Without a weight, all matches weigh the same.
pub fn weighted_matches(
    machine: &mut Machine,
    guarded: &Guarded,
    environment: &Subst,
    subject: Term,
) -> Result<Weighted<Match>, Halted> {
    let (mut matches, mut weighed) = (guarded.matches(environment, subject), Vec::new());
    while let Some(found) = matches.advance(machine)? {
        let weight = match &guarded.weight {
            Some(weight) => weigh(machine, weight, &found.substitution)?,
            None => Some(1.0),
        };
        weighed.push((weight, found));
    }
    Ok(positive(weighed))
}

fn weigh(machine: &mut Machine, weight: &Term, environment: &Subst) -> Result<Option<f64>, Halted> {
    let weight = machine.reduce_owned(environment.apply(machine.signature, weight))?;
    Ok(float(&weight).or_else(|| Some(integer(machine.signature, &weight)?.to_f64().value())))
}

/// One weight that is no number leaves nothing to draw from.
fn positive<T>(weighed: Vec<(Option<f64>, T)>) -> Weighted<T> {
    let all: Option<Weighted<T>> = weighed.into_iter().map(|(weight, it)| Some((weight?, it))).collect();
    all.into_iter().flatten().filter(|(weight, _)| *weight > 0.0).collect()
}

pub fn draw<T>(machine: &Machine, mut options: Weighted<T>) -> Option<T> {
    let mut left = unit(machine) * options.iter().map(|(weight, _)| weight).sum::<f64>();
    let is_hit = |(weight, _): &(f64, T)| {
        left -= weight;
        left < 0.0
    };
    // Rounding may leave a little over for the last.
    let index = options.iter().position(is_hit).or(options.len().checked_sub(1))?;
    Some(options.swap_remove(index).1)
}

/// `None` unless the arguments are numbers that the distribution allows.
pub fn sample(machine: &Machine, distribution: Distribution, arguments: &[Term]) -> Option<Term> {
    let signature = machine.signature;
    if let [Some(least), Some(most)] =
        &arguments.iter().map(|it| integer(signature, it)).collect::<Vec<_>>()[..]
    {
        let count = UBig::try_from(most - least).ok()? + 1u8;
        return integer_term(signature, least + ((count * bits(machine)) >> 64));
    }
    let value = match (distribution, &arguments.iter().map(float).collect::<Option<Vec<_>>>()?[..]) {
        (Distribution::Bernoulli, &[chance]) => f64::from(u8::from(unit(machine) < chance)),
        (Distribution::Uniform, &[least, most]) if least <= most => least + (most - least) * unit(machine),
        (Distribution::Exponential, &[rate]) if rate > 0.0 => exponential(machine) / rate,
        (Distribution::Normal, &[mean, deviation]) if deviation >= 0.0 => mean + deviation * normal(machine),
        (Distribution::Gamma, &[shape, scale]) if shape > 0.0 && scale > 0.0 => scale * gamma(machine, shape),
        _ => return None,
    };
    value.is_finite().then(|| signature.literal(arguments[0].symbol(), Literal::Float(value)))
}

fn bits(machine: &Machine) -> u64 {
    machine.rewriter.dice.borrow_mut().get_or_insert_with(|| Box::new(Mt64::new_unseeded())).next_u64()
}

/// Uniform, from 0 up to but without 1.
fn unit(machine: &Machine) -> f64 {
    (bits(machine) as f64 / 2f64.powi(64)).min(1f64.next_down())
}

fn exponential(machine: &Machine) -> f64 {
    -libm::log(1.0 - unit(machine))
}

/// By Box and Muller's transform.
fn normal(machine: &Machine) -> f64 {
    (2.0 * exponential(machine)).sqrt() * libm::cos(TAU * unit(machine))
}

/// By Marsaglia and Tsang's rejection, which accepts over 95% of its tries.
fn gamma(machine: &Machine, shape: f64) -> f64 {
    if shape < 1.0 {
        return gamma(machine, shape + 1.0) * libm::pow(unit(machine), 1.0 / shape);
    }
    let centre = shape - 1.0 / 3.0;
    loop {
        let deviate = normal(machine);
        let cube = (1.0 + deviate / (3.0 * centre.sqrt())).powi(3);
        if cube > 0.0
            && -exponential(machine) < deviate * deviate / 2.0 + centre * (1.0 - cube + libm::log(cube))
        {
            return centre * cube;
        }
    }
}

fn float(term: &Term) -> Option<f64> {
    match term.as_literal()? {
        &Literal::Float(value) => Some(value).filter(|value| value.is_finite()),
        _ => None,
    }
}

/// The successor and zero.
fn naturals(signature: &Signature) -> Option<(SymbolId, &Term)> {
    let successor = *signature.symbols_hooked(Hook::Succ).first()?;
    Some((successor, signature.symbol(successor).special()?.term("zeroTerm")?))
}

fn integer(signature: &Signature, term: &Term) -> Option<IBig> {
    let (successor, zero) = naturals(signature)?;
    let natural = |term: &Term| match term.args() {
        [base] if term.symbol() == successor && base == zero => term.exponent().cloned().map(IBig::from),
        _ => (term == zero).then_some(IBig::ZERO),
    };
    match term.args() {
        [inner] if signature.symbols_hooked(Hook::Minus).contains(&term.symbol()) => Some(-natural(inner)?),
        _ => natural(term),
    }
}

fn integer_term(signature: &Signature, value: IBig) -> Option<Term> {
    let (successor, zero) = naturals(signature).filter(|(id, _)| signature.symbol(*id).axioms.iter)?;
    let is_negative = value < IBig::ZERO;
    let magnitude = signature.power(successor, value.unsigned_abs(), zero.clone());
    if is_negative {
        signature.checked_app(*signature.symbols_hooked(Hook::Minus).first()?, vec![magnitude])
    } else {
        Some(magnitude)
    }
}
