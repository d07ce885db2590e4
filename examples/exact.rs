//! Two sets of plain ids find their few differences from 108 bytes, or learn that there are too many.

use xorsketch::Error;
use xorsketch::exact::Sketch;

fn difference(ours: &[u64], theirs: &[u64]) -> Result<Vec<u64>, Error> {
    let mut sketch = Sketch::checked(32, 25)?;
    sketch.toggle_all(theirs)?;
    let message = sketch.to_bytes();

    let mut sketch = Sketch::checked(32, 25)?;
    sketch.toggle_all(ours)?;
    sketch.merge_bytes(&message)?;
    sketch.decode()
}

fn main() {
    for (ours, theirs) in [(1..=1000, 3..=1001), (1..=1023, 1..=2047)] {
        match difference(&Vec::from_iter(ours.clone()), &Vec::from_iter(theirs.clone())) {
            Ok(ids) => println!("{ours:?} and {theirs:?} differ in {ids:?}"),
            Err(error) => println!("{ours:?} and {theirs:?}: {error}"),
        }
    }
}
