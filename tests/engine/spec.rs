//! A second writer of format version 1, which follows `docs/format.md` and
//! calls nothing in the crate.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

pub struct Spec {
    pub layout: u8,
    pub key_bytes: usize,
    pub hashes: usize,
    pub base: usize,
    pub words: usize,
    pub seed: u64,
    pub estimator_levels: usize,
}

impl Spec {
    /// A key's hash for each sub-table, in layout 1 followed by its position; and its checksum.
    pub fn hash(&self, key: &[u8]) -> (Vec<u32>, u64) {
        let mix = |i: u64| {
            let mut z = self.seed.wrapping_add(i.wrapping_mul(0x9e3779b97f4a7c15));
            z = (z ^ (z >> 30)).wrapping_mul(0xbf58476d1ce4e5b9);
            z = (z ^ (z >> 27)).wrapping_mul(0x94d049bb133111eb);
            z ^ (z >> 31)
        };
        let step = |s: &mut [u32; 3]| {
            let t = s[0].wrapping_add(s[2]).wrapping_mul(0x735a2d97);
            *s = [s[1], s[2], t ^ (t >> 15)];
            s[2]
        };
        let mut state = [mix(1) as u32, (mix(1) >> 32) as u32, mix(2) as u32 | 1];
        for limb in key.chunks(8) {
            for (i, half) in limb.chunks(4).enumerate() {
                state[i] ^= u32::from_le_bytes(half.try_into().unwrap());
            }
            for _ in 0..4 {
                step(&mut state);
            }
        }
        let position = (self.layout == 1).then(|| [(); 4].map(|()| step(&mut state))[0]);
        let hashes = (0..self.hashes).map(|_| step(&mut state)).chain(position).collect();
        (hashes, u64::from(step(&mut state)) | u64::from(step(&mut state)) << 32)
    }

    pub fn write(&self, keys: &[u8]) -> Vec<u8> {
        let (mut words, mut estimator) = (vec![0; self.words * self.key_bytes], [0_u8; 32 * 64]);
        let (mut checksum, mut zero) = (0, 0);
        for key in keys.chunks(self.key_bytes) {
            let (hashes, sum) = self.hash(key);
            let mut toggle = |word: usize| {
                words.iter_mut().skip(word * self.key_bytes).zip(key).for_each(|(byte, part)| *byte ^= part);
            };
            for (j, &hash) in hashes[..self.hashes].iter().enumerate() {
                let range = |count: usize| ((u64::from(hash) * count as u64) >> 32) as usize;
                if self.layout == 1 {
                    let (k, segments) = (self.hashes, self.words / self.base);
                    let first = ((u64::from(hashes[k]) * (segments - k + 1) as u64) >> 32) as usize;
                    let own = (first..first + k).find(|segment| segment % k == j).unwrap();
                    let before = (0..segments).filter(|segment| (segment % k, *segment) < (j, own)).count();
                    toggle(before * self.base + range(self.base));
                    continue;
                }
                toggle(j * self.base + range(self.base));
                for m in (0..).map(|level| self.base << level).take_while(|m| self.hashes * m < self.words) {
                    if range(2 * m) % 2 == 0 {
                        toggle((self.hashes + j) * m + range(m));
                    }
                }
            }
            checksum ^= sum;
            zero ^= u8::from(key.iter().all(|&byte| byte == 0));
            let bit = 512 * sum.leading_zeros().min(31) as usize + sum as usize % 512;
            estimator[bit / 8] ^= 1 << (bit % 8);
        }

        let mut file = b"\x89XORSKT\n\x01\x00".to_vec();
        file.extend([
            self.key_bytes as u8,
            self.hashes as u8,
            self.layout,
            zero,
            self.estimator_levels as u8,
            0,
        ]);
        file.extend(
            [self.seed, self.words as u64, checksum, self.base as u64, 0].map(u64::to_le_bytes).concat(),
        );
        let seal = xxh3_64(&file);
        file.extend(seal.to_le_bytes());
        let blocks = words.chunks(4096).chain(estimator[64 * (32 - self.estimator_levels)..].chunks(4096));
        for (number, block) in (0..).zip(blocks) {
            file.extend(block);
            file.extend(xxh3_64_with_seed(block, seal.wrapping_add(number)).to_le_bytes());
        }
        file
    }
}
