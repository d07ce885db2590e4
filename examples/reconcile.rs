//! Two replicas of ten million keys find their difference in one small message.

use xorsketch::{Params, Sides, Sketch};

fn main() -> Result<(), xorsketch::Error> {
    let params = Params::compact(100)?.with_seed(7);
    let ours: Vec<u64> = (0..10_000_000).collect();
    let theirs: Vec<u64> = (3..10_000_002).collect();

    let mut sketch = Sketch::new(params)?;
    sketch.par_toggle_all(&theirs);
    let message = sketch.to_bytes();

    let mut sketch = Sketch::<u64>::from_bytes(&message)?;
    sketch.par_toggle_all(&ours);
    let mut difference = sketch.decode()?;
    difference.sort_unstable();

    // A sketch does not say which side has a key, but either side can look.
    let Sides { ours: only_ours, theirs: only_theirs, .. } = Sides::split(&difference, &ours);
    println!("{} bytes found {only_ours:?} only here, and {only_theirs:?} only there", message.len());
    assert_eq!((only_ours, only_theirs), (vec![0, 1, 2], vec![10_000_000, 10_000_001]));
    Ok(())
}
