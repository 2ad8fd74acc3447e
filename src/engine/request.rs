//! A client's command on its way through the parts.

use std::time::Instant;

use arrayvec::ArrayString;

use crate::context::{Mark, NodeId, ParameterId, Peer, Precedence, Selected, Ticket};
use crate::engine::hand_check::HandCheck;
use crate::live::Precedents;
use crate::rules::End;
use crate::units::Unit;

/// The track and the device that a message names by their places in the set. It means something
/// else once those have moved.
pub type Places = (Option<usize>, Option<usize>);

/// Who asked, and by which of its controls.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub peer: Peer,
    /// The address that the client used, before any rule.
    pub address: ArrayString<120>,
    /// The same for all messages that differ only in their value.
    pub control: u64,
    pub is_by_rule: bool,
    /// For a control that gets feedback by a rule, the key of the arguments that it has sent.
    pub sent: Option<u64>,
    /// Its control counts only once it has passed the value in Live.
    pub picks_up: bool,
    /// With pickup, the end of the rule's range that its control is at.
    pub end: Option<End>,
    /// For a write of a recall, the number of the title that its errors and warnings begin with.
    pub label: Option<u32>,
    /// A question is owed an answer every time, even if that is the same error.
    pub awaits_answer: bool,
}

impl Origin {
    pub fn new(peer: Peer, address: &str, control: u64) -> Self {
        let end = (0..=address.len().min(120)).rfind(|&end| address.is_char_boundary(end));
        Self {
            peer,
            address: ArrayString::from(&address[..end.unwrap_or(0)]).unwrap_or_default(),
            control,
            is_by_rule: false,
            sent: None,
            picks_up: false,
            end: None,
            label: None,
            awaits_answer: false,
        }
    }
}

/// Why a client is told of changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Interest {
    /// It has moved a control that has feedback.
    Incidental,
    AskedFor,
}

#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub origin: Origin,
    pub ticket: Ticket,
    /// As it was at the last attempt. Its write keeps it.
    pub precedence: Precedence,
    pub arrived: Instant,
    /// Only what Live says after this point can answer it.
    pub mark: Mark,
    /// What it was found to be about at the last attempt.
    pub parameter: Option<ParameterId>,
    /// It sets a switch or a list, on which the displays of other parameters may depend.
    pub is_choice: bool,
    /// A recall has seen that its parameter is a list, although Live does not flag it as stepped.
    pub is_list: bool,
    /// The raw value from before its first write, once that is known.
    pub original: Option<f32>,
    /// It is being done again, since nothing shows where its first write went.
    pub is_repeated: bool,
    pub stage: RequestStage,
    pub cue: Option<InCue>,
    /// Kept from its first attempt, so that it never goes to another track while it waits.
    pub viewpoint: Option<Viewpoint>,
    pub meant: Option<Meaning>,
    /// A client has just sent it, so it may be the next set of a fader that is moving.
    pub may_be_of_move: bool,
    /// Looks out for a hand while it waits.
    pub hand_check: Option<HandCheck>,
}

/// What the words of a request have been found to name.
#[derive(Clone, Copy, Debug)]
pub struct Meaning {
    pub id: ParameterId,
    /// Only the device of `id` is meant.
    pub is_whole_device: bool,
    /// How many of the words are names, in all and before the parameter's.
    pub names: u8,
    pub names_of_device: u8,
    /// The song was really as it was thought to be. From now on the request stays with that thing,
    /// and its words are not looked up again.
    pub is_sure: bool,
    /// The newest set that came to it under the ids that it had before.
    pub newest_set: Ticket,
}

impl Meaning {
    /// For words that named several things. They do not come to mean the one that is left over.
    pub const AMBIGUOUS: Self = Self {
        id: ParameterId {
            node: NodeId(0),
            variant: 0,
            index: 0,
        },
        is_whole_device: false,
        names: 0,
        names_of_device: 0,
        is_sure: true,
        newest_set: Ticket(0),
    };

    pub fn is_ambiguous(&self) -> bool {
        self.id == Self::AMBIGUOUS.id
    }
}

/// A track, a device or a return that a subscription has found by its name, and stays with.
#[derive(Clone, Copy, Debug)]
pub struct Kept {
    pub node: NodeId,
    /// The key of the name that it had then, without Live's number or letter.
    pub stem: u64,
    /// The index of the first word after that name.
    pub end: usize,
}

/// The track, and then the device or the return.
pub type KeptThings = [Option<Kept>; 2];

/// The offsets of a client's banks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Bank {
    pub tracks: u16,
    pub parameters: u16,
}

/// What `@1` and `@selected` mean.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Viewpoint {
    pub bank: Bank,
    /// The track, the device and the parameter, as far as they have been looked up.
    pub selected: [Option<Selected>; 3],
    /// The selection of a moment ago will do, which spares a moving control a turn.
    pub is_moving: bool,
}

impl Viewpoint {
    pub fn at_rest(bank: Bank) -> Self {
        Self {
            bank,
            ..Self::default()
        }
    }

    pub fn moving(bank: Bank) -> Self {
        Self {
            is_moving: true,
            ..Self::at_rest(bank)
        }
    }
}

/// The cue that a request is a step of.
#[derive(Clone, Copy, Debug)]
pub struct InCue {
    pub ticket: Ticket,
    /// All its controls are moving, so its writes may wait for the turn together.
    pub is_moving: bool,
    pub steps_left: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RequestStage {
    First,
    /// It was written once, by a profile that proved wrong. A nudge has where it was going.
    Rewrite(Option<(f64, Unit)>),
    /// The parameters of the device before this one are done.
    Parameter(usize),
    /// A refresh has this many values left to tell.
    Untold(usize),
    /// It stands for all the steps of a cue.
    Cue,
    /// It only shows what a set would come to, so no sweep that writes may be made for it.
    CheckOnly,
}

impl Request {
    pub fn new(origin: Origin, ticket: Ticket, arrived: Instant, mark: Mark) -> Self {
        Self {
            origin,
            ticket,
            precedence: Precedence::Foremost,
            arrived,
            mark,
            parameter: None,
            is_choice: false,
            is_list: false,
            original: None,
            stage: RequestStage::First,
            cue: None,
            viewpoint: None,
            meant: None,
            is_repeated: false,
            may_be_of_move: false,
            hand_check: None,
        }
    }

    /// Whether the same client sent this before the other.
    pub fn precedes(&self, other: &Self) -> bool {
        self.origin.peer == other.origin.peer && self.ticket < other.ticket
    }

    /// Which of its client's own messages for Live must be done before it.
    pub fn precedents(&self) -> Precedents {
        Precedents {
            peer: self.origin.peer,
            parameter: self.parameter,
            includes_all_faders: self.cue.is_some_and(|cue| !cue.is_moving),
        }
    }

    pub fn is_rewrite(&self) -> bool {
        matches!(self.stage, RequestStage::Rewrite(_))
    }
}

/// A cue with more steps is a crowd by itself, and takes its turn behind others.
pub const SHORT_CUE: usize = 64;
