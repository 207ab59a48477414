//! Creating a file with the same permissions as an index, so that the same users can access both.

use std::fs::{self, File};
use std::io::Result;
use std::path::Path;

use super::Access;
use super::unsupported::Operation;

/// Creates a file for reading and writing, and fails if `path` exists.
///
/// On Unix it starts with no access for other users that the file at `template` denies them. That
/// keeps a private index private even where [`copy_permissions`] cannot change the mode.
pub(super) fn create_like(path: &Path, template: &Path) -> Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    if let Ok(template) = fs::metadata(template) {
        use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
        options.mode(template.mode() & 0o777 | 0o600);
    }
    #[cfg(not(unix))]
    let _ = template;
    options.read(true).write(true).create_new(true).open(path)
}

/// Gives the new `file` the permissions of the file at `template`, as far as the file system can.
/// Does nothing if there is no such file.
///
/// It also copies the owner and the group, or only the group, as far as this process is allowed to.
/// If `owner_access` is [`Access::Write`], the new file is writable by its owner even if `template`
/// is read-only. It fails if the new file stays readable by users who cannot read `template`.
#[cfg(unix)]
pub(super) fn copy_permissions(file: &File, template: &Path, owner_access: Access) -> Result<()> {
    use std::io::{Error, ErrorKind};
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
    const READABLE_BY_OTHERS: u32 = 0o044;

    let Ok(template) = fs::metadata(template) else { return Ok(()) };
    let group = Some(template.gid());
    let _ = fchown(file, Some(template.uid()), group).or_else(|_| fchown(file, None, group));
    let mut mode = template.mode() | if owner_access == Access::Write { 0o200 } else { 0 };
    if file.metadata()?.gid() != template.gid() {
        // The members of another group get only what the template gives to everyone.
        mode &= !0o070 | (mode & 0o007) << 3;
    }
    match file.set_permissions(fs::Permissions::from_mode(mode)) {
        Err(error) if !Operation::ChangeMode.is_unsupported(&error) => Err(error),
        // Some file systems report success and change nothing, so the outcome is always checked.
        _ if file.metadata()?.mode() & !mode & READABLE_BY_OTHERS != 0 => Err(Error::new(
            ErrorKind::PermissionDenied,
            "the file system cannot make it as private as the index",
        )),
        _ => Ok(()),
    }
}

/// Copies the read-only flag of the file at `template`, unless the owner needs to write.
#[cfg(not(unix))]
pub(super) fn copy_permissions(file: &File, template: &Path, owner_access: Access) -> Result<()> {
    let template = fs::metadata(template).ok().filter(|_| owner_access == Access::Read);
    match template.map(|template| file.set_permissions(template.permissions())) {
        Some(Err(error)) if !Operation::ChangeMode.is_unsupported(&error) => Err(error),
        _ => Ok(()),
    }
}
