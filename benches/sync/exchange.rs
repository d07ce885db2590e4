//! Two replicas, and one exchange between them by either library. Both carry the items to both sides.

use rand::SeedableRng;
use rbsr::{EnumerateBelowThreshold, RangeAggregate};
use xorsketch::sync::Scope;

/// A big-endian time, and a random id.
pub type Item = [u8; 40];

pub fn item(time: u64) -> Item {
    let mut item = [0; 40];
    item[..8].copy_from_slice(&time.to_be_bytes());
    fastrand::Rng::with_seed(xxhash_rust::xxh3::xxh3_64(&item)).fill(&mut item[8..]);
    item
}

#[derive(Default)]
pub struct Run {
    pub bytes: usize,
    pub messages: usize,
    learned: [Vec<Vec<u8>>; 2],
}

impl Run {
    /// `own` are the items that only each side had, in order.
    pub fn check(&mut self, own: &[Vec<Item>; 2]) {
        for (mut learned, wanted) in std::mem::take(&mut self.learned).into_iter().zip(own.iter().rev()) {
            learned.sort_unstable();
            learned.dedup();
            assert!(learned == *wanted, "a wrong difference was reported");
        }
    }
}

/// The first side makes the offer.
pub fn by_sync(scopes: [Scope<'_>; 2]) -> Run {
    let (mut run, mut message) = (Run::default(), Some(scopes[0].offer()));
    while let Some(bytes) = message {
        run.bytes += bytes.len();
        run.messages += 1;
        let answer = scopes[run.messages % 2].answer(&bytes).unwrap();
        run.learned[run.messages % 2].extend(answer.theirs);
        message = answer.reply;
    }
    run
}

/// The peer's keys must be serde's, which has no arrays of 40 bytes.
pub type Tree = rsos::FingerprintTreeMap<[u64; 5], ()>;

pub fn words(item: &Item) -> [u64; 5] {
    bytemuck::cast::<_, [[u8; 8]; 5]>(*item).map(u64::from_be_bytes)
}

/// The peer has no encoding, which spares it time. A range counts as what negentropy would write for it.
const RANGE_BYTES: usize = 30;

/// Reconciles the items from `first` on. The peer lists short ranges if `lists`, and otherwise goes on splitting.
pub fn by_ranges(trees: &[Tree; 2], first: &Item, lists: bool) -> Run {
    let mut rng = rand::rngs::StdRng::seed_from_u64(1);
    let mut run = Run { bytes: RANGE_BYTES, messages: 1, ..Run::default() };
    let mut open = vec![RangeAggregate::new(Some(words(first)), None, trees[0].aggregate(words(first)..))];
    for side in [1, 0].into_iter().cycle() {
        if open.is_empty() {
            break;
        }
        let (asked, mut listed, tree) = (std::mem::take(&mut open), Vec::new(), &trees[side]);
        if lists {
            let policy = &EnumerateBelowThreshold::PAPER;
            rbsr::protocol_round_with_policy(tree, policy, asked, &mut open, &mut listed, &mut rng);
        } else {
            rbsr::protocol_round(tree, asked, &mut open, &mut listed, &mut rng);
        }
        let mut bytes = RANGE_BYTES * open.len();
        for (key, ()) in listed.into_iter().flat_map(|range| tree.range(range)) {
            bytes += size_of::<Item>();
            if !trees[1 - side].contains_key(key) {
                run.learned[1 - side].push(key.map(u64::to_be_bytes).concat());
            }
        }
        run.bytes += bytes;
        run.messages += usize::from(bytes > 0);
    }
    run
}
