//! Reads all the values of a device with one job of the script's, for recalls and saves.
//!
//! `WholeDevices` owns those jobs and their recent answers. It promises a value for every parameter
//! of the device or none at all, so that the caller can fall back on reading them one by one.

use std::time::{Duration, Instant};

use super::answer::int;
use super::session::{RequestKind, Session};
use crate::context::{AWAITS_ANSWER, Blocked, Context, NodeId, Table, Waiters};
use crate::live::{Detail, Device, FullReading, Reading};
use crate::osc::{Arg, Message};

/// An answer older than this is not used.
const MAX_AGE: Duration = Duration::from_secs(1);
/// With this many jobs in the table, those with old answers are dropped. The session limits how
/// many can still be running.
const MOST_KEPT: usize = 256;
const MAX_VALUES: usize = 8192;

#[derive(Default)]
struct DeviceJob {
    seq: u64,
    values: Vec<FullReading>,
    ended: Option<Instant>,
    waiters: Waiters,
}

/// A device has one job for each `Detail`. A recall wants only the raw values, which cost Live far
/// less than the texts that a save needs.
#[derive(Default)]
pub struct WholeDevices(Table<(NodeId, Detail), DeviceJob>);

impl WholeDevices {
    /// Waits for the device's values from a job whose seq is `floor` or higher. `None` means that
    /// they have to be read one by one.
    pub fn read(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        device: &Device,
        detail: Detail,
        floor: u64,
    ) -> Result<Option<&[FullReading]>, Blocked> {
        let now = cx.now();
        let key = (device.id, detail);
        let is_current = |job: &DeviceJob| job.ended.is_none_or(|at| now - at <= MAX_AGE);
        if self.0.len() >= MOST_KEPT {
            self.0.retain(|_, job| is_current(job));
        }
        match self.0.get_mut(&key) {
            // A running job is waited for even if it is older than `floor`. Replacing it would drop
            // its waiters, and they would never be woken.
            Some(job) if job.ended.is_none() => job.waiters.add(cx),
            Some(job) if job.seq >= floor && is_current(job) => {
                let values = self.0[&key].values.as_slice();
                return Ok(Some(values).filter(|values| values.len() == device.ranges.len()));
            }
            _ if session.has_room(cx) => {
                let address = if detail == Detail::Raw {
                    "/raws"
                } else {
                    "/readings"
                };
                let args = [Arg::Int(device.id.0 as i32)];
                let mut job = DeviceJob {
                    seq: session.ask(
                        cx,
                        RequestKind::WholeDevice(device.id, detail),
                        address,
                        args,
                    ),
                    ..DeviceJob::default()
                };
                job.waiters.add(cx);
                self.0.insert(key, job);
            }
            _ => {}
        }
        Err(AWAITS_ANSWER)
    }

    pub fn note_part(&mut self, id: NodeId, detail: Detail, part: &Message) {
        let offset = int(part.arg(1)) as usize;
        let Some(job) = self
            .0
            .get_mut(&(id, detail))
            .filter(|job| job.values.len() == offset)
        else {
            return;
        };
        let args = Vec::from_iter(part.args().skip(2));
        // An item of `/raws` is a raw value. One of `/readings` also has a text and an automation
        // flag.
        let items = args.chunks_exact(if detail == Detail::Raw { 1 } else { 3 });
        let values = items.map_while(|item| {
            let raw = item[0].number().filter(|raw| raw.is_finite())?;
            let text = item.get(1).and_then(|text| text.text());
            Some(FullReading {
                reading: Reading::new(raw as f32, text.unwrap_or_default()),
                is_automated: int(item.get(2).copied()) == 1,
            })
        });
        job.values.extend(values.take(MAX_VALUES - offset));
    }

    /// Ends the job, however it went. If it has failed or lost a part, it has too few values, which
    /// `read` notices.
    pub fn note_end(&mut self, cx: &mut Context, id: NodeId, detail: Detail) {
        if let Some(job) = self.0.get_mut(&(id, detail)) {
            job.ended = Some(cx.now());
            job.waiters.wake(cx);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::companion::testing::{advance, message, open_session, plug_in_cutoff, sent};

    /// Asks for the values of a device with two parameters, and answers with this part.
    fn answered(
        cx: &mut Context,
        session: &mut Session,
        detail: Detail,
        part: &str,
    ) -> WholeDevices {
        let device = plug_in_cutoff().device;
        let mut devices = WholeDevices::default();
        assert_eq!(
            devices.read(cx, session, &device, detail, 0).err(),
            Some(AWAITS_ANSWER)
        );
        devices.note_part(device.id, detail, &message(part));
        devices.note_end(cx, device.id, detail);
        devices
    }

    #[test]
    fn one_job_gives_every_value_with_its_text_and_automation() {
        let (cx, session) = &mut open_session();
        let mut devices = answered(cx, session, Detail::Both, "/part 1 0 0.5 2kHz 0 1.0 Full 1");
        let values = devices.read(cx, session, &plug_in_cutoff().device, Detail::Both, 1);
        let values = values.unwrap().unwrap().iter();
        assert_eq!(
            Vec::from_iter(values.map(|value| (value.reading, value.is_automated))),
            [
                (Reading::new(0.5, "2kHz"), false),
                (Reading::new(1.0, "Full"), true)
            ]
        );
        assert_eq!(sent(cx, session), ["/readings 1 20"]);
    }

    #[test]
    fn an_answer_that_lacks_a_value_gives_none_at_all() {
        let (cx, session) = &mut open_session();
        let mut devices = answered(cx, session, Detail::Raw, "/part 1 0 0.5");
        let values = devices.read(cx, session, &plug_in_cutoff().device, Detail::Raw, 1);
        assert!(matches!(values, Ok(None)));
    }

    #[test]
    fn an_answer_from_before_the_floor_or_over_a_second_old_is_asked_for_again() {
        for (floor, age) in [(2, 0), (1, 1001)] {
            let (cx, session) = &mut open_session();
            let mut devices = answered(cx, session, Detail::Raw, "/part 1 0 0.5 1.0");
            advance(cx, age);
            let values = devices.read(cx, session, &plug_in_cutoff().device, Detail::Raw, floor);
            assert_eq!(values.err(), Some(AWAITS_ANSWER));
            assert_eq!(sent(cx, session), ["/raws 1 20", "/raws 2 20"]);
        }
    }
}
