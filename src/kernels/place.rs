//! Each key's bucket in one sub-table, as a list.

use super::batch::{KeyLanes, PAIR, Pairs};
use super::lanes::{Kernel, Lanes};
use crate::key::Key;
use crate::layout::Plan;

/// Sets `places` to each key's bucket, counted from the start of sub-table `table`.
pub(crate) struct PlaceAll<'a, K> {
    pub(crate) plan: &'a Plan,
    pub(crate) table: usize,
    pub(crate) keys: &'a [K],
    pub(crate) places: &'a mut Vec<u32>,
}

impl<K: Key> Kernel for PlaceAll<'_, K> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let plan = *self.plan;
        let pairs = Pairs::new(self.keys);
        self.places.resize(pairs.len() * PAIR, 0);
        for (at, places) in self.places.as_chunks_mut::<PAIR>().0.iter_mut().enumerate() {
            *places = bytemuck::cast(KeyLanes::<[L; 2]>::load_pair(pairs.get(at)).place(&plan, self.table));
        }
        self.places.truncate(self.keys.len());
    }
}
