//! Reads the script's datagrams, and hands each message to the part of `Companion` that it
//! concerns.

use super::answer::{Reason, RequestEnd, int};
use super::scenes::SCENES;
use super::session::{DatagramOrder, RequestKind};
use super::things::SELECTION;
use super::values::reading_at;
use super::{Companion, property_of};
use crate::companion::VERSION;
use crate::context::{Context, NodeId, Notice};
use crate::live::{Event, TempoAndBar};
use crate::osc::{self, Arg, Malformed, Message};
use crate::protocol::{ClientError, WRAPPER};

pub fn receive(
    companion: &mut Companion,
    cx: &mut Context,
    packet: &[u8],
) -> Result<(), Malformed> {
    let mut is_header = true;
    let mut session = None;
    osc::walk(packet, |message| {
        if std::mem::take(&mut is_header) {
            session = take_header(companion, cx, &message);
        } else if session == Some(companion.session.id()) {
            // This is checked for each message, since an earlier one may have ended the session.
            take_message(companion, cx, &message);
        }
    })
}

/// Gives the id of the session that the datagram belongs to, or `None` if the datagram is to be
/// ignored.
fn take_header(companion: &mut Companion, cx: &mut Context, header: &Message) -> Option<i32> {
    if header.address != "/from" {
        return None;
    }
    let [version, session, number] = [0, 1, 2].map(|at| int(header.arg(at)));
    let was_outdated = std::mem::replace(&mut companion.is_outdated, version != VERSION);
    if companion.is_outdated {
        if !was_outdated {
            cx.notify(Notice::Warning(ClientError::outdated_companion().message));
        }
        return None;
    }
    // A datagram from outside this session has no place in its count.
    if session != companion.session.id() || number == 0 {
        return Some(session);
    }
    let order = companion.session.note_datagram(number);
    if order == DatagramOrder::Stale {
        return None;
    }
    if order == DatagramOrder::AfterGap && companion.connection().is_some() {
        // The missing datagrams may have told of anything, so all that could have changed is asked
        // for again.
        companion.void_all(cx);
        companion.known.follows.restart_all();
        companion.known.tempo_and_bar = None;
    }
    Some(session)
}

fn take_message(companion: &mut Companion, cx: &mut Context, message: &Message) {
    let session = &mut companion.session;
    let known = &mut companion.known;
    let first = int(message.arg(0));
    let is_open = session.instance().is_some();
    match message.address {
        "/hello" if !is_open => {
            session.open(cx, first);
            companion.faults.clear();
            cx.notify(Notice::Info("the companion answers".into()));
        }
        "/hello" if session.instance() == Some(first) => {}
        "/broken" => {
            companion.faults.note_broken(cx, &text(message));
            if is_open {
                companion.end_session(cx);
            }
        }
        _ if !is_open => {}
        "/fault" => companion.faults.note(cx, &text(message)),
        "/hello" | "/bye" | "/unknown" => {
            // If the script has forgotten the session without saying goodbye, Live has been
            // restarted. The plug-in that was being asked for texts may have crashed it.
            if message.address != "/bye"
                && known.sweep.as_ref().is_some_and(|sweep| sweep.is_asking())
            {
                companion.fragile.bar_asking(cx);
            }
            companion.end_session(cx);
        }
        "/tempo" => known.tempo_and_bar = tempo_and_bar(message),
        "/changed" => take_change(companion, cx, NodeId(first as u32)),
        "/push" => {
            let news = known.follows.note_push(
                cx,
                session,
                [first, int(message.arg(1))],
                reading_at(message, 2),
            );
            companion
                .events
                .extend(news.iter().copied().map(Event::Value));
        }
        WRAPPER => companion
            .events
            .push_back(Event::Observed(message.bytes.to_vec())),
        "/done" => take_done(companion, cx, message),
        "/device" | "/part" => take_part(companion, message),
        "/value" | "/end" | "/failed" => take_last_answer(companion, cx, message),
        _ => {}
    }
}

fn take_change(companion: &mut Companion, cx: &mut Context, changed: NodeId) {
    if changed == SCENES {
        return companion.known.scenes.void(cx);
    }
    companion.known.things.void(cx, Some(changed));
    if changed == NodeId::SONG {
        companion.events.push_back(Event::TracksChanged);
    }
    companion.events.push_back(if changed == SELECTION {
        Event::SelectionChanged
    } else {
        Event::StructureChanged
    });
}

/// `/done` ends a turn of the script's, and says up to which request it has got.
fn take_done(companion: &mut Companion, cx: &mut Context, done: &Message) {
    let handled = companion.session.seq_of(int(done.arg(0)));
    let has_jobs = int(done.arg(1)) != 0;
    while let Some((seq, kind)) = companion.session.next_unanswered(handled, has_jobs) {
        end_request(companion, cx, seq, kind, RequestEnd::Unanswered);
    }
    companion.session.note_handled(cx, handled);
}

/// Hands one piece of an answer to the part that has asked for it.
fn take_part(companion: &mut Companion, part: &Message) {
    let known = &mut companion.known;
    let seq = companion.session.seq_of(int(part.arg(0)));
    match companion.session.kind_of(seq) {
        Some(RequestKind::Describe(id)) if part.address == "/device" => {
            known.things.note_title(id, part)
        }
        Some(RequestKind::Texts | RequestKind::Borrowed) => {
            if let Some(sweep) = &mut known.sweep {
                sweep.note_part(seq, part);
            }
        }
        Some(RequestKind::WholeDevice(id, detail)) => {
            known.whole_devices.note_part(id, detail, part)
        }
        Some(RequestKind::Scenes) => known.scenes.note_part(seq, part),
        Some(kind) => known.things.note_part(seq, kind, part),
        None => {}
    }
}

/// Takes the message that ends a request.
fn take_last_answer(companion: &mut Companion, cx: &mut Context, answer: &Message) {
    let session = &mut companion.session;
    let seq = session.seq_of(int(answer.arg(0)));
    let Some(kind) = session.close_request(seq) else {
        return;
    };
    let end = match (kind, answer.address) {
        (RequestKind::Get(id), "/value") => {
            let values = &mut companion.known.values;
            return values.note_answer(cx, session, seq, id, answer);
        }
        (_, "/failed") => RequestEnd::Failed(Reason::of(answer.arg(1))),
        _ => RequestEnd::Done(int(answer.arg(1)) as usize),
    };
    end_request(companion, cx, seq, kind, end);
}

/// The text in the first argument, made fit for one line of a log.
fn text(message: &Message) -> String {
    let text = message.arg(0).and_then(Arg::text).unwrap_or_default();
    let letters = text.chars().filter(|letter| !letter.is_control());
    letters.take(500).collect()
}

/// Reads a `/tempo`. `None` if its numbers make no sense.
fn tempo_and_bar(message: &Message) -> Option<TempoAndBar> {
    let number = |at| {
        message
            .arg(at)?
            .number()
            .filter(|number| (1.0..1e4).contains(number))
    };
    Some(TempoAndBar {
        tempo: number(0)?,
        bar: 4.0 * number(1)? / number(2)?,
    })
}

/// Tells the part that has made a request how it has ended.
fn end_request(
    companion: &mut Companion,
    cx: &mut Context,
    seq: u64,
    kind: RequestKind,
    end: RequestEnd,
) {
    let known = &mut companion.known;
    let reason = end.reason();
    match kind {
        RequestKind::List(children) => {
            known
                .things
                .end_list(cx, companion.session.id(), seq, children, end)
        }
        RequestKind::Selected(selection) => known.things.end_selected(cx, seq, selection, end),
        RequestKind::Describe(id) => {
            known.things.end_device(cx, seq, id, end);
            // A new preset may have given the device's parameters other handles, so their listeners
            // have to move.
            for id in known.follows.ids_on(id) {
                if let Some(address) = known.things.address(id) {
                    known.follows.follow((id, address));
                }
            }
        }
        RequestKind::WholeDevice(id, detail) => known.whole_devices.note_end(cx, id, detail),
        RequestKind::Texts | RequestKind::Borrowed => {
            if let Some(sweep) = &mut known.sweep {
                sweep.note_end(cx, &mut companion.session, seq, end);
            }
        }
        RequestKind::Set(id) | RequestKind::Get(id) => known.values.note_end(cx, seq, id, reason),
        RequestKind::Listen(id) => {
            known.follows.note_end(id, reason.is_some());
            if reason == Some(Reason::Absent) {
                // No value will ever come, so whoever waits for the first one must look again.
                companion.events.push_back(Event::Value(property_of(id)));
            }
        }
        RequestKind::Scenes => known.scenes.end_list(cx, seq, end),
        RequestKind::Launch => known.scenes.end_launch(cx, seq, end),
        RequestKind::Nothing => {}
    }
    // The request was made from a description that has turned out to be wrong.
    if matches!(reason, Some(Reason::Gone | Reason::Range)) {
        companion.void_all(cx);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::companion::testing::{context, hear};

    fn greeted(cx: &mut Context) -> Companion {
        let mut companion = Companion::new(cx.now());
        hear(&mut companion, cx, 1, "/hello 77");
        companion
    }

    #[test]
    fn a_missing_datagram_puts_what_is_known_in_doubt() {
        let cx = &mut context();
        let mut companion = greeted(cx);
        hear(&mut companion, cx, 2, "/tempo 90.0 6 8");
        assert_eq!(
            companion.known.tempo_and_bar,
            Some(TempoAndBar {
                tempo: 90.0,
                bar: 3.0
            })
        );
        hear(&mut companion, cx, 4, "/done 0 0");
        assert_eq!(companion.known.tempo_and_bar, None);
        assert_eq!(companion.next_event(), Some(Event::StructureChanged));
    }

    #[test]
    fn a_doubled_datagram_is_taken_once() {
        let cx = &mut context();
        let mut companion = greeted(cx);
        hear(&mut companion, cx, 2, "/changed 1");
        hear(&mut companion, cx, 2, "/changed 1");
        assert_eq!(companion.next_event(), Some(Event::SelectionChanged));
        assert_eq!(companion.next_event(), None);
    }
}
