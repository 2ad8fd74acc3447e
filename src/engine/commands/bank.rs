//! `/unit/bank`: the offsets from which a client's `@1` counts.
//!
//! An offset that has come to lie beyond its list, since that has shrunk or a smaller device is
//! selected, goes back to the last page and stays there.

use super::Parts;
use crate::context::{Blocked, Mark, Peer, WatchId};
use crate::engine::request::{Bank, Request, Viewpoint};
use crate::engine::song::Resolved;
use crate::engine::watches::{Source, Watch};
use crate::live::Intent;
use crate::protocol::{
    Action, BankCommand, Banked, ClientError, Command, ErrorCode, Reply, Sign, StoredCommand,
};

/// No device has more.
const MOST_PARAMETERS: usize = 4096;
const BANKS: [Banked; 2] = [Banked::Tracks, Banked::Parameters];

pub fn client_gone() -> ClientError {
    ErrorCode::Busy.because("its client has left, and its bank with it")
}

fn entry(bank: &mut Bank, banked: Banked) -> &mut u16 {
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
        Source::Command(stored) => Some(stored),
        Source::Setter(_) => None,
    }
}

/// The `n` of the command's `@n` in that bank, if it has one.
fn place(command: &Command, banked: Banked) -> Option<usize> {
    let words = command.words.iter().enumerate();
    let mut words = words.filter(|(at, _)| (*at == 0) == (banked == Banked::Tracks));
    words.find_map(|(_, word)| match Sign::split(word.text()?)?.0 {
        Sign::InBank(place) => Some(place),
        Sign::Selected => None,
    })
}

/// The highest place of a bank that the client uses.
fn width(parts: &mut Parts, peer: Peer, banked: Banked) -> usize {
    let watched = parts.watches.all_of(peer).filter_map(command_of);
    let watched = watched.filter_map(|stored| place(&stored.command(), banked));
    let sent = parts
        .clients
        .controls(peer)
        .map(|controls| *entry(controls.widths(), banked));
    watched.fold(sent.unwrap_or(0).into(), usize::max).max(1)
}

/// The offset of the last page of so many places, if pages are counted from the start.
fn last_page(count: usize, width: usize) -> usize {
    count.saturating_sub(1) / width * width
}

/// How many places there are. For parameters, that is up to the largest device that the client
/// looks at, and the search ends at one that has more than `enough`.
fn count(
    parts: &mut Parts,
    peer: Peer,
    banked: Banked,
    (viewpoint, mark): (Viewpoint, Mark),
    enough: usize,
) -> Result<usize, Blocked> {
    let Parts {
        cx,
        live,
        song,
        watches,
        clients,
        ..
    } = parts;
    if banked == Banked::Tracks {
        return song.track_count(cx, live);
    }
    let sent = clients
        .controls(peer)
        .and_then(|controls| controls.last_on_selection());
    let watched = watches.all_of(peer).filter_map(command_of);
    let commands = watched.chain(sent).map(StoredCommand::command);
    let mut most = None;
    for command in commands.filter(|command| place(command, banked).is_some()) {
        let mut own = Viewpoint {
            selected: Default::default(),
            ..viewpoint
        };
        match song.resolve(cx, live, &command, (&mut own, mark), |_, _| Intent::Write) {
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
fn move_to(parts: &mut Parts, peer: Peer, bank: Bank) {
    if let Some(controls) = parts.clients.controls(peer)
        && controls.bank() != bank
    {
        controls.set_bank(bank);
        let is_banked = |watch: &Watch| watch.signs().any(|sign| sign != Sign::Selected);
        parts.watches.refresh(&mut parts.cx, peer, is_banked);
    }
}

/// The viewpoint's offsets, with this one on the last page if it was beyond its list. The client's
/// own go along, unless it has moved them since.
fn fit(
    parts: &mut Parts,
    peer: Peer,
    banked: Banked,
    view: (Viewpoint, Mark),
) -> Result<Bank, Blocked> {
    let mut bank = view.0.bank;
    let offset = usize::from(*entry(&mut bank, banked));
    if offset > 0
        && let count = count(parts, peer, banked, view, offset)?
        && count <= offset
    {
        *entry(&mut bank, banked) = as_offset(last_page(count, width(parts, peer, banked)));
        if parts.clients.bank(peer) == view.0.bank {
            move_to(parts, peer, bank);
        }
    }
    Ok(bank)
}

/// Keeps the banks that a subscription goes by inside their lists.
pub fn fit_to_watch(parts: &mut Parts, id: WatchId) {
    for banked in BANKS {
        let Some(watch) = parts.watches.get(id) else {
            return;
        };
        let peer = watch.key().peer;
        let mut bank = parts.clients.bank(peer);
        if *entry(&mut bank, banked) > 0
            && command_of(watch).is_some_and(|stored| place(&stored.command(), banked).is_some())
        {
            // If that has to wait, the watch is woken again.
            let _ = fit(
                parts,
                peer,
                banked,
                (Viewpoint::moving(bank), Mark::default()),
            );
        }
    }
}

/// Notes which places a command uses, and keeps its banks inside their lists. True if one has
/// moved, so that the command means something else than was `resolved`.
#[cold]
pub fn fit_to_command(
    parts: &mut Parts,
    request: &mut Request,
    command: &Command,
    resolved: &Resolved,
) -> Result<bool, Blocked> {
    let peer = request.origin.peer;
    let Some(viewpoint) = &mut request.viewpoint else {
        return Ok(false);
    };
    let before = viewpoint.bank;
    for banked in BANKS {
        let Some((place, controls)) = place(command, banked).zip(parts.clients.controls(peer))
        else {
            continue;
        };
        // A subscription counts only for as long as it lasts.
        if command.action != Action::StartListen {
            let width = entry(controls.widths(), banked);
            *width = as_offset(place).max(*width);
            if banked == Banked::Parameters && command.signs().any(|sign| sign == Sign::Selected) {
                controls.note_on_selection(command);
            }
        }
        // A fader that is moving must not pass to another track.
        if resolved.found.parameter_id().is_none() && !viewpoint.is_moving {
            viewpoint.bank = fit(parts, peer, banked, (*viewpoint, request.mark))?;
        }
    }
    Ok(viewpoint.bank != before)
}

#[cold]
pub fn run(parts: &mut Parts, request: &Request, command: BankCommand) -> Result<(), Blocked> {
    let BankCommand {
        action,
        banked,
        amount,
    } = command;
    let peer = request.origin.peer;
    parts.scheduler.await_bank(&mut parts.cx, request)?;
    if action != Action::Get {
        parts.scheduler.await_banked_cues(&mut parts.cx, request)?;
    }
    let before = parts.clients.controls(peer).ok_or_else(client_gone)?.bank();
    let view = (Viewpoint::moving(before), request.mark);
    let mut bank = fit(parts, peer, banked, view)?;
    let offset = entry(&mut bank, banked);
    if action == Action::Get {
        parts
            .clients
            .reply(&mut parts.cx, peer, Reply::Bank(banked, *offset));
        return Ok(());
    }
    let count = count(parts, peer, banked, view, usize::MAX)?;
    let width = width(parts, peer, banked);
    let from = if action == Action::Set {
        0
    } else {
        usize::from(*offset)
    };
    *offset = as_offset(match from.saturating_add_signed(amount as isize) {
        to if to < count => to,
        // A page that shows the end already stays, so that paging back comes out at the start.
        _ if count <= from + width => from,
        _ => last_page(count, width),
    });
    move_to(parts, peer, bank);
    Ok(())
}
