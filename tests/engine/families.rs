//! Keys as users have them. Each family has a structure that random keys lack, and that a sketch may be blind to.

use std::collections::BTreeSet;

use fastrand::Rng;
use xorsketch::Key;

#[derive(Clone, Copy, Debug)]
pub enum Family {
    Consecutive,
    /// A power of two of consecutive ids, from a multiple of that on.
    AlignedBlock,
    /// Multiples of a power of two.
    Stride,
    /// All XORs of a few keys.
    Subspace,
    /// A subspace, XORed with one more key.
    Coset,
    Timestamps,
    /// Keys that differ in their lower halves only.
    LowerHalf,
    UpperHalf,
}

impl Family {
    pub const ALL: [Self; 8] = [
        Self::Consecutive,
        Self::AlignedBlock,
        Self::Stride,
        Self::Subspace,
        Self::Coset,
        Self::Timestamps,
        Self::LowerHalf,
        Self::UpperHalf,
    ];

    /// Up to `count` distinct numbers of `bits` bits, in rising order and none of them 0. There are fewer where
    /// the width has no room for them, or where the family comes in powers of two.
    pub fn numbers(self, bits: u32, count: usize, rng: &mut Rng) -> Vec<u64> {
        let largest = u64::MAX >> (64 - bits);
        let count = (count as u64).clamp(1, largest / 2);
        let dimensions = count.ilog2();
        let mut numbers = match self {
            Self::Consecutive => {
                let first = if rng.bool() { 1 } else { rng.u64(1..=largest - count) };
                Vec::from_iter(first..first + count)
            }
            Self::AlignedBlock => {
                let first = rng.u64(1..=largest >> dimensions) << dimensions;
                Vec::from_iter((0..1 << dimensions).map(|offset| first + offset))
            }
            Self::Stride => {
                let shift = rng.u32(1..bits - dimensions);
                Vec::from_iter((1..=count).map(|multiple| multiple << shift))
            }
            Self::Subspace => span(&basis(bits, dimensions.max(1), rng))[1..].to_vec(),
            Self::Coset => span(&basis(bits, dimensions + 1, rng)).split_off(1 << dimensions),
            Self::Timestamps => {
                let tick = [1000, 1_000_000, 60_000_000_000][rng.usize(..3)].min(largest / 2 / count);
                let first = (1_700_000_000_000_000_000 >> (64 - bits)) + 1;
                Vec::from_iter((0..count).map(|ticks| first + ticks * tick))
            }
            Self::LowerHalf | Self::UpperHalf => {
                let half = bits / 2;
                let (varying, fixed) = if matches!(self, Self::LowerHalf) { (0, half) } else { (half, 0) };
                let shared = rng.u64(..1 << half) << fixed;
                Vec::from_iter(distinct(half, count, rng).map(|own| own << varying | shared))
            }
        };
        numbers.sort_unstable();
        numbers
    }

    /// Items of `width` bytes, end to end. They are alike but for one of the [numbers](Self::numbers) in each.
    pub fn items(self, width: usize, count: usize, rng: &mut Rng) -> Vec<u8> {
        let number_bytes = width.min(8);
        let mut item = vec![0; width];
        if rng.bool() {
            rng.fill(&mut item);
        }
        let offset = rng.usize(..=width - number_bytes);
        let mut items = Vec::new();
        for number in self.numbers(8 * number_bytes as u32, count, rng) {
            item[offset..][..number_bytes].copy_from_slice(&number.to_le_bytes()[..number_bytes]);
            items.extend_from_slice(&item);
        }
        items
    }

    /// The same as keys, in rising order.
    pub fn keys<K: Key>(self, count: usize, rng: &mut Rng) -> Vec<K> {
        let mut keys: Vec<K> = bytemuck::pod_collect_to_vec(&self.items(size_of::<K>(), count, rng));
        keys.sort_unstable();
        keys
    }
}

/// Random numbers whose highest bits differ, so that none is an XOR of the others.
fn basis(bits: u32, dimensions: u32, rng: &mut Rng) -> Vec<u64> {
    let tops = rng.choose_multiple(0..bits, dimensions as usize);
    tops.into_iter().map(|top| 1 << top | rng.u64(..1 << top)).collect()
}

/// All XORs of the basis. The first is 0, and the upper half are those with the last of the basis.
fn span(basis: &[u64]) -> Vec<u64> {
    let mut span = vec![0];
    for vector in basis {
        let others = Vec::from_iter(span.iter().map(|member| member ^ vector));
        span.extend(others);
    }
    span
}

fn distinct(bits: u32, count: u64, rng: &mut Rng) -> impl Iterator<Item = u64> + use<> {
    let mut numbers = BTreeSet::new();
    while (numbers.len() as u64) < count.min(1 << (bits - 1)) {
        numbers.insert(rng.u64(1..1 << bits));
    }
    numbers.into_iter()
}
