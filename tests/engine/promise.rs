//! Whether a short exchange keeps its promise. `perf/simulate` runs this file at larger sizes, and more often.

use xorsketch::stream::{Progress, ShortReceiver, ShortSender};
use xorsketch::{Key, Params, Sketch};

/// The words a difference that the docs promise, for three to seven hashes.
const WORDS: [f64; 5] = [1.7, 1.7, 1.9, 2.1, 2.3];

#[derive(Clone, Copy, Debug)]
pub struct Case {
    pub differences: usize,
    pub hashes: usize,
    pub receiver_capacity: usize,
    pub sender_capacity: usize,
}

impl Case {
    /// Runs one exchange, and says whether it took at most three round trips and the promised bytes.
    pub fn is_kept<K: Key>(self, seed: u64) -> bool {
        let params =
            |capacity| Params::for_capacity_with(capacity, self.hashes, 1e-4).unwrap().with_seed(seed);
        let ours = Sketch::<K>::new(params(self.receiver_capacity)).unwrap();
        let mut theirs = Sketch::<K>::new(params(self.sender_capacity)).unwrap();
        // Counters: the seed makes each run new.
        let mut keys = vec![<K as bytemuck::Zeroable>::zeroed(); self.differences];
        for (key, number) in keys.iter_mut().zip(1_u32..) {
            bytemuck::bytes_of_mut(key)[..4].copy_from_slice(&number.to_le_bytes());
        }
        theirs.toggle_all(&keys);

        let (mut sender, mut receiver) = (ShortSender::new(&theirs), ShortReceiver::new(&ours));
        let (mut progress, mut round_trips) = (receiver.push(&[]), 0);
        while let Ok(Progress::Wants(bytes)) = progress {
            assert!(bytes > 0 && bytes <= sender.remaining(), "{self:?} asks for bytes that do not exist");
            progress = receiver.push(sender.next_bytes(bytes).unwrap());
            round_trips += 1;
        }
        let Ok(Progress::Done(found)) = progress else { return false };
        assert!(found.len() == keys.len() && theirs.checksum_of(&found) == theirs.checksum());

        // Without strata, the promise may count the capacity in place of the difference.
        let is_small = ours.params().buckets() < 2048 * self.hashes;
        let counted = if is_small && round_trips == 3 && self.fills_two_replies::<K>() {
            self.receiver_capacity
        } else {
            self.differences
        };
        let allowed = WORDS[self.hashes - 3] * (counted * size_of::<K>()) as f64 + 4096.0;
        round_trips <= 3 && sender.sent() as f64 <= allowed
    }

    /// Two replies of keys this wide have too few buckets to size so many differences.
    fn fills_two_replies<K>(self) -> bool {
        self.differences * size_of::<K>() * self.hashes.pow(2) >= 100_000
    }
}
