//! Knows which messages set something that can be followed, and what their indices mean.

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

    /// Recognises an address, or says why what it changes cannot be followed.
    pub fn of(outline: &str) -> Result<Self, &'static str> {
        use Receiver::{Live, Proxy};
        use Role::{Device, Other, Send, Track};
        const SILENT: &str = "AbletonOSC cannot report changes to this property";

        let parts: Vec<&str> = outline.split('/').skip(1).collect();
        let is_verb = |word: &str| {
            [
                "set",
                "get",
                "nudge",
                "start_listen",
                "stop_listen",
                "describe",
                "calibrate",
            ]
            .contains(&word)
        };
        let (receiver, in_address, in_args): (_, &[Role], &[Role]) = match parts[..] {
            ["unit", "device", "set"] => (Proxy, &[], &[Track, Device, Other]),
            ["unit", "track", "set", "send"] => (Proxy, &[], &[Track, Send]),
            ["unit", "track", "set", "volume" | "panning" | HOLE] => (Proxy, &[], &[Track]),
            ["unit", "device", track, _, _, ..] if !is_verb(track) => {
                (Proxy, &[Track, Device], &[])
            }
            ["unit", "track", track, "send", _, ..] if !is_verb(track) => {
                (Proxy, &[Track, Other, Send], &[])
            }
            ["unit", "track", track, "volume" | "panning" | HOLE, ..] if !is_verb(track) => {
                (Proxy, &[Track], &[])
            }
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
            _ => return Err("this is not a /unit or /live message that sets a value"),
        };
        Ok(Self {
            receiver,
            in_address,
            in_args,
        })
    }
}
