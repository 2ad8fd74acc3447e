//! What the simulated Live notes down for tests to look at.

pub(super) const LONGEST_LOG: usize = 65_536;

/// A parameter written over OSC, even to the value that it had.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Write {
    pub tick: u64,
    pub id: u64,
    /// The returns count after the ordinary tracks, and then the main track.
    pub track: usize,
    /// For anything in a rack, the outermost rack. `None` for the track's mixer, whose parameters
    /// count volume, panning, then the sends.
    pub device: Option<usize>,
    pub parameter: usize,
    pub raw: f64,
    /// Whether its track is muted, or a chain that holds it.
    pub muted: bool,
    pub recording: bool,
    pub is_by_companion: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MuteWrite {
    pub tick: u64,
    /// The id of the track or chain.
    pub id: u64,
    pub track: usize,
    pub mute: bool,
}

/// A message that reached one of AbletonOSC's handlers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Heard {
    pub tick: u64,
    pub address: &'static str,
}

/// Adds an entry. A full log forgets its older half.
pub(super) fn log<T>(entries: &mut Vec<T>, entry: T) {
    if entries.len() >= LONGEST_LOG {
        entries.drain(..LONGEST_LOG / 2);
    }
    entries.push(entry);
}
