//! Which track and device are selected in Live.
//!
//! Asking raises while the selection has no index, as with a return track or a device in a rack,
//! and each exception costs every client a tick. `Selector` owns the record of those exceptions. It
//! promises to say that nothing is selected then, and to repeat such a question only seldom.
//!
//! For tracks it holds a listener, which pushes as soon as an ordinary track is selected again. The
//! selected device has no listener, so that question is repeated after a pause.

use std::time::{Duration, Instant};

use super::follows::StockFollows;
use super::layout::Layout;
use crate::context::{AWAITS_ANSWER, Blocked, Chore, Context, NodeId, Selected, Task};
use crate::live::Recency;
use crate::live::link::Link;
use crate::live::link::cache::Since;
use crate::live::link::query::Query;
use crate::live::link::route::Route;

/// From this age, an answer is asked for again in the background.
const RIPE: Duration = Duration::from_millis(150);
/// From this age, an answer is not used any more.
const MAX_AGE: Duration = Duration::from_millis(450);
/// The pause after an exception. It doubles with each further one, unless a client's command is
/// waiting for the answer.
const FIRST_PAUSE: Duration = Duration::from_millis(2500);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// The listener stays for this long after the selection was last wanted.
const LISTENER_LIFE: Duration = Duration::from_secs(10);

/// When one question last raised, and how often in a row.
#[derive(Default)]
struct Exceptions {
    last: Option<Instant>,
    in_a_row: u32,
    /// The selection may have changed since the last exception, so it is worth asking again.
    is_outdated: bool,
}

impl Exceptions {
    /// The indices that the question gives, or `None` during the pause after an exception. `pause`
    /// gives the length of that pause from the number of exceptions in a row.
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
    track: Exceptions,
    device: Exceptions,
    /// While the listener is held, when the selection was last wanted.
    wanted: Option<Instant>,
    /// The listener's last push, by which a repeated one is recognised.
    last_push: Vec<u8>,
}

impl Selector {
    pub fn track(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        follows: &mut StockFollows,
        recency: Recency,
    ) -> Result<Option<Selected>, Blocked> {
        // The listener will say when asking is worthwhile again, so with it the pause has no end.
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
            cx.wake_at(Task::Live(Chore::Selection), cx.now() + LISTENER_LIFE);
        }
        let tracks = tracks?.confirmed()?;
        Ok(indices
            .and_then(|[track, _]| tracks.ids.get(track))
            .map(|&node| Selected { node, index: 0 }))
    }

    /// The selected device of `track`, which must be the selected track: AbletonOSC knows no other.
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
            // The answer is about another track, so the selection has changed in the meantime.
            self.void(link);
            cx.retry_at(cx.now());
            return Err(AWAITS_ANSWER);
        }
        Ok(devices
            .ids
            .get(device)
            .map(|&node| Selected { node, index: 0 }))
    }

    /// Has both questions asked again, because something else may be selected.
    pub fn void(&mut self, link: &mut Link) {
        for (exceptions, query) in [
            (&mut self.track, Query::SelectedTrack),
            (&mut self.device, Query::SelectedDevice),
        ] {
            *exceptions = Exceptions {
                last: link.cache().raised_at(query),
                in_a_row: 0,
                is_outdated: true,
            };
            link.void(query);
        }
    }

    /// Gives whether a push shows a new selection. Not every push does: one also comes whenever
    /// anybody starts the listener.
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

    /// Releases the listener once the selection has not been wanted for a while.
    pub fn tend(&mut self, cx: &mut Context, follows: &mut StockFollows) {
        self.wanted
            .take_if(|wanted| cx.now() - *wanted >= LISTENER_LIFE);
        match self.wanted {
            Some(wanted) => cx.retry_at(wanted + LISTENER_LIFE),
            None => follows.release(cx, Query::SelectedTrack),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::link::location::Location;
    use crate::live::stock::testing::StockBench;
    use crate::live::{Script, Selection};

    fn selected_track(bench: &mut StockBench) -> Option<NodeId> {
        let selected =
            bench.finish(|stock, cx| stock.selected(cx, Selection::Track, Recency::Lately));
        selected.unwrap().map(|selected| selected.node)
    }

    #[test]
    fn the_selected_index_is_given_as_the_id_of_its_track() {
        let mut bench = StockBench::new();
        bench.selected_track = Some(1);
        let keys = bench.id_at(Location::Volume(1)).node;
        assert_eq!(selected_track(&mut bench), Some(keys));
    }

    #[test]
    fn a_selected_return_counts_as_nothing_and_is_not_asked_about_again() {
        let mut bench = StockBench::new();
        bench.selected_track = None;
        for _ in 0..10 {
            assert_eq!(selected_track(&mut bench), None);
            bench.run_ticks(5);
        }
        assert_eq!(bench.count("/live/view/get/selected_track"), 1);
    }
}
