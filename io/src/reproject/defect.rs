//! The error of reprojecting one geometry.

use twolayer_crs::Unsupported;

/// Why one geometry cannot be reprojected.
pub(super) struct Defect(pub String);

impl From<Unsupported> for Defect {
    fn from(cause: Unsupported) -> Self {
        Self(cause.to_string())
    }
}

impl From<twolayer::Error> for Defect {
    fn from(cause: twolayer::Error) -> Self {
        Self(cause.to_string())
    }
}
