//! What a person does to a set. Tracks, returns and devices are named by their ids, which stay the
//! same through a move, a rename, and a delete that is undone. An index past the end means the end.

use super::{Device, Song, Track, search};

/// Live's own limit.
const MOST_RETURNS: usize = 12;
const MOST_UNDOS: usize = 64;

/// Something that has been taken out of the set.
#[derive(Clone, Debug)]
pub(super) enum Piece {
    Track(Track),
    Return(Track),
    /// With the id of the track or chain that held it.
    Device(Device, u64),
}

impl Piece {
    fn id(&self) -> u64 {
        match self {
            Self::Track(track) | Self::Return(track) => track.id(),
            Self::Device(device, _) => device.id,
        }
    }
}

impl Song {
    /// The track gets a colour of its own, and one send for each return. Gives its id.
    pub fn insert_track(&mut self, at: usize, mut track: Track) -> u64 {
        let id = track.id();
        track.color = self.next_color();
        track.park_sends(&self.return_ids());
        self.rearrange(|song| song.put(at, Piece::Track(track)));
        id
    }

    /// Adds a last return. `name` is given without a letter. `None` if Live has no room for it.
    pub fn add_return(&mut self, name: &str, devices: Vec<Device>) -> Option<u64> {
        let mut track = Track::new(name, devices);
        track.color = self.next_color();
        self.rearrange(|song| song.put(usize::MAX, Piece::Return(track)))
    }

    /// `holder` is a track, a return, the main track or a chain.
    pub fn insert_device(&mut self, holder: u64, at: usize, device: Device) -> Option<u64> {
        self.put(at, Piece::Device(device, holder))
    }

    /// Deletes a track, a return or a device, and says whether there was one with that id.
    pub fn delete(&mut self, id: u64) -> bool {
        self.rearrange(|song| {
            let (at, piece) = song.take(id)?;
            if song.selection.track == Some(id) {
                let neighbour = song.tracks.get(at).or(song.tracks.last());
                song.selection.track = neighbour.map(Track::id);
            }
            if song.deleted.len() == MOST_UNDOS {
                song.deleted.remove(0);
            }
            song.deleted.push((at, piece));
            Some(())
        })
        .is_some()
    }

    /// Puts back what was deleted last, at the index that it had, and gives its id.
    pub fn undo_delete(&mut self) -> Option<u64> {
        self.rearrange(|song| {
            let (at, piece) = song.deleted.pop()?;
            song.put(at, piece)
        })
    }

    /// Drags a track, a return or a device within its list, so that it ends up at index `to`.
    pub fn move_to(&mut self, id: u64, to: usize) -> bool {
        self.rearrange(|song| {
            let (_, piece) = song.take(id)?;
            song.put(to, piece)
        })
        .is_some()
    }

    /// Drags a device to another track or chain. A rack cannot be dragged into itself.
    pub fn move_device(&mut self, id: u64, holder: u64, to: usize) -> bool {
        let Some((at, device, old_holder)) = self.take_device(id) else {
            return false;
        };
        if search::strip(self, holder).is_none() {
            self.insert_device(old_holder, at, device);
            return false;
        }
        self.insert_device(holder, to, device).is_some()
    }

    /// A track's name may start with `#`, which stands for its number. A return gets its letter.
    pub fn rename(&mut self, id: u64, name: &str) -> bool {
        if let Some(device) = search::device_mut(self, id) {
            device.name = name.to_owned();
        } else if let Some(strip) = search::strip_mut(self, id) {
            strip.rename(name);
            self.renumber();
        } else {
            return false;
        }
        true
    }

    /// Puts a copy of a track, a return or a device right after it, and gives the copy's id.
    pub fn duplicate(&mut self, id: u64) -> Option<u64> {
        self.rearrange(|song| {
            let (at, piece) = song.take(id)?;
            let copy = match &piece {
                Piece::Track(track) => Piece::Track(track.duplicate()),
                Piece::Return(track) => Piece::Return(track.duplicate()),
                Piece::Device(device, holder) => Piece::Device(device.duplicate(), *holder),
            };
            song.put(at, piece);
            song.put(at + 1, copy)
        })
    }

    /// Brings the numbers in the tracks' names, and the returns' letters, up to date.
    pub(super) fn renumber(&mut self) {
        for (number, track) in (1..).zip(&mut self.tracks) {
            track.take_number(number);
        }
        for (letter, track) in ('A'..).zip(&mut self.returns) {
            track.take_letter(letter);
        }
    }

    /// No two are the same, because the factor is odd.
    pub(super) fn next_color(&mut self) -> i32 {
        self.colors_given += 1;
        self.colors_given.wrapping_mul(0x37_79b1) & 0xff_ffff
    }

    fn return_ids(&self) -> Vec<u64> {
        self.returns.iter().map(Track::id).collect()
    }

    /// Makes an edit during which each send is filed under its return, so that it follows that.
    fn rearrange<T>(&mut self, edit: impl FnOnce(&mut Self) -> T) -> T {
        let returns = self.return_ids();
        for track in self.tracks.iter_mut().chain(&mut self.returns) {
            track.park_sends(&returns);
        }
        let outcome = edit(self);
        let returns = self.return_ids();
        let deleted = Vec::from_iter(self.deleted.iter().map(|(_, piece)| piece.id()));
        for track in self.tracks.iter_mut().chain(&mut self.returns) {
            track.restore_sends(&returns, &deleted);
        }
        self.renumber();
        outcome
    }

    fn take(&mut self, id: u64) -> Option<(usize, Piece)> {
        let find = |tracks: &[Track]| tracks.iter().position(|track| track.id() == id);
        if let Some(at) = find(&self.tracks) {
            Some((at, Piece::Track(self.tracks.remove(at))))
        } else if let Some(at) = find(&self.returns) {
            Some((at, Piece::Return(self.returns.remove(at))))
        } else {
            let (at, device, holder) = self.take_device(id)?;
            Some((at, Piece::Device(device, holder)))
        }
    }

    fn take_device(&mut self, id: u64) -> Option<(usize, Device, u64)> {
        let holder = search::holder_mut(self, id)?;
        let at = holder.devices.iter().position(|device| device.id == id)?;
        Some((at, holder.devices.remove(at), holder.id()))
    }

    fn put(&mut self, at: usize, piece: Piece) -> Option<u64> {
        fn insert<T>(list: &mut Vec<T>, at: usize, item: T) {
            list.insert(at.min(list.len()), item);
        }
        let id = piece.id();
        match piece {
            Piece::Track(track) => insert(&mut self.tracks, at, track),
            Piece::Return(_) if self.returns.len() >= MOST_RETURNS => return None,
            Piece::Return(track) => insert(&mut self.returns, at, track),
            Piece::Device(device, holder) => {
                insert(&mut search::strip_mut(self, holder)?.devices, at, device);
            }
        }
        Some(id)
    }
}
