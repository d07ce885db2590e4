//! Sketches that the command stored under each format version. None may ever be regenerated.

use crate::support::Folder;

#[test]
fn version_1_sketches_still_match_their_data() {
    let folder = Folder::new();
    std::os::unix::fs::symlink(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen/v1"), folder.path("v1"))
        .unwrap();
    let typed = "--as n=number,at=timestamp,t=time,ok=boolean,u=uuid,s=ignore-case --null NA --strict-nulls";
    for (name, data, options) in [
        ("lines", "table.csv", "--format lines"),
        ("counted", "keys.txt", "--format int --duplicates count"),
        ("hex", "keys.txt", "--format hex --duplicates ignore --hashes 4"),
        ("text", "table.csv", "--ignore-columns u"),
        ("typed", "table.csv", typed),
        ("parquet", "table.parquet", ""),
    ] {
        folder.run(&format!("diff v1/{name}.sketch v1/{data}")).is_same();
        assert_eq!(folder.run(&format!("diff v1/{name}.sketch /dev/null")).status, Some(1));
        folder.ok(&format!("build v1/{data} -o new.sketch --buckets 120 --seed 7 {options}"));
        assert!(folder.read("new.sketch") == folder.read(&format!("v1/{name}.sketch")), "{name}");
    }
}
