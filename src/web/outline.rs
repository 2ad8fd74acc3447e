//! Reads what is in the set, and notices when that differs from the last time.

use std::sync::Mutex;
use std::time::Duration;

use tokio::time::{Instant, sleep_until};

use super::changes::Changes;
use super::line::Lines;
use super::refusal::Refusal;
use super::site::lock;
use crate::listing::{self, Row, RowLost};
use crate::osc::{self, Arg};
use crate::paths;
use crate::protocol::Place;

/// This leaves most of Live's hundred messages a tick to the show.
const TRACKS_PER_TICK: usize = 30;
pub const TICK: Duration = Duration::from_millis(100);
/// Live allows twelve.
const MAX_SENDS: usize = 12;
/// Counting the sends on AbletonOSC raises an error in Live, so it is done seldom.
const SEND_COUNT_LIFE: Duration = Duration::from_secs(30);

/// A track, a chain, a device or a parameter.
#[derive(Clone, Debug, Hash)]
pub struct Entry {
    pub place: Place,
    pub name: String,
    /// What finds it in an address.
    pub word: String,
}

impl Entry {
    /// Its place finds it too, as it does in an address.
    pub fn is_called(&self, word: &str) -> bool {
        self.word == word || self.place.to_string() == word
    }
}

fn entries(rows: Vec<Row>, words: Vec<String>) -> Vec<Entry> {
    let entry = |(Row { place, name }, word)| Entry { place, name, word };
    rows.into_iter().zip(words).map(entry).collect()
}

/// What is under each of these owners. One that is gone has nothing.
async fn list(lines: &Lines, owners: &[Vec<Place>]) -> Result<Vec<Vec<Row>>, Refusal> {
    let questions = owners.iter().map(|owner| listing::question(owner));
    let replies = lines.ask(questions.collect()).await?.unless_unanswered()?;
    let replies = replies.on(listing::ADDRESS, |args| Some(args.to_vec()));
    listing::sort_replies(owners, replies)
        .map_err(|RowLost| Refusal::unavailable("a part of the list was lost; try again"))
}

#[derive(Default)]
pub struct Outline {
    pub changes: Changes,
    send_count: Mutex<Option<(Instant, usize)>>,
}

impl Outline {
    /// With the companion, the returns and the main track come last.
    pub async fn tracks(&self, lines: &Lines) -> Result<Vec<Entry>, Refusal> {
        let rows = list(lines, &[Vec::new()]).await?.concat();
        let words = paths::of_tracks(&rows);
        let tracks = entries(rows, words);
        self.changes.note_tracks(&tracks);
        Ok(tracks)
    }

    /// The devices and chains of each track, at every depth.
    pub async fn contents(
        &self,
        lines: &Lines,
        tracks: &[Entry],
    ) -> Result<Vec<Vec<Entry>>, Refusal> {
        let mut all = Vec::new();
        let mut next_turn = Instant::now();
        for batch in tracks.chunks(TRACKS_PER_TICK) {
            sleep_until(next_turn).await;
            next_turn = Instant::now() + TICK;
            let owners = Vec::from_iter(batch.iter().map(|track| vec![track.place.clone()]));
            for (track, rows) in batch.iter().zip(list(lines, &owners).await?) {
                let words = paths::of_contents(&rows);
                let contents = entries(rows, words);
                self.changes.note_contents(track, &contents);
                all.push(contents);
            }
        }
        Ok(all)
    }

    pub async fn contents_of(&self, lines: &Lines, track: &Entry) -> Result<Vec<Entry>, Refusal> {
        Ok(self
            .contents(lines, std::slice::from_ref(track))
            .await?
            .concat())
    }

    pub async fn parameters(
        &self,
        lines: &Lines,
        track: &Entry,
        device: &Entry,
    ) -> Result<Vec<Entry>, Refusal> {
        let rows = list(lines, &[vec![track.place.clone(), device.place.clone()]])
            .await?
            .concat();
        let words = paths::of_siblings(rows.iter().map(|row| row.name.as_str()));
        Ok(entries(rows, words))
    }

    pub async fn send_count(&self, lines: &Lines, tracks: &[Entry]) -> Result<usize, Refusal> {
        let others = tracks.iter().filter(|track| track.place.index().is_none());
        if let Some(returns) = others.count().checked_sub(1) {
            return Ok(returns);
        }
        let known = *lock(&self.send_count);
        if let Some((_, count)) = known.filter(|(at, _)| at.elapsed() < SEND_COUNT_LIFE) {
            return Ok(count);
        }
        // AbletonOSC lists no returns, so each send is tried until one is missing.
        let mut count = 0;
        while count < MAX_SENDS {
            let args = [Arg::Int(0), Arg::Int(count as i32)];
            let replies = lines
                .ask(vec![osc::encode("/unit/track/get/send", &args)])
                .await?;
            if replies.unless_unanswered()?.error().is_some() {
                break;
            }
            count += 1;
        }
        *lock(&self.send_count) = Some((Instant::now(), count));
        Ok(count)
    }
}
