//! minisketch, which needs a C++ compiler and libclang: `RUSTFLAGS="--cfg minisketch"`.

use minisketch_rs::Minisketch;

use super::{Crate, Decoded};

pub const MAX_SIZE: usize = 1000;

pub struct Peer;

impl Crate for Peer {
    const NAME: &str = "minisketch";
    type Sketch = Minisketch;

    fn build(keys: &[u64]) -> Minisketch {
        // Later implementations use carry-less multiplication.
        let mut fastest_first = (0..=Minisketch::implementation_max()).rev();
        let mut sketch = fastest_first
            .find_map(|implementation| Minisketch::try_new(64, implementation, keys.len()).ok())
            .unwrap();
        keys.iter().for_each(|&key| sketch.add(key));
        sketch
    }

    fn decode(sketch: &Minisketch) -> Decoded {
        let mut keys = vec![0; sketch.capacity()];
        let len = sketch.decode(&mut keys).unwrap();
        keys.truncate(len);
        Box::new(|| keys)
    }
}
