//! What the script sends.

use super::answer::{Ending, Reason, int};
use super::session::Ask;
use super::things::{SELECTION, SONG};
use super::values::reading_at;
use super::{Companion, property_of};
use crate::companion::VERSION;
use crate::context::{Context, NodeId, Notice};
use crate::live::{Event, Pulse};
use crate::osc::{self, Arg, Malformed, Message};
use crate::protocol::{ClientError, WRAPPER};

pub fn receive(
    companion: &mut Companion,
    cx: &mut Context,
    packet: &[u8],
) -> Result<(), Malformed> {
    let mut session = None;
    osc::walk(packet, |message| match session {
        None => session = Some(take_header(companion, cx, &message)),
        Some(id) if id == Some(companion.session.id()) => take(companion, cx, &message),
        Some(_) => {}
    })
}

/// Gives the session, if the rest of the datagram counts.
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
    if session != companion.session.id() || number == 0 {
        return Some(session);
    }
    if companion.session.note_datagram(number)? && companion.connection().is_some() {
        companion.void_all(cx);
        companion.known.follows.restart_all();
        companion.known.pulse = None;
    }
    Some(session)
}

fn take(companion: &mut Companion, cx: &mut Context, message: &Message) {
    let session = &mut companion.session;
    let known = &mut companion.known;
    let first = int(message.arg(0));
    let is_open = session.instance().is_some();
    let seq = session.seq_of(first);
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
            // A script that knows nothing of the session and never said goodbye is in a new Live.
            if message.address != "/bye"
                && known.sweep.as_ref().is_some_and(|sweep| sweep.is_asking())
            {
                companion.fragile.bar_asking(cx);
            }
            companion.end_session(cx);
        }
        "/tempo" => known.pulse = pulse(message),
        "/changed" => {
            let changed = NodeId(first as u32);
            known.things.void(cx, Some(changed));
            if changed == SONG {
                companion.events.push_back(Event::TracksChanged);
            }
            companion.events.push_back(if changed == SELECTION {
                Event::SelectionChanged
            } else {
                Event::StructureChanged
            });
        }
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
        "/done" => {
            while let Some((seq, ask)) = companion
                .session
                .next_unanswered(seq, int(message.arg(1)) != 0)
            {
                end(companion, cx, seq, ask, Ending::Unanswered);
            }
            companion.session.note_handled(cx, seq);
        }
        "/device" | "/part" => match session.asked(seq) {
            Some(Ask::Describe(id)) if message.address == "/device" => {
                known.things.note_title(id, message)
            }
            Some(Ask::Texts | Ask::Borrowed) => {
                if let Some(sweep) = &mut known.sweep {
                    sweep.note_part(seq, message);
                }
            }
            Some(Ask::WholeDevice(id, detail)) => {
                known.whole_devices.note_part(id, detail, message)
            }
            Some(ask) => known.things.note_part(seq, ask, message),
            None => {}
        },
        "/value" | "/end" | "/failed" => match (session.close(seq), message.address) {
            (Some(Ask::Get(id)), "/value") => {
                known.values.note_answer(cx, session, seq, id, message)
            }
            (Some(ask), "/failed") => end(
                companion,
                cx,
                seq,
                ask,
                Ending::Failed(Reason::of(message.arg(1))),
            ),
            (Some(ask), _) => end(
                companion,
                cx,
                seq,
                ask,
                Ending::Done(int(message.arg(1)) as usize),
            ),
            (None, _) => {}
        },
        _ => {}
    }
}

/// The first argument, fit for one line of a log.
fn text(message: &Message) -> String {
    let text = message.arg(0).and_then(Arg::text).unwrap_or_default();
    let letters = text.chars().filter(|letter| !letter.is_control());
    letters.take(500).collect()
}

fn pulse(message: &Message) -> Option<Pulse> {
    let number = |at| {
        message
            .arg(at)?
            .number()
            .filter(|number| (1.0..1e4).contains(number))
    };
    Some(Pulse {
        tempo: number(0)?,
        bar: 4.0 * number(1)? / number(2)?,
    })
}

fn end(companion: &mut Companion, cx: &mut Context, seq: u64, ask: Ask, ending: Ending) {
    let known = &mut companion.known;
    let reason = ending.reason();
    match ask {
        Ask::List(children) => {
            known
                .things
                .end_list(cx, companion.session.id(), seq, children, ending)
        }
        Ask::Selected(selection) => known.things.end_selected(cx, seq, selection, ending),
        Ask::Describe(id) => {
            known.things.end_device(cx, seq, id, ending);
            for id in known.follows.ids_on(id) {
                if let Some(address) = known.things.address(id) {
                    known.follows.follow((id, address));
                }
            }
        }
        Ask::WholeDevice(id, detail) => known.whole_devices.note_end(cx, id, detail),
        Ask::Texts | Ask::Borrowed => {
            if let Some(sweep) = &mut known.sweep {
                sweep.note_end(cx, &mut companion.session, seq, ending);
            }
        }
        Ask::Set(id) | Ask::Get(id) => known.values.note_end(cx, seq, id, reason),
        Ask::Listen(id) => {
            known.follows.note_end(id, reason.is_some());
            companion
                .events
                .extend((reason == Some(Reason::Absent)).then(|| Event::Value(property_of(id))));
        }
        Ask::Nothing => {}
    }
    if matches!(reason, Some(Reason::Gone | Reason::Range)) {
        companion.void_all(cx);
    }
}
