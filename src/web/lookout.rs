//! Reads the set again and again while a WebSocket is open, so that `changes` has news to tell.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::sleep;

use super::refusal::Refusal;
use super::site::Site;

const EVERY: Duration = Duration::from_secs(1);
/// How many tracks have their devices looked at each time. The companion's lists cost Live nothing.
const TRACKS_ON_STOCK: usize = 8;
const TRACKS_WITH_COMPANION: usize = 60;

/// Reads the tracks, and the devices of the next few. Gives how many those were.
async fn look(site: &Site, looked_at: usize) -> Result<usize, Refusal> {
    let outline = &site.outline;
    let sample = site.status.get().await?;
    let mut tracks = outline.tracks().await?;
    let first = looked_at.checked_rem(tracks.len()).unwrap_or(0);
    tracks.rotate_left(first);
    tracks.truncate(match sample.has_companion() {
        true => TRACKS_WITH_COMPANION,
        false => TRACKS_ON_STOCK,
    });
    outline.contents(&tracks).await?;
    outline.changes.compare_devices(&sample.overview.devices);
    Ok(tracks.len())
}

/// Sleeps for as long as nobody has subscribed.
pub async fn watch(site: Arc<Site>) {
    let changes = &site.outline.changes;
    let mut looked_at = 0_usize;
    loop {
        changes.await_subscriber().await;
        while changes.has_subscribers() {
            // While Live is silent there is nothing to tell.
            looked_at = looked_at.wrapping_add(look(&site, looked_at).await.unwrap_or(0));
            sleep(EVERY).await;
        }
    }
}
