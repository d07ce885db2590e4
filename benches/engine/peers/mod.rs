//! Other ways to reconcile sets. The crates decode in quadratic time, so they get only the small sizes.

mod iblt;
mod minisketch;
mod rateless;
mod symbol;

use iblt::Iblt;
pub use minisketch::Minisketch;

use crate::contest::Contest;
use crate::fixtures::{assert_same_set, keys};

const MAX_CRATE_SIZE: usize = 10_000;

pub fn build(contest: &mut Contest<'_>, capacity: usize) {
    const KEYS: usize = 1 << 21;
    let check = move |(table, keys): &(Iblt, Vec<u64>), ()| {
        let (mut table, (kept, removed)) = (table.clone(), keys.split_at(capacity.min(KEYS)));
        table.update(removed, -1);
        assert_same_set(table.decode().unwrap(), kept);
    };
    contest.add(
        "iblt",
        KEYS,
        move || (Iblt::new(capacity), keys(1, KEYS)),
        |(table, keys)| table.update(keys, 1),
        check,
    );
    if capacity <= MAX_CRATE_SIZE {
        crate_build::<rateless::DoRiblt>(contest, capacity);
        crate_build::<rateless::Riblt>(contest, capacity);
    }
}

pub fn decode(contest: &mut Contest<'_>, size: usize) {
    let prepare = move |keys: &[u64]| {
        let mut table = Iblt::new(size);
        table.update(keys, 1);
        table
    };
    crate::decoding::add_decode(contest, ("iblt", size), prepare, |table| table.clone().decode().unwrap());
    if size <= MAX_CRATE_SIZE {
        crate_decode::<rateless::DoRiblt>(contest, size);
        crate_decode::<rateless::Riblt>(contest, size);
    }
}

/// Gives the keys, after the timing.
type Decoded = Box<dyn FnOnce() -> Vec<u64>>;

trait Crate: 'static {
    const NAME: &str;
    type Sketch;

    /// A sketch from which all of `keys` decode.
    fn build(keys: &[u64]) -> Self::Sketch;
    fn decode(sketch: &Self::Sketch) -> Decoded;
}

/// With only as many keys as the capacity, a peer's own tables stay in cache.
fn crate_build<C: Crate>(contest: &mut Contest<'_>, size: usize) {
    let check = |keys: &Vec<u64>, sketch| assert_same_set(C::decode(&sketch)(), keys);
    contest.add(C::NAME, size, move || keys(1, size), |keys| C::build(keys), check);
}

fn crate_decode<C: Crate>(contest: &mut Contest<'_>, size: usize) {
    contest.add(
        C::NAME,
        size,
        move || C::build(&keys(1, size)),
        |sketch| C::decode(sketch),
        move |_, found| assert_same_set(found(), &keys(1, size)),
    );
}
