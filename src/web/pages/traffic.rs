//! The latest traffic, worded for the page.
//!
//! A row has a message's first 320 bytes, a bundle's first message, and the first message that a
//! rule sends. Values that are sent to a WebSocket are left out.

use std::collections::VecDeque;
use std::time::{SystemTime, UNIX_EPOCH};

use serde::Serialize;

use crate::client::{Complaint, Reply};
use crate::engine::{Outcome, Traffic};
use crate::learn::Recording;
use crate::osc::{self, Message};

/// More than a second at the highest rate, and pages ask four times a second.
const MAX_ROWS: usize = 600;

#[derive(Clone, Debug, Serialize)]
pub struct Row {
    id: u64,
    /// Milliseconds since 1970.
    time: u64,
    client: String,
    message: String,
    /// What was sent on instead, or an error's explanation.
    became: String,
    outcome: &'static str,
    /// The rule's place, the error's code or the reason for a drop.
    detail: String,
    /// The number by which Map finds the control, if the message is that of a control.
    #[serde(rename = "move")]
    move_number: Option<u64>,
}

#[derive(Default)]
pub struct Log {
    rows: VecDeque<Row>,
    last_id: u64,
    /// It reaches further back than the rows, and has the values as they were sent.
    pub recording: Recording,
}

/// Of the dashboard's own messages, only what the user asked for is of interest.
fn is_action(message: &Message) -> bool {
    let address = match Reply::parse(message.bytes) {
        Reply::Complaint(complaint) => complaint.address,
        _ => message.address.into(),
    };
    address == "/unit/device/set" || address.starts_with("/unit/device/calibrate")
}

/// The bytes may be only the start of a packet.
fn worded(bytes: &[u8]) -> String {
    if osc::is_bundle(bytes) {
        let first = bytes
            .get(osc::BUNDLE_HEADER.len() + 4..)
            .unwrap_or_default();
        return Message::parse(first)
            .map_or("#bundle".into(), |first| format!("#bundle {first} …"));
    }
    match Message::parse(bytes) {
        Ok(message) => message.to_string(),
        Err(_) => bytes[..bytes.len().min(60)].escape_ascii().to_string(),
    }
}

impl Log {
    pub fn add(&mut self, traffic: &Traffic, is_own: bool) {
        if is_own && !Message::parse(&traffic.message).is_ok_and(|message| is_action(&message)) {
            return;
        }
        let (outcome, detail) = match &traffic.outcome {
            Outcome::Passed => ("passed", ""),
            Outcome::Rule(label) => ("rule", label.as_str()),
            Outcome::Done => ("converted", ""),
            Outcome::Waiting => ("queued", ""),
            Outcome::Reply => ("reply", ""),
            Outcome::Raised => ("error", "from Live"),
            Outcome::Warning(code) => ("warning", code.name()),
            Outcome::Error(code) => ("error", code.name()),
            Outcome::Dropped(reason) => ("dropped", reason.name()),
        };
        let (message, became) = match traffic.outcome {
            Outcome::Error(_) | Outcome::Warning(_) => {
                Complaint::address_and_message(&traffic.message)
            }
            _ => (worded(&traffic.message), worded(&traffic.became)),
        };
        let move_number = match traffic.outcome {
            Outcome::Passed | Outcome::Rule(_) => self.recording.add(traffic.at, &traffic.message),
            _ => None,
        };
        let now = SystemTime::now().duration_since(UNIX_EPOCH);
        let time = now.unwrap_or_default().saturating_sub(traffic.at.elapsed());
        if self.rows.len() == MAX_ROWS {
            self.rows.pop_front();
        }
        self.last_id += 1;
        self.rows.push_back(Row {
            id: self.last_id,
            time: time.as_millis() as u64,
            client: match is_own {
                true => "dashboard".into(),
                false => traffic.peer.to_string(),
            },
            message,
            became,
            outcome,
            detail: detail.into(),
            move_number,
        });
    }

    /// The rows after `id`, and the id to ask with next.
    pub fn after(&self, id: u64) -> (Vec<Row>, u64) {
        // An id from the future is from before a restart.
        let id = if id > self.last_id { 0 } else { id };
        let rows = self.rows.iter().filter(|row| row.id > id);
        (rows.cloned().collect(), self.last_id)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Instant;

    use super::*;
    use crate::engine::{Peer, Via};
    use crate::osc::Arg;

    fn traffic(message: &[u8], outcome: Outcome) -> Traffic {
        Traffic {
            at: Instant::now(),
            peer: Peer {
                via: Via::Udp(0),
                address: ([127, 0, 0, 1], 9000).into(),
            },
            message: message.iter().copied().take(320).collect(),
            became: Default::default(),
            outcome,
        }
    }

    #[test]
    fn the_log_keeps_only_the_latest_rows() {
        let mut log = Log::default();
        let row = traffic(&osc::encode("/a", &[]), Outcome::Passed);
        (0..1000).for_each(|_| log.add(&row, false));
        let count_after = |id| log.after(id).0.len();
        assert_eq!([0, 998, 1000, 5000].map(count_after), [600, 2, 0, 600]);
    }

    #[test]
    fn a_long_error_keeps_its_beginning() {
        let args = ["/fader", "bad_value", &"why ".repeat(100)].map(str::to_owned);
        let error = osc::encode("/unit/error", &args.each_ref().map(|arg| Arg::Str(arg)));
        let mut log = Log::default();
        log.add(
            &traffic(&error, Outcome::Error(crate::protocol::ErrorCode::BadValue)),
            false,
        );
        let row = &log.rows[0];
        assert_eq!((row.outcome, &*row.message), ("error", "/fader"));
        assert_eq!(row.became, "why ".repeat(70) + "…");
    }

    #[test]
    fn what_is_not_a_message_is_still_shown() {
        let mut bundle = osc::BUNDLE_HEADER.to_vec();
        assert_eq!(worded(&bundle), "#bundle");
        osc::append_to_bundle(&mut bundle, &osc::encode("/a", &[Arg::Int(1)]));
        assert_eq!(worded(&bundle), "#bundle /a 1 …");
        assert_eq!(worded(b"hi\xff"), "hi\\xff");
    }
}
