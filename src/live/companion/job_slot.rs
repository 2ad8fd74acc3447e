//! Runs one of the script's jobs that list or describe something, and keeps its result.
//!
//! An answer comes in parts, any of which may be lost. `JobSlot` gives out the items only if all
//! have come, and otherwise has the job run again.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::answer::{Reason, RequestEnd, int};
use super::session::{RequestKind, Session};
use crate::context::{AWAITS_ANSWER, Blocked, Context, NodeId, Selected, Waiters};
use crate::curve::RawRange;
use crate::live::Described;
use crate::live::identity::Looks;
use crate::osc::{Arg, Message};

const MAX_ITEMS: usize = 8192;
/// After a job has failed, callers get the same failure for this long before it is tried again.
const FAILURE_LIFE: Duration = Duration::from_secs(1);

/// One item of a job's answer: a track, a device, a chain or a parameter.
pub struct JobItem {
    pub handle: i32,
    pub name: String,
    /// Their meaning depends on the job. `is_rack` and `looks` read those of a list, `selected`
    /// those of a selection, and `range` those of a description.
    numbers: [f64; 3],
}

impl JobItem {
    pub fn is_rack(&self) -> bool {
        self.numbers[0] != 0.0
    }

    pub fn looks(&self) -> Looks {
        Looks {
            color: self.numbers[1] as i32,
            devices: self.numbers[2] as i32,
        }
    }

    pub fn selected(&self) -> Selected {
        Selected {
            node: NodeId(self.handle as u32),
            index: self.numbers[0] as usize,
        }
    }

    pub fn range(&self) -> RawRange {
        let [min, max, quantized] = self.numbers;
        RawRange {
            min: min as f32,
            max: max as f32,
            quantized: quantized != 0.0,
        }
    }
}

/// What the `/device` message says of a device, before its parameters come.
pub struct DeviceTitle {
    pub name: String,
    pub class: String,
    pub mapped_macros: u32,
}

/// The place of one result, with the job that is fetching it.
pub struct JobSlot<T> {
    /// The result, which the owner builds from the items that `finish` gives.
    pub value: Option<Arc<T>>,
    /// The seq of the job that is running.
    asked: Option<u64>,
    /// Only the description of a device has one.
    pub title: Option<DeviceTitle>,
    items: Vec<JobItem>,
    failure: Option<(Reason, Instant)>,
    waiters: Waiters,
}

impl<T> Default for JobSlot<T> {
    fn default() -> Self {
        Self {
            value: None,
            asked: None,
            title: None,
            items: Vec::new(),
            failure: None,
            waiters: Waiters::default(),
        }
    }
}

impl<T> JobSlot<T> {
    /// Gives the result if there is one. Otherwise it starts the job, unless that is running, and
    /// waits.
    pub fn need(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        kind: RequestKind,
        address: &str,
        args: &[Arg],
    ) -> Result<Described<T>, Blocked> {
        if let Some(value) = self.value.clone() {
            // The script reports every change, so a result does not go stale with time.
            return Ok(Described {
                value,
                good_until: Some(cx.now() + Duration::from_secs(3600)),
            });
        }
        if let Some((reason, at)) = self.failure.filter(|&(_, at)| cx.now() - at < FAILURE_LIFE) {
            // A thing that is gone may be back by then, after an undo.
            cx.retry_at(at + FAILURE_LIFE);
            return Err(reason.into());
        }
        if self.asked.is_none() && session.has_room(cx) {
            self.asked = Some(session.ask(cx, kind, address, args.iter().copied()));
        }
        self.waiters.add(cx);
        Err(AWAITS_ANSWER)
    }

    /// Gives up the running job, wakes those who wait for it, and gives the items so far.
    fn stop_waiting(&mut self, cx: &mut Context) -> Vec<JobItem> {
        self.asked = None;
        self.waiters.wake(cx);
        std::mem::take(&mut self.items)
    }

    /// Ends the job `seq`, and gives its items if all of them have come.
    pub fn finish(&mut self, cx: &mut Context, seq: u64, end: RequestEnd) -> Option<Vec<JobItem>> {
        if self.asked != Some(seq) {
            return None;
        }
        self.failure = end.reason().map(|reason| (reason, cx.now()));
        let items = self.stop_waiting(cx);
        matches!(end, RequestEnd::Done(count) if count.min(MAX_ITEMS) == items.len())
            .then_some(items)
    }

    /// Forgets the result, and any answer that is on its way, since that may be out of date too.
    pub fn void(&mut self, cx: &mut Context) {
        self.value = None;
        self.stop_waiting(cx);
    }

    /// Adds the items of a `/part`, unless it belongs to an earlier job or a part before it is
    /// missing.
    pub fn note_part(&mut self, seq: u64, part: &Message) {
        let offset = int(part.arg(1));
        if self.asked == Some(seq) && self.items.len() == offset as usize {
            self.items
                .extend(items_of(part).take(MAX_ITEMS - self.items.len()));
        }
    }
}

fn items_of(part: &Message) -> impl Iterator<Item = JobItem> {
    let args: Vec<_> = part.args().skip(2).collect();
    let items = args.chunks_exact(5).map(|item| {
        let number = |at: usize| item.get(at).copied().and_then(Arg::number).unwrap_or(0.0);
        JobItem {
            handle: int(item.first().copied()),
            name: item[1].text().unwrap_or_default().into(),
            numbers: [2, 3, 4].map(number),
        }
    });
    Vec::from_iter(items).into_iter()
}
