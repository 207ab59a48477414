"""Manages a data set's folder: reads its manifest, publishes new versions, and cleans up after builds.

The folder contains the manifest, a lock file, and the `data-*` folder of index files that the manifest
names. A running build also has a `work-*` folder for its temporary files.

A published file never changes. A build fills a new data folder, and then switches to it atomically by
renaming a new manifest over the old one.
"""

import errno
import os
import re
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import locket  # type: ignore[import-untyped]

from twolayer._core import BadIndexError
from twolayer.dask._manifest import DATA_FOLDER, Manifest, decode, encode

MANIFEST = "twolayer.json"
LOCK = ".lock"
WORK_FOLDER = re.compile(r"work-[0-9a-f]{16}")
# The errors with which some network and shared file systems say that they cannot sync a folder.
CANNOT_SYNC_FOLDER = frozenset({errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS, errno.EBADF})


def read_manifest(root: Path) -> Manifest:
    """Read and validate the manifest of the data set in `root`. Raises the errors that `open` documents."""
    try:
        data = (root / MANIFEST).read_bytes()
    except NotADirectoryError:
        hint = "a data set is a folder; twolayer.open reads a single index"
        raise NotADirectoryError(errno.ENOTDIR, hint, str(root)) from None
    except FileNotFoundError:
        raise FileNotFoundError(
            errno.ENOENT, f"no data set is here, as no {MANIFEST} is", str(root)
        ) from None
    return decode(data, root / MANIFEST)


def unique_path(work: Path, suffix: str) -> Path:
    """Return a new, random path in the work folder, for the output of one attempt at one task.

    Dask may run a task twice, even concurrently, and an attempt may die at any point. Each attempt writes
    to its own path, and other tasks learn that path only after the attempt has returned it. So no task
    ever reads a partly written file.
    """
    if not work.is_dir():
        hint = "this worker cannot see the build's folder; all machines need it at the same path"
        raise FileNotFoundError(errno.ENOENT, hint, str(work))
    return work / (secrets.token_hex(8) + suffix)


@dataclass(frozen=True)
class PendingBuild:
    """The folders of a build that readers cannot see yet.

    Attributes:
        root: The data set's folder.
        work: The folder for temporary files. Tasks write only here.
        data: The path that the new data folder will have. It does not exist until `publish` creates it.
    """

    root: Path
    work: Path
    data: Path

    def publish(self, manifest: Manifest, files: Mapping[str, Path]) -> None:
        """Move the index files into the data folder, and make `manifest` the current manifest.

        `files` maps each final file name to a file in the work folder that is already synced to disk.
        Everything is synced before the manifest is renamed into place, so a power cut leaves either the
        complete old version or the complete new one.
        """
        staged = self.work / self.data.name
        staged.mkdir()
        for name, file in files.items():
            file.rename(staged / name)
        _sync_folder(staged)
        with (self.work / MANIFEST).open("xb") as output:
            output.write(encode(manifest))
            output.flush()
            os.fsync(output.fileno())
        staged.rename(self.data)
        _sync_folder(self.root)
        _sync_folder(self.root.parent)
        (self.work / MANIFEST).replace(self.root / MANIFEST)
        _sync_folder(self.root)


@contextmanager
def drafting(root: Path, *, force: bool) -> Iterator[PendingBuild]:
    """Lock the folder `root` for a build, creating it if necessary, and yield the build's folders.

    Files left by earlier builds are removed on entry. On exit, whether or not the build succeeded, the
    work folder and any data folder that is not current are removed.

    Raises:
        NotADirectoryError: If `root` is a file.
        BlockingIOError: If another build has the lock.
        FileExistsError: If `root` contains a data set, and `force` is not set.
    """
    if root.exists() and not root.is_dir():
        raise NotADirectoryError(errno.ENOTDIR, "a data set is a folder, and a file is in its way", str(root))
    root.mkdir(exist_ok=True)
    with _locked(root):
        if not force and (root / MANIFEST).exists():
            raise FileExistsError(f"{root}: the data set already exists; pass force=True to replace it")
        _remove_leftovers(root)
        pending = PendingBuild(root, root / _new_name("work"), root / _new_name("data"))
        try:
            pending.work.mkdir()
            yield pending
        finally:
            # A failed clean-up must not hide the build's own result or error. The next build retries it.
            with suppress(OSError):
                _remove_leftovers(root)


@contextmanager
def _locked(root: Path) -> Iterator[None]:
    """Hold the folder's build lock. Raise `BlockingIOError` instead of waiting if it is already taken."""
    lock = locket.lock_file(str(root / LOCK), timeout=0)
    try:
        lock.acquire()
    except locket.LockError:
        raise BlockingIOError(f"{root}: another build is at work on the data set") from None
    try:
        yield
    finally:
        lock.release()


def _remove_leftovers(root: Path) -> None:
    """Remove all work folders, and every data folder except the one that the manifest names.

    If the manifest is damaged or from a later release, all data folders are kept, because we cannot tell
    which one is current.
    """
    for name in filter(WORK_FOLDER.fullmatch, os.listdir(root)):
        # Tasks of a failed build may still be running. Renaming the folder first stops them from
        # creating files in it while we delete it.
        shutil.rmtree((root / name).rename(root / _new_name("work")), ignore_errors=True)
    try:
        current = read_manifest(root).folder
    except FileNotFoundError:
        current = None
    except BadIndexError:
        return
    stale = [name for name in os.listdir(root) if DATA_FOLDER.fullmatch(name) and name != current]
    if stale:
        # Make the current manifest durable first. Otherwise a power cut could bring back an older
        # manifest that names a folder we have deleted.
        _sync_folder(root)
    for name in stale:
        shutil.rmtree(root / name, ignore_errors=True)


def _new_name(kind: str) -> str:
    return f"{kind}-{secrets.token_hex(8)}"


def _sync_folder(folder: Path) -> None:
    """Flush a folder's entries to disk, so that renames in it survive a power cut, if that is possible."""
    if os.name != "posix":
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in CANNOT_SYNC_FOLDER:
            raise
    finally:
        os.close(descriptor)
