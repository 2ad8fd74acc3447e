//! The raw values of a whole device, which one job gives.

use std::time::{Duration, Instant};

use super::answer::int;
use super::session::{Ask, Session};
use crate::context::{AWAITS_ANSWER, Blocked, Context, NodeId, Table, Waiters};
use crate::live::Device;
use crate::osc::{Arg, Message};

const MAX_AGE: Duration = Duration::from_secs(1);
/// From this many on, old answers are dropped. The session bounds those that are on their way.
const MOST_KEPT: usize = 256;
const MAX_VALUES: usize = 8192;

#[derive(Default)]
struct Job {
    seq: u64,
    raws: Vec<f32>,
    ended: Option<Instant>,
    waiters: Waiters,
}

#[derive(Default)]
pub struct Raws(Table<NodeId, Job>);

impl Raws {
    /// By a job numbered `floor` or higher. `None` if they have to be read one by one.
    pub fn read(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        device: &Device,
        floor: u64,
    ) -> Result<Option<Vec<f32>>, Blocked> {
        let now = cx.now();
        let is_current = |job: &Job| job.ended.is_none_or(|at| now - at <= MAX_AGE);
        if self.0.len() >= MOST_KEPT {
            self.0.retain(|_, job| is_current(job));
        }
        match self.0.get_mut(&device.id) {
            // Even one that is too early is waited for, so that no waiter is ever left behind.
            Some(job) if job.ended.is_none() => job.waiters.add(cx),
            Some(job) if job.seq >= floor && is_current(job) => {
                return Ok((job.raws.len() == device.ranges.len()).then(|| job.raws.clone()));
            }
            _ if session.has_room(cx) => {
                let args = [Arg::Int(device.id.0 as i32)];
                let mut job = Job {
                    seq: session.ask(cx, Ask::Raws(device.id), "/raws", args),
                    ..Job::default()
                };
                job.waiters.add(cx);
                self.0.insert(device.id, job);
            }
            _ => {}
        }
        Err(AWAITS_ANSWER)
    }

    pub fn note_part(&mut self, id: NodeId, part: &Message) {
        let offset = int(part.arg(1)) as usize;
        if let Some(job) = self.0.get_mut(&id).filter(|job| job.raws.len() == offset) {
            let raw = |arg: Arg| arg.number().filter(|raw| raw.is_finite()).unwrap_or(0.0) as f32;
            job.raws
                .extend(part.args().skip(2).take(MAX_VALUES - offset).map(raw));
        }
    }

    /// A job that failed, or lost a part, is left with too few values.
    pub fn note_end(&mut self, cx: &mut Context, id: NodeId) {
        if let Some(job) = self.0.get_mut(&id) {
            job.ended = Some(cx.now());
            job.waiters.wake(cx);
        }
    }
}
