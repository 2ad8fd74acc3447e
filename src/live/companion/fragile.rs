//! Keeps the list of *fragile* plug-ins: those that were being asked for texts when Live died. They
//! may have crashed it, so they are *barred* from being asked again, and are swept by writing
//! instead.
//!
//! A plug-in's name goes on disk before the question and comes off after the sweep. So the name is
//! there for the next run even if the whole computer goes down.

use std::time::{Duration, Instant};

use crate::context::{AWAITS_ANSWER, Blocked, Context, Effect, Notice, Waiters};
use crate::quote::quoted;

const MAX_NAMES: usize = 1024;
/// If the disk has not confirmed the name after this long, the question is asked anyway.
const DISK_WAIT: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Fragile {
    barred: Vec<String>,
    /// The plug-in that is being asked, and since when.
    asking: Option<(String, Instant)>,
    /// How many versions of the list have yet to reach the disk.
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

    /// Puts the plug-in's name on disk, and waits until it is there.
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

    /// Takes the name off the disk again, since Live has survived the questions.
    pub fn end_asking(&mut self, cx: &mut Context) {
        if self.asking.take().is_some() {
            self.write(cx);
        }
    }

    /// Bars the plug-in that is being asked, because the script has gone without saying goodbye.
    /// The name is on disk already.
    pub fn bar_asking(&mut self, cx: &mut Context) {
        if let Some((name, _)) = self.asking.take().filter(|_| self.barred.len() < MAX_NAMES) {
            cx.notify(Notice::Warning(format!(
                "Live stopped while {} was asked for texts, so that plug-in is swept from \
                 now on. If it was not to blame, delete .fragile-plugins in the profiles folder \
                 and restart unitosc",
                quoted(&name)
            )));
            self.barred.push(name);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::context::{Shared, Task};
    use crate::live::companion::testing::{advance, context};

    /// Each version of the list that has been handed to the disk.
    fn lists_from(act: impl FnOnce(&mut Context)) -> Vec<Vec<String>> {
        let now = Instant::now();
        let mut shared = Shared::new(now);
        act(&mut shared.context(now, Task::Sweep));
        let effects = std::iter::from_fn(|| shared.next_effect());
        Vec::from_iter(effects.filter_map(|effect| match effect {
            Effect::Fragile(names) => Some(names),
            _ => None,
        }))
    }

    #[test]
    fn a_name_is_on_disk_before_the_question_and_comes_off_afterwards() {
        let mut fragile = Fragile::default();
        fragile.set_barred(vec!["Sampler".into()]);
        let lists = lists_from(|cx| {
            assert_eq!(fragile.begin_asking(cx, "Synth"), Err(AWAITS_ANSWER));
            fragile.note_written(cx);
            assert_eq!(fragile.begin_asking(cx, "Synth"), Ok(()));
            fragile.end_asking(cx);
        });
        assert_eq!(lists, [vec!["Sampler", "Synth"], vec!["Sampler"]]);
        assert!(!fragile.bars("Synth"));
    }

    #[test]
    fn a_plug_in_that_was_being_asked_when_live_died_is_barred_and_stays_on_disk() {
        let mut fragile = Fragile::default();
        let lists = lists_from(|cx| {
            assert_eq!(fragile.begin_asking(cx, "Synth"), Err(AWAITS_ANSWER));
            fragile.bar_asking(cx);
            fragile.end_asking(cx);
        });
        assert_eq!(lists, [["Synth"]]);
        assert!(fragile.bars("Synth"));
    }

    #[test]
    fn a_slow_disk_holds_up_the_question_for_only_a_second() {
        let cx = &mut context();
        let mut fragile = Fragile::default();
        assert_eq!(fragile.begin_asking(cx, "Synth"), Err(AWAITS_ANSWER));
        advance(cx, 1000);
        assert_eq!(fragile.begin_asking(cx, "Synth"), Ok(()));
    }
}
