//! Small sets of numbers, ordered as the binary numerals that they spell.

use dashu_base::BitTest;
use dashu_int::UBig;

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Bits(UBig);

impl Bits {
    pub fn contains(&self, member: usize) -> bool {
        self.0.bit(member)
    }

    pub fn includes(&self, other: &Bits) -> bool {
        &self.0 & &other.0 == other.0
    }

    pub fn union(&self, other: &Bits) -> Bits {
        Bits(&self.0 | &other.0)
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.0.bit_len()).filter(|&member| self.contains(member))
    }
}

impl FromIterator<usize> for Bits {
    fn from_iter<I: IntoIterator<Item = usize>>(members: I) -> Self {
        let mut bits = UBig::ZERO;
        members.into_iter().for_each(|member| bits.set_bit(member));
        Bits(bits)
    }
}
