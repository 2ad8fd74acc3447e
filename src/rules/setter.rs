//! Knows which messages set something that can be followed, and what their indices mean.

use crate::protocol::{Action, Address, Subject};

/// Stands for a hole in the outline of an address. No address holds it.
pub const HOLE: &str = "\0";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Track,
    Device,
    Send,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Receiver {
    /// A unit may stand beside the value.
    Proxy,
    /// The value is the last argument.
    Live,
    /// Nothing is known of the message's form.
    Target,
}

#[derive(Clone, Copy, Debug)]
pub struct Setter {
    pub receiver: Receiver,
    /// The meaning of the address's parts, from the third on.
    pub in_address: &'static [Role],
    /// The meaning of the arguments that come before the value.
    pub in_args: &'static [Role],
}

impl Setter {
    pub const TARGET: Self = Self {
        receiver: Receiver::Target,
        in_address: &[],
        in_args: &[],
    };

    /// Recognises an address that asks for a value, given whether any arguments go with it.
    pub fn of_getter(outline: &str, has_args: bool) -> Option<Self> {
        let setter = Self::of(
            format!("{outline}/")
                .replacen("/get/", "/set/", 1)
                .trim_end_matches('/'),
        )
        .ok()?;
        let is_getter = match Address::parse(outline) {
            Some(Address::Verb(action, _)) => action == Action::Get,
            Some(Address::Path(subject)) => !has_args || subject.is_read_only(),
            _ => outline.starts_with("/live/") && outline.contains("/get/"),
        };
        is_getter.then_some(setter)
    }

    /// Recognises an address, or says why what it changes cannot be followed.
    pub fn of(outline: &str) -> Result<Self, &'static str> {
        use Receiver::{Live, Proxy};
        use Role::{Device, Other, Send, Track};
        const SILENT: &str = "AbletonOSC cannot report changes to this property";
        const NO_SETTER: &str = "this is not a /unit or /live message that sets or gets a value";

        let mut parts: Vec<&str> = outline.split('/').collect();
        // Any control of the mixer that needs no further index can stand in for a hole.
        if let ["", "unit", "track", _, control @ HOLE, ..] = &mut parts[..] {
            *control = "volume";
        }
        let (receiver, in_address, in_args): (_, &[Role], &[Role]) = match parts[1..] {
            ["unit", ..] => match Address::parse(&parts.join("/")) {
                Some(Address::Verb(Action::Set, subject) | Address::Path(subject))
                    if subject.is_of_song() =>
                {
                    (Proxy, &[], &[])
                }
                Some(Address::Verb(Action::Set, Subject::Device)) => {
                    (Proxy, &[], &[Track, Device, Other])
                }
                Some(Address::Verb(Action::Set, Subject::Send)) => (Proxy, &[], &[Track, Send]),
                Some(Address::Verb(Action::Set, _)) => (Proxy, &[], &[Track]),
                Some(Address::Path(Subject::Device)) => (Proxy, &[Track, Device], &[]),
                Some(Address::Path(Subject::Send)) => (Proxy, &[Track, Other, Send], &[]),
                Some(Address::Path(_)) => (Proxy, &[Track], &[]),
                _ => return Err(NO_SETTER),
            },
            ["live", "device", "set", "parameter", "value"] => (Live, &[], &[Track, Device, Other]),
            ["live", "track", "set", "send"] => (Live, &[], &[Track, Send]),
            ["live", "track", "set", property] if !property.contains("routing") => {
                (Live, &[], &[Track])
            }
            ["live", "clip" | "clip_slot", "set", _] => (Live, &[], &[Track, Other]),
            ["live", "scene", "set", _] => (Live, &[], &[Other]),
            ["live", "song", "set", _]
            | ["live", "view", "set", "selected_track" | "selected_scene"] => (Live, &[], &[]),
            ["live", _, "set", ..] => return Err(SILENT),
            _ => return Err(NO_SETTER),
        };
        Ok(Self {
            receiver,
            in_address,
            in_args,
        })
    }
}
