//! Takes tracks, returns and devices out of a set's lists and puts them in. Every edit is made of that.

use super::{Device, Track, search};

/// Live's own limit.
const MOST_RETURNS: usize = 12;

/// Something that has been taken out of the set.
#[derive(Clone, Debug)]
pub(super) enum Piece {
    Track(Track),
    Return(Track),
    /// With the id of the track or chain that held it.
    Device(Device, u64),
}

impl Piece {
    pub fn id(&self) -> u64 {
        match self {
            Self::Track(track) | Self::Return(track) => track.id(),
            Self::Device(device, _) => device.id,
        }
    }
}

pub(super) struct Lists<'a> {
    pub tracks: &'a mut Vec<Track>,
    pub returns: &'a mut Vec<Track>,
    pub main: &'a mut Track,
}

impl Lists<'_> {
    /// Files each send under its return, so that it can follow that through an edit.
    pub fn park_sends(&mut self) {
        let returns = self.return_ids();
        for track in self.tracks.iter_mut().chain(&mut *self.returns) {
            track.park_sends(&returns);
        }
    }

    /// Lists the sends in the present order of the returns. Those to `deleted` returns stay parked.
    pub fn restore_sends(&mut self, deleted: &[u64]) {
        let returns = self.return_ids();
        for track in self.tracks.iter_mut().chain(&mut *self.returns) {
            track.restore_sends(&returns, deleted);
        }
    }

    /// Brings the numbers in the tracks' names, and the returns' letters, up to date.
    pub fn renumber(&mut self) {
        for (number, track) in (1..).zip(&mut *self.tracks) {
            track.take_number(number);
        }
        for (letter, track) in ('A'..).zip(&mut *self.returns) {
            track.take_letter(letter);
        }
    }

    pub fn return_ids(&self) -> Vec<u64> {
        self.returns.iter().map(Track::id).collect()
    }

    pub fn take(&mut self, id: u64) -> Option<(usize, Piece)> {
        let find = |tracks: &[Track]| tracks.iter().position(|track| track.id() == id);
        if let Some(at) = find(self.tracks) {
            Some((at, Piece::Track(self.tracks.remove(at))))
        } else if let Some(at) = find(self.returns) {
            Some((at, Piece::Return(self.returns.remove(at))))
        } else {
            let (at, device, holder) = self.take_device(id)?;
            Some((at, Piece::Device(device, holder)))
        }
    }

    pub fn take_device(&mut self, id: u64) -> Option<(usize, Device, u64)> {
        let holder = search::holder_mut(self.all_mut(), id)?;
        let at = holder.devices.iter().position(|device| device.id == id)?;
        Some((at, holder.devices.remove(at), holder.id()))
    }

    pub fn put(&mut self, at: usize, piece: Piece) -> Option<u64> {
        fn insert<T>(list: &mut Vec<T>, at: usize, item: T) {
            list.insert(at.min(list.len()), item);
        }
        let id = piece.id();
        match piece {
            Piece::Track(track) => insert(self.tracks, at, track),
            Piece::Return(_) if self.returns.len() >= MOST_RETURNS => return None,
            Piece::Return(track) => insert(self.returns, at, track),
            Piece::Device(device, holder) => {
                insert(
                    &mut search::strip_mut(self.all_mut(), holder)?.devices,
                    at,
                    device,
                );
            }
        }
        Some(id)
    }

    fn all_mut(&mut self) -> impl Iterator<Item = &mut Track> {
        let tracks = self.tracks.iter_mut().chain(&mut *self.returns);
        tracks.chain([&mut *self.main])
    }
}
