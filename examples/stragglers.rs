//! Straggler identification: which of a million requests were never answered?
//!
//! Each request toggles its number when it leaves and again when it returns. The
//! sketch may be overfull meanwhile, so long as few are left when it is decoded.

use xorsketch::{Params, Sketch};

fn main() -> Result<(), xorsketch::Error> {
    let mut outstanding = Sketch::<u32>::new(Params::for_capacity(10)?)?;
    let lost = [17, 65_536, 999_999];

    outstanding.extend(0..1_000_000);
    for answered in (0..1_000_000).rev().filter(|request| !lost.contains(request)) {
        outstanding.toggle(answered);
    }

    let mut stragglers = outstanding.decode()?;
    stragglers.sort_unstable();
    println!("{} bytes of state found {stragglers:?}", size_of_val(outstanding.buckets()));
    assert_eq!(stragglers, lost);
    Ok(())
}
