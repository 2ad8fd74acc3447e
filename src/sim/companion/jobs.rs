//! Lists, descriptions and texts: the answers that may take several turns.

use std::collections::VecDeque;

use rosc::{OscMessage, OscType};

use super::parameters::check;
use super::things::{List, Things};
use super::wire::{self, Failure, ints, message, raws, text};
use crate::sim::api::Api;
use crate::sim::logs::log;

/// Stands in for the few milliseconds that a turn may take.
const ITEMS_IN_A_TURN: usize = 128;
const MOST_JOBS: usize = 1024;
/// In bytes. A part ends with the first item that passes it.
const FULL_PART: usize = 4096;

type Items = VecDeque<Vec<OscType>>;

struct Job {
    seq: i32,
    request: OscMessage,
    /// What is still to be sent, once it has begun.
    items: Option<Items>,
    offset: i32,
}

#[derive(Default)]
pub struct Jobs(VecDeque<Job>);

impl Jobs {
    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn add(&mut self, seq: i32, request: &OscMessage) -> Result<(), Failure> {
        if self.0.len() >= MOST_JOBS {
            return Err(Failure::Full);
        }
        let request = request.clone();
        self.0.push_back(Job {
            seq,
            request,
            items: None,
            offset: 0,
        });
        Ok(())
    }

    /// Does one turn's work, and says whether that finished a job.
    pub fn work(&mut self, live: &mut Api, things: &mut Things, out: &mut Vec<OscMessage>) -> bool {
        let mut room = ITEMS_IN_A_TURN;
        let before = self.0.len();
        while room > 0
            && let Some(mut job) = self.0.pop_front()
        {
            let items = job.items.take();
            let mut items = match items.map_or_else(|| begin(&job, live, things, out), Ok) {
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
    job: &Job,
    live: &mut Api,
    things: &mut Things,
    out: &mut Vec<OscMessage>,
) -> Result<Items, Failure> {
    let args = &job.request.args;
    let [seq, handle] = ints(args)?;
    let what = args.get(2).cloned().and_then(OscType::string);
    let list = match (job.request.addr.as_str(), what.as_deref()) {
        ("/texts", _) => return texts(live, things, handle, &raws(args, 2)?),
        ("/raws", _) => {
            let parameters = things.device(live.song, handle)?.parameters.iter();
            return Ok(parameters
                .map(|it| vec![(it.reported_value() as f32).into()])
                .collect());
        }
        ("/describe", _) => List::Parameters,
        (_, Some("tracks")) => List::Tracks,
        (_, Some("others")) => List::Others,
        (_, Some("devices")) => List::Devices,
        (_, Some("chains")) => List::Chains,
        (_, Some("selected_track")) => List::SelectedTrack,
        (_, Some("selected_device")) => List::SelectedDevice,
        (_, Some("selected_parameter")) => List::SelectedParameter,
        _ => return Err(Failure::Error),
    };
    let listing = things.list(live.song, handle, list)?;
    if let Some([name, class]) = listing.device {
        out.push(message("/device", [seq.into(), name, class]));
    }
    Ok(listing.items.into())
}

fn texts(live: &mut Api, things: &Things, handle: i32, raws: &[f64]) -> Result<Items, Failure> {
    let found = things.value(live.song, [handle, -1])?;
    let parameter = found.parameter;
    let is_foreign = found.device.is_some_and(|it| it.is_foreign());
    for &raw in raws {
        check(parameter, raw)?;
        let share = (raw - parameter.min) / (parameter.max - parameter.min);
        // The margin is for single precision.
        if is_foreign && !parameter.quantized && !(0.01 - 1e-6..=0.99 + 1e-6).contains(&share) {
            return Err(Failure::Range);
        }
    }
    let ask = |&raw: &f64| match is_foreign && parameter.quantized {
        true => Some(vec![text(&parameter.text_at(raw))]),
        false => Some(vec![text(&parameter.asked_text(raw)?)]),
    };
    let (texts, id): (Option<Items>, _) = (raws.iter().map(ask).collect(), parameter.id);
    texts.ok_or_else(|| {
        log(live.crashes, id);
        *live.frozen = true;
        Failure::Error
    })
}
