//! What goes wrong around a show: stalls, loss, a companion that comes and goes, and the proxy's end.

use super::judge::{Edit, Verdict};
use super::show::{Later, SCRIPT, Scripts, Show};
use super::song;
use crate::stage::Faults;

/// The proxy gives itself so long to stop.
const CLOSING_TIME: u64 = 2000;

impl Show {
    pub fn trouble(&mut self) -> Verdict {
        match self.dice.u8(..16) {
            0..6 if self.scripts == Scripts::Switching => self.switch()?,
            0..10 if self.may_lose => self.set_loss(!self.is_losing()),
            0..3 | 10 => self.stall()?,
            3 | 11 => self.shut_down()?,
            4 | 12 => self.toggle_a_mute()?,
            5 | 6 => self.send(SCRIPT, "/live/track/get/name 99"),
            13 => self.kill()?,
            14 => self.load()?,
            _ => self.set_recording(!self.stage.live.song.is_recording()),
        }
        Ok(())
    }

    /// Exemption: an edit, a kill and a change of back end each come alone. The proxy compares two
    /// looks at the set, and can follow only one change between them, with replies that arrive.
    pub fn wait_for_calm(&mut self) -> Verdict {
        if self.is_losing() {
            self.set_loss(false);
        }
        // The proxy looks for the companion only while somebody plays.
        for _ in 0..10 {
            if self.stage.live.companion.is_loaded() && !self.stage.is_accompanied() {
                self.stage.send_as(SCRIPT, "/unit/track/get/volume 0");
                self.run(500)?;
            }
        }
        self.until(10_000, "the back end never settles", |show| {
            show.judge.is_calm()
        })
    }

    fn is_losing(&self) -> bool {
        self.stage.faults.loss > 0.0
    }

    /// Whether something may have been lost that is not yet made good.
    pub fn is_lossy(&self) -> bool {
        self.is_losing() || (self.may_lose && self.judge.is_troubled())
    }

    /// The companion is on the same computer, where only a full buffer loses anything.
    fn set_loss(&mut self, is_on: bool) {
        if is_on && (self.judge.is_stale() || self.judge.is_troubled()) {
            return;
        }
        self.note(if is_on {
            "the network starts to lose datagrams"
        } else {
            "the network is sound again"
        });
        let faults = |loss| Faults {
            loss: if is_on { loss } else { 0.0 },
            ..Faults::default()
        };
        self.stage.faults = faults(0.1);
        self.stage.companion_faults = Some(faults(0.005));
    }

    pub fn set_recording(&mut self, is_on: bool) {
        if is_on != self.stage.live.song.is_recording() {
            self.note(if is_on {
                "Live starts to record"
            } else {
                "Live stops recording"
            });
            self.stage.live.set_recording(is_on);
            self.judge.note_recording();
        }
    }

    /// Clients go on meanwhile.
    fn stall(&mut self) -> Verdict {
        let time = self.dice.u64(2..75) * 100;
        if self.judge.is_stale() || self.is_losing() {
            self.wait_for_calm()?;
        }
        self.note(&format!("Live stalls for {time} ms"));
        self.stage.live.frozen = true;
        self.run(time / 2)?;
        if self.dice.bool() {
            self.request();
        }
        self.run(time / 2)?;
        self.stage.live.frozen = false;
        Ok(())
    }

    fn switch(&mut self) -> Verdict {
        self.wait_for_calm()?;
        let live = &mut self.stage.live;
        // A script that is in the middle of a sweep dies only with Live, and so with its mute.
        let what = if !live.companion.is_loaded() {
            live.companion.load();
            "the companion is loaded"
        } else if self.dice.bool() || live.companion.is_borrowing() {
            live.unload_companion();
            "the companion is unloaded"
        } else {
            live.companion.crash();
            "the companion stops without a word"
        };
        self.note(what);
        self.judge.note_trouble();
        Ok(())
    }

    fn load(&mut self) -> Verdict {
        self.wait_for_calm()?;
        let song = song::new(&mut self.dice);
        let names = Vec::from_iter(song.tracks.iter().map(|track| track.name.as_str()));
        self.note(&format!("another set is loaded: {}", names.join(", ")));
        self.agenda
            .retain(|(_, what)| !matches!(what, Later::Send(_)));
        self.give_up_errand();
        self.stage.live.load(song);
        self.judge.note_edit(&self.stage.live.song, Edit::Load);
        Ok(())
    }

    fn shut_down(&mut self) -> Verdict {
        self.wait_for_calm()?;
        self.note("the proxy is told to stop");
        self.agenda.clear();
        self.give_up_errand();
        self.judge.note_closing();
        self.stage.engine.close(self.stage.now);
        self.until(CLOSING_TIME, "it has not stopped", |show| {
            show.stage.engine.is_closed()
        })?;
        // Only what it has sent by now reaches Live.
        self.stage.collect();
        self.stage.loses = Some(|_| true);
        self.run(300)?;
        self.stage.loses = None;
        self.judge.judge_closed()?;
        self.restart()
    }

    fn kill(&mut self) -> Verdict {
        // A fade's write over a hand could not be put back.
        self.run(300)?;
        self.wait_for_calm()?;
        self.note("the proxy is killed");
        self.restart()
    }

    /// Nothing else happens until the new proxy has put right what the old one left.
    fn restart(&mut self) -> Verdict {
        self.agenda.clear();
        self.give_up_errand();
        self.stage.restart();
        self.judge.note_new_proxy();
        self.wait_for_calm()?;
        self.until(10_000, "the old sweep is not undone", |show| {
            let (stage, companion) = (&show.stage, &show.stage.live.companion);
            stage.journal.is_none() && !companion.is_borrowing()
        })?;
        self.note("the proxy runs again");
        Ok(())
    }
}
