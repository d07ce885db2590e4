//! Times a bulk build of 10⁸ keys for each line of standard input, and prints the
//! seconds and the checksum. `perf/bindings.py` sets Python's rate against it.

use std::time::Instant;

use xorsketch::{Params, Sketch};

fn main() -> Result<(), xorsketch::Error> {
    let keys: Vec<u64> =
        (0..100_000_000_u64).map(|number| number.wrapping_mul(0x9e37_79b9_7f4a_7c15)).collect();
    for _ in std::io::stdin().lines() {
        let mut sketch = Sketch::new(Params::for_capacity(100_000)?.with_estimator(true))?;
        let start = Instant::now();
        sketch.par_toggle_all(&keys);
        println!("{} {}", start.elapsed().as_secs_f64(), sketch.checksum());
    }
    Ok(())
}
