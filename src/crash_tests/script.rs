//! The sequences of operations that the crash tests perform on an index.

/// One operation by a user, or one accident that happens to the index.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ScriptStep {
    /// Makes all later builds declare attributes, so that their objects have values.
    UseAttributes,
    /// Builds a new index, replacing any existing one.
    Build,
    /// Builds without syncing. A power cut may then damage the file, like a file that was just
    /// copied.
    BuildUnsynced,
    /// Opens a writer that syncs each commit.
    Open,
    /// Opens a writer that does not sync its commits.
    OpenUnsynced,
    /// Commits a batch that inserts, replaces and deletes random objects.
    Commit,
    Sync,
    Compact,
    Close,
    /// Kills the writer's process, so that the writer does not sync or clean up.
    Kill,
    /// Appends bytes to the log that are not a valid frame, as an interrupted write would.
    TearLog,
    /// Removes the index file but not its log.
    RemoveIndex,
    /// Overwrites the start of the log's header.
    CorruptLogHeader,
}

use ScriptStep::*;

/// The scripts to test. Together they must reach every sync in the library, which
/// `omitting_any_one_sync_breaks_a_guarantee` checks.
pub(super) const SCRIPTS: [&[ScriptStep]; 9] = [
    &[Build, Open, Commit, Commit, Close, Open, Commit, Kill, Open, Commit, Close],
    &[Build, Open, Commit, Compact, Commit, Commit, Compact, Close, Open, Commit, Compact, Close],
    &[Build, OpenUnsynced, Commit, Commit, Commit, Sync, Commit, Commit, Kill, Open, Commit, Close],
    &[Build, OpenUnsynced, Commit, Commit, Compact, Commit, Commit, Close],
    &[Build, Open, Commit, Kill, TearLog, Open, Commit, Close, TearLog, Open, Compact, Close],
    &[Build, Open, Commit, Close, Build, Build, Open, Commit, Compact, Commit, Kill, Build],
    &[Build, Open, Commit, Close, RemoveIndex, Build, Open, Commit, Close, CorruptLogHeader, Build],
    &[BuildUnsynced, Open, Commit, Close, BuildUnsynced, Open, Commit, Close],
    &[UseAttributes, Build, Open, Commit, Kill, TearLog, Open, Commit, Compact, Commit, Close],
];

/// The steps that run after a power cut or a fault, to check that the index is still usable.
pub(super) const RECOVERY: &[ScriptStep] = &[Open, Commit, Close];
