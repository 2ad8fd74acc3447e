//! Picks a snapshot from the files that have been loaded.

use std::sync::Arc;

use crate::protocol::{ClientError, ErrorCode};
use crate::quote::quoted;
use crate::snapshot::{Shelf, Snapshot};
use crate::units::Names;

/// The snapshot with this name. The error names the mistake in its file, or the nearest names.
pub fn find_snapshot(shelf: &Shelf, name: &str) -> Result<Arc<Snapshot>, ClientError> {
    let cause = match shelf.get(name) {
        Some(Ok(snapshot)) => return Ok(snapshot.clone()),
        Some(Err(mistake)) => {
            format!(
                "{} has a mistake: {mistake}; `unitosc check` shows where",
                quoted(name)
            )
        }
        None if shelf.iter().next().is_none() => {
            "there are no snapshots yet; /unit/snapshot/save NAME makes one".into()
        }
        None => {
            let nearest = Names::new(shelf.iter().map(|(name, _)| name)).nearest(name, 3);
            format!(
                "no snapshot is called {}; the nearest are {nearest}",
                quoted(name)
            )
        }
    };
    Err(ErrorCode::UnknownSnapshot.because(cause))
}
