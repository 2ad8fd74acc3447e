//! The plug-ins that were being asked for texts when Live died. They are not asked again.
//!
//! A name goes on disk before the question and comes off after the answer, so that it stays there
//! even if the whole computer goes down.

use std::time::{Duration, Instant};

use crate::context::{AWAITS_ANSWER, Blocked, Context, Effect, Notice, Waiters};

const MAX_NAMES: usize = 1024;
const DISK_WAIT: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Fragile {
    barred: Vec<String>,
    asking: Option<(String, Instant)>,
    /// The versions of the list that have yet to reach the disk.
    unwritten: usize,
    waiters: Waiters,
}

impl Fragile {
    pub fn set_barred(&mut self, mut names: Vec<String>) {
        names.truncate(MAX_NAMES);
        self.barred = names;
    }

    pub fn bars(&self, name: &str) -> bool {
        self.barred.iter().any(|barred| barred == name.trim())
    }

    fn write(&mut self, cx: &mut Context) {
        let asking = self.asking.iter().map(|(name, _)| name);
        cx.emit(Effect::Fragile(
            self.barred.iter().chain(asking).cloned().collect(),
        ));
        self.unwritten += 1;
    }

    pub fn note_written(&mut self, cx: &mut Context) {
        self.unwritten = self.unwritten.saturating_sub(1);
        self.waiters.wake(cx);
    }

    /// Waits until the name is on disk.
    pub fn begin_asking(&mut self, cx: &mut Context, name: &str) -> Result<(), Blocked> {
        if self.asking.is_none() {
            self.asking = Some((name.trim().into(), cx.now()));
            self.write(cx);
        }
        match &self.asking {
            Some((_, since)) if self.unwritten > 0 && cx.now() - *since < DISK_WAIT => {
                cx.retry_at(*since + DISK_WAIT);
                self.waiters.add(cx);
                Err(AWAITS_ANSWER)
            }
            _ => Ok(()),
        }
    }

    pub fn end_asking(&mut self, cx: &mut Context) {
        if self.asking.take().is_some() {
            self.write(cx);
        }
    }

    /// The script has gone without a word.
    pub fn bar_asking(&mut self, cx: &mut Context) {
        if let Some((name, _)) = self.asking.take().filter(|_| self.barred.len() < MAX_NAMES) {
            cx.notify(Notice::Warning(format!(
                "Live stopped while {name:?} was asked for texts, so that plug-in is swept from \
                 now on. If it was not to blame, delete .fragile-plugins in the profiles folder \
                 and restart unitosc"
            )));
            self.barred.push(name);
        }
    }
}
