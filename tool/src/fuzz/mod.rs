//! Entry points for `cargo fuzz`, which the unit tests also run on what it found.

mod replay;

use std::io::Cursor;
use std::time::Duration;

use replay::Replay;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::open::Pair;
use super::{Difference, Input, Options, SketchFile, diff};
use crate::side::Side;
use crate::side::remote::Client;
use crate::support::job::Result;
use xorsketch::format::{HEADER_BYTES, Header};
use xorsketch::stream::Receiver;
use xorsketch::{Params, Sketch};

/// The data that this end has, by the first byte of a path or of the fuzzer's input.
const SAMPLES: [(&str, &str); 3] =
    [("a.txt", "1\n2\n3\n3\n3\n"), ("a.csv", "id,name\n1,x\n2,\"y,\"\n2,\"y,\"\n"), ("a.txt", "")];

fn options() -> Options {
    Options { seed: Some(1), threads: Some(std::num::NonZeroUsize::MIN), ..Options::default() }
}

fn sample(which: Option<&u8>) -> Input {
    let (name, text) = SAMPLES[usize::from(*which.unwrap_or(&0)) % SAMPLES.len()];
    Input::reader(name, text.as_bytes())
}

fn side(input: Input) -> Result<Box<dyn Side>> {
    input.side(&options(), false, &options().job())
}

/// Takes `bytes` for a sketch, as they are and with their checks put right.
pub fn sketch(bytes: &[u8]) {
    read_every_way(bytes);
    resealed(bytes.to_vec()).iter().for_each(|bytes| read_every_way(bytes));
}

/// No mutation would get past the checks by itself.
fn resealed(mut bytes: Vec<u8>) -> Option<Vec<u8>> {
    let (header, mut rest) = bytes.split_first_chunk_mut::<HEADER_BYTES>()?;
    let seal = xxh3_64(&header[..56]);
    header[56..].copy_from_slice(&seal.to_le_bytes());
    let estimator_bytes = 64 * usize::from(header[14]);
    let label_bytes = u32::from_le_bytes(*header[44..].first_chunk()?) as usize;
    let header = Header::from_bytes(header).ok()?;
    let words = header.params.buckets() * header.key_bytes;
    let blocks = (0..words).step_by(4096).map(|at| 4096.min(words - at));
    let lens = [label_bytes].into_iter().chain(blocks).chain([estimator_bytes]);
    for (index, len) in (0..).zip(lens.filter(|&len| len > 0)) {
        let Some(block) = rest.split_off_mut(..len + 8) else { break };
        let check = xxh3_64_with_seed(&block[..len], seal.wrapping_add(index));
        block[len..].copy_from_slice(&check.to_le_bytes());
    }
    Some(bytes)
}

fn read_every_way(bytes: &[u8]) {
    let input = || Input::reader("sketch", Cursor::new(bytes.to_vec()));
    if let Ok(sketch) = Sketch::<u64>::from_prefix(bytes) {
        assert_eq!(Sketch::from_bytes(&sketch.to_bytes()).as_ref(), Ok(&sketch));
    }
    let ours = Params::foldable(500, 3).and_then(Sketch::<u64>::new).expect("the size is valid");
    let mut receiver = Receiver::new(&ours);
    bytes
        .chunks(61)
        .try_for_each(|piece| receiver.push(piece).map(drop))
        .and_then(|()| receiver.finish())
        .ok();

    if let Ok(mut file) = SketchFile::read(input(), &options()) {
        file.decode(&options()).ok();
        file.estimate().expect("a small sketch has an estimate");
        file.merge(&file.clone()).ok();
        diff(input(), sample(bytes.last()), &options()).ok();
    }
}

/// Takes `bytes` for what a client sends.
pub fn server(bytes: &[u8]) -> (Result<()>, Vec<u8>) {
    Replay::new(bytes).serve(|path| side(sample(path.first())), options().job())
}

/// Takes all but the first of `bytes` for what a server sends.
///
/// # Errors
/// Almost always.
pub fn client(bytes: &[u8]) -> Result<Difference> {
    let remote = Client::new(
        Replay::new(bytes.get(1..).unwrap_or_default()),
        "host",
        b"path",
        Duration::MAX,
        0,
        &options().monitor,
    );
    let mut options = options();
    if bytes.first() == Some(&1) {
        options.key.push("id".into());
    }
    let (sides, names) = ([side(sample(bytes.first()))?, Box::new(remote)], ["here".into(), "there".into()]);
    let (own, spent) = Default::default();
    super::run::diff::answer(
        &mut Pair { sides, names, own, remote: [false, true], spent, job: options.job() },
        &options,
    )?
    .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::wire::Wire;

    /// The greeting of a recent server.
    const HELLO: &[u8] = &[7, 1, 1, 1, 3, 1, 1];

    fn session(messages: &[&[u8]]) -> Vec<u8> {
        let frames =
            messages.iter().flat_map(|message| [(2 * message.len()).encode(), message.to_vec()].concat());
        b"xorsketch protocol 1\n".iter().copied().chain(frames).collect()
    }

    #[test]
    fn a_server_that_sends_too_few_words_is_an_error_and_no_endless_loop() {
        let (lines, head) = ([1, 0, 0, 1, 0, 0], [3, 9, 0, 1, 100, 9, 0]);
        let words = [&[4][..], &vec![7_u8; 800].encode(), &[0]].concat();
        let error = client(&[vec![0], session(&[HELLO, &lines, &head, &words])].concat()).unwrap_err();
        assert!(error.to_string().contains("malformed reply"), "{error}");
        // The same session is sound up to those words.
        let error = client(&[vec![0], session(&[HELLO, &lines, &head])].concat()).unwrap_err();
        assert!(error.to_string().contains("closed"), "{error}");
    }

    #[test]
    fn a_server_refuses_requests_out_of_place() {
        let (open, hello) = ([0, 1, 0, 100, 0], [4, 1, 0]);
        assert_eq!(server(&session(&[&open])).0, Ok(()));
        for messages in [
            &[&[6, 0][..]][..],
            &[&open, &hello, &open],
            &[&open, &hello, &[6, 0]],
            &[&open, &hello, &[3, 0, 3, 3, 1, 0]],
        ] {
            assert!(server(&session(messages)).0.unwrap_err().to_string().contains("out of place"));
        }
    }

    #[test]
    fn resealing_restores_a_sketch_s_checks() {
        let good = include_bytes!("../../tests/frozen/v1/typed.sketch");
        let mut bad = good.to_vec();
        (bad[60], bad[good.len() - 1]) = (0, 0);
        assert_eq!(resealed(bad).as_deref(), Some(&good[..]));
        sketch(good);
    }
}
