//! How much more memory this process can take.

use std::fs::read_to_string;
use std::path::Path;

/// What is assumed of a system that does not tell, as only Linux does here.
const ASSUMED: u64 = 8 << 30;

/// The least of what the machine has available, and what the process's control groups and its own
/// limit on address space leave.
pub(crate) fn available_memory() -> u64 {
    available_in(Path::new("/"))
}

fn available_in(root: &Path) -> u64 {
    let read = |path: &str| read_to_string(root.join(path)).unwrap_or_default();
    let machine = number_after(&read("proc/meminfo"), "MemAvailable:").map(|kib| kib << 10);
    let address_space = number_after(&read("proc/self/limits"), "Max address space").map(|limit| {
        let used = number_after(&read("proc/self/status"), "VmSize:").unwrap_or(0);
        // Much of it goes to mapped files, stacks and spare capacity, which take no memory.
        limit.saturating_sub(used << 10) / 2
    });
    let (groups, mount) = (read("proc/self/cgroup"), root.join("sys/fs/cgroup"));
    let groups = groups.lines().filter_map(|line| left_by_group(&mount, line));
    groups.chain(address_space).fold(machine.unwrap_or(ASSUMED), u64::min)
}

/// What is left under the limits of the group on a line of `/proc/self/cgroup`, and of those above
/// it. In a container, the top of the mount is often the only one that can be seen.
fn left_by_group(mount: &Path, line: &str) -> Option<u64> {
    let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
    let (mount, limits, used) = if controllers.is_empty() {
        (mount.to_owned(), &["memory.max", "memory.high"][..], "anon ")
    } else if controllers.split(',').any(|controller| controller == "memory") {
        (mount.join("memory"), &["memory.limit_in_bytes"][..], "total_rss ")
    } else {
        return None;
    };
    let left = |group: &Path| {
        let read = |name: &str| read_to_string(mount.join(group).join(name)).unwrap_or_default();
        let limit = limits.iter().filter_map(|name| number_after(&read(name), "")).min()?;
        // Cached pages count against the limit too, but give way.
        Some(limit.saturating_sub(number_after(&read("memory.stat"), used).unwrap_or(0)))
    };
    Path::new(group).ancestors().filter_map(left).min()
}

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
    fn the_tightest_limit_counts() {
        let machine = ("proc/meminfo", "MemTotal: 9000 kB\nMemAvailable:    8000 kB\n");
        assert_eq!(available_with(&[]), ASSUMED);
        let unlimited = ("proc/self/limits", "Max address space  unlimited  unlimited  bytes\n");
        assert_eq!(available_with(&[machine, unlimited]), 8000 << 10);
        let limited = ("proc/self/limits", "Max address space  9024  unlimited  bytes\n");
        let status = ("proc/self/status", "VmSize:\t 1 kB\n");
        assert_eq!(available_with(&[machine, limited, status]), 4000);

        let nested = [
            machine,
            ("proc/self/cgroup", "0::/pod/job\n"),
            ("sys/fs/cgroup/pod/job/memory.max", "max\n"),
            ("sys/fs/cgroup/pod/memory.max", "7000\n"),
            ("sys/fs/cgroup/pod/memory.high", "6000\n"),
            ("sys/fs/cgroup/pod/memory.stat", "anon_thp 5\nanon 1000\nfile 4000\n"),
        ];
        assert_eq!(available_with(&nested), 5000);
        let old_container = [
            machine,
            ("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/docker/1f\n0::/\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "3000\n"),
            ("sys/fs/cgroup/memory/memory.stat", "rss 1\ntotal_rss 500\n"),
        ];
        assert_eq!(available_with(&old_container), 2500);
    }
}
