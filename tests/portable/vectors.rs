//! One sketch in each format, and a reconciliation of each kind. Every platform runs this file as it is.

use xorsketch::stream::{Progress, ShortReceiver, ShortSender};
use xorsketch::{Error, Key, Params, RecordSketch, Secret, SharedSketch, Sketch, exact};

macro_rules! frozen {
    ($($name:literal),*) => { [$(($name, &include_bytes!(concat!("../frozen/portable/", $name))[..])),*] };
}

fn number(at: u64) -> u64 {
    at.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

fn keys<K: Key>(params: Params, key: impl Fn(u64) -> K) -> Result<Sketch<K>, Error> {
    let mut sketch = Sketch::new(params.with_seed(7))?;
    sketch.par_toggle_all(&Vec::from_iter((0..100).map(number).map(key)));
    Ok(sketch)
}

fn records(mut sketch: RecordSketch) -> Result<Vec<u8>, Error> {
    sketch.toggle_all((0..20).map(|at| format!("record {:13}", number(at) % 1000)))?;
    sketch.attach(b"log 12")?;
    Ok(sketch.to_bytes())
}

fn exact(bits: u32) -> Result<Vec<u8>, Error> {
    let mut sketch = exact::Sketch::minisketch(bits, 20, 20)?;
    sketch.par_toggle_all(&Vec::from_iter((1..100).map(|at| number(at) >> (64 - bits))))?;
    Ok(sketch.to_bytes())
}

/// In the order of the frozen files.
pub fn built() -> Result<Vec<Vec<u8>>, Error> {
    let (foldable, compact) = (Params::foldable(200, 3)?, Params::compact(100)?);
    let mut attached = keys(foldable, |key| key)?;
    attached.attach(b"log 12")?;
    Ok(vec![
        keys(foldable.with_estimator(true), |key| key)?.to_bytes(),
        keys(Params::uniform(200, 4)?, |key| (key >> 32) as u32)?.to_bytes(),
        keys(compact, |key| u128::from(key) << 60)?.to_bytes(),
        keys(Params::compact(10_000)?, |key| key as u32)?.to_bytes(),
        keys(foldable, |key| std::array::from_fn::<u8, 32, _>(|at| (key >> at) as u8))?.to_bytes(),
        attached.to_bytes(),
        keys(compact, |key| key)?.to_bare_bytes(),
        ShortSender::new(&keys(Params::foldable(13_000, 3)?, |key| key)?).next_bytes(2000)?.to_vec(),
        records(RecordSketch::new(Params::foldable(60, 3)?.with_seed(7), 20)?)?,
        records(RecordSketch::with_secret(Params::compact(20)?, 20, &Secret::new(*b"0123456789abcdef"))?)?,
        exact(64)?,
        exact(29)?,
    ])
}

/// The names of the sketches that differ from their frozen files.
pub fn unlike_their_files() -> Result<Vec<&'static str>, Error> {
    let frozen = frozen!(
        "foldable", "uniform", "compact", "coupled", "wide", "attached", "bare", "exchange", "records",
        "secret", "exact-64", "exact-29"
    );
    Ok(frozen
        .into_iter()
        .zip(built()?)
        .filter(|((_, frozen), built)| frozen != built)
        .map(|((name, _), _)| name)
        .collect())
}

/// Whether each kind of sketch finds a difference that is known.
pub fn reconciles() -> Result<bool, Error> {
    let (ours, theirs) = (Vec::from_iter(1..=600_000_u64), Vec::from_iter(2001..=600_000_u64));
    let params = Params::for_capacity(100_000)?;
    let [mut a, mut b] = [Sketch::new(params)?, Sketch::new(params)?];
    a.par_toggle_all(&ours);
    let batches = std::sync::Mutex::new(theirs.chunks(5000));
    b.par_toggle_stream(|| batches.lock().ok()?.next());

    let shared = SharedSketch::from_sketch(b.clone())?;
    shared.replace(1, 1);
    let (mut sender, mut receiver) = (ShortSender::new(&shared), ShortReceiver::new(&a));
    let mut progress = receiver.push(&[])?;
    while let Progress::Wants(bytes) = progress {
        progress = receiver.push(sender.next_bytes(bytes)?)?;
    }
    let Progress::Done(mut streamed) = progress else { return Ok(false) };
    b.par_merge(&a)?;
    let mut peeled = b.par_decode()?;
    streamed.sort_unstable();
    peeled.sort_unstable();

    let mut small = exact::Sketch::minisketch_for_capacity(40, 30)?;
    small.par_toggle_all(&ours[..30])?;
    let mut whole = RecordSketch::new(Params::compact(10)?, 24)?;
    whole.par_toggle_packed(&[5; 24])?;
    Ok(streamed == ours[..2000]
        && peeled == streamed
        && small.decode()? == ours[..30]
        && whole.decode()? == [[5; 24]])
}
