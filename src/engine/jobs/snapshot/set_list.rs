//! The snapshots as a set list: which one is current, and which come before and after it.

use crate::context::{Context, Ticket};
use crate::engine::parts::clients::Clients;
use crate::protocol::Reply;
use crate::snapshot::{Shelf, counting_order};

#[derive(Default)]
pub struct SetList {
    /// The name that was last recalled by anybody, or nothing. It stays if its file is deleted, so
    /// that `next` goes on from that place.
    current: String,
    /// The ticket of the request that made it current.
    since: Ticket,
}

impl SetList {
    pub fn current(&self) -> &str {
        &self.current
    }

    /// Tells the clients that have asked for it. Of two recalls, the one that came later counts.
    pub fn make_current(
        &mut self,
        cx: &mut Context,
        clients: &mut Clients,
        name: &str,
        ticket: Ticket,
    ) {
        if ticket < self.since {
            return;
        }
        self.since = ticket;
        if self.current != name {
            self.current = name.into();
            for peer in clients.followers_of_snapshots() {
                clients.reply(cx, peer, Reply::CurrentSnapshot(name));
            }
        }
    }

    /// `None` after the last. With none current, it is the first.
    pub fn next<'a>(&self, shelf: &'a Shelf) -> Option<&'a str> {
        let mut names = shelf.iter().map(|(name, _)| name);
        names.find(|name| counting_order(name, &self.current).is_gt())
    }

    pub fn previous<'a>(&self, shelf: &'a Shelf) -> Option<&'a str> {
        let names = shelf.iter().map(|(name, _)| name);
        names
            .take_while(|name| counting_order(name, &self.current).is_lt())
            .last()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_neighbours_go_by_counting_also_from_a_name_that_is_gone() {
        let mut shelf = Shelf::default();
        for name in ["10 Encore", "2 Verse", "1 Intro"] {
            shelf.insert(name, Ok(Default::default()));
        }
        let neighbours = |current: &str| {
            let list = SetList {
                current: current.into(),
                since: Ticket(0),
            };
            [list.previous(&shelf), list.next(&shelf)]
        };
        assert_eq!(neighbours(""), [None, Some("1 Intro")]);
        assert_eq!(neighbours("2 verse"), [Some("1 Intro"), Some("10 Encore")]);
        assert_eq!(neighbours("3 Gone"), [Some("2 Verse"), Some("10 Encore")]);
        assert_eq!(neighbours("10 Encore"), [Some("2 Verse"), None]);
    }
}
