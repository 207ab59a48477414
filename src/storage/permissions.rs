//! Giving a new file the same permissions as an index, so that the same users can access both.

use std::fs;
use std::io::Result;
use std::path::Path;

use super::Access;

/// Gives the new `file` the permissions of the file at `template`. Does nothing if there is no such
/// file.
///
/// On Unix it also copies the owner and the group, or only the group, as far as this process is
/// allowed to. If `owner_access` is [`Access::Write`], the new file is writable by its owner even
/// if `template` is read-only.
pub(super) fn copy_permissions(
    file: &fs::File,
    template: &Path,
    owner_access: Access,
) -> Result<()> {
    let Ok(template) = fs::metadata(template) else { return Ok(()) };
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
        let group = Some(template.gid());
        let _ = fchown(file, Some(template.uid()), group).or_else(|_| fchown(file, None, group));
        let owner_write_bit = if owner_access == Access::Write { 0o200 } else { 0 };
        file.set_permissions(fs::Permissions::from_mode(template.mode() | owner_write_bit))
    }
    #[cfg(not(unix))]
    if owner_access == Access::Read { file.set_permissions(template.permissions()) } else { Ok(()) }
}
