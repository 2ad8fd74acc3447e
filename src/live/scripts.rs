//! Which script is active: the companion while it answers, and AbletonOSC otherwise.

use std::time::Duration;

use super::companion::Companion;
#[cfg(test)]
use super::fake::Fake;
use super::script::Script;
use super::stock::Stock;
use crate::context::{Context, NodeId, ParameterId};
use crate::protocol::ClientError;

/// The companion has come, gone or begun a new session.
pub struct Switch {
    /// It has come back in another set than it was last in, and nothing else has told of that.
    pub is_in_another_set: bool,
}

pub struct Scripts {
    stock: Stock,
    /// `None` if it is not to be looked for.
    companion: Option<Box<Companion>>,
    /// The companion's session, while that is in use.
    session: Option<i32>,
    /// Its number for the last set that it was in, until AbletonOSC is heard without it.
    last_instance: Option<i32>,
    /// Whether AbletonOSC was answering when the companion was last found silent.
    did_live_run: bool,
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
            did_live_run: false,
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

    /// The same, for questions that send nothing.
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

    /// Whether `/unit` commands and clients' own messages go to different scripts.
    pub fn is_split(&self) -> bool {
        self.session.is_some()
    }

    pub fn active_companion(&self) -> Option<&Companion> {
        self.companion.as_deref().filter(|_| self.is_split())
    }

    /// Whether AbletonOSC has lately said anything.
    pub fn hears_stock(&self, cx: &Context) -> bool {
        self.stock.heard_within(Duration::from_secs(1), cx.now())
    }

    /// AbletonOSC may still be undoing a sweep from before the companion came.
    pub fn spare_from_undoing(&mut self, id: ParameterId, raw: f32) {
        if self.is_split()
            && self.stock.is_undoing()
            && let Some(companion) = &self.companion
            && let Some(position) = companion.position_of(id)
        {
            self.stock.note_foreign_write(position, raw);
        }
    }

    /// Goes up with the active script's own, and at every switch.
    pub fn epoch(&self) -> u64 {
        self.switches << 40 | self.active_ref().own_epoch()
    }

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

    /// Whether the sweep of a parameter may have changed something on this device or mixer.
    pub fn may_reach(&self, swept: ParameterId, node: NodeId) -> bool {
        swept.node == node
            || match self.active_companion() {
                Some(companion) => companion.may_control(swept.node, node),
                None => self.stock.may_have_become(swept, node),
            }
    }

    /// AbletonOSC has been heard. While it is active, it will say so itself if a set is loaded.
    pub fn note_stock_heard(&mut self) {
        if !self.is_split() {
            self.last_instance = None;
        }
    }

    /// Looks for the companion, or keeps its session alive, or gives it up.
    pub fn tend_companion(&mut self, cx: &mut Context) {
        let hears_stock = self.hears_stock(cx);
        let Some(companion) = &mut self.companion else {
            return;
        };
        // After a stall, either script may be the first to speak, so one answer proves nothing.
        let live_runs = companion.is_silent(cx.now()) && hears_stock;
        if companion.is_silent(cx.now()) {
            self.stock.send_marker(cx);
        }
        companion.tend(cx, self.stock.follows_any(), self.did_live_run && live_runs);
        self.did_live_run = live_runs;
    }

    /// Switches if the companion has come or gone. Marks go on from one script to the other.
    pub fn follow_connection(&mut self, cx: &mut Context) -> Option<Switch> {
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
