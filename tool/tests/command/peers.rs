//! Both ends of the protocol against other releases.

use crate::support::Folder;

/// A folder with a remote shell `host`, which plays back `replies` whatever it is asked.
fn replaying(replies: &[u8]) -> Folder {
    let folder = Folder::frozen();
    folder.write("replies", replies);
    folder.script("host", "cat replies; cat > /dev/null");
    folder
}

fn session(messages: &[&[u8]]) -> Vec<u8> {
    let frames = messages.iter().flat_map(|message| [&[2 * message.len() as u8], *message].concat());
    b"xorsketch protocol 1\n".iter().copied().chain(frames).collect()
}

#[test]
fn a_host_of_the_oldest_release_that_is_served_still_works() {
    let folder = replaying(include_bytes!("../frozen/host/replies"));
    folder.write("ours", "1\n2\n3\n");
    let run = folder.run("diff host:theirs ours --format int --seed 1 --rsh ./host");
    assert_eq!((run.status, &*run.out), (Some(1), "> 1\n< 4\n"), "{}", run.err);
}

#[test]
fn a_host_that_is_older_gets_one_error() {
    // The first answers the greeting with no words, and the others lack its last tag.
    for greeting in [&[4, 0, 0][..], &[7], &[7, 1, 1, 1]] {
        let run = replaying(&session(&[greeting])).run("diff host:theirs v1/table.csv --rsh ./host");
        run.refuses(&["host: its xorsketch is too old; upgrade it"]);
    }
}

#[test]
fn a_client_that_does_not_greet_is_told_to_upgrade() {
    let folder = Folder::new();
    let (open, estimator) = ([0, 1, b'a', 100, 0], [5]);
    folder.write("requests", session(&[&open, &estimator]));
    let run = folder.shell("(cat requests; sleep 1) | xorsketch serve --stdio");
    assert!(run.out.contains("the xorsketch that asks is too old for this one; upgrade it"), "{}", run.out);
}
