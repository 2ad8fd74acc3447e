//! Owns both scripts, and decides which is *active*, that is, which does the work of `/unit`
//! commands: the companion while it has a session, and AbletonOSC otherwise.
//!
//! The active script changes only in `switch_if_needed` and `close`. Ids mean nothing after a
//! switch, so `switch_if_needed` changes the epoch. Marks keep rising across a switch, so a mark
//! that was taken before it can still be compared with one from after it.

use std::time::Duration;

use super::companion::Companion;
#[cfg(test)]
use super::fake::Fake;
use super::script::Script;
use super::stock::Stock;
use crate::context::{Context, NodeId, ParameterId};
use crate::protocol::ClientError;

/// The news that the companion has come, gone or begun a new session.
pub struct Switch {
    /// The companion has come back in another song than it was last in, and AbletonOSC has not
    /// reported that a song was loaded.
    pub is_in_another_set: bool,
}

pub struct Scripts {
    stock: Stock,
    /// `None` if the user has turned the companion off, and after `close`.
    companion: Option<Box<Companion>>,
    /// The id of the companion's session, while the companion is active.
    session: Option<i32>,
    /// The companion's number for the song that it was last in. It is forgotten when AbletonOSC is
    /// heard while the companion is away.
    last_instance: Option<i32>,
    /// At the last `tend_companion`, AbletonOSC was answering and the companion was silent.
    was_only_stock_heard: bool,
    switches: u64,
    #[cfg(test)]
    fake: Option<Fake>,
}

impl Scripts {
    pub fn new(cx: &mut Context, burst: usize, has_companion: bool) -> Self {
        let mut companion = has_companion.then(|| Box::new(Companion::new(cx.now())));
        if let Some(companion) = &mut companion {
            companion.note_client(cx);
        }
        Self {
            stock: Stock::new(cx, burst),
            companion,
            session: None,
            last_instance: None,
            was_only_stock_heard: false,
            switches: 0,
            #[cfg(test)]
            fake: None,
        }
    }

    pub fn stock(&self) -> &Stock {
        &self.stock
    }

    pub fn stock_mut(&mut self) -> &mut Stock {
        &mut self.stock
    }

    /// The companion, whether or not it is active.
    pub fn companion(&self) -> Option<&Companion> {
        self.companion.as_deref()
    }

    pub fn companion_mut(&mut self) -> Option<&mut Companion> {
        self.companion.as_deref_mut()
    }

    /// Both at once, since a caller could not borrow them one after the other.
    pub fn stock_and_active_companion(&mut self) -> (&mut Stock, Option<&Companion>) {
        let companion = self.companion.as_deref().filter(|_| self.session.is_some());
        (&mut self.stock, companion)
    }

    /// The script that does the `/unit` work at present.
    pub fn active(&mut self) -> &mut dyn Script {
        #[cfg(test)]
        if let Some(fake) = &mut self.fake {
            return fake;
        }
        match &mut self.companion {
            Some(companion) if self.session.is_some() => &mut **companion,
            _ => &mut self.stock,
        }
    }

    /// Like `active`, for questions that send nothing.
    pub fn active_ref(&self) -> &dyn Script {
        #[cfg(test)]
        if let Some(fake) = &self.fake {
            return fake;
        }
        match self.active_companion() {
            Some(companion) => companion,
            None => &self.stock,
        }
    }

    /// While this is true, `/unit` commands and clients' own messages go to different scripts.
    pub fn is_companion_active(&self) -> bool {
        self.session.is_some()
    }

    pub fn active_companion(&self) -> Option<&Companion> {
        self.companion
            .as_deref()
            .filter(|_| self.is_companion_active())
    }

    /// Whether AbletonOSC has said anything in the last second.
    pub fn hears_stock(&self, cx: &Context) -> bool {
        self.stock.heard_within(Duration::from_secs(1), cx.now())
    }

    /// Tells AbletonOSC's side of a write that the companion has made. That side may still be
    /// undoing a sweep from before the companion came, and must not put the old value back over
    /// this write.
    pub fn spare_from_undoing(&mut self, id: ParameterId, raw: f32) {
        if self.is_companion_active()
            && self.stock.is_undoing()
            && let Some(companion) = &self.companion
            && let Some(position) = companion.position_of(id)
        {
            self.stock.note_foreign_write(position, raw);
        }
    }

    /// Goes up with the active script's own epoch, and at every switch. The count of switches is in
    /// the high bits, so that it outweighs the new script's lower epoch.
    pub fn epoch(&self) -> u64 {
        self.switches << 40 | self.active_ref().own_epoch()
    }

    /// Refuses unless the returns, the main track and what is in racks can be reached. If a
    /// companion is installed but broken or outdated, the error says that.
    pub fn check_reach(&self) -> Result<(), ClientError> {
        if self
            .companion()
            .and_then(Companion::fault)
            .is_some_and(|fault| fault.is_fatal)
        {
            return Err(ClientError::broken_companion());
        }
        match &self.companion {
            Some(companion) if companion.is_outdated() => Err(ClientError::outdated_companion()),
            _ => self.active_ref().check_own_reach(),
        }
    }

    /// Whether the sweep of `swept` may have changed something on the device or mixer `node`.
    /// Besides its own device, it can reach what a swept macro is mapped to. With AbletonOSC,
    /// `node` may also be the swept device itself, which has got a new id by being moved.
    pub fn may_reach(&self, swept: ParameterId, node: NodeId) -> bool {
        swept.node == node
            || match self.active_companion() {
                Some(companion) => companion.may_control(swept.node, node),
                None => self.stock.may_have_become(swept, node),
            }
    }

    /// While AbletonOSC is active and answers, it reports a newly loaded song by itself. The
    /// companion must then not report the same song again when it comes back.
    pub fn note_stock_heard(&mut self) {
        if !self.is_companion_active() {
            self.last_instance = None;
        }
    }

    /// Looks for the companion, or keeps its session alive, or gives it up.
    pub fn tend_companion(&mut self, cx: &mut Context) {
        let hears_stock = self.hears_stock(cx);
        let Some(companion) = &mut self.companion else {
            return;
        };
        // If AbletonOSC answers and the companion does not, Live runs and the companion is gone.
        // But after Live has stalled, either script may be the first to speak, so this must be seen
        // twice in a row. The marker gives AbletonOSC something to answer.
        let is_only_stock_heard = companion.is_silent(cx.now()) && hears_stock;
        if companion.is_silent(cx.now()) {
            self.stock.send_marker(cx);
        }
        companion.tend(
            cx,
            self.stock.follows_any(),
            self.was_only_stock_heard && is_only_stock_heard,
        );
        self.was_only_stock_heard = is_only_stock_heard;
    }

    /// Switches scripts if the companion has come, gone or begun a new session.
    pub fn switch_if_needed(&mut self, cx: &mut Context) -> Option<Switch> {
        let companion = self.companion.as_mut()?;
        let connection = companion.connection();
        let session = connection.map(|(session, _)| session);
        if self.session == session {
            return None;
        }
        self.session = session;
        self.switches += 1;
        self.stock.skip_to(companion.mark());
        let mut is_in_another_set = false;
        if let Some((_, instance)) = connection {
            self.stock.hand_over(cx);
            self.stock.flush(cx);
            companion.skip_to(self.stock.mark());
            let last_instance = self.last_instance.replace(instance);
            is_in_another_set = last_instance.is_some_and(|last| last != instance);
        }
        Some(Switch { is_in_another_set })
    }

    /// Takes every listener out of Live, and leaves AbletonOSC as the only script.
    pub fn close(&mut self, cx: &mut Context) {
        self.stock.close(cx);
        if let Some(mut companion) = self.companion.take() {
            companion.flush(cx);
            companion.close(cx);
            self.stock.skip_to(companion.mark());
        }
        self.session = None;
    }

    /// The fake, which is the active script from the first call on.
    #[cfg(test)]
    pub fn fake(&mut self) -> &mut Fake {
        self.fake.get_or_insert_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::context::Mark;
    use crate::live::companion::testing::{advance, context, hear};

    /// Has the companion say this, and gives whether a switch that follows is into another song.
    fn switch_after(
        scripts: &mut Scripts,
        cx: &mut Context,
        number: i32,
        line: &str,
    ) -> Option<bool> {
        hear(scripts.companion_mut().unwrap(), cx, number, line);
        scripts
            .switch_if_needed(cx)
            .map(|switch| switch.is_in_another_set)
    }

    #[test]
    fn the_companion_is_active_from_its_hello_to_its_goodbye() {
        let cx = &mut context();
        let scripts = &mut Scripts::new(cx, 100, true);
        assert_eq!(scripts.check_reach(), Err(ClientError::needs_companion()));
        assert_eq!(switch_after(scripts, cx, 1, "/hello 77"), Some(false));
        assert_eq!(switch_after(scripts, cx, 2, "/done 0 0"), None);
        assert_eq!(scripts.check_reach(), Ok(()));
        assert_eq!(switch_after(scripts, cx, 3, "/bye"), Some(false));
        assert!(!scripts.is_companion_active());
    }

    #[test]
    fn every_switch_raises_the_epoch_and_marks_never_go_back() {
        let cx = &mut context();
        let scripts = &mut Scripts::new(cx, 100, true);
        for (number, line) in [(1, "/hello 77"), (2, "/bye"), (1, "/hello 77")] {
            // Only the active script's own count gets ahead.
            let mark = Mark(scripts.active_ref().mark().0 + 1000);
            match scripts.is_companion_active() {
                true => scripts.companion_mut().unwrap().skip_to(mark),
                false => scripts.stock_mut().skip_to(mark),
            }
            let epoch = scripts.epoch();
            switch_after(scripts, cx, number, line);
            assert!(scripts.epoch() > epoch, "{line}");
            assert!(scripts.active_ref().mark() >= mark, "{line}");
        }
    }

    #[test]
    fn another_song_is_reported_unless_abletonosc_was_there_to_report_it() {
        for is_stock_heard in [false, true] {
            let cx = &mut context();
            let scripts = &mut Scripts::new(cx, 100, true);
            switch_after(scripts, cx, 1, "/hello 77");
            switch_after(scripts, cx, 2, "/bye");
            if is_stock_heard {
                scripts.note_stock_heard();
            }
            assert_eq!(
                switch_after(scripts, cx, 1, "/hello 78"),
                Some(!is_stock_heard)
            );
        }
    }

    #[test]
    fn a_companion_is_given_up_after_five_seconds_without_an_answer() {
        let cx = &mut context();
        let scripts = &mut Scripts::new(cx, 100, true);
        switch_after(scripts, cx, 1, "/hello 77");
        // The first ping leaves after a second.
        for (millis, is_active) in [(1000, true), (4999, true), (1, false)] {
            advance(cx, millis);
            scripts.tend_companion(cx);
            scripts.switch_if_needed(cx);
            assert_eq!(scripts.is_companion_active(), is_active);
        }
    }
}
