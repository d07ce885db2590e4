//! Sets. Items cross the boundary *packed*: each after its length in 4 bytes, end to end.

use wasm_bindgen::prelude::*;
use xorsketch::Secret;
use xorsketch::sync::{self, Set};

use crate::thrown;

fn pack<'a>(items: impl Iterator<Item = &'a [u8]>, packed: &mut Vec<u8>) {
    for item in items {
        packed.extend((item.len() as u32).to_le_bytes());
        packed.extend_from_slice(item);
    }
}

fn unpack(mut packed: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let len = u32::from_le_bytes(packed.split_off(..4)?.try_into().ok()?);
        packed.split_off(..len as usize)
    })
}

#[wasm_bindgen]
pub struct Items(Set);

#[wasm_bindgen]
impl Items {
    /// `secret` has 16 bytes, if there is one.
    #[wasm_bindgen(constructor)]
    pub fn new(secret: Option<Vec<u8>>) -> Self {
        let secret = secret.and_then(|bytes| bytes.try_into().ok()).map(Secret::new);
        Self(secret.as_ref().map_or_else(Set::new, Set::with_secret))
    }

    pub fn size(&self) -> usize {
        self.0.len()
    }

    pub fn contains(&self, item: &[u8]) -> bool {
        self.0.contains(item)
    }

    pub fn insert(&mut self, item: &[u8]) -> bool {
        self.0.insert(item)
    }

    pub fn insert_all(&mut self, packed: &[u8]) {
        self.0.insert_all(unpack(packed));
    }

    pub fn remove(&mut self, item: &[u8]) -> bool {
        self.0.remove(item)
    }

    pub fn remove_all(&mut self, packed: &[u8]) {
        for item in unpack(packed) {
            self.0.remove(item);
        }
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Up to `count` items of a range.
    pub fn page(&self, range: &[u8], count: usize) -> Vec<u8> {
        let mut packed = Vec::new();
        pack(self.range(range).iter().take(count), &mut packed);
        packed
    }

    pub fn offer(&self, range: &[u8], limit: usize, expecting: usize, pull_only: bool) -> Vec<u8> {
        self.scope(range, limit, expecting, pull_only).offer()
    }

    /// The number of our items in 4 bytes, and then the reply or no bytes, our items and theirs.
    pub fn answer(
        &self,
        range: &[u8],
        limit: usize,
        expecting: usize,
        pull_only: bool,
        message: &[u8],
    ) -> Result<Vec<u8>, JsValue> {
        let answer = self.scope(range, limit, expecting, pull_only).answer(message).map_err(thrown)?;
        let mut packed = (answer.ours.len() as u32).to_le_bytes().to_vec();
        let reply = answer.reply.unwrap_or_default();
        pack([&reply].into_iter().chain(&answer.ours).chain(&answer.theirs).map(Vec::as_slice), &mut packed);
        Ok(packed)
    }
}

impl Items {
    /// `range` is the least item, and then perhaps the least one past it.
    fn range(&self, range: &[u8]) -> sync::Scope<'_> {
        let mut ends = unpack(range);
        let from = ends.next().unwrap_or_default();
        match ends.next() {
            Some(to) => self.0.range(from..to),
            None => self.0.range(from..),
        }
    }

    fn scope(&self, range: &[u8], limit: usize, expecting: usize, pull_only: bool) -> sync::Scope<'_> {
        let scope = self.range(range).with_limit(limit).expecting(expecting);
        if pull_only { scope.pull_only() } else { scope }
    }
}
