//! What Linux says of the machine: the size of its cache, and the memory that is left.

use std::path::Path;
use std::sync::LazyLock;

/// The last-level cache that one core can count on. Larger ones are shared among many cores, and slow.
const MAX_CACHE_BYTES: usize = 32 << 20;
const USUAL_CACHE_BYTES: usize = 16 << 20;

/// The size of the last-level cache, or a usual one.
pub(crate) fn cache_bytes() -> usize {
    static BYTES: LazyLock<usize> = LazyLock::new(|| {
        let size_of_cache = |index: u32| -> Option<usize> {
            let path = format!("/sys/devices/system/cpu/cpu0/cache/index{index}/size");
            let kibibytes: usize =
                std::fs::read_to_string(path).ok()?.trim().strip_suffix('K')?.parse().ok()?;
            kibibytes.checked_mul(1024)
        };
        (2..=3).filter_map(size_of_cache).max().map_or(USUAL_CACHE_BYTES, |bytes| bytes.min(MAX_CACHE_BYTES))
    });
    *BYTES
}

/// The bytes that this process could still get, from the machine and within its container's limits.
pub(super) fn free_bytes() -> Option<u64> {
    free_bytes_by(&|path| std::fs::read_to_string(path).ok())
}

type Read<'a> = &'a dyn Fn(&Path) -> Option<String>;

fn free_bytes_by(read: Read<'_>) -> Option<u64> {
    let mut free = number_after(&read(Path::new("/proc/meminfo"))?, "MemAvailable:")? * 1024;
    let memberships = read(Path::new("/proc/self/cgroup")).unwrap_or_default();
    for version in &CGROUPS {
        // A limit holds for all groups below it. A container sees its own group at the top.
        for group in Path::new(version.own_group(&memberships)).ancestors() {
            free = free.min(version.room_in(group, read).unwrap_or(u64::MAX));
        }
    }
    Some(free)
}

/// What one version of cgroups calls its files and figures.
struct Cgroups {
    root: &'static str,
    controller: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The figures for cached files and their names and inodes. Those count as usage, but the kernel drops them when
    /// memory is wanted.
    reclaimable: &'static [&'static str],
    /// Version 1 has no figure for the names and inodes, only this file for the kernel's memory, which is mostly them.
    kernel_usage: Option<&'static str>,
}

const CGROUPS: [Cgroups; 2] = [
    Cgroups {
        root: "/sys/fs/cgroup",
        controller: "",
        limit: "memory.max",
        usage: "memory.current",
        reclaimable: &["active_file", "inactive_file", "slab_reclaimable"],
        kernel_usage: None,
    },
    Cgroups {
        root: "/sys/fs/cgroup/memory",
        controller: "memory",
        limit: "memory.limit_in_bytes",
        usage: "memory.usage_in_bytes",
        reclaimable: &["total_active_file", "total_inactive_file"],
        kernel_usage: Some("memory.kmem.usage_in_bytes"),
    },
];

impl Cgroups {
    /// The lines of `memberships` read `number:controllers:/group`.
    fn own_group<'a>(&self, memberships: &'a str) -> &'a str {
        let mut entries = memberships.lines().filter_map(|line| line.split_once(':')?.1.split_once(":/"));
        let own = entries.find(|(controllers, _)| controllers.split(',').any(|name| name == self.controller));
        own.map_or("", |(_, group)| group)
    }

    /// What is left of a group's limit, if it has one.
    fn room_in(&self, group: &Path, read: Read<'_>) -> Option<u64> {
        let file = |name: &str| read(&Path::new(self.root).join(group).join(name));
        let number_in = |name: &str| file(name)?.trim().parse::<u64>().ok();
        let limit = number_in(self.limit)?;
        let usage = number_in(self.usage).unwrap_or(0);
        let statistics = file("memory.stat").unwrap_or_default();
        let cached: u64 = self.reclaimable.iter().filter_map(|name| number_after(&statistics, name)).sum();
        let reclaimable = cached + self.kernel_usage.and_then(number_in).unwrap_or(0);
        Some(limit.saturating_sub(usage.saturating_sub(reclaimable)))
    }
}

/// The second word of the line whose first word is `name`.
fn number_after(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        if words.next()? == name { words.next()?.parse().ok() } else { None }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn free_with(memberships: &str, folder: &str, files: &[(&str, &str)]) -> Option<u64> {
        free_bytes_by(&|path| match path.to_str()? {
            "/proc/meminfo" => Some("MemTotal: 9000 kB\nMemAvailable: 1000 kB".to_owned()),
            "/proc/self/cgroup" => Some(memberships.to_owned()),
            _ => {
                let folder = Path::new("/sys/fs/cgroup").join(folder);
                files.iter().find(|(name, _)| folder.join(name) == path).map(|(_, text)| text.to_string())
            }
        })
    }

    #[test]
    fn the_least_limit_of_either_version_of_cgroups_counts() {
        let (first, second) = (&[("memory.limit_in_bytes", "5000\n")], &[("memory.max", "5000\n")]);
        assert_eq!(free_with("0::/a/b", "a", second), Some(5000));
        assert_eq!(free_with("4:cpu:/x\n3:memory:/a/b", "memory/a/b", first), Some(5000));
        assert_eq!(free_with("3:memory:/docker/1", "memory", first), Some(5000));
        assert_eq!(free_with("0::/a/b", "other", second), Some(1_024_000));
        assert_eq!(free_with("0::/a", "a", &[("memory.max", "max\n")]), Some(1_024_000));
    }

    #[test]
    fn reclaimable_slab_is_free() {
        let statistics = "anon 100\nslab_reclaimable 3500\nslab_unreclaimable 400\nslab 3900\n";
        let second = [("memory.max", "5000"), ("memory.current", "4000"), ("memory.stat", statistics)];
        assert_eq!(free_with("0::/a", "a", &second), Some(4500));
        let first = [
            ("memory.limit_in_bytes", "5000"),
            ("memory.usage_in_bytes", "4000"),
            ("memory.kmem.usage_in_bytes", "3500"),
        ];
        assert_eq!(free_with("3:memory:/a", "memory/a", &first), Some(4500));
    }

    #[test]
    fn memory_in_use_is_not_free_but_cached_files_are() {
        let second = [
            ("memory.max", "5000\n"),
            ("memory.current", "4000\n"),
            ("memory.stat", "anon 3000\nfile 900\ninactive_file 500\nactive_file 200\n"),
        ];
        assert_eq!(free_with("0::/a", "a", &second), Some(1700));
        let first = [
            ("memory.limit_in_bytes", "5000\n"),
            ("memory.usage_in_bytes", "4000\n"),
            ("memory.stat", "inactive_file 1\ntotal_inactive_file 500\n"),
        ];
        assert_eq!(free_with("3:memory:/a", "memory/a", &first), Some(1500));
        assert_eq!(free_with("0::/", "", &[("memory.max", "5000"), ("memory.current", "6000")]), Some(0));
    }
}
