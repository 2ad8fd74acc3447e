//! What the script has said about the *things* in the song: its tracks, chains and devices, their
//! parameters, and which are selected. A thing's `NodeId` is the script's handle for it.
//!
//! `Things` owns the listings and descriptions. It asks for each once, and keeps it until the
//! script reports a change, at which the epoch goes up. It also translates a `ParameterId` into the
//! address by which the script knows that value.

use std::sync::Arc;

use super::answer::{RequestEnd, int};
use super::job_slot::{DeviceTitle, JobItem, JobSlot};
use super::session::{RequestKind, Session};
use crate::context::{Blocked, Context, NodeId, ParameterId, Selected, Table};
use crate::live::identity::Prefix;
use crate::live::name_pool::NamePool;
use crate::live::{
    Children, Described, Device, Lineage, Listing, MessageSummary, Mixer, Position, Selection,
};
use crate::osc::{Arg, Message};
use crate::profile::Kind;
use crate::units::Names;

/// The handle that `/changed` names when the selection has changed.
pub const SELECTION: NodeId = NodeId(1);
/// Deleted things are never forgotten within a session, so beyond this many the session is ended.
const MAX_THINGS: usize = 1 << 17;
/// The most levels that are followed up from a thing to its track. Out-of-date places could
/// otherwise lead in a circle.
const MAX_DEPTH: usize = 32;

/// Where a thing was last listed.
struct LastPlace {
    parent: NodeId,
    index: usize,
    name: String,
}

#[derive(Default)]
pub struct Things {
    lists: Table<Children, JobSlot<Listing>>,
    devices: Table<NodeId, JobSlot<Device>>,
    selections: Table<Selection, JobSlot<Option<Selected>>>,
    places: Table<NodeId, LastPlace>,
    /// What each list held when it was last read. Unlike `lists`, this outlasts a change, so that
    /// the next listing shows what has left.
    members: Table<Children, Vec<NodeId>>,
    /// The handles of a device's parameters, by the device and its `ParameterId::variant`. Those of
    /// earlier descriptions are kept, so that an id which was given out keeps its meaning.
    handles: Table<(NodeId, u32), Vec<i32>>,
    name_pool: NamePool,
    epoch: u64,
}

fn parent_of(children: Children) -> NodeId {
    match children {
        Children::Tracks | Children::ReturnsAndMain => NodeId::SONG,
        Children::Devices(node) | Children::Chains(node) => node,
    }
}

/// The send with this index, given the listing of `Children::ReturnsAndMain`. The last member of
/// that is the main track, to which there is no send.
pub fn send_in(others: &Listing, send: usize) -> Option<Mixer> {
    let (_main, returns) = others.ids.split_last()?;
    Some(Mixer::Send(send, Some(*returns.get(send)?)))
}

impl Things {
    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    pub fn is_full(&self) -> bool {
        self.places.len() + self.handles.len() > MAX_THINGS
    }

    pub fn list(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        children: Children,
    ) -> Result<Described<Listing>, Blocked> {
        let what = match children {
            Children::Tracks => "tracks",
            Children::ReturnsAndMain => "others",
            Children::Devices(_) => "devices",
            Children::Chains(_) => "chains",
        };
        let args = [Arg::Int(parent_of(children).0 as i32), Arg::Str(what)];
        let slot = self.lists.entry(children).or_default();
        slot.need(cx, session, RequestKind::List(children), "/list", &args)
    }

    pub fn device(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        id: NodeId,
    ) -> Result<Described<Device>, Blocked> {
        let args = [Arg::Int(id.0 as i32)];
        let slot = self.devices.entry(id).or_default();
        slot.need(cx, session, RequestKind::Describe(id), "/describe", &args)
    }

    pub fn selected(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        selection: Selection,
    ) -> Result<Option<Selected>, Blocked> {
        let (holder, what) = match selection {
            Selection::Track => (NodeId::SONG, "selected_track"),
            Selection::Device(track) => (track, "selected_device"),
            Selection::Parameter => (NodeId::SONG, "selected_parameter"),
        };
        let args = [Arg::Int(holder.0 as i32), Arg::Str(what)];
        let slot = self.selections.entry(selection).or_default();
        let described = slot.need(
            cx,
            session,
            RequestKind::Selected(selection),
            "/list",
            &args,
        )?;
        Ok(*described.value)
    }

    /// Takes the end of the job that `selected` has started.
    pub fn end_selected(
        &mut self,
        cx: &mut Context,
        seq: u64,
        selection: Selection,
        end: RequestEnd,
    ) {
        let Some(slot) = self.selections.get_mut(&selection) else {
            return;
        };
        if let Some(items) = slot.finish(cx, seq, end) {
            slot.value = Some(Arc::new(items.first().map(JobItem::selected)));
        }
    }

    /// The device's description if it is at hand. This asks nothing.
    pub fn known_device(&self, id: NodeId) -> Option<&Arc<Device>> {
        self.devices.get(&id)?.value.as_ref()
    }

    /// The address by which the script knows a value: a parameter's handle and -1, or the handle
    /// of a track, a chain or the song and the number of a control. `None` if the thing was never
    /// listed.
    pub fn address(&self, id: ParameterId) -> Option<[i32; 2]> {
        match self.handles.get(&(id.node, id.variant)) {
            Some(handles) => Some([*handles.get(id.index as usize)?, -1]),
            None if id.node != NodeId::SONG && !self.places.contains_key(&id.node) => None,
            None if id.variant == 0 => Some([id.node.0 as i32, id.index as i32]),
            // A send is named by the handle of its return and not by its index, so that a write
            // cannot hit another send when the returns are moved.
            None => self
                .places
                .contains_key(&NodeId(id.variant))
                .then_some([id.node.0 as i32, id.variant as i32]),
        }
    }

    /// The thing itself, then what holds it, and so on up to its track.
    fn ancestry(&self, id: NodeId) -> impl Iterator<Item = (NodeId, &LastPlace)> {
        let with_place = |id| Some((id, self.places.get(&id)?));
        std::iter::successors(with_place(id), move |(_, place)| with_place(place.parent))
            .take(MAX_DEPTH)
    }

    pub fn track_of(&self, id: NodeId) -> Option<NodeId> {
        self.ancestry(id).last().map(|(track, _)| track)
    }

    /// Where a parameter is, in terms that AbletonOSC's side understands. `None` inside a rack,
    /// where AbletonOSC does not reach.
    pub fn position_of(&self, id: ParameterId) -> Option<Position<'_>> {
        let (track, device) = match Vec::from_iter(self.ancestry(id.node))[..] {
            [(_, track)] => (track, None),
            [(_, device), (_, track)] => (track, Some(device.index)),
            _ => return None,
        };
        Some(Position {
            track: &track.name,
            device,
            index: id.index as usize,
        })
    }

    /// The parameter that a client's own message sets, if the lists that lead to it are known.
    pub fn parameter_of(&self, summary: &MessageSummary) -> Option<ParameterId> {
        let known_list = |children| self.lists.get(&children)?.value.as_ref();
        let child = |children, index: usize| known_list(children)?.ids.get(index).copied();
        let index = summary.index?;
        let track = match summary.track {
            Some(track) => child(Children::Tracks, track)?,
            None => NodeId::SONG,
        };
        match summary.device {
            None => match Mixer::at(index) {
                Mixer::Send(send, _) => {
                    let others = known_list(Children::ReturnsAndMain)?;
                    Some(send_in(others, send)?.id(track))
                }
                control => Some(control.id(track)),
            },
            Some(device) => {
                let device = child(Children::Devices(track), device)?;
                Some(self.known_device(device)?.parameter_id(index))
            }
        }
    }

    /// Takes the `/device` message that comes before a description's parts.
    pub fn note_title(&mut self, id: NodeId, reply: &Message) {
        let text = |at| {
            reply
                .arg(at)
                .and_then(Arg::text)
                .unwrap_or_default()
                .to_owned()
        };
        self.devices.entry(id).or_default().title = Some(DeviceTitle {
            name: text(1),
            class: text(2),
            mapped_macros: int(reply.arg(3)) as u32,
        });
    }

    pub fn note_part(&mut self, seq: u64, kind: RequestKind, part: &Message) {
        match kind {
            RequestKind::List(children) => {
                self.lists.entry(children).or_default().note_part(seq, part)
            }
            RequestKind::Selected(selection) => self
                .selections
                .entry(selection)
                .or_default()
                .note_part(seq, part),
            RequestKind::Describe(id) => self.devices.entry(id).or_default().note_part(seq, part),
            _ => {}
        }
    }

    /// Takes the end of the job that `list` has started, and builds the listing. `session` is the
    /// session's id.
    pub fn end_list(
        &mut self,
        cx: &mut Context,
        session: i32,
        seq: u64,
        children: Children,
        end: RequestEnd,
    ) {
        let Some(slot) = self.lists.get_mut(&children) else {
            return;
        };
        let Some(items) = slot.finish(cx, seq, end) else {
            return;
        };
        let ids = Vec::from_iter(items.iter().map(|item| NodeId(item.handle as u32)));
        let prefix = match children {
            Children::Tracks => Prefix::Number,
            Children::ReturnsAndMain => Prefix::Letter,
            _ => Prefix::None,
        };
        let with_looks = items.iter().filter(|_| prefix != Prefix::None);
        let mut missing = self
            .members
            .insert(children, ids.clone())
            .unwrap_or_default();
        missing.retain(|id| !ids.contains(id));
        slot.value = Some(Arc::new(Listing {
            names: Names::new(items.iter().map(|item| item.name.as_str())),
            things: ids.clone(),
            ids,
            prefix,
            looks: with_looks.map(JobItem::looks).collect(),
            lineage: Lineage::Session(session),
            racks: (0..items.len())
                .filter(|&index| items[index].is_rack())
                .collect(),
        }));
        for (index, JobItem { handle, name, .. }) in items.into_iter().enumerate() {
            self.places.insert(
                NodeId(handle as u32),
                LastPlace {
                    parent: parent_of(children),
                    index,
                    name,
                },
            );
        }
        if !missing.is_empty() {
            self.void_all_in(cx, &missing);
        }
    }

    /// Forgets the lists and descriptions of things that have left a list, and of all that is
    /// inside them. They may have been deleted or only moved. The script reports no change in what
    /// is deleted, so only asking again can tell.
    fn void_all_in(&mut self, cx: &mut Context, missing: &[NodeId]) {
        let is_inside = |id: NodeId| self.ancestry(id).any(|(it, _)| missing.contains(&it));
        let devices = Vec::from_iter(self.devices.keys().copied().filter(|&id| is_inside(id)));
        let lists = self.lists.keys().copied();
        for list in Vec::from_iter(lists.filter(|&list| is_inside(parent_of(list)))) {
            self.lists.entry(list).and_modify(|slot| slot.void(cx));
        }
        for id in devices {
            self.devices.entry(id).and_modify(|slot| slot.void(cx));
        }
        self.epoch += 1;
    }

    /// Takes the end of the job that `device` has started, and builds the description.
    pub fn end_device(&mut self, cx: &mut Context, seq: u64, id: NodeId, end: RequestEnd) {
        let place = self.place_of_rack(id);
        let Some(slot) = self.devices.get_mut(&id) else {
            return;
        };
        let Some(items) = slot.finish(cx, seq, end) else {
            return;
        };
        let Some(DeviceTitle {
            name,
            class,
            mapped_macros,
        }) = slot.title.take()
        else {
            return;
        };
        let names = Names::new(items.iter().map(|item| item.name.as_str()));
        let ranges = items.iter().map(JobItem::range).collect();
        let device = Device {
            mapped_macros,
            ..Device::new(id, name, class, place, self.name_pool.share(names), ranges)
        };
        self.handles.insert(
            (id, device.parameter_id(0).variant),
            items.iter().map(|item| item.handle).collect(),
        );
        slot.value = Some(Arc::new(device));
    }

    /// The place that a rack's profile is stored under: its track's name and the indices below
    /// that, such as `Bass/2`. It is spelled as with AbletonOSC, so that both scripts find the same
    /// profile.
    fn place_of_rack(&self, id: NodeId) -> String {
        let step = |(_, place): (_, &LastPlace)| {
            if place.parent == NodeId::SONG {
                place.name.clone()
            } else {
                place.index.to_string()
            }
        };
        let mut steps: Vec<_> = self.ancestry(id).map(step).collect();
        steps.reverse();
        steps.join("/")
    }

    /// Forgets the lists and the description of the thing that has changed, or with `None` of all
    /// things.
    pub fn void(&mut self, cx: &mut Context, changed: Option<NodeId>) {
        // The selected parameter is known by its index, which any change may have shifted.
        for (_, mut slot) in self.selections.drain() {
            slot.void(cx);
        }
        if changed == Some(SELECTION) {
            return;
        }
        self.epoch += 1;
        let has_changed = |id: NodeId| changed.is_none_or(|changed| changed == id);
        for (&children, slot) in &mut self.lists {
            if has_changed(parent_of(children)) {
                slot.void(cx);
            }
        }
        for (&id, slot) in &mut self.devices {
            // A rack's description includes its place, which a change to any list may have moved.
            let is_rack = slot
                .value
                .as_ref()
                .is_some_and(|device| device.kind == Kind::Rack);
            if is_rack || has_changed(id) {
                slot.void(cx);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::context::AWAITS_ANSWER;
    use crate::live::companion::answer::Reason;
    use crate::live::companion::testing::{advance, message, open_session, sent};

    const BASS: NodeId = NodeId(10);
    const FILTER: NodeId = NodeId(20);

    struct Bench {
        cx: Context<'static>,
        session: Session,
        things: Things,
    }

    impl Bench {
        fn new() -> Self {
            let (cx, session) = open_session();
            Self {
                cx,
                session,
                things: Things::default(),
            }
        }

        fn list(&mut self, children: Children) -> Result<Vec<NodeId>, Blocked> {
            let listing = self
                .things
                .list(&mut self.cx, &mut self.session, children)?;
            Ok(listing.value.ids.clone())
        }

        /// Answers the last request with these items, and ends it.
        fn answer(&mut self, children: Children, items: &str, end: RequestEnd) {
            let seq = self.session.next_seq() - 1;
            let part = message(&format!("/part {seq} 0 {items}"));
            self.things
                .note_part(seq, RequestKind::List(children), &part);
            self.things.end_list(&mut self.cx, 1, seq, children, end);
        }

        /// Asks for a list that is not known, and answers with one item.
        fn learn(&mut self, children: Children, item: &str) {
            assert_eq!(self.list(children), Err(AWAITS_ANSWER));
            self.answer(children, item, RequestEnd::Done(1));
        }

        fn sent(&mut self) -> Vec<String> {
            sent(&mut self.cx, &mut self.session)
        }
    }

    #[test]
    fn a_list_is_asked_for_once_and_kept_until_its_own_parent_changes() {
        let mut bench = Bench::new();
        bench.learn(Children::Tracks, "10 Bass 0 5 1");
        bench.things.void(&mut bench.cx, Some(BASS));
        assert_eq!(bench.list(Children::Tracks), Ok(vec![BASS]));
        assert_eq!(bench.sent(), ["/list 1 0 tracks"]);

        let epoch = bench.things.epoch();
        bench.things.void(&mut bench.cx, Some(NodeId::SONG));
        assert_eq!(bench.things.epoch(), epoch + 1);
        assert_eq!(bench.list(Children::Tracks), Err(AWAITS_ANSWER));
        assert_eq!(bench.sent(), ["/list 2 0 tracks"]);
    }

    #[test]
    fn an_answer_that_lacks_an_item_is_asked_for_again() {
        let mut bench = Bench::new();
        assert_eq!(bench.list(Children::Tracks), Err(AWAITS_ANSWER));
        bench.answer(Children::Tracks, "10 Bass 0 5 1", RequestEnd::Done(2));
        assert_eq!(bench.list(Children::Tracks), Err(AWAITS_ANSWER));
        assert_eq!(bench.sent(), ["/list 1 0 tracks", "/list 2 0 tracks"]);
    }

    #[test]
    fn a_thing_that_is_gone_is_asked_about_again_after_a_second() {
        let mut bench = Bench::new();
        let devices = Children::Devices(BASS);
        assert_eq!(bench.list(devices), Err(AWAITS_ANSWER));
        bench.answer(devices, "", RequestEnd::Failed(Reason::Gone));
        assert_eq!(bench.list(devices), Err(Blocked::Moved));
        advance(&mut bench.cx, 1000);
        assert_eq!(bench.list(devices), Err(AWAITS_ANSWER));
    }

    #[test]
    fn what_is_inside_a_track_that_has_left_the_list_is_forgotten() {
        let mut bench = Bench::new();
        bench.learn(Children::Tracks, "10 Bass 0 5 1");
        bench.learn(Children::Devices(BASS), "20 Filter 0 0 0");
        bench.things.void(&mut bench.cx, Some(NodeId::SONG));
        assert_eq!(bench.list(Children::Devices(BASS)), Ok(vec![FILTER]));
        bench.learn(Children::Tracks, "11 Drums 0 6 0");
        assert_eq!(bench.list(Children::Devices(BASS)), Err(AWAITS_ANSWER));
    }

    #[test]
    fn a_parameter_is_addressed_by_its_handle_and_a_send_by_its_return() {
        let mut bench = Bench::new();
        bench.learn(Children::Tracks, "10 Bass 0 5 1");
        bench.learn(Children::ReturnsAndMain, "12 A-Hall 0 7 0");
        let Bench {
            cx,
            session,
            things,
        } = &mut bench;
        assert_eq!(
            things.device(cx, session, FILTER).err(),
            Some(AWAITS_ANSWER)
        );
        things.note_title(FILTER, &message("/device 3 Filter AutoFilter 0"));
        things.note_part(
            3,
            RequestKind::Describe(FILTER),
            &message("/part 3 0 30 Gain 0 1 0"),
        );
        things.end_device(cx, 3, FILTER, RequestEnd::Done(1));

        let gain = things.known_device(FILTER).unwrap().parameter_id(0);
        let send = Mixer::Send(0, Some(NodeId(12))).id(BASS);
        assert_eq!(things.address(gain), Some([30, -1]));
        assert_eq!(things.address(send), Some([10, 12]));
        assert_eq!(things.address(Mixer::Pan.id(BASS)), Some([10, 1]));
        assert_eq!(things.address(Mixer::Pan.id(NodeId(99))), None);
    }
}
