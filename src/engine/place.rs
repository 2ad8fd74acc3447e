//! What a command names in the set as it is now.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::command::{Action, Command};
use super::live::{FRESH, Spot};
use super::locate::{Located, locate};
use super::requests::Request;
use super::set::Device;
use super::trouble::Stall;
use super::{Engine, Table};
use crate::profile::Kind;

const MAX_SHORTCUTS: usize = 4096;
/// A moving control takes the long way this often, which keeps the facts behind it in use.
const SHORTCUT_LIFE: Duration = Duration::from_millis(100);

/// Confirmed within the last second.
#[derive(Clone)]
pub struct Place {
    pub spot: Spot,
    pub whole_device: bool,
    /// How many of the command's words the names took, in all and before the parameter's.
    pub used: usize,
    pub before_parameter: usize,
    /// `None` on the mixer.
    pub device: Option<Arc<Device>>,
}

impl Place {
    pub fn device_key(&self) -> u64 {
        self.device.as_ref().map_or(0, |device| device.key)
    }
}

pub struct Shortcut {
    place: Place,
    until: Instant,
    doubts: u64,
}

/// Where each control's last set went, by its `control_key`.
pub type Shortcuts = Table<u64, Shortcut>;

impl Engine {
    pub(super) fn place_for(
        &mut self,
        request: &Request,
        command: &Command,
    ) -> Result<Place, Stall> {
        let (now, doubts) = (self.link.now, self.link.facts.doubts);
        let is_set = command.action == Action::Set;
        let holds = |known: &&Shortcut| {
            let leaves_value = known.place.used < command.words.len();
            is_set && leaves_value && known.doubts == doubts && now < known.until
        };
        if let Some(known) = self.shortcuts.get(&request.key).filter(holds) {
            return Ok(known.place.clone());
        }
        self.find_place(request, command)
    }

    #[cold]
    fn find_place(&mut self, request: &Request, command: &Command) -> Result<Place, Stall> {
        let (now, doubts) = (self.link.now, self.link.facts.doubts);
        self.link.facts.oldest_used = None;
        let located = locate(command, &mut self.set, &mut self.link)?;
        let Some(place) = self.confirm(located) else {
            self.ask_ahead(request, command, located.spot);
            return Err(Stall::Live);
        };
        // The key does not cover the number at the end, so that must not have named anything.
        let is_keyed = place.used <= command.words_before_number();
        if let Some(oldest) = self
            .link
            .facts
            .oldest_used
            .filter(|_| is_keyed && command.action == Action::Set)
        {
            if self.shortcuts.len() >= MAX_SHORTCUTS {
                self.shortcuts.clear();
            }
            let until = (now + SHORTCUT_LIFE).min(oldest + FRESH);
            self.shortcuts.insert(
                request.key,
                Shortcut {
                    place: place.clone(),
                    until,
                    doubts,
                },
            );
        }
        Ok(place)
    }

    /// Where a stored command points now.
    pub(super) fn place_of(&mut self, command: &Command) -> Result<Place, Stall> {
        let located = locate(command, &mut self.set, &mut self.link)?;
        self.confirm(located).ok_or(Stall::Live)
    }

    fn confirm(&mut self, located: Located) -> Option<Place> {
        let Located {
            spot,
            whole_device,
            used,
            before_parameter,
            fresh,
        } = located;
        let device = match spot.device() {
            _ if !fresh => return None,
            Some(place) => Some(self.set.identify(&mut self.link, place)?),
            None => None,
        };
        Some(Place {
            spot,
            whole_device,
            used,
            before_parameter,
            device,
        })
    }

    /// While the set is being read, asks in the same tick for what will probably be needed next.
    fn ask_ahead(&mut self, request: &Request, command: &Command, spot: Spot) {
        let last_seen = spot.device().and_then(|place| self.set.last_device(place));
        let calibrated =
            last_seen.is_some_and(|device| self.profiles.get(device, spot.index()).is_some());
        let is_rack = last_seen.is_some_and(|device| device.kind == Kind::Rack);
        let reads = matches!(
            command.action,
            Action::Get | Action::Nudge | Action::StartListen
        );
        if command.takes_value() && spot.device().is_some() && !calibrated {
            self.ask_before_sweep(spot, request.since);
        } else if reads || is_rack && command.takes_value() {
            self.link.reading(spot, request.since);
        }
    }
}
