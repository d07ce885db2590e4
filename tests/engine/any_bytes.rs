//! Any bytes for each of the engine's readers. This file is also the library of the fuzz targets.

use std::sync::LazyLock;

use xxhash_rust::xxh3::xxh3_64;

use xorsketch::stream::ShortReceiver;
use xorsketch::sync::Set;
use xorsketch::{Error, Params, RecordSketch, Secret, Sketch};

/// Takes the first two of `bytes` for a width and a size, and the rest for words. What decodes must have those words.
pub fn exact(bytes: &[u8]) {
    let [bits, words, bytes @ ..] = bytes else { return };
    let Ok(mut sketch) = xorsketch::exact::Sketch::minisketch(
        u32::from(bits % 65),
        usize::from(words % 64),
        usize::from(words % 64),
    ) else {
        return;
    };
    if sketch.merge_bytes(bytes).is_ok()
        && let Ok(keys) = sketch.decode()
    {
        assert!(keys.len() <= sketch.capacity() && keys.is_sorted_by(|a, b| a < b));
        sketch.toggle_all(&keys).expect("what decodes are keys");
        assert!(sketch.to_bytes().iter().all(|&byte| byte == 0));
    }
}

/// Takes `bytes` for each thing of format version 2, as they are and with their checks put right.
pub fn frames(bytes: &[u8]) {
    read_every_way(bytes);
    let mut bytes = bytes.to_vec();
    let Some(&[low, high]) = bytes.get(14..16) else { return };
    for end in [56 + usize::from(u16::from_le_bytes([low, high])), bytes.len() - 8] {
        if let Some((body, check)) = bytes.get_mut(..end + 8).map(|bytes| bytes.split_at_mut(end)) {
            check.copy_from_slice(&xxh3_64(body).to_le_bytes());
        }
    }
    read_every_way(&bytes);
}

fn read_every_way(bytes: &[u8]) {
    if let Ok(mut sketch) = RecordSketch::from_bytes(bytes) {
        assert!(sketch.to_bytes() == bytes);
        sketch.unlock(&Secret::new(*b"0123456789abcdef")).ok();
        if let Ok(records) = sketch.decode() {
            sketch.toggle_all(&records).expect("what decodes are records");
            assert_eq!(sketch.decode(), Ok(Vec::new()));
        }
    }
    let params = Params::foldable(13_000, 3).expect("the size is valid").with_seed(7);
    let ours = Sketch::<u64>::new(params).expect("it is small");
    let mut receiver = ShortReceiver::new(&ours).with_limit(bytes.len());
    bytes.chunks(61).try_for_each(|piece| receiver.push(piece).map(drop)).ok();

    if let Ok(mut bare) = Params::foldable(bytes.len().saturating_sub(9) / 8, 3).and_then(Sketch::<u64>::new)
    {
        bare.merge_bare_bytes(bytes).and_then(|()| bare.decode()).ok();
    }
}

/// Takes `bytes` for a sync message, and for the body of one. No answer may leave the scope or pass the limit.
pub fn sync(bytes: &[u8]) {
    static SET: LazyLock<Set> = LazyLock::new(|| (0..2000).map(|number| format!("item {number}")).collect());
    let length = (bytes.len() as u32 + 16).to_le_bytes();
    let sealed = [b"\x89XSY", &length[..], bytes, &xxh3_64(bytes).to_le_bytes()].concat();
    for message in [bytes, &sealed] {
        for (from, limit) in [("", usize::MAX), ("item 5", 1000)] {
            let Ok(answer) = SET.range(from..).with_limit(limit).answer(message) else { continue };
            assert!(answer.ours.iter().all(|item| SET.contains(item) && **item >= *from.as_bytes()));
            assert!(answer.theirs.iter().all(|item| !SET.contains(item) && **item >= *from.as_bytes()));
            if let Some(reply) = answer.reply {
                assert!(reply.len() <= limit.min(100_000 + 3 * message.len()));
                // It can be read, though it may tell of an item or a bound that is past the limit.
                let error = SET.all().answer(&reply).err();
                assert!(matches!(error, None | Some(Error::ItemTooLong { .. } | Error::InvalidParams(_))));
            }
        }
    }
}

#[test]
fn sync_messages_with_any_byte_changed_stay_within_their_scope_and_limit() {
    let mut rng = fastrand::Rng::with_seed(1);
    let frozen: [&[u8]; 3] = [
        include_bytes!("../frozen/sync/few"),
        include_bytes!("../frozen/sync/many"),
        include_bytes!("../frozen/sync/rewritten"),
    ];
    for mut messages in frozen {
        while let Some(head) = messages.first_chunk::<8>() {
            let len = u32::from_le_bytes([head[4], head[5], head[6], head[7]]) as usize;
            let body = &messages.split_off(..len).unwrap()[8..len - 8];
            for _ in 0..150 {
                let mut changed = body.to_vec();
                let at = if rng.bool() { rng.usize(..body.len().min(32)) } else { rng.usize(..body.len()) };
                changed[at] = [0, 1, 0x80, 0xff, rng.u8(..)][rng.usize(..5)];
                sync(&changed);
            }
        }
    }
}

#[test]
fn sketches_with_any_byte_changed_decode_to_what_they_hold_or_fail() {
    let mut rng = fastrand::Rng::with_seed(1);
    let frozen: [&[u8]; 3] = [
        include_bytes!("../frozen/portable/bare"),
        include_bytes!("../frozen/portable/records"),
        include_bytes!("../frozen/portable/secret"),
    ];
    for bytes in frozen.into_iter().cycle().take(300) {
        let mut changed = bytes.to_vec();
        changed[rng.usize(..bytes.len())] = rng.u8(..);
        frames(&changed);
        exact(&changed[rng.usize(..bytes.len())..]);
    }
}
