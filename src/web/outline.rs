//! Reads what is in the set, and notices when that differs from the last time.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::time::{Instant, sleep_until};

use super::changes::Changes;
use super::lock::lock;
use crate::client::{ANSWER_WAIT, AskError, Entry, Lines, Parameter, request};
use crate::protocol::Place;

/// This leaves most of Live's hundred messages a tick to the show.
const TRACKS_PER_TICK: usize = 30;
pub const TICK: Duration = Duration::from_millis(100);
/// Live allows twelve.
const MAX_SENDS: usize = 12;
/// Counting the sends on AbletonOSC raises an error in Live, so it is done seldom.
const SEND_COUNT_LIFE: Duration = Duration::from_secs(30);

/// A track or a device that is gone has nothing under it, and is no error.
pub struct Outline {
    lines: Arc<Lines>,
    pub changes: Changes,
    send_count: Mutex<Option<(Instant, usize)>>,
}

/// Only the companion lists the returns, and the main track after them.
fn listed_returns(tracks: &[Entry]) -> Option<usize> {
    let others = tracks.iter().filter(|track| track.place.index().is_none());
    others.count().checked_sub(1)
}

impl Outline {
    pub fn new(lines: Arc<Lines>) -> Self {
        Self {
            lines,
            changes: Changes::default(),
            send_count: Mutex::default(),
        }
    }

    pub async fn tracks(&self) -> Result<Vec<Entry>, AskError> {
        let tracks = self.lines.look_up(&[request::tracks()]).await?.concat();
        self.changes.note_tracks(&tracks);
        Ok(tracks)
    }

    /// The devices and chains of each track, at every depth.
    pub async fn contents(&self, tracks: &[Entry]) -> Result<Vec<Vec<Entry>>, AskError> {
        let list = |track: &Entry| request::contents(&track.place);
        let mut all = Vec::new();
        let mut next_turn = Instant::now();
        for batch in tracks.chunks(TRACKS_PER_TICK) {
            sleep_until(next_turn).await;
            next_turn = Instant::now() + TICK;
            let requests = Vec::from_iter(batch.iter().map(list));
            for (track, contents) in batch.iter().zip(self.lines.look_up(&requests).await?) {
                self.changes.note_contents(track, &contents);
                all.push(contents);
            }
        }
        Ok(all)
    }

    pub async fn contents_of(&self, track: &Entry) -> Result<Vec<Entry>, AskError> {
        Ok(self.contents(std::slice::from_ref(track)).await?.concat())
    }

    pub async fn parameters(&self, track: &Entry, device: &Entry) -> Result<Vec<Entry>, AskError> {
        let list = request::parameters(&track.place, &device.place);
        Ok(self.lines.look_up(&[list]).await?.concat())
    }

    /// The number of sends, without asking Live. On AbletonOSC it may be long out of date.
    pub fn last_send_count(&self, tracks: &[Entry]) -> Option<usize> {
        listed_returns(tracks).or(lock(&self.send_count).map(|(_, count)| count))
    }

    pub async fn send_count(&self, tracks: &[Entry]) -> Result<usize, AskError> {
        if let Some(returns) = listed_returns(tracks) {
            return Ok(returns);
        }
        let known = *lock(&self.send_count);
        if let Some((_, count)) = known.filter(|(at, _)| at.elapsed() < SEND_COUNT_LIFE) {
            return Ok(count);
        }
        // AbletonOSC lists no returns, so each send is tried until one is missing.
        let mut count = 0;
        while count < MAX_SENDS {
            let get = request::get(&Parameter::send(&Place::at(0), count), None);
            let replies = self.lines.exchange(&[get], ANSWER_WAIT).await?;
            if replies.unless_unanswered()?.has_error() {
                break;
            }
            count += 1;
        }
        *lock(&self.send_count) = Some((Instant::now(), count));
        Ok(count)
    }
}
