//! Finds what the *signs* `@1`, `@2` and so on, and `@selected`, stand for from one client's point
//! of view.

use super::paths::Strip;
use super::tree::Tree;
use crate::context::{Blocked, Context, Mark, NodeId, Selected};
use crate::engine::request::Viewpoint;
use crate::live::{Children, Device, Listing, Live, Recency, Selection};
use crate::protocol::{ClientError, ErrorCode, Sign};
use crate::quote::quoted;

pub struct SignResolver<'a> {
    pub cx: Context<'a>,
    pub live: &'a mut Live,
    pub tree: &'a mut Tree,
    pub viewpoint: &'a mut Viewpoint,
    /// The selection must be read after this mark, unless the control is moving.
    pub mark: Mark,
}

/// What a sign stands for. The inner error says why its place is empty, which is no fault of the
/// command's.
pub type Filled<T> = Result<Result<T, ClientError>, Blocked>;

fn empty_place(code: ErrorCode, noun: &str, place: usize) -> ClientError {
    code.because(format!(
        "there is no {noun} at @{place} in this bank; they count from @1, and \
         /unit/bank/nudge/{noun}s moves the bank"
    ))
}

impl SignResolver<'_> {
    /// Asks Live what is selected, unless the viewpoint has kept the answer from an earlier
    /// attempt.
    fn selected(&mut self, selection: Selection) -> Result<Option<Selected>, Blocked> {
        let level = match selection {
            Selection::Track => 0,
            Selection::Device(_) => 1,
            Selection::Parameter => 2,
        };
        let recency = if self.viewpoint.is_moving {
            Recency::Lately
        } else {
            Recency::After(self.mark)
        };
        let kept = &mut self.viewpoint.selected[level];
        if kept.is_none() {
            *kept = self
                .live
                .active()
                .selected(&mut self.cx, selection, recency)?;
        }
        Ok(*kept)
    }

    /// The track that a sign stands for, with its index if it is an ordinary track.
    pub fn track(&mut self, sign: Sign, tracks: &Listing) -> Filled<(Strip, Option<usize>)> {
        let at = |index: usize| Some((Strip::Track(*tracks.ids.get(index)?), Some(index)));
        if let Sign::InBank(place) = sign {
            let offset = usize::from(self.viewpoint.bank.tracks);
            let found = place.checked_sub(1).and_then(|place| at(offset + place));
            return Ok(found.ok_or_else(|| empty_place(ErrorCode::UnknownTrack, "track", place)));
        }
        let Some(Selected { node, .. }) = self.selected(Selection::Track)? else {
            return Ok(self
                .live
                .check_reach()
                .and(Err(ErrorCode::UnknownTrack.because("no track is selected"))));
        };
        if let Some(found) = tracks.ids.iter().position(|&id| id == node).and_then(at) {
            return Ok(Ok(found));
        }
        self.live.check_reach().map_err(|_| ClientError::moved())?;
        let others = self
            .tree
            .list(&mut self.cx, self.live, Children::ReturnsAndMain)?
            .confirmed()?;
        Ok(match others.ids.iter().position(|&id| id == node) {
            Some(index) if index + 1 == others.ids.len() => Ok((Strip::Main(node), None)),
            Some(_) => Ok((Strip::Track(node), None)),
            None => Err(ClientError::moved()),
        })
    }

    /// The selected device of a track or, if `is_for_parameter`, the device that has the selected
    /// parameter. If that parameter is on the mixer, the result is the track itself.
    pub fn device(&mut self, track: NodeId, is_for_parameter: bool) -> Filled<Selected> {
        let selection = if is_for_parameter {
            Selection::Parameter
        } else {
            Selection::Device(track)
        };
        let nothing = |cause: &str| Err(ErrorCode::UnknownDevice.because(cause));
        let Some(selected) = self.selected(selection)? else {
            return Ok(match self.live.check_reach() {
                Ok(()) => nothing("nothing is selected on that track; click on it in Live"),
                Err(_) => nothing(
                    "no device of that track is selected, or one in a rack, which needs the companion",
                ),
            });
        };
        let devices = self
            .tree
            .list(&mut self.cx, self.live, Children::Devices(track))?
            .confirmed()?;
        let is_there = selected.node == track
            || devices.ids.contains(&selected.node)
            || self
                .tree
                .contents(&mut self.cx, self.live, track)?
                .all
                .iter()
                .any(|inner| inner.id == selected.node && !inner.place.is_chain());
        Ok(if is_there {
            Ok(selected)
        } else {
            nothing("what is selected is no device of that track")
        })
    }

    /// The index of the parameter that a sign stands for. `@1` is index 1 in the first bank, which
    /// leaves out the device's on/off switch at index 0.
    pub fn parameter(&mut self, sign: Sign, device: &Device) -> Filled<usize> {
        Ok(match sign {
            Sign::InBank(place) => {
                let index = Some(usize::from(self.viewpoint.bank.parameters) + place);
                index
                    .filter(|&index| place > 0 && index < device.ranges.len())
                    .ok_or_else(|| empty_place(ErrorCode::UnknownParameter, "parameter", place))
            }
            Sign::Selected => {
                let selected = self.selected(Selection::Parameter)?;
                let own = selected.filter(|selected| {
                    selected.node == device.id && selected.index < device.ranges.len()
                });
                own.map(|own| own.index).ok_or_else(|| {
                    ErrorCode::UnknownParameter.because(format!(
                        "no parameter of {} is selected; click on one in Live",
                        quoted(&device.identity.device)
                    ))
                })
            }
        })
    }
}
