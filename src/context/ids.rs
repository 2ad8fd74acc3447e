//! The small values by which the parts refer to things. Only the part that issues an id knows what
//! its number means. All others just keep it and compare it.

/// A request's place in the order of arrival. Of two sets, the one with the higher ticket is the
/// newer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Ticket(pub u64);

impl Ticket {
    /// Tickets are issued this far apart. A recall uses the numbers in between for its writes, so
    /// that they all count as older than the next request.
    pub const ROOM: u64 = 1 << 16;

    /// The ticket that is issued `count` tickets after this one.
    pub fn later(self, count: usize) -> Self {
        Self(self.0 + count as u64 * Self::ROOM)
    }

    /// The ticket for this request's write number `at`. It comes after this ticket and before the
    /// next that is issued. Writes beyond the room share its last number.
    pub fn within(self, at: usize) -> Self {
        Self(self.0 + (1 + at as u64).min(Self::ROOM - 1))
    }
}

/// A client's subscription.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct WatchId(pub u64);

/// A track or a device. The id is never given to anything else, so a stale one hits nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(pub u32);

impl NodeId {
    /// The song itself, which has the tempo and the transport. No track or device gets this id, and
    /// it stays the same with either script.
    pub const SONG: Self = Self(0);
}

/// A parameter of a device, or a control of a track's mixer or of the song.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ParameterId {
    pub node: NodeId,
    /// A device such as Simpler changes its list of parameters, and this tells those lists apart.
    /// For a send, it identifies the return track.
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

/// A map that is hashed with a fixed seed, so that a simulation runs the same way every time.
pub type Table<K, V> = std::collections::HashMap<K, V, foldhash::fast::FixedState>;
/// A set that is hashed with a fixed seed, like `Table`.
pub type Set<K> = std::collections::HashSet<K, foldhash::fast::FixedState>;

pub fn hash(value: impl std::hash::Hash) -> u64 {
    std::hash::BuildHasher::hash_one(&foldhash::fast::FixedState::default(), value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tickets_within_a_request_are_in_order_and_before_the_next_request() {
        let recall = Ticket(0).later(3);
        let tickets = [
            recall,
            recall.within(0),
            recall.within(1),
            recall.within(1_000_000),
            recall.later(1),
        ];
        assert!(tickets.is_sorted_by(|earlier, later| earlier < later));
        assert_eq!(recall.later(1), Ticket(0).later(4));
    }
}
