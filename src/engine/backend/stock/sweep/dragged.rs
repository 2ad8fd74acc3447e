//! Other parameters that move along with the swept one, as linked or limiting ones do.
//!
//! All values of the device are read before and after the sweep's writes, in their datagram.
//! Nothing else can come between, so whatever differs was dragged.

use std::collections::BTreeMap;

use super::super::ledger::Owner;
use super::super::link::Link;
use super::super::route::Route;
use crate::engine::backend::DeviceParameter;
use crate::engine::context::Context;
use crate::osc::Arg;
use crate::profile::Journal;

/// The values of more would not fit in a datagram on macOS.
const MOST_PARAMETERS: usize = 1500;

pub struct Dragged {
    swept: DeviceParameter,
    /// Where in the ledger the last two readings are, and what the first gave.
    before: Option<(u64, Vec<f32>)>,
    after: Option<u64>,
    /// By index, the value to go back to and the one that was last seen.
    moved: BTreeMap<usize, (f32, f32)>,
}

impl Dragged {
    pub fn new(swept: DeviceParameter) -> Self {
        Self {
            swept,
            before: None,
            after: None,
            moved: BTreeMap::new(),
        }
    }

    fn ask(&self, cx: &mut Context, link: &mut Link, journal: &Journal) -> Option<u64> {
        let indices = [Arg::Int(journal.track.0), Arg::Int(journal.device.0)];
        (self.swept.device.ranges.len() <= MOST_PARAMETERS).then(|| {
            link.add_question(
                cx,
                Owner::Sweep,
                "/live/device/get/parameters/value",
                &indices,
            )
        })
    }

    pub fn ask_before(&mut self, cx: &mut Context, link: &mut Link, journal: &Journal) {
        self.before = self.ask(cx, link, journal).map(|seq| (seq, Vec::new()));
    }

    pub fn ask_after(&mut self, cx: &mut Context, link: &mut Link, journal: &Journal) {
        self.after = self.ask(cx, link, journal);
    }

    pub fn note_answer(&mut self, seq: u64, reply: &Route) {
        let Some((asked, before)) = &mut self.before else {
            return;
        };
        let values = || {
            Vec::from_iter(
                reply
                    .further()
                    .filter_map(Arg::number)
                    .map(|raw| raw as f32),
            )
        };
        if seq == *asked {
            *before = values();
        } else if Some(seq) == self.after && let after = values()
            // With another length, it is another list of parameters.
            && [before.len(), after.len()] == [self.swept.device.ranges.len(); 2]
        {
            for (index, (&before, after)) in before.iter().zip(after).enumerate() {
                match self.moved.get_mut(&index) {
                    Some((_, last)) if *last == before => *last = after,
                    // Somebody has moved it between two steps.
                    Some(known) => *known = (before, after),
                    None if before != after && index != self.swept.index => {
                        _ = self.moved.insert(index, (before, after))
                    }
                    None => {}
                }
            }
        }
    }

    /// How each is to be put back, given the sweep's own journal.
    pub fn take_journals(&mut self, own: &Journal) -> Vec<Journal> {
        let moved = std::mem::take(&mut self.moved).into_iter();
        let journals = moved.map(|(index, (original, last))| Journal {
            parameter: (index as i32, self.swept.device.names.name(index).into()),
            original,
            left: vec![last],
            mute: None,
            ..own.clone()
        });
        journals
            .filter(|journal| journal.left != [journal.original])
            .collect()
    }
}
