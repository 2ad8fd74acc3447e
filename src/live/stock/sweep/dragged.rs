//! Finds the parameters that a sweep *drags* along, as when a device keeps its minimum below its
//! maximum. Putting the swept parameter back does not put those back.
//!
//! All values of the device are read before and after the sweep's writes, in the same datagram. No
//! hand can come between, so whatever differs was dragged. `Dragged` owns those readings, and
//! promises a journal for each parameter that is not back at its original value.

use std::collections::BTreeMap;

use crate::context::{Context, Table};
use crate::live::DeviceParameter;
use crate::live::link::Link;
use crate::live::link::ledger::Owner;
use crate::live::link::location::Location;
use crate::live::link::query::Query;
use crate::live::link::route::Route;
use crate::osc::Arg;
use crate::profile::Journal;

/// The values of a larger device would not fit in a datagram on macOS, so they are not read.
const MOST_PARAMETERS: usize = 1500;

/// The two readings around the writes of one datagram.
#[derive(Default)]
struct ValuesAround {
    /// The marker that is sent before each reading. The replies look alike, so only the marker
    /// tells them from each other, and from late copies of older readings.
    markers: [u64; 2],
    before: Vec<f32>,
    after: Vec<f32>,
    /// What the proxy or a client has set since, by the parameter's index. A dragged parameter goes
    /// back to that value instead.
    set_since: Table<usize, f32>,
}

struct Drag {
    original: f32,
    last_seen: f32,
}

pub struct Dragged {
    swept: DeviceParameter,
    location: Location,
    readings: ValuesAround,
    /// By the parameter's index.
    drags: BTreeMap<usize, Drag>,
}

fn values_of(reply: &Route) -> Vec<f32> {
    let numbers = reply.further().filter_map(Arg::number);
    numbers.map(|raw| raw as f32).collect()
}

impl Dragged {
    pub fn new(swept: DeviceParameter, location: Location) -> Self {
        Self {
            swept,
            location,
            readings: ValuesAround::default(),
            drags: BTreeMap::new(),
        }
    }

    /// Asks for all the device's values, and gives the mark of the marker before that question.
    fn ask(&self, cx: &mut Context, link: &mut Link) -> u64 {
        let marker = link.add_marker(cx);
        if self.swept.device.ranges.len() <= MOST_PARAMETERS {
            let [track, device, _] = self.location.ids();
            let (address, args) = Query::Values(track, device).message();
            link.add_question(cx, Owner::Sweep, address, &args);
        }
        marker
    }

    /// Adds the reading before the writes, and gives the mark at which it starts.
    pub fn ask_before(&mut self, cx: &mut Context, link: &mut Link) -> u64 {
        self.compare();
        self.readings.markers[0] = self.ask(cx, link);
        self.readings.markers[0]
    }

    pub fn ask_after(&mut self, cx: &mut Context, link: &mut Link) {
        self.readings.markers[1] = self.ask(cx, link);
    }

    /// Takes any reply, with the marker that Live has answered last before it.
    pub fn note_reply(&mut self, marker: u64, reply: &Route) {
        let readings = &mut self.readings;
        let is_of_device = reply.topic.ids[..2] == self.location.ids()[..2];
        if reply.property != "parameters/value" || !is_of_device || !readings.after.is_empty() {
            return;
        }
        if marker == readings.markers[0] {
            readings.before = values_of(reply);
        } else if marker == readings.markers[1] {
            readings.after = values_of(reply);
        }
    }

    /// The proxy or a client has set a value.
    pub fn note_write(&mut self, location: Location, raw: f32) {
        if location.ids()[..2] == self.location.ids()[..2]
            && location.device().is_some()
            && location.index() < MOST_PARAMETERS
        {
            self.readings.set_since.insert(location.index(), raw);
        }
    }

    /// Adds what the last two readings show to the drags.
    fn compare(&mut self) {
        let ValuesAround {
            before,
            after,
            set_since,
            ..
        } = std::mem::take(&mut self.readings);
        // A reading of another length is of another list of parameters, and cannot be compared.
        let count = self.swept.device.ranges.len();
        if before.len() == count && after.len() == count {
            for (index, (before, after)) in before.into_iter().zip(after).enumerate() {
                let drag = Drag {
                    original: before,
                    last_seen: after,
                };
                match self.drags.get_mut(&index) {
                    Some(known) if known.last_seen == before => known.last_seen = after,
                    // Somebody has moved it between two steps.
                    Some(known) => *known = drag,
                    None if before != after && index != self.swept.index => {
                        self.drags.insert(index, drag);
                    }
                    None => {}
                }
            }
        }
        for (index, raw) in set_since {
            if let Some(drag) = self.drags.get_mut(&index) {
                drag.original = raw;
            }
        }
    }

    /// A journal for each parameter that has to be put back. `own` is the sweep's own journal.
    pub fn take_journals(&mut self, own: &Journal) -> Vec<Journal> {
        self.compare();
        let drags = std::mem::take(&mut self.drags).into_iter();
        drags
            .filter(|(_, drag)| drag.last_seen != drag.original)
            .map(|(index, drag)| Journal {
                parameter: (index as i32, self.swept.device.names.name(index).into()),
                original: drag.original,
                left: vec![drag.last_seen],
                mute: None,
                ..own.clone()
            })
            .collect()
    }
}
