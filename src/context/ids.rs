//! The small values by which the parts refer to things. Only who issues one knows what it means.

/// The order of arrival. Of two sets, the one with the higher ticket is the newer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Ticket(pub u64);

impl Ticket {
    /// Each ticket that is issued has room for so many after it, for the steps of a recall.
    pub const ROOM: u64 = 1 << 16;

    /// The ticket that was issued so many later.
    pub fn later(self, count: usize) -> Self {
        Self(self.0 + count as u64 * Self::ROOM)
    }

    /// One in its own room, before all that were issued later.
    pub fn within(self, at: usize) -> Self {
        Self(self.0 + (1 + at as u64).min(Self::ROOM - 1))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct WatchId(pub u64);

/// A track or a device. The id is never given to anything else, so a stale one hits nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(pub u32);

/// A parameter of a device, or a control of a track's mixer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ParameterId {
    pub node: NodeId,
    /// Tells apart the lists of parameters that one device can have. For a send, it is the return.
    pub variant: u32,
    pub index: u32,
}

/// The track or device that is selected in Live, or the parameter at `index` of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Selected {
    pub node: NodeId,
    pub index: usize,
}

/// Something in Live that can be set or followed, as clients' own messages for Live name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PropertyId(pub u64);

/// A point in the stream of messages to Live.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mark(pub u64);

/// Both are hashed with a fixed seed, so that a simulation runs the same way every time.
pub type Table<K, V> = std::collections::HashMap<K, V, foldhash::fast::FixedState>;
pub type Set<K> = std::collections::HashSet<K, foldhash::fast::FixedState>;

pub fn hash(value: impl std::hash::Hash) -> u64 {
    std::hash::BuildHasher::hash_one(&foldhash::fast::FixedState::default(), value)
}
