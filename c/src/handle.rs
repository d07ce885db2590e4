//! A sketch as C holds it.

use std::sync::{Mutex, PoisonError};

use crate::any::AnySketch;
use crate::items::Items;
use crate::pool::on_threads;
use crate::status::{Fault, Result, Status};

pub struct Handle {
    sketch: Box<dyn AnySketch>,
    /// What a decode found and had no room to give. The caller will be back with a larger buffer.
    undelivered: Mutex<Option<Items>>,
}

impl Handle {
    pub fn new(sketch: Box<dyn AnySketch>) -> Self {
        Self { sketch, undelivered: Mutex::new(None) }
    }

    pub fn sketch(&self) -> &dyn AnySketch {
        &*self.sketch
    }

    pub fn sketch_mut(&mut self) -> &mut dyn AnySketch {
        self.undelivered = Mutex::new(None);
        &mut *self.sketch
    }

    /// Gives the sketch's items to `deliver`, and keeps them if that finds its buffer too short.
    pub fn decode(&self, threads: u32, deliver: impl FnOnce(&[u8]) -> Result<()>) -> Result<()> {
        let undelivered = || self.undelivered.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = undelivered().take();
        let items = match kept {
            Some(items) => items,
            None => on_threads(threads, |is_parallel| self.sketch.decode(is_parallel))?,
        };
        let outcome = deliver(items.bytes());
        if matches!(outcome, Err(Fault(Status::ShortBuffer, _))) {
            *undelivered() = Some(items);
        }
        outcome
    }
}
