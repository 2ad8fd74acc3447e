//! The engine with the companion loaded beside AbletonOSC.

mod calibration;
mod names;
mod order;
mod presence;
mod speed;

use unitosc::unstable::sim::{Song, Track, devices};

use crate::NOTHING;
use crate::stage::{Stage, codes};

const FREQUENCY: &str = "Bass>Auto Filter>Frequency";
const CUTOFF: &str = "Lead>Canyon Echo>Cutoff";

fn deep() -> Stage {
    Stage::accompanied(Song::deep(), |_| {})
}

/// The track "Lead" with a plug-in, whose knobs all have a habit.
fn with_plugin(habit: impl Fn(&mut unitosc::unstable::sim::Parameter)) -> Song {
    let mut plugin = devices::echo_plugin();
    plugin.parameters[1..].iter_mut().for_each(habit);
    Song::new(vec![Track::new("Lead", vec![plugin])])
}

fn shown(stage: &mut Stage, path: &str) -> String {
    stage.live.song.parameter_at(path).text()
}

#[track_caller]
fn assert_lands(stage: &mut Stage, line: &str, path: &str, text: &str) {
    assert_eq!(stage.ask_and_sync(line), NOTHING, "{line}");
    assert_eq!(shown(stage, path), text, "{line}");
}

/// Gives the error's whole text.
#[track_caller]
fn assert_refused(stage: &mut Stage, line: &str, code: &str) -> String {
    let (writes, mut heard) = (stage.live.writes.len(), stage.ask_and_sync(line));
    assert_eq!(codes(&heard), [code], "{line}: {heard:?}");
    assert_eq!(stage.live.writes.len(), writes, "{line}");
    heard.remove(0)
}

/// How many requests of a kind the script has had.
fn requests(stage: &Stage, address: &str) -> usize {
    let heard = stage.live.companion.heard.iter();
    heard.filter(|other| *other == address).count()
}
