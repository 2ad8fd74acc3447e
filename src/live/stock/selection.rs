//! What is selected in Live. Asking raises while that has no index, and each exception costs
//! every client a tick, so such a question is repeated as seldom as can be.
//!
//! The track's listener says when an ordinary track is selected again. Nothing says so of a device.

use std::time::{Duration, Instant};

use super::follows::Follows;
use super::layout::Layout;
use crate::context::{AWAITS_ANSWER, Blocked, Chore, Context, NodeId, Selected, Task};
use crate::live::Recency;
use crate::live::link::Link;
use crate::live::link::cache::Since;
use crate::live::link::query::Query;
use crate::live::link::route::Route;

/// An answer is asked for again from this age.
const RIPE: Duration = Duration::from_millis(150);
const MAX_AGE: Duration = Duration::from_millis(450);
/// The pause after an exception. While nobody plays, it doubles each time.
const FIRST_PAUSE: Duration = Duration::from_millis(2500);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// The listener stays for this long after the selection was last wanted.
const LIFE: Duration = Duration::from_secs(10);

/// The exceptions of one question.
#[derive(Default)]
struct Refusals {
    last: Option<Instant>,
    in_a_row: u32,
    /// Something has been selected since the last one.
    is_outdated: bool,
}

impl Refusals {
    /// The indices that the question gives, or `None` while it is taken to raise. `pause` is given
    /// how often in a row it has.
    fn ask(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        query: Query,
        recency: Recency,
        pause: impl Fn(u32) -> Duration,
    ) -> Result<Option<[usize; 2]>, Blocked> {
        let raised = link.cache().raised_at(query);
        if raised != self.last {
            let in_a_row = if raised.is_some() {
                self.in_a_row + 1
            } else {
                0
            };
            *self = Self {
                last: raised,
                in_a_row,
                is_outdated: false,
            };
        }
        if raised.is_some_and(|at| !self.is_outdated && cx.now() - at < pause(self.in_a_row)) {
            return Ok(None);
        }
        let since = match recency {
            Recency::After(mark) => Since::FRESH.after(mark.0),
            Recency::Lately => Since::within(MAX_AGE),
        };
        let ripe = if recency == Recency::Lately {
            RIPE
        } else {
            since.max_age
        };
        let answer = link.cache_mut().need_steadily(cx, query, since, ripe)?;
        let mut indices = answer
            .values()
            .map(|index| index.number().unwrap_or(0.0) as usize);
        Ok(Some([(); 2].map(|()| indices.next().unwrap_or(0))))
    }
}

#[derive(Default)]
pub struct Selector {
    track: Refusals,
    device: Refusals,
    /// While the listener is held, when the selection was last wanted.
    wanted: Option<Instant>,
    last_push: Vec<u8>,
}

impl Selector {
    pub fn track(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        follows: &mut Follows,
        recency: Recency,
    ) -> Result<Option<Selected>, Blocked> {
        let is_listening = self.wanted.is_some();
        let pause = |_| {
            if is_listening {
                Duration::MAX
            } else {
                FIRST_PAUSE
            }
        };
        let tracks = layout.tracks(cx, link, Since::FRESH);
        let indices = self
            .track
            .ask(cx, link, Query::SelectedTrack, recency, pause)?;
        if self.wanted.replace(cx.now()).is_none() {
            follows.hold(cx, Query::SelectedTrack);
            cx.wake_at(Task::Live(Chore::Selection), cx.now() + LIFE);
        }
        let tracks = tracks?.confirmed()?;
        Ok(indices
            .and_then(|[track, _]| tracks.ids.get(track))
            .map(|&node| Selected { node, index: 0 }))
    }

    /// AbletonOSC tells it only of the selected track.
    pub fn device(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        track: NodeId,
        recency: Recency,
    ) -> Result<Option<Selected>, Blocked> {
        let devices = layout.devices(cx, link, track, Since::FRESH)?.confirmed()?;
        if devices.ids.is_empty() {
            return Ok(None);
        }
        let is_played = recency != Recency::Lately;
        let pause = |in_a_row: u32| match is_played {
            true => FIRST_PAUSE,
            false => {
                (FIRST_PAUSE * (1 << in_a_row.clamp(1, 8).saturating_sub(1))).min(LONGEST_PAUSE)
            }
        };
        let Some([on, device]) =
            self.device
                .ask(cx, link, Query::SelectedDevice, recency, pause)?
        else {
            return Ok(None);
        };
        if layout.tracks(cx, link, Since::FRESH)?.value.ids.get(on) != Some(&track) {
            self.void(link);
            cx.retry_at(cx.now());
            return Err(AWAITS_ANSWER);
        }
        Ok(devices
            .ids
            .get(device)
            .map(|&node| Selected { node, index: 0 }))
    }

    /// Something else may be selected now.
    pub fn void(&mut self, link: &mut Link) {
        for (refusals, query) in [
            (&mut self.track, Query::SelectedTrack),
            (&mut self.device, Query::SelectedDevice),
        ] {
            *refusals = Refusals {
                last: link.cache().raised_at(query),
                in_a_row: 0,
                is_outdated: true,
            };
            link.void(query);
        }
    }

    /// True if it is news. Each start of anybody's listener pushes too.
    pub fn note_push(&mut self, link: &mut Link, push: &Route) -> bool {
        let is_news = self.last_push != push.message.bytes
            || link.cache().raised_at(Query::SelectedTrack).is_some();
        if push.property != "selected_track" || !is_news {
            return false;
        }
        push.message.bytes.clone_into(&mut self.last_push);
        self.void(link);
        true
    }

    pub fn tend(&mut self, cx: &mut Context, follows: &mut Follows) {
        self.wanted.take_if(|wanted| cx.now() - *wanted >= LIFE);
        match self.wanted {
            Some(wanted) => cx.retry_at(wanted + LIFE),
            None => follows.release(cx, Query::SelectedTrack),
        }
    }
}
