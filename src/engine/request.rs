//! A `Request` is what the engine keeps of a client's command from one attempt at it to the next:
//! who sent it and when, and what has been found out so far.

use std::time::Instant;

use arrayvec::ArrayString;

use crate::context::{Mark, NodeId, ParameterId, Peer, Precedence, Selected, Ticket};
use crate::engine::hand_check::HandCheck;
use crate::live::Precedents;
use crate::rules::End;
use crate::units::Unit;

/// The indices by which a message names a track and a device, where it uses indices. The message
/// means something else once those have moved.
pub type Places = (Option<usize>, Option<usize>);

/// Who asked, and by which of its controls.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub peer: Peer,
    /// The address that the client used, before any rule.
    pub address: ArrayString<120>,
    /// Identifies the client's control. It is the same for all messages that differ only in their
    /// value.
    pub control: u64,
    pub is_by_rule: bool,
    /// For a control that gets feedback by a rule, the `value_key` of the arguments that it has
    /// sent.
    pub sent: Option<u64>,
    /// The control has pickup: it has no effect until it has reached the value in Live.
    pub picks_up: bool,
    /// With pickup, the end of the rule's range at which the control is, if it is at one.
    pub end: Option<End>,
    /// For a write of a recall, the number of its `RecallLabel`, whose title begins its errors and
    /// warnings.
    pub label: Option<u32>,
    /// The request is a question, so it is answered every time, even with a repeated error.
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
    /// It has subscribed.
    AskedFor,
}

#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub origin: Origin,
    pub ticket: Ticket,
    /// Where its questions to Live stood in line at the last attempt. Its write keeps that place.
    pub precedence: Precedence,
    pub arrived: Instant,
    /// Only a reading from after this mark is new enough for the request.
    pub mark: Mark,
    /// The parameter that it was found to be about at the last attempt.
    pub parameter: Option<ParameterId>,
    /// It sets a switch or a list, on which the displays of other parameters may depend.
    pub is_choice: bool,
    /// A recall has seen that its parameter is a list, although Live does not flag it as stepped.
    pub is_list: bool,
    /// The raw value from before its first write, once that is known.
    pub original: Option<f32>,
    /// It is being done again, because it is not known where its first write went.
    pub is_repeated: bool,
    pub stage: RequestStage,
    pub cue: Option<InCue>,
    /// What its signs meant at the first attempt. This is kept so that the request does not go to
    /// another track if the bank or the selection changes while it waits.
    pub viewpoint: Option<Viewpoint>,
    pub meant: Option<Meaning>,
    /// A client has just sent it, so it may be the next set of a fader that is moving.
    pub may_be_of_move: bool,
    /// The readings that show whether a hand has moved the value while the request waited.
    pub hand_check: Option<HandCheck>,
}

/// What the words of a request have been found to name.
#[derive(Clone, Copy, Debug)]
pub struct Meaning {
    pub id: ParameterId,
    /// The words name the device that `id` belongs to, and none of its parameters.
    pub is_whole_device: bool,
    /// How many of the command's words are names.
    pub names: u8,
    /// How many of those words name the track and the device.
    pub names_of_device: u8,
    /// Live has confirmed that the song was as the proxy thought when the request came. From then
    /// on the request stays with this thing, and its words are not looked up again.
    pub is_sure: bool,
    /// The newest set that the parameter had under its earlier ids, if a move has changed its id.
    /// The writer knows only of the sets under the present id.
    pub newest_set: Ticket,
}

impl Meaning {
    /// The meaning of words that fitted several things. It is kept so that, if all but one of those
    /// are deleted while the request waits, the words do not come to mean the one that is left. Its
    /// id matches no parameter, since the song has no control with the index 0.
    pub const AMBIGUOUS: Self = Self {
        id: ParameterId {
            node: NodeId::SONG,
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

/// A track, a device or a return that a watch has found by its name, and stays with.
#[derive(Clone, Copy, Debug)]
pub struct Kept {
    pub node: NodeId,
    /// A hash of the name that it had then, without Live's number or letter.
    pub stem: u64,
    /// The index of the first word after that name.
    pub end: usize,
}

/// The track, and then the device or the return.
pub type KeptThings = [Option<Kept>; 2];

/// How many tracks and parameters a client's banks skip. With `tracks` at 8, `@1` is the ninth
/// track.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Bank {
    pub tracks: u16,
    pub parameters: u16,
}

/// What `@1` and `@selected` mean for one request.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Viewpoint {
    pub bank: Bank,
    /// The selected track, device and parameter, as far as they have been looked up.
    pub selected: [Option<Selected>; 3],
    /// The control is moving, so the selection of a moment ago will do. That saves waiting a turn.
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
    /// All the cue's controls are moving, so its writes may be held for the next turn together.
    pub is_moving: bool,
    pub steps_left: usize,
}

/// How far a request has got, for the kinds of request that need to remember that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RequestStage {
    First,
    /// The value was written once, by a profile that proved wrong, and is to be written again. A
    /// nudge must not be added twice, so this keeps the amount that it was aiming for.
    Rewrite(Option<(f64, Unit)>),
    /// The request goes through a whole device, and is done with the parameters before this index.
    Parameter(usize),
    /// A refresh has this many values left to tell.
    Untold(usize),
    /// The request stands for a whole cue, and not for one of its steps.
    Cue,
    /// The request only checks what a set would do, so no sweep that writes may be made for it.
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

    /// Whether this request came before `other`, from the same client.
    pub fn precedes(&self, other: &Self) -> bool {
        self.origin.peer == other.origin.peer && self.ticket < other.ticket
    }

    /// Describes which of its client's `/live` messages must reach Live before this request does.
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

/// A cue with more steps than this would fill Live's turn by itself, so it goes behind the requests
/// of other clients.
pub const SHORT_CUE: usize = 64;
