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

fn main() -> Result<(), Error> {
    let ids = difference(&Vec::from_iter(1..=1000), &Vec::from_iter(3..=1001))?;
    assert_eq!(ids, [1, 2, 1001]);
    println!("1 to 1000 and 3 to 1001 differ in {ids:?}");

    let too_many = difference(&Vec::from_iter(1..=1023), &Vec::from_iter(1..=2047));
    let error = too_many.expect_err("1,024 differences do not fit");
    println!("1 to 1023 and 1 to 2047: {error}");
    Ok(())
}
