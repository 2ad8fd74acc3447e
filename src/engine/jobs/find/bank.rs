//! Moves a client's banks: the offsets from which its `@1` counts, for tracks and for parameters.
//!
//! A *page* is as wide as the highest `@n` that the client uses. An offset can come to lie beyond
//! its list, when that list shrinks or a smaller device is selected. The offset then goes back to
//! the last page, and stays there even if the list grows again.

use crate::context::{Blocked, Context, Mark, Peer, WatchId};
use crate::engine::jobs::attempt::Attempt;
use crate::engine::parts::Parts;
use crate::engine::parts::clients::Clients;
use crate::engine::parts::song::{Resolved, Song};
use crate::engine::parts::watches::{Watch, WatchSource, Watches};
use crate::engine::request::{Bank, Request, Viewpoint};
use crate::live::{Intent, Live};
use crate::protocol::{
    Action, BankCommand, Banked, ClientError, Command, ErrorCode, Reply, Sign, StoredCommand,
};

/// No device has more parameters than this.
const MOST_PARAMETERS: usize = 4096;
const BANKS: [Banked; 2] = [Banked::Tracks, Banked::Parameters];

pub fn client_gone() -> ClientError {
    ErrorCode::Busy.because("its client has left, and its bank with it")
}

/// The number that `bank` has for tracks, or the one for parameters.
fn number_for(bank: &mut Bank, banked: Banked) -> &mut u16 {
    match banked {
        Banked::Tracks => &mut bank.tracks,
        Banked::Parameters => &mut bank.parameters,
    }
}

fn as_offset(number: usize) -> u16 {
    number.try_into().unwrap_or(u16::MAX)
}

fn command_of(watch: &Watch) -> Option<&StoredCommand> {
    match watch.source() {
        WatchSource::Command(stored) => Some(stored),
        WatchSource::Setter(_) => None,
    }
}

/// The `n` of the command's `@n` in that bank, if it has one. In the first word `@n` is a track,
/// and in any later word a parameter.
fn place(command: &Command, banked: Banked) -> Option<usize> {
    let words = command.words.iter().enumerate();
    let mut words = words.filter(|(at, _)| (*at == 0) == (banked == Banked::Tracks));
    words.find_map(|(_, word)| match Sign::split(word.text()?)?.0 {
        Sign::InBank(place) => Some(place),
        Sign::Selected => None,
    })
}

/// The offset of the last page in a list of `count` places, if pages are counted from the start.
fn last_page(count: usize, width: usize) -> usize {
    count.saturating_sub(1) / width * width
}

/// Where a move by `amount` takes the offset `from`, in a list of `count` places.
fn offset_after(from: usize, amount: isize, count: usize, width: usize) -> usize {
    match from.saturating_add_signed(amount) {
        to if to < count => to,
        // A page that shows the end already stays, so that paging back comes out at the start.
        _ if count <= from + width => from,
        _ => last_page(count, width),
    }
}

/// How a client sees the song: its offsets, and the point after which the selection must be read.
#[derive(Clone, Copy)]
struct View {
    peer: Peer,
    viewpoint: Viewpoint,
    mark: Mark,
}

/// The parts that are needed to move a bank. The client's watches say how wide a page is, and must
/// hear of a move.
pub struct Banks<'a> {
    live: &'a mut Live,
    song: &'a mut Song,
    clients: &'a mut Clients,
    watches: &'a mut Watches,
}

impl<'a> Banks<'a> {
    pub fn of(parts: &'a mut Parts) -> Self {
        let Parts {
            live,
            song,
            clients,
            watches,
            ..
        } = parts;
        Self {
            live,
            song,
            clients,
            watches,
        }
    }

    /// The width of a page, which is the highest place of that bank that the client uses.
    fn width(&mut self, peer: Peer, banked: Banked) -> usize {
        let watched = self.watches.all_of(peer).filter_map(command_of);
        let watched = watched.filter_map(|stored| place(&stored.command(), banked));
        let controls = self.clients.controls(peer);
        let sent = controls.map_or(0, |controls| *number_for(controls.widths(), banked));
        watched.fold(sent.into(), usize::max).max(1)
    }

    /// How many places a bank has. For parameters, the largest device that the client uses that
    /// bank on counts, and the search stops at one that has more than `enough`.
    fn count(
        &mut self,
        cx: &mut Context,
        view: View,
        banked: Banked,
        enough: usize,
    ) -> Result<usize, Blocked> {
        if banked == Banked::Tracks {
            return self.song.track_count(cx, self.live);
        }
        let controls = self.clients.controls(view.peer);
        let sent = controls.and_then(|controls| controls.last_on_selection());
        let watched = self.watches.all_of(view.peer).filter_map(command_of);
        let commands = watched.chain(sent).map(StoredCommand::command);
        let mut most = None;
        for command in commands.filter(|command| place(command, banked).is_some()) {
            let mut own = Viewpoint {
                selected: Default::default(),
                ..view.viewpoint
            };
            match self
                .song
                .resolve(cx, self.live, &command, (&mut own, view.mark), |_, _| {
                    Intent::Write
                }) {
                // The first parameter is Device On, which no bank has.
                Ok(resolved) => most = most.max(resolved.banked.map(|all| all.saturating_sub(1))),
                Err(Blocked::Refused(_)) => {}
                Err(blocked) => return Err(blocked),
            }
            if most > Some(enough) {
                break;
            }
        }
        Ok(most.unwrap_or(MOST_PARAMETERS - 1))
    }

    /// Gives the client these offsets, and tells it what its subscriptions then stand for.
    fn move_to(&mut self, cx: &mut Context, peer: Peer, bank: Bank) {
        if let Some(controls) = self.clients.controls(peer)
            && controls.bank() != bank
        {
            controls.set_bank(bank);
            let is_banked = |watch: &Watch| watch.signs().any(|sign| sign != Sign::Selected);
            self.watches.refresh(cx, peer, is_banked);
        }
    }

    /// Gives the view's offsets, with that of `banked` put on the last page if it was beyond its
    /// list. The client's own bank is moved there too, unless the client has moved it since the
    /// view was taken.
    fn fit(&mut self, cx: &mut Context, view: View, banked: Banked) -> Result<Bank, Blocked> {
        let mut bank = view.viewpoint.bank;
        let offset = usize::from(*number_for(&mut bank, banked));
        if offset > 0
            && let count = self.count(cx, view, banked, offset)?
            && count <= offset
        {
            *number_for(&mut bank, banked) =
                as_offset(last_page(count, self.width(view.peer, banked)));
            if self.clients.bank(view.peer) == view.viewpoint.bank {
                self.move_to(cx, view.peer, bank);
            }
        }
        Ok(bank)
    }

    /// Keeps the banks that a watch goes by inside their lists.
    pub fn fit_to_watch(&mut self, cx: &mut Context, id: WatchId) {
        for banked in BANKS {
            let Some(watch) = self.watches.get(id) else {
                return;
            };
            let peer = watch.key().peer;
            let mut bank = self.clients.bank(peer);
            let goes_by_it = |stored: &StoredCommand| place(&stored.command(), banked).is_some();
            if *number_for(&mut bank, banked) > 0 && command_of(watch).is_some_and(goes_by_it) {
                let view = View {
                    peer,
                    viewpoint: Viewpoint::moving(bank),
                    mark: Mark::default(),
                };
                // If that has to wait, the watch is woken again.
                let _ = self.fit(cx, view, banked);
            }
        }
    }

    /// Notes which places a command uses, and keeps its banks inside their lists. True if a bank
    /// has moved, so that `resolved` is out of date and the command must be looked up again.
    pub fn fit_to_command(
        &mut self,
        attempt: &mut Attempt,
        resolved: &Resolved,
    ) -> Result<bool, Blocked> {
        let Attempt {
            cx,
            request,
            command,
        } = attempt;
        let (peer, mark) = (request.origin.peer, request.mark);
        let Some(viewpoint) = &mut request.viewpoint else {
            return Ok(false);
        };
        let before = viewpoint.bank;
        for banked in BANKS {
            let Some((place, controls)) = place(command, banked).zip(self.clients.controls(peer))
            else {
                continue;
            };
            // A subscription widens the page only for as long as it lasts, so it is not noted.
            if command.action != Action::StartListen {
                let width = number_for(controls.widths(), banked);
                *width = as_offset(place).max(*width);
                if banked == Banked::Parameters
                    && command.signs().any(|sign| sign == Sign::Selected)
                {
                    controls.note_on_selection(command);
                }
            }
            // A fader that is moving must not pass to another track.
            if resolved.found.parameter_id().is_none() && !viewpoint.is_moving {
                let view = View {
                    peer,
                    viewpoint: *viewpoint,
                    mark,
                };
                viewpoint.bank = self.fit(cx, view, banked)?;
            }
        }
        Ok(viewpoint.bank != before)
    }

    fn carry_out(
        &mut self,
        cx: &mut Context,
        request: &Request,
        command: BankCommand,
    ) -> Result<(), Blocked> {
        let BankCommand {
            action,
            banked,
            amount,
        } = command;
        let peer = request.origin.peer;
        let before = self.clients.controls(peer).ok_or_else(client_gone)?.bank();
        let view = View {
            peer,
            viewpoint: Viewpoint::moving(before),
            mark: request.mark,
        };
        let mut bank = self.fit(cx, view, banked)?;
        let offset = number_for(&mut bank, banked);
        if action == Action::Get {
            self.clients.reply(cx, peer, Reply::Bank(banked, *offset));
            return Ok(());
        }
        let count = self.count(cx, view, banked, usize::MAX)?;
        let width = self.width(peer, banked);
        let from = if action == Action::Set {
            0
        } else {
            usize::from(*offset)
        };
        *offset = as_offset(offset_after(from, amount as isize, count, width));
        self.move_to(cx, peer, bank);
        Ok(())
    }
}

/// One attempt at a `/unit/bank` message.
pub fn run_bank_command(
    cx: &mut Context,
    parts: &mut Parts,
    request: &Request,
    command: BankCommand,
) -> Result<(), Blocked> {
    parts.scheduler.await_bank_moves(cx, request)?;
    if command.action != Action::Get {
        parts.scheduler.await_cues_using_bank(cx, request)?;
    }
    Banks::of(parts).carry_out(cx, request, command)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The offset after a move, for a controller with 8 faders and a song with 20 tracks.
    fn moved(from: usize, amount: isize) -> usize {
        offset_after(from, amount, 20, 8)
    }

    #[test]
    fn a_bank_moves_as_far_as_it_is_told_while_its_first_place_is_in_the_list() {
        assert_eq!([moved(0, 8), moved(8, 8), moved(18, 1)], [8, 16, 19]);
    }

    #[test]
    fn a_move_beyond_the_list_stops_at_its_first_or_its_last_page() {
        assert_eq!([moved(3, -8), moved(0, 100)], [0, 16]);
    }

    #[test]
    fn a_page_that_shows_the_end_stays_where_it_is() {
        assert_eq!([moved(16, 8), moved(13, 8)], [16, 13]);
    }

    #[test]
    fn the_last_page_is_never_empty_unless_the_list_is() {
        assert_eq!([0, 8, 9, 16].map(|count| last_page(count, 8)), [0, 0, 8, 8]);
    }
}
