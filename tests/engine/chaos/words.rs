//! How a client names a parameter, and what those words mean in a layout.

use std::fmt;

use super::layout::{Holder, Layout, Part, Place};

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Name,
    Index,
    /// The track is `@n`, in a bank that is never moved.
    Bank,
}

#[derive(Clone)]
enum Word {
    Name(String),
    Index(usize),
    Bank(usize),
}

impl Word {
    fn new(holder: &Holder, style: Style) -> Self {
        match (holder.index, style) {
            (Some(index), Style::Index) => Self::Index(index),
            (Some(index), Style::Bank) => Self::Bank(index),
            _ => Self::Name(holder.name.clone()),
        }
    }

    /// Keeps the places whose holder it names, and says whether that is exactly one holder.
    fn narrow(&self, places: &mut Vec<&Place>, of: fn(&Place) -> Option<&Holder>) -> bool {
        let mut holders = places.iter().filter_map(|place| of(place));
        let is_exact = matches!(self, Self::Name(name) if holders.any(|it| it.name == *name));
        places.retain(|place| {
            of(place).is_some_and(|holder| match self {
                Self::Name(name) if is_exact => holder.name == *name,
                Self::Name(name) => holder.bare_name() == name,
                Self::Index(index) | Self::Bank(index) => holder.index == Some(*index),
            })
        });
        places.windows(2).all(|pair| of(pair[0]) == of(pair[1]))
    }
}

impl fmt::Display for Word {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Name(name) => write!(out, "'{name}'"),
            Self::Index(index) => write!(out, "{index}"),
            Self::Bank(index) => write!(out, "@{}", index + 1),
        }
    }
}

#[derive(Clone)]
enum Rest {
    Volume,
    Send(Word),
    /// The parameter always goes by name, so that a value suits whatever is found.
    Device(Word, String),
}

#[derive(Clone)]
pub struct Words {
    pub style: Style,
    track: Word,
    rest: Rest,
}

impl Words {
    /// Only the companion knows the names of returns, so without it a send goes by its index.
    pub fn new(place: &Place, style: Style, knows_returns: bool) -> Self {
        let inner = |is_by_name| [Style::Index, Style::Name][usize::from(is_by_name)];
        let style = place.track.index.map_or(Style::Name, |_| style);
        let is_by_name = style == Style::Name;
        Self {
            style,
            track: Word::new(&place.track, style),
            rest: match &place.part {
                Part::Volume => Rest::Volume,
                Part::Send(to) => Rest::Send(Word::new(to, inner(is_by_name && knows_returns))),
                Part::Device(device, _) => Rest::Device(
                    Word::new(device, inner(is_by_name)),
                    place.parameter.name.clone(),
                ),
            },
        }
    }

    /// The one parameter that they name. There is none if they are ambiguous.
    pub fn find(&self, layout: &Layout) -> Option<u64> {
        let mut places = Vec::from_iter(&layout.places);
        let mut is_clear = self.track.narrow(&mut places, |place| Some(&place.track));
        match &self.rest {
            Rest::Volume => places.retain(|place| place.part == Part::Volume),
            Rest::Send(to) => {
                is_clear &= to.narrow(&mut places, |place| match &place.part {
                    Part::Send(to) => Some(to),
                    _ => None,
                });
            }
            Rest::Device(device, name) => {
                is_clear &= device.narrow(&mut places, Place::device);
                places.retain(|place| place.parameter.name == *name);
            }
        }
        places.first().filter(|_| is_clear).map(|place| place.id())
    }

    pub fn names_a_return(&self) -> bool {
        matches!(self.rest, Rest::Send(Word::Name(_)))
    }

    /// The message for `verb`, up to its value.
    pub fn line(&self, verb: &str) -> String {
        let track = &self.track;
        match &self.rest {
            Rest::Volume => format!("/unit/track/{verb}/volume {track}"),
            Rest::Send(to) => format!("/unit/track/{verb}/send {track} {to}"),
            Rest::Device(device, name) => format!("/unit/device/{verb} {track} {device} '{name}'"),
        }
    }

    /// The address of a fader that sends nothing but its value, if they name a volume.
    pub fn fader(&self) -> Option<String> {
        let track = self.track.to_string().replace('\'', "");
        let suits = matches!(self.rest, Rest::Volume) && !track.contains(' ');
        suits.then(|| format!("/unit/track/{track}/volume"))
    }
}
