//! Finds what is no ordinary track, or not directly on one: the returns, the main track, and what
//! is inside racks. A *path* leads into a rack, as in `Drums>Kit>Snare`. All of this needs the
//! companion.

use std::sync::Arc;

use super::tree::Tree;
use crate::context::{Blocked, Context, NodeId};
use crate::live::identity::{Prefix, without_letter};
use crate::live::{Children, Listing, Live, Mixer};
use crate::osc::Arg;
use crate::profile::Kind;
use crate::protocol::{ClientError, ErrorCode, whole_number, with_signs};
use crate::quote::quoted;
use crate::units::{Lookup, Names, loose_key};

/// Something with a mixer and devices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Strip {
    /// An ordinary track or a return.
    Track(NodeId),
    Main(NodeId),
    Chain(NodeId),
}

impl Strip {
    /// What a track or a chain was when it was last listed, with its index if it is an ordinary track.
    pub fn of(tree: &Tree, id: NodeId) -> Result<(Self, Option<usize>), Blocked> {
        let list_place = tree.list_place(id).ok_or(Blocked::Moved)?;
        Ok(match list_place.children {
            Children::Tracks => (Self::Track(id), Some(list_place.index)),
            Children::ReturnsAndMain if list_place.index + 1 == list_place.listing.ids.len() => {
                (Self::Main(id), None)
            }
            Children::ReturnsAndMain => (Self::Track(id), None),
            Children::Devices(_) | Children::Chains(_) => (Self::Chain(id), None),
        })
    }

    pub fn id(self) -> NodeId {
        let (Self::Track(id) | Self::Main(id) | Self::Chain(id)) = self;
        id
    }
}

/// One lookup of a path, a return or a send. Its methods give `None` if nothing has that name.
pub struct Walk<'a> {
    cx: Context<'a>,
    live: &'a mut Live,
    tree: &'a mut Tree,
    /// The error that says which step of a path led nowhere.
    missing: Option<ClientError>,
}

/// Whether a word looks like a path or a sign. Such a word counts as a plain name only if something
/// is called exactly that.
pub fn is_path(name: &str) -> bool {
    let name = with_signs(name);
    name.starts_with('@') || name.contains('>')
}

fn is_main(name: &str) -> bool {
    ["main", "master"]
        .iter()
        .any(|main| main.eq_ignore_ascii_case(name))
}

#[cold]
pub fn ambiguous(noun: &str, names: &Names, first: usize, second: usize) -> ClientError {
    let a = names.name(first);
    let b = names.name(second);
    ErrorCode::Ambiguous.because(format!(
        "that could be {noun} {first} {} or {noun} {second} {}; send its index",
        quoted(a),
        quoted(b)
    ))
}

impl<'a> Walk<'a> {
    pub fn new(cx: &'a mut Context, live: &'a mut Live, tree: &'a mut Tree) -> Self {
        Self {
            cx: cx.lend(),
            live,
            tree,
            missing: None,
        }
    }

    pub fn into_missing(self) -> Option<ClientError> {
        self.missing
    }

    fn list(&mut self, children: Children) -> Result<Arc<Listing>, Blocked> {
        self.tree
            .list(&mut self.cx, self.live, children)?
            .confirmed()
    }

    /// One step of a path, by name or by index.
    fn pick(
        &mut self,
        listing: &Listing,
        noun: &str,
        step: &str,
        code: ErrorCode,
    ) -> Result<Option<usize>, Blocked> {
        let by_index = step.parse().ok().filter(|&index| index < listing.ids.len());
        let unnumbered = || match listing.prefix {
            Prefix::Number => listing.names.find_unnumbered(step),
            _ => Lookup::Missing,
        };
        let by_name = || listing.names.find(step).or_else(unnumbered);
        match by_index.map_or_else(by_name, Lookup::Found) {
            Lookup::Found(index) => Ok(Some(index)),
            Lookup::Ambiguous(a, b) => Err(ambiguous(noun, &listing.names, a, b).into()),
            Lookup::Missing => {
                self.missing = Some(code.because(match listing.ids.len() {
                    0 => format!("there is no {noun} there at all"),
                    _ => format!(
                        "no {noun} there is called {}; the nearest are {}",
                        quoted(step),
                        listing.names.nearest(step, 3)
                    ),
                }));
                Ok(None)
            }
        }
    }

    /// Finds a return or the main track by its name, or by a sign such as `@A` or `@main`. The
    /// index is into `Children::ReturnsAndMain`, where the main track is last.
    fn return_or_main(&mut self, name: &str) -> Result<Option<usize>, Blocked> {
        let others = self.list(Children::ReturnsAndMain)?;
        let Some(main) = others.ids.len().checked_sub(1) else {
            return Ok(None);
        };
        if let Some(sign) = name
            .strip_prefix('@')
            .filter(|_| others.names.find_exact(name) == Lookup::Missing)
        {
            return Ok(match *sign.as_bytes() {
                [letter] if letter.is_ascii_alphabetic() => {
                    Some(usize::from(letter.to_ascii_uppercase() - b'A'))
                        .filter(|&index| index < main)
                }
                _ => is_main(sign).then_some(main),
            });
        }
        let has_that_name = |&index: &usize| {
            without_letter(others.names.name(index))
                .and_then(loose_key)
                .is_some_and(|key| Some(key) == loose_key(name))
        };
        // Live puts a letter before a return's name, so "Reverb" also finds "A-Reverb".
        let mut bare = (0..main).filter(has_that_name);
        match (others.names.find(name), bare.next(), bare.next()) {
            (Lookup::Found(index), ..) | (Lookup::Missing, Some(index), None) => Ok(Some(index)),
            (Lookup::Ambiguous(a, b), ..) | (_, Some(a), Some(b)) => {
                let [a, b] = [a, b].map(|index| others.names.name(index));
                Err(ErrorCode::Ambiguous
                    .because(format!(
                        "that could be {} or {}; send its letter, as in @A",
                        quoted(a),
                        quoted(b)
                    ))
                    .into())
            }
            _ => Ok(is_main(name).then_some(main)),
        }
    }

    /// A send by its index, by the letter that Live shows, or by its return's name. `track` is the
    /// index of the strip if that is an ordinary track.
    pub fn send(
        &mut self,
        strip: Option<Strip>,
        track: Option<usize>,
        word: Arg,
    ) -> Result<Mixer, Blocked> {
        let mut send = whole_number(word).or(match word.text().map(str::as_bytes) {
            Some(&[letter]) if letter.is_ascii_alphabetic() => {
                Some((letter.to_ascii_uppercase() - b'A').into())
            }
            _ => word.text().and_then(|text| text.parse().ok()),
        });
        if let Some(name) = word
            .text()
            .filter(|_| send.is_none() && !matches!(strip, Some(Strip::Chain(_))))
        {
            self.live.check_reach()?;
            send = self.return_or_main(name)?;
        }
        let found = match (strip, send) {
            (Some(Strip::Main(_)), _) => {
                return Err(ErrorCode::UnknownSend
                    .because("the main track has no sends")
                    .into());
            }
            (Some(Strip::Chain(_)), Some(send)) => Some(Mixer::Send(send, None)),
            (_, Some(send)) => self.tree.send(&mut self.cx, self.live, track, send)?,
            (_, None) => None,
        };
        found.ok_or_else(|| {
            let message = format!(
                "there is no send {word}; sends count from 0 (or A), one for each return track"
            );
            ErrorCode::UnknownSend.because(message).into()
        })
    }

    /// A return, the main track or a chain, for a name that no ordinary track has.
    pub fn strip(&mut self, name: &str) -> Result<Option<Strip>, Blocked> {
        if let Err(error) = self.live.check_reach() {
            // A name such as "Main" or "A-Reverb" gets the error that asks for the companion. Any
            // other is more likely a misspelt track.
            let is_surely_meant = is_path(name)
                || is_main(name)
                || without_letter(name).is_some() && name[1..].starts_with('-');
            return if is_surely_meant {
                Err(error.into())
            } else {
                Ok(None)
            };
        }
        let others = self.list(Children::ReturnsAndMain);
        let is_a_name = |others: &Arc<Listing>| others.names.find_exact(name) != Lookup::Missing;
        let name = match others.as_ref().is_ok_and(is_a_name) {
            true => name.into(),
            false => with_signs(name),
        };
        let (first, rest) = name
            .split_once('>')
            .map_or((&*name, None), |(first, rest)| (first.trim(), Some(rest)));
        let tracks = self.list(Children::Tracks)?;
        let is_ordinary = rest.is_some()
            && (!is_path(first) || tracks.names.find_exact(first) != Lookup::Missing);
        let ordinary = if is_ordinary {
            self.pick(&tracks, "track", first, ErrorCode::UnknownTrack)?
        } else {
            None
        };
        let others = others?;
        let top = match ordinary {
            Some(index) => Strip::Track(tracks.ids[index]),
            None => match self.return_or_main(first)? {
                Some(index) if index + 1 == others.ids.len() => Strip::Main(others.ids[index]),
                Some(index) => Strip::Track(others.ids[index]),
                None => return Ok(None),
            },
        };
        self.below(top, rest)
    }

    /// A track itself, or the chain at the end of a path from it.
    pub fn below(&mut self, top: Strip, path: Option<&str>) -> Result<Option<Strip>, Blocked> {
        match path {
            None => Ok(Some(top)),
            Some(rest) if rest.split('>').count() % 2 == 0 => Ok(self
                .follow(top.id(), rest, ErrorCode::UnknownTrack)?
                .map(Strip::Chain)),
            Some(path) => {
                self.missing = Some(ErrorCode::UnknownTrack.because(format!(
                    "{} ends on a device; a chain is written TRACK>RACK>CHAIN",
                    quoted(path)
                )));
                Ok(None)
            }
        }
    }

    /// A device inside the racks of a track or a chain, by its path or by a name that only it has.
    pub fn device(&mut self, owner: NodeId, name: &str) -> Result<Option<NodeId>, Blocked> {
        let path = with_signs(name);
        if let Err(error) = self.live.check_reach() {
            return if path.contains('>') {
                Err(error.into())
            } else {
                Ok(None)
            };
        }
        if !path.contains('>') {
            return self.nested(owner, name, Names::find);
        }
        if path.split('>').count().is_multiple_of(2) {
            self.missing = Some(ErrorCode::UnknownDevice.because(format!(
                "{} ends on a chain; a device in a rack is written RACK>CHAIN>DEVICE",
                quoted(name)
            )));
        } else if let Some(found) = self.follow(owner, &path, ErrorCode::UnknownDevice)? {
            return Ok(Some(found));
        }
        self.nested(owner, name, Names::find_exact)
    }

    /// A device at any depth in the racks of a track or a chain, by its own name.
    fn nested(
        &mut self,
        owner: NodeId,
        name: &str,
        find: fn(&Names, &str) -> Lookup,
    ) -> Result<Option<NodeId>, Blocked> {
        let contents = self.tree.contents(&mut self.cx, self.live, owner)?;
        let (names, indices) = &contents.nested;
        match find(names, name) {
            Lookup::Found(at) => Ok(Some(contents.all[indices[at]].id)),
            Lookup::Missing => Ok(None),
            Lookup::Ambiguous(a, b) => {
                let [a, b] = [a, b].map(|at| &contents.all[indices[at]].place);
                let cause = format!(
                    "{} is in the racks at {a} and at {b}; send one of those, or the names \
                     of its rack and chain as RACK>CHAIN>DEVICE",
                    quoted(name)
                );
                Err(ErrorCode::Ambiguous.because(cause).into())
            }
        }
    }

    /// Follows a path whose steps name a device, a chain, a device and so on. The first device may
    /// be inside a rack itself.
    fn follow(
        &mut self,
        owner: NodeId,
        path: &str,
        code: ErrorCode,
    ) -> Result<Option<NodeId>, Blocked> {
        let mut at = owner;
        let mut is_rack = true;
        for (depth, step) in path.split('>').map(str::trim).enumerate() {
            let (noun, children) = if depth % 2 == 0 {
                ("device", Children::Devices(at))
            } else {
                ("chain", Children::Chains(at))
            };
            let listing = if is_rack {
                self.list(children)?
            } else {
                Arc::default()
            };
            (at, is_rack) = match self.pick(&listing, noun, step, code)? {
                Some(index) => (
                    listing.ids[index],
                    depth % 2 == 1 || listing.racks.contains(&index),
                ),
                None if depth > 0 => return Ok(None),
                None => match self.nested(owner, step, Names::find)? {
                    Some(id) => (
                        id,
                        self.tree
                            .device(&mut self.cx, self.live, id)?
                            .confirmed()?
                            .kind
                            == Kind::Rack,
                    ),
                    None => return Ok(None),
                },
            };
        }
        Ok(Some(at))
    }
}
