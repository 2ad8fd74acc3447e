//! The tracks, chains, devices and parameters that the script has listed. Each answer holds until
//! the script says that it has changed.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::answer::{Ending, Reason, int};
use super::session::{Ask, Session};
use crate::context::{
    AWAITS_ANSWER, Blocked, Context, NodeId, ParameterId, Selected, Table, Waiters,
};
use crate::curve::RawRange;
use crate::live::identity::{Looks, Prefix};
use crate::live::name_pool::NamePool;
use crate::live::{
    Children, Described, Device, Lineage, Listing, MessageSummary, Mixer, Position, Selection,
};
use crate::osc::{Arg, Message};
use crate::profile::Kind;
use crate::units::Names;

pub const SONG: NodeId = NodeId(0);
/// What `/changed` names when something else is selected.
pub const SELECTION: NodeId = NodeId(1);
const MAX_THINGS: usize = 1 << 17;
const MAX_ITEMS: usize = 8192;
const MAX_DEPTH: usize = 32;
/// How long a failure stands before the script is asked again.
const FAILED: Duration = Duration::from_secs(1);

struct Item {
    handle: i32,
    name: String,
    /// What they mean is up to the job.
    numbers: [f64; 3],
}

impl Item {
    fn is_rack(&self) -> bool {
        self.numbers[0] != 0.0
    }

    fn looks(&self) -> Looks {
        Looks {
            color: self.numbers[1] as i32,
            devices: self.numbers[2] as i32,
        }
    }

    fn range(&self) -> RawRange {
        let [min, max, quantized] = self.numbers;
        RawRange {
            min: min as f32,
            max: max as f32,
            quantized: quantized != 0.0,
        }
    }
}

/// A job of the script's, with its answer so far.
struct Slot<T> {
    value: Option<Arc<T>>,
    asked: Option<u64>,
    /// For a device, its name, its class and which of its macros are mapped.
    title: Option<(String, String, u32)>,
    items: Vec<Item>,
    failure: Option<(Reason, Instant)>,
    waiters: Waiters,
}

impl<T> Default for Slot<T> {
    fn default() -> Self {
        Self {
            value: None,
            asked: None,
            title: None,
            items: Vec::new(),
            failure: None,
            waiters: Waiters::default(),
        }
    }
}

impl<T> Slot<T> {
    fn need(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        ask: Ask,
        address: &str,
        args: &[Arg],
    ) -> Result<Described<T>, Blocked> {
        if let Some(value) = self.value.clone() {
            return Ok(Described {
                value,
                good_until: Some(cx.now() + Duration::from_secs(3600)),
            });
        }
        if let Some((reason, at)) = self.failure.filter(|&(_, at)| cx.now() - at < FAILED) {
            // What is gone may be back by then, after an undo.
            cx.retry_at(at + FAILED);
            return Err(reason.into());
        }
        if self.asked.is_none() && session.has_room(cx) {
            self.asked = Some(session.ask(cx, ask, address, args.iter().copied()));
        }
        self.waiters.add(cx);
        Err(AWAITS_ANSWER)
    }

    /// Ends the job, and gives its items.
    fn end(&mut self, cx: &mut Context) -> Vec<Item> {
        self.asked = None;
        self.waiters.wake(cx);
        std::mem::take(&mut self.items)
    }

    /// Ends the job `seq`, and gives its items if all of them have come.
    fn finish(&mut self, cx: &mut Context, seq: u64, ending: Ending) -> Option<Vec<Item>> {
        if self.asked != Some(seq) {
            return None;
        }
        self.failure = ending.reason().map(|reason| (reason, cx.now()));
        let items = self.end(cx);
        matches!(ending, Ending::Done(count) if count.min(MAX_ITEMS) == items.len())
            .then_some(items)
    }

    fn void(&mut self, cx: &mut Context) {
        self.value = None;
        self.end(cx);
    }

    fn add_items(&mut self, seq: u64, offset: i32, items: impl Iterator<Item = Item>) {
        if self.asked == Some(seq) && self.items.len() == offset as usize {
            self.items.extend(items.take(MAX_ITEMS - self.items.len()));
        }
    }
}

/// Where a thing was last listed.
struct Listed {
    parent: NodeId,
    index: usize,
    name: String,
}

#[derive(Default)]
pub struct Things {
    lists: Table<Children, Slot<Listing>>,
    devices: Table<NodeId, Slot<Device>>,
    selections: Table<Selection, Slot<Option<Selected>>>,
    places: Table<NodeId, Listed>,
    /// What each list held when it was last read.
    members: Table<Children, Vec<NodeId>>,
    /// The handles of each list of parameters that a device has had.
    handles: Table<(NodeId, u32), Vec<i32>>,
    name_pool: NamePool,
    epoch: u64,
}

fn parent_of(children: Children) -> NodeId {
    match children {
        Children::Tracks | Children::Others => SONG,
        Children::Devices(node) | Children::Chains(node) => node,
    }
}

/// The send at an index, given the returns, after which the main track is listed.
pub fn send_in(others: &Listing, send: usize) -> Option<Mixer> {
    let (_main, returns) = others.ids.split_last()?;
    Some(Mixer::Send(send, Some(*returns.get(send)?)))
}

/// The items of a `/part`. Each has a handle, a name and three numbers.
fn items(part: &Message) -> impl Iterator<Item = Item> {
    let args: Vec<_> = part.args().skip(2).collect();
    let items = args.chunks_exact(5).map(|item| {
        let number = |at: usize| item.get(at).copied().and_then(Arg::number).unwrap_or(0.0);
        Item {
            handle: int(item.first().copied()),
            name: item[1].text().unwrap_or_default().into(),
            numbers: [2, 3, 4].map(number),
        }
    });
    Vec::from_iter(items).into_iter()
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
            Children::Others => "others",
            Children::Devices(_) => "devices",
            Children::Chains(_) => "chains",
        };
        let args = [Arg::Int(parent_of(children).0 as i32), Arg::Str(what)];
        let slot = self.lists.entry(children).or_default();
        slot.need(cx, session, Ask::List(children), "/list", &args)
    }

    pub fn device(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        id: NodeId,
    ) -> Result<Described<Device>, Blocked> {
        let args = [Arg::Int(id.0 as i32)];
        let slot = self.devices.entry(id).or_default();
        slot.need(cx, session, Ask::Describe(id), "/describe", &args)
    }

    pub fn selected(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        selection: Selection,
    ) -> Result<Option<Selected>, Blocked> {
        let (holder, what) = match selection {
            Selection::Track => (SONG, "selected_track"),
            Selection::Device(track) => (track, "selected_device"),
            Selection::Parameter => (SONG, "selected_parameter"),
        };
        let args = [Arg::Int(holder.0 as i32), Arg::Str(what)];
        let slot = self.selections.entry(selection).or_default();
        let described = slot.need(cx, session, Ask::Selected(selection), "/list", &args)?;
        Ok(*described.value)
    }

    pub fn end_selected(
        &mut self,
        cx: &mut Context,
        seq: u64,
        selection: Selection,
        ending: Ending,
    ) {
        let Some(slot) = self.selections.get_mut(&selection) else {
            return;
        };
        if let Some(items) = slot.finish(cx, seq, ending) {
            let selected = |item: &Item| Selected {
                node: NodeId(item.handle as u32),
                index: item.numbers[0] as usize,
            };
            slot.value = Some(Arc::new(items.first().map(selected)));
        }
    }

    pub fn known_device(&self, id: NodeId) -> Option<&Arc<Device>> {
        self.devices.get(&id)?.value.as_ref()
    }

    /// A value's handle and control, as the script takes them.
    pub fn address(&self, id: ParameterId) -> Option<[i32; 2]> {
        match self.handles.get(&(id.node, id.variant)) {
            Some(handles) => Some([*handles.get(id.index as usize)?, -1]),
            None if !self.places.contains_key(&id.node) => None,
            None if id.variant == 0 => Some([id.node.0 as i32, id.index as i32]),
            // A send goes by its return, so it hits nothing else when the returns are moved.
            None => self
                .places
                .contains_key(&NodeId(id.variant))
                .then_some([id.node.0 as i32, id.variant as i32]),
        }
    }

    /// The thing itself, and then what holds it, up to its track.
    fn lineage(&self, id: NodeId) -> impl Iterator<Item = (NodeId, &Listed)> {
        let with_place = |id| Some((id, self.places.get(&id)?));
        std::iter::successors(with_place(id), move |(_, place)| with_place(place.parent))
            .take(MAX_DEPTH)
    }

    pub fn track_of(&self, id: NodeId) -> Option<NodeId> {
        self.lineage(id).last().map(|(track, _)| track)
    }

    /// `None` inside a rack, where AbletonOSC does not reach.
    pub fn position_of(&self, id: ParameterId) -> Option<Position<'_>> {
        let (track, device) = match Vec::from_iter(self.lineage(id.node))[..] {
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
        let child = |children, index: usize| {
            self.lists
                .get(&children)?
                .value
                .as_ref()?
                .ids
                .get(index)
                .copied()
        };
        let track = child(Children::Tracks, summary.track?)?;
        let index = summary.index?;
        match summary.device {
            None => match Mixer::at(index) {
                Mixer::Send(send, _) => {
                    let others = self.lists.get(&Children::Others)?.value.as_ref()?;
                    Some(send_in(others, send)?.id(track))
                }
                control => Some(control.id(track)),
            },
            Some(device) => Some(
                self.known_device(child(Children::Devices(track), device)?)?
                    .parameter_id(index),
            ),
        }
    }

    pub fn note_title(&mut self, id: NodeId, reply: &Message) {
        let text = |at| {
            reply
                .arg(at)
                .and_then(Arg::text)
                .unwrap_or_default()
                .to_owned()
        };
        self.devices.entry(id).or_default().title =
            Some((text(1), text(2), int(reply.arg(3)) as u32));
    }

    pub fn note_part(&mut self, seq: u64, ask: Ask, part: &Message) {
        let offset = int(part.arg(1));
        match ask {
            Ask::List(children) => {
                self.lists
                    .entry(children)
                    .or_default()
                    .add_items(seq, offset, items(part))
            }
            Ask::Selected(selection) => {
                self.selections
                    .entry(selection)
                    .or_default()
                    .add_items(seq, offset, items(part))
            }
            Ask::Describe(id) => {
                self.devices
                    .entry(id)
                    .or_default()
                    .add_items(seq, offset, items(part))
            }
            _ => {}
        }
    }

    pub fn end_list(
        &mut self,
        cx: &mut Context,
        session: i32,
        seq: u64,
        children: Children,
        ending: Ending,
    ) {
        let Some(slot) = self.lists.get_mut(&children) else {
            return;
        };
        let Some(items) = slot.finish(cx, seq, ending) else {
            return;
        };
        let ids = Vec::from_iter(items.iter().map(|item| NodeId(item.handle as u32)));
        let prefix = match children {
            Children::Tracks => Prefix::Number,
            Children::Others => Prefix::Letter,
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
            looks: with_looks.map(Item::looks).collect(),
            lineage: Lineage::Session(session),
            racks: (0..items.len())
                .filter(|&index| items[index].is_rack())
                .collect(),
        }));
        for (index, Item { handle, name, .. }) in items.into_iter().enumerate() {
            self.places.insert(
                NodeId(handle as u32),
                Listed {
                    parent: parent_of(children),
                    index,
                    name,
                },
            );
        }
        if !missing.is_empty() {
            self.doubt_all_in(cx, &missing);
        }
    }

    /// Nothing tells of a change in what is deleted. Only asking again shows whether it was just moved.
    fn doubt_all_in(&mut self, cx: &mut Context, missing: &[NodeId]) {
        let is_inside = |id: NodeId| self.lineage(id).any(|(it, _)| missing.contains(&it));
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

    pub fn end_device(&mut self, cx: &mut Context, seq: u64, id: NodeId, ending: Ending) {
        let place = self.place_of_rack(id);
        let Some(slot) = self.devices.get_mut(&id) else {
            return;
        };
        let Some(items) = slot.finish(cx, seq, ending) else {
            return;
        };
        let Some((name, class, mapped_macros)) = slot.title.take() else {
            return;
        };
        let names = Names::new(items.iter().map(|item| item.name.as_str()));
        let ranges = items.iter().map(Item::range).collect();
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

    /// Its track's name and the indices below that, as the other back end gives it.
    fn place_of_rack(&self, id: NodeId) -> String {
        let step = |(_, place): (_, &Listed)| {
            if place.parent == SONG {
                place.name.clone()
            } else {
                place.index.to_string()
            }
        };
        let mut steps: Vec<_> = self.lineage(id).map(step).collect();
        steps.reverse();
        steps.join("/")
    }

    /// Voids what is known of one thing, or with `None` of all.
    pub fn void(&mut self, cx: &mut Context, changed: Option<NodeId>) {
        // A selected parameter goes by its index, which any change may have moved.
        for (_, mut slot) in self.selections.drain() {
            slot.void(cx);
        }
        if changed == Some(SELECTION) {
            return;
        }
        self.epoch += 1;
        for (_, slot) in self
            .lists
            .iter_mut()
            .filter(|(children, _)| changed.is_none_or(|id| id == parent_of(**children)))
        {
            slot.void(cx);
        }
        for (&id, slot) in &mut self.devices {
            // A rack's profile goes by its place.
            let is_rack = slot
                .value
                .as_ref()
                .is_some_and(|device| device.kind == Kind::Rack);
            if is_rack || changed.is_none_or(|changed| changed == id) {
                slot.void(cx);
            }
        }
    }
}
