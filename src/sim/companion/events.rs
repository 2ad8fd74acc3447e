//! A few of the sequenced events: tracks that come, go, are renamed or muted, and the tempo.

use rosc::{OscMessage, OscType};

use super::loan::Loan;
use super::wire::{message, text};
use crate::sim::api::Api;
use crate::sim::properties::float;
use crate::sim::{Song, Track};

struct Seen {
    id: u64,
    name: String,
    mute: bool,
}

#[derive(Default)]
pub struct Events {
    number: i32,
    /// The tracks and the tempo as last told, while events are wanted.
    seen: Option<(Vec<Seen>, f64)>,
}

fn look(song: &Song, loan: &Loan) -> (Vec<Seen>, f64) {
    let seen = |track: &Track| Seen {
        id: track.id(),
        name: track.name.clone(),
        mute: track.mute && !loan.has_muted(track.id()),
    };
    (song.tracks.iter().map(seen).collect(), song.tempo)
}

impl Events {
    pub fn switch(&mut self, is_on: bool, song: &Song, loan: &Loan) {
        let seen = self.seen.take();
        self.seen = is_on.then(|| seen.unwrap_or_else(|| look(song, loan)));
    }

    pub fn report_changes(&mut self, live: &Api, loan: &Loan, out: &mut Vec<OscMessage>) {
        let Some((before, old_tempo)) = self.seen.take() else {
            return;
        };
        let (now, tempo) = look(live.song, loan);
        let mut tell = |address: &str, args: &[OscType]| {
            self.number = self.number.wrapping_add(1);
            let head = [
                self.number.into(),
                float(live.tick as f64 / 10.0),
                address.into(),
            ];
            out.push(message("/live/seq", [&head, args].concat()));
        };
        for (index, old) in before.iter().enumerate().rev() {
            if now.iter().all(|track| track.id != old.id) {
                tell("/live/track/deleted", &[(index as i32).into()]);
            }
        }
        for (index, track) in (0..).map(OscType::Int).zip(&now) {
            let Some(old) = before.iter().find(|old| old.id == track.id) else {
                tell("/live/track/added", &[index, text(&track.name)]);
                continue;
            };
            if old.name != track.name {
                tell("/live/track/renamed", &[index.clone(), text(&track.name)]);
            }
            if old.mute != track.mute {
                tell("/live/track/mute", &[index, i32::from(track.mute).into()]);
            }
        }
        if tempo != old_tempo {
            tell("/live/transport/tempo", &[float(tempo)]);
        }
        self.seen = Some((now, tempo));
    }
}
