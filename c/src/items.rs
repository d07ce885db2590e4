//! Decoded items of any width.

/// Decoded items, in the vector that the engine gave.
pub type Items = Box<dyn Packed>;

pub trait Packed: Send {
    fn bytes(&self) -> &[u8];
}

impl<T: bytemuck::Pod + Send> Packed for Vec<T> {
    fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(self)
    }
}
