//! Lists, descriptions and texts: the answers that may take several turns.

use std::collections::VecDeque;

use rosc::{OscMessage, OscType};

use super::faults::Faults;
use super::parameters;
use super::request::Job;
use super::things::Things;
use super::values::Values;
use super::wire::{self, Failure, message, text};
use crate::sim::api::Api;
use crate::sim::logs::log;
use crate::sim::properties::float;

/// Stands in for the few milliseconds that a turn may take.
const ITEMS_IN_A_TURN: usize = 128;
const MOST_JOBS: usize = 1024;
/// In bytes. A part ends with the first item that passes it.
const FULL_PART: usize = 6000;
/// `/raws` reads so many at a time, and one that cannot be read ends it before all of those.
const RAWS_AT_A_TIME: usize = 32;

type Items = VecDeque<Vec<OscType>>;

struct Running {
    seq: i32,
    handle: i32,
    job: Job,
    /// What is still to be sent, once it has begun.
    items: Option<Items>,
    offset: i32,
}

#[derive(Default)]
pub struct Jobs(VecDeque<Running>);

impl Jobs {
    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn add(&mut self, seq: i32, handle: i32, job: Job) -> Result<(), Failure> {
        if self.0.len() >= MOST_JOBS {
            return Err(Failure::Full);
        }
        self.0.push_back(Running {
            seq,
            handle,
            job,
            items: None,
            offset: 0,
        });
        Ok(())
    }

    /// Does one turn's work, and says whether that finished a job.
    pub fn work(
        &mut self,
        live: &mut Api,
        things: &mut Things,
        values: &mut Values,
        faults: &mut Faults,
        out: &mut Vec<OscMessage>,
    ) -> bool {
        let mut room = ITEMS_IN_A_TURN;
        let before = self.0.len();
        while room > 0
            && let Some(mut job) = self.0.pop_front()
        {
            let items = job.items.take();
            let mut items =
                match items.map_or_else(|| begin(&job, live, things, values, faults, out), Ok) {
                    Ok(items) => items,
                    Err(reason) => {
                        out.push(reason.answer(job.seq));
                        continue;
                    }
                };
            let count = room.min(items.len());
            room -= count;
            send_parts(job.seq, &mut job.offset, items.drain(..count), out);
            if items.is_empty() {
                out.push(message("/end", [job.seq.into(), job.offset.into()]));
            } else {
                job.items = Some(items);
                self.0.push_back(job);
            }
        }
        self.0.len() < before
    }
}

pub fn send_parts(
    seq: i32,
    offset: &mut i32,
    items: impl Iterator<Item = Vec<OscType>>,
    out: &mut Vec<OscMessage>,
) {
    let mut items = items.peekable();
    while items.peek().is_some() {
        let mut part = message("/part", [seq.into(), (*offset).into()]);
        let mut size = 0;
        while size < FULL_PART
            && let Some(item) = items.next()
        {
            size += wire::size(&item);
            part.args.extend(item);
            *offset += 1;
        }
        out.push(part);
    }
}

fn begin(
    running: &Running,
    live: &mut Api,
    things: &mut Things,
    values: &mut Values,
    faults: &mut Faults,
    out: &mut Vec<OscMessage>,
) -> Result<Items, Failure> {
    let Running { seq, handle, .. } = *running;
    match &running.job {
        Job::List(list) => {
            let listing = things.list(live.song, handle, (*list)?, live.turn)?;
            if listing.is_flawed {
                faults.note("reading a parameter");
            }
            if let Some(title) = listing.device {
                out.push(message("/device", [seq.into()].into_iter().chain(title)));
            }
            Ok(listing.items.into())
        }
        Job::Raws => {
            let read = |&id: &u64| {
                let parameter = parameters::find(live.song, id).ok()?;
                Some(vec![float(parameter.reported_value())])
            };
            let groups = things.described(live.song, handle)?.chunks(RAWS_AT_A_TIME);
            let groups = groups.map_while(|ids| ids.iter().map(read).collect::<Option<Items>>());
            Ok(groups.flatten().collect())
        }
        Job::Readings => {
            let described = things.described(live.song, handle)?.iter();
            Ok(described
                .map_while(|&id| values.reading(live, id))
                .collect())
        }
        Job::Texts(raws) => texts(live, things, handle, raws).inspect_err(|&failure| {
            if failure == Failure::Raised {
                faults.note("answering /texts");
            }
        }),
    }
}

fn texts(live: &mut Api, things: &Things, handle: i32, raws: &[f64]) -> Result<Items, Failure> {
    let found = things.parameter(live.song, handle)?;
    let id = found.parameter.id;
    let parameter = parameters::find(live.song, id)?;
    let is_foreign = parameter.is_mapped || found.device.is_some_and(|it| it.is_foreign());
    for &raw in raws {
        parameters::check_range(parameter, raw)?;
        let share = (raw - parameter.min) / (parameter.max - parameter.min);
        // These are 1% and 99%, with room for rounding.
        if is_foreign && !parameter.quantized && !(0.0099..0.9901).contains(&share) {
            return Err(Failure::Range);
        }
    }
    let ask = |&raw: &f64| match is_foreign && parameter.quantized {
        true => Some(vec![text(&parameter.text_at(raw))]),
        false => Some(vec![text(&parameter.asked_text(raw)?)]),
    };
    let texts: Option<Items> = raws.iter().map(ask).collect();
    texts.ok_or_else(|| {
        log(live.crashes, id);
        *live.frozen = true;
        Failure::Error
    })
}
