//! The peeled sketch, of 64-bit keys.

use wasm_bindgen::prelude::*;
use xorsketch::{Params, Sketch};

use crate::thrown;

#[wasm_bindgen]
pub struct Peeled(Sketch<u64>);

#[wasm_bindgen]
impl Peeled {
    #[wasm_bindgen(constructor)]
    pub fn new(capacity: usize, seed: u64, is_compact: bool) -> Result<Self, JsValue> {
        let params = if is_compact { Params::compact(capacity) } else { Params::for_capacity(capacity) };
        params.and_then(|params| Sketch::new(params.with_seed(seed))).map(Self).map_err(thrown)
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, JsValue> {
        Sketch::from_bytes(bytes).map(Self).map_err(thrown)
    }

    pub fn from_prefix(bytes: &[u8]) -> Result<Self, JsValue> {
        Sketch::from_prefix(bytes).map(Self).map_err(thrown)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    pub fn capacity(&self) -> usize {
        self.0.params().capacity()
    }

    pub fn toggle_all(&mut self, keys: &[u64]) {
        self.0.toggle_all(keys);
    }

    pub fn merge(&mut self, other: &Self) -> Result<(), JsValue> {
        self.0.merge(&other.0).map_err(thrown)
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn decode(&self) -> Result<Vec<u64>, JsValue> {
        self.0.decode().map_err(thrown)
    }
}
