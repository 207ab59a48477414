//! Estimating how much more memory this process can use. The default memory budget of a build is
//! derived from this.
//!
//! The figures come from Linux's `/proc` and `/sys/fs/cgroup`. Other systems get a fixed value.

use std::fs::read_to_string;
use std::path::Path;

/// The value assumed if `/proc/meminfo` gives none, as on every system other than Linux.
const DEFAULT_AVAILABLE_BYTES: u64 = 8 << 30;

/// Returns the available memory in bytes. This is the minimum of the machine's available memory,
/// what remains under the limits of the process's control groups, and half of what remains under
/// its address-space limit.
pub(crate) fn available_memory() -> u64 {
    available_in(Path::new("/"))
}

/// Computes [`available_memory`] from the files under `root`, which tests can replace.
fn available_in(root: &Path) -> u64 {
    let read = |path: &str| read_to_string(root.join(path)).unwrap_or_default();
    let machine = number_after(&read("proc/meminfo"), "MemAvailable:").map(|kib| kib << 10);
    let address_space = number_after(&read("proc/self/limits"), "Max address space").map(|limit| {
        let used = number_after(&read("proc/self/status"), "VmSize:").unwrap_or(0);
        // Count only half, because mapped files, stacks and unused capacity take address space
        // without taking memory.
        limit.saturating_sub(used << 10) / 2
    });
    let (groups, mount) = (read("proc/self/cgroup"), root.join("sys/fs/cgroup"));
    let groups = groups.lines().filter_map(|line| available_in_cgroup(&mount, line));
    groups.chain(address_space).fold(machine.unwrap_or(DEFAULT_AVAILABLE_BYTES), u64::min)
}

/// Returns the bytes that remain under the tightest memory limit of a control group and its
/// ancestors, or `None` if they have no limit. `line` is a line of `/proc/self/cgroup`.
///
/// The ancestors also matter in a container, where often only the root of `mount` is visible.
fn available_in_cgroup(mount: &Path, line: &str) -> Option<u64> {
    let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
    // Version 2 of control groups lists no controllers. Version 1 has a mount for each controller.
    let (mount, limits, usage_label) = if controllers.is_empty() {
        (mount.to_owned(), &["memory.max", "memory.high"][..], "anon ")
    } else if controllers.split(',').any(|controller| controller == "memory") {
        (mount.join("memory"), &["memory.limit_in_bytes"][..], "total_rss ")
    } else {
        return None;
    };
    let available = |group: &Path| {
        let read = |name: &str| read_to_string(mount.join(group).join(name)).unwrap_or_default();
        let limit = limits.iter().filter_map(|name| number_after(&read(name), "")).min()?;
        // Only anonymous memory counts as used. The page cache is charged to the group too, but the
        // kernel evicts it when memory is needed.
        Some(limit.saturating_sub(number_after(&read("memory.stat"), usage_label).unwrap_or(0)))
    };
    Path::new(group).ancestors().filter_map(available).min()
}

/// Parses the first word after `label`, on the first line of `text` that starts with `label`.
fn number_after(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn available_with(files: &[(&str, &str)]) -> u64 {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        available_in(root.path())
    }

    #[test]
    fn the_lowest_limit_applies() {
        let machine = ("proc/meminfo", "MemTotal: 9000 kB\nMemAvailable:    8000 kB\n");
        assert_eq!(available_with(&[]), DEFAULT_AVAILABLE_BYTES);
        let unlimited = ("proc/self/limits", "Max address space  unlimited  unlimited  bytes\n");
        assert_eq!(available_with(&[machine, unlimited]), 8000 << 10);
        let limited = ("proc/self/limits", "Max address space  9024  unlimited  bytes\n");
        let status = ("proc/self/status", "VmSize:\t 1 kB\n");
        assert_eq!(available_with(&[machine, limited, status]), 4000);

        let nested_cgroup_v2 = [
            machine,
            ("proc/self/cgroup", "0::/pod/job\n"),
            ("sys/fs/cgroup/pod/job/memory.max", "max\n"),
            ("sys/fs/cgroup/pod/memory.max", "7000\n"),
            ("sys/fs/cgroup/pod/memory.high", "6000\n"),
            ("sys/fs/cgroup/pod/memory.stat", "anon_thp 5\nanon 1000\nfile 4000\n"),
        ];
        assert_eq!(available_with(&nested_cgroup_v2), 5000);
        let cgroup_v1 = [
            machine,
            ("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/docker/1f\n0::/\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "3000\n"),
            ("sys/fs/cgroup/memory/memory.stat", "rss 1\ntotal_rss 500\n"),
        ];
        assert_eq!(available_with(&cgroup_v1), 2500);
    }
}
