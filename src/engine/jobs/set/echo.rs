//! Some controllers send back each value that they are shown. That is no move of theirs.

use crate::engine::jobs::attempt::{Attempt, Named};
use crate::engine::parts::fades::Fades;
use crate::engine::parts::watches::{Watches, value_key};
use crate::engine::request::Origin;
use crate::protocol::Action;

/// Whether a client is only sending back what it has just been shown.
pub fn is_echo(attempt: &Attempt, watches: &mut Watches, fades: &mut Fades, named: Named) -> bool {
    let Attempt {
        request, command, ..
    } = attempt;
    let Origin { peer, sent, .. } = request.origin;
    let key = || sent.unwrap_or_else(|| value_key(command.words.get(named.names).copied()));
    command.action == Action::Set
        && command.fade.is_none()
        && (watches.is_sent_back(request, key)
            || fades.is_echo(request.arrived, peer, named.id(), key))
}
