//! `/unit/bank`: the offsets from which a client's `@1` counts.

use super::Parts;
use crate::engine::backend::Intent;
use crate::engine::request::{Blocked, Request, Viewpoint};
use crate::engine::watches::{Source, Watch};
use crate::protocol::{Action, BankCommand, Banked, ClientError, ErrorCode, Reply, Sign};

/// No device has more.
const MOST_PARAMETERS: usize = 4096;

pub fn client_gone() -> ClientError {
    ErrorCode::Busy.because("its client has left, and its bank with it")
}

fn is_banked(watch: &Watch) -> bool {
    watch.signs().any(|sign| sign != Sign::Selected)
}

/// How many places there are. For parameters, that is up to the devices that the client looks at.
fn count(
    parts: &mut Parts,
    request: &Request,
    banked: Banked,
    viewpoint: Viewpoint,
) -> Result<usize, Blocked> {
    let Parts {
        cx,
        backend,
        song,
        watches,
        ..
    } = parts;
    if banked == Banked::Tracks {
        return song.track_count(cx, backend);
    }
    let mut most = None;
    for watch in watches
        .all_of(request.origin.peer)
        .filter(|watch| is_banked(watch))
    {
        let Source::Command(stored) = watch.source() else {
            continue;
        };
        let mut own = viewpoint;
        let view = (&mut own, request.mark);
        match song.resolve(cx, backend, &stored.command(), view, |_, _| Intent::Write) {
            Ok(resolved) => most = most.max(resolved.banked),
            Err(Blocked::Refused(_)) => {}
            Err(blocked) => return Err(blocked),
        }
    }
    // The first one is Device On, which no bank has.
    Ok(most.unwrap_or(MOST_PARAMETERS).saturating_sub(1))
}

/// The highest place of a bank that the client looks at.
fn width(parts: &Parts, request: &Request, banked: Banked) -> i32 {
    let place = |watch: &Watch| {
        let Source::Command(stored) = watch.source() else {
            return None;
        };
        let command = stored.command();
        let mut words = command
            .words
            .iter()
            .enumerate()
            .filter(|(at, _)| (*at == 0) == (banked == Banked::Tracks));
        words.find_map(|(_, word)| match Sign::split(word.text()?)?.0 {
            Sign::InBank(place) => Some(place as i32),
            Sign::Selected => None,
        })
    };
    parts
        .watches
        .all_of(request.origin.peer)
        .filter_map(place)
        .max()
        .unwrap_or(0)
}

#[cold]
pub fn run(parts: &mut Parts, request: &Request, command: BankCommand) -> Result<(), Blocked> {
    let peer = request.origin.peer;
    parts.scheduler.await_bank(&mut parts.cx, request)?;
    parts.scheduler.await_banked_cues(&mut parts.cx, request)?;
    let before = parts.clients.controls(peer).ok_or_else(client_gone)?.bank();
    let viewpoint = Viewpoint::moving(before);
    let last = count(parts, request, command.banked, viewpoint)?
        .saturating_sub(1)
        .min(u16::MAX.into()) as i32;
    let mut bank = before;
    let width = width(parts, request, command.banked);
    let offset = if command.banked == Banked::Tracks {
        &mut bank.tracks
    } else {
        &mut bank.parameters
    };
    let from = if command.action == Action::Set {
        0
    } else {
        i32::from(*offset)
    };
    // Tracks may have been deleted since. The parameters' offset holds for a longer device again.
    let from = if command.banked == Banked::Tracks {
        from.min(last)
    } else {
        from
    };
    let to = from.saturating_add(command.amount);
    // A page that shows the end already stays, so that paging back comes out at the start.
    let stays =
        command.action == Action::Nudge && to > last && (from..from + width).contains(&last);
    *offset = if stays { from } else { to.clamp(0, last) } as u16;
    if command.action == Action::Get {
        parts
            .clients
            .reply(&mut parts.cx, peer, Reply::Bank(command.banked, *offset));
    } else if command.amount != 0 || command.action == Action::Set {
        parts
            .clients
            .controls(peer)
            .ok_or_else(client_gone)?
            .set_bank(bank);
        parts.watches.refresh(&mut parts.cx, peer, |watch| {
            bank != before && is_banked(watch)
        });
    }
    Ok(())
}
