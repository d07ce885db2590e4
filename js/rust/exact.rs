//! The checked exact sketch.

use wasm_bindgen::prelude::*;
use xorsketch::exact::Sketch;

use crate::thrown;

#[wasm_bindgen]
pub struct Exact(Sketch);

#[wasm_bindgen]
impl Exact {
    #[wasm_bindgen(constructor)]
    pub fn new(bits: u32, capacity: usize) -> Result<Self, JsValue> {
        Sketch::checked(bits, capacity).map(Self).map_err(thrown)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    pub fn capacity(&self) -> usize {
        self.0.capacity()
    }

    pub fn toggle_all(&mut self, keys: &[u64]) -> Result<(), JsValue> {
        self.0.toggle_all(keys).map_err(thrown)
    }

    pub fn merge(&mut self, other: &Self) -> Result<(), JsValue> {
        self.0.merge(&other.0).map_err(thrown)
    }

    pub fn merge_bytes(&mut self, bytes: &[u8]) -> Result<(), JsValue> {
        self.0.merge_bytes(bytes).map_err(thrown)
    }

    pub fn decode(&self) -> Result<Vec<u64>, JsValue> {
        self.0.decode().map_err(thrown)
    }
}
