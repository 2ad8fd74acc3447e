//! Holds back the values of a control while the browser's own computer is moving it by UDP.
//!
//! Live's answer to a move comes a few tenths of a second late, and would pull the browser's fader
//! back from under the finger. The sender may also be another program on that computer, so the
//! newest value is not dropped. It is sent once the control has come to rest.

use std::collections::HashMap;
use std::time::{Duration, Instant};

/// By then Live has answered the last move.
const REST: Duration = Duration::from_millis(500);

/// At most one value for each path that is listened to.
#[derive(Default)]
pub struct Echoes {
    /// Each path's newest packet, and when to look at it again.
    held: HashMap<String, (Vec<u8>, Instant)>,
}

impl Echoes {
    /// Gives the packet back if it is to be sent now. `moved` is when the path was last moved.
    pub fn pass(
        &mut self,
        now: Instant,
        path: &str,
        moved: Option<Instant>,
        packet: Vec<u8>,
    ) -> Option<Vec<u8>> {
        let Some(at_rest) = moved.map(|at| at + REST).filter(|&at| at > now) else {
            self.forget(path);
            return Some(packet);
        };
        self.held.insert(path.into(), (packet, at_rest));
        None
    }

    pub fn forget(&mut self, path: &str) {
        self.held.remove(path);
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.held.values().map(|&(_, due)| due).min()
    }

    /// Gives the values of the controls that have come to rest.
    pub fn release(
        &mut self,
        now: Instant,
        last_move: impl Fn(&str) -> Option<Instant>,
    ) -> Vec<Vec<u8>> {
        let due = Vec::from_iter(self.held.extract_if(|_, (_, due)| *due <= now));
        let pass =
            |(path, (packet, _)): (String, _)| self.pass(now, &path, last_move(&path), packet);
        due.into_iter().filter_map(pass).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_newest_value_is_sent_and_only_once_the_control_rests() {
        let start = Instant::now();
        let at = |millis| start + Duration::from_millis(millis);
        let mut echoes = Echoes::default();
        assert_eq!(echoes.pass(at(100), "/a", Some(at(0)), vec![1]), None);
        assert_eq!(echoes.pass(at(100), "/b", None, vec![9]), Some(vec![9]));
        assert_eq!(echoes.pass(at(200), "/a", Some(at(150)), vec![2]), None);
        assert_eq!(echoes.deadline(), Some(at(650)));

        let moved_again = |_: &str| Some(at(600));
        assert!(echoes.release(at(650), moved_again).is_empty());
        assert_eq!(echoes.release(at(1100), moved_again), [[2]]);
        assert_eq!(echoes.deadline(), None);
    }

    #[test]
    fn a_held_value_never_follows_a_newer_one() {
        let start = Instant::now();
        let mut echoes = Echoes::default();
        assert_eq!(echoes.pass(start, "/a", Some(start), vec![1]), None);
        assert_eq!(
            echoes.pass(start + REST, "/a", Some(start), vec![2]),
            Some(vec![2])
        );
        assert!(echoes.release(start + REST, |_| None).is_empty());
    }
}
