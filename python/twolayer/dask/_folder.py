"""A data set's folder: reading its manifest, publishing a new one, and clearing what builds leave.

No published file changes. A build fills a new data folder, and one rename of the manifest then puts
it in the place of the last.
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


def read_manifest(root: Path) -> Manifest:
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


def fresh_name(work: Path, suffix: str) -> Path:
    """A place for the output of one run of one task.

    Dask may run a task twice, even at once, and a run may die at any point. No two runs share a name,
    and a name is known to others only once its run has returned it. So no one reads a part of a file.
    """
    if not work.is_dir():
        hint = "this worker cannot see the build's folder; all machines need it at the same path"
        raise FileNotFoundError(errno.ENOENT, hint, str(work))
    return work / (secrets.token_hex(8) + suffix)


@dataclass(frozen=True)
class Draft:
    """A data set that no reader can see yet. Tasks write in `work`, and never in `data`."""

    root: Path
    work: Path
    data: Path

    def publish(self, manifest: Manifest, files: Mapping[str, Path]) -> None:
        """Give these files, which are synced, their names, and make `manifest` the current one."""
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
def drafting(root: Path, *, force: bool) -> Iterator[Draft]:
    """Hold the right to build at `root`. Leftovers are cleared before and after, however it ends."""
    if root.exists() and not root.is_dir():
        raise NotADirectoryError(errno.ENOTDIR, "a data set is a folder, and a file is in its way", str(root))
    root.mkdir(exist_ok=True)
    with _locked(root):
        if not force and (root / MANIFEST).exists():
            raise FileExistsError(f"{root}: the data set already exists; pass force=True to replace it")
        _clear(root)
        draft = Draft(root, root / _new_name("work"), root / _new_name("data"))
        try:
            draft.work.mkdir()
            yield draft
        finally:
            # The build's own outcome matters more, and the next build tries again.
            with suppress(OSError):
                _clear(root)


@contextmanager
def _locked(root: Path) -> Iterator[None]:
    lock = locket.lock_file(str(root / LOCK), timeout=0)
    try:
        lock.acquire()
    except locket.LockError:
        raise BlockingIOError(f"{root}: another build is at work on the data set") from None
    try:
        yield
    finally:
        lock.release()


def _clear(root: Path) -> None:
    """Remove every folder of a build that the manifest does not name."""
    for name in filter(WORK_FOLDER.fullmatch, os.listdir(root)):
        # Tasks of a failed build may still be running. Under a new name they can add nothing to it.
        shutil.rmtree((root / name).rename(root / _new_name("work")), ignore_errors=True)
    try:
        current = read_manifest(root).folder
    except FileNotFoundError:
        current = None
    except BadIndexError:
        return
    stale = [name for name in os.listdir(root) if DATA_FOLDER.fullmatch(name) and name != current]
    if stale:
        # Until the current manifest is on the disk, a power cut could bring back one that names these.
        _sync_folder(root)
    for name in stale:
        shutil.rmtree(root / name, ignore_errors=True)


def _new_name(kind: str) -> str:
    return f"{kind}-{secrets.token_hex(8)}"


def _sync_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
