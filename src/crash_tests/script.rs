//! What the trials do to an index.

/// One thing that a user does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step {
    Build,
    /// A build that promises nothing about a power cut, as copying a file here does not.
    BuildUnsynced,
    /// Opens a writer that syncs each commit.
    Open,
    /// Opens one that does not.
    OpenUnsynced,
    /// Inserts, replaces and deletes some objects.
    Commit,
    Sync,
    Compact,
    Close,
    /// The writer's process dies.
    Kill,
    /// Leaves part of a frame at the end of the log.
    TearLog,
    /// Removes the index but not its log.
    RemoveIndex,
    /// Overwrites the log's header.
    SpoilLog,
}

use Step::*;

pub(super) const SCRIPTS: [&[Step]; 8] = [
    &[Build, Open, Commit, Commit, Close, Open, Commit, Kill, Open, Commit, Close],
    &[Build, Open, Commit, Compact, Commit, Commit, Compact, Close, Open, Commit, Compact, Close],
    &[Build, OpenUnsynced, Commit, Commit, Commit, Sync, Commit, Commit, Kill, Open, Commit, Close],
    &[Build, OpenUnsynced, Commit, Commit, Compact, Commit, Commit, Close],
    &[Build, Open, Commit, Kill, TearLog, Open, Commit, Close, TearLog, Open, Compact, Close],
    &[Build, Open, Commit, Close, Build, Build, Open, Commit, Compact, Commit, Kill, Build],
    &[Build, Open, Commit, Close, RemoveIndex, Build, Open, Commit, Close, SpoilLog, Build],
    &[BuildUnsynced, Open, Commit, Close, BuildUnsynced, Open, Commit, Close],
];

/// What follows a power cut or a fault.
pub(super) const RECOVERY: &[Step] = &[Open, Commit, Close];
