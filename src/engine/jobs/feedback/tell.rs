//! Sends a watch's value to its client, in the form that the client asked for.

use crate::context::{Context, Outcome, WatchId, hash};
use crate::engine::parts::clients::Clients;
use crate::engine::parts::song::Found;
use crate::engine::parts::watches::{Sink, WatchSource, Watches, value_key};
use crate::engine::values::{Displayed, Format};
use crate::osc::{self, Message};
use crate::protocol::{Command, Subject, encode_value};
use crate::units::{Scale, Unit};

/// A value for a watch.
pub struct News<'a> {
    pub displayed: &'a Displayed,
    /// How many words of the watch's command are names.
    pub names: usize,
    /// The value is only what the watch's own control has just set, so it is not sent back to it.
    pub is_echo: bool,
}

/// What is shown for a name, or for a place in a bank that has nothing in it.
pub fn without_value(command: &Command, found: &Found, names: usize) -> Displayed {
    match found {
        Found::Name(name) => Displayed::name(*name),
        _ => blank(command.subject, command.scale_after(names)),
    }
}

pub fn blank(subject: Subject, scale: Scale) -> Displayed {
    Displayed::vacant(
        subject,
        Format {
            scale,
            is_as_set: true,
            tempo: None,
        },
    )
}

/// Sends a value, unless the client has it already. Gives the key of what was sent, by which the
/// value can be known if the client sends it back.
pub fn tell(
    cx: &mut Context,
    watches: &mut Watches,
    clients: &mut Clients,
    id: WatchId,
    news: News,
) -> Option<u64> {
    let News {
        displayed,
        names,
        is_echo,
    } = news;
    let watch = watches.get(id)?;
    let WatchSource::Command(stored) = watch.source() else {
        return None;
    };
    let (key, sink) = (watch.key(), watch.sink());
    let command = stored.command();
    let wants_text = command.scale_after(names).unit == Unit::Text;
    let bare = displayed.bare(wants_text);
    let mut message = Vec::new();
    match sink {
        Sink::Listen => encode_value(
            &mut message,
            command.subject,
            &command.words[..names],
            &displayed.args(),
        ),
        Sink::Address => {
            let asked = Message::parse(command.bytes).ok()?;
            osc::encode_into(&mut message, asked.address, &[bare]);
        }
        Sink::Rule => {}
    }
    drop(command);
    let content = hash((displayed.text(), bare.number().map(f64::to_bits)));
    if !watches.is_news(cx.now(), id, content, is_echo) {
        return None;
    }
    let mut shown = value_key([bare]);
    if sink == Sink::Rule {
        watches.feed_control(key, bare, &mut message)?;
        shown = value_key(Message::parse(&message).ok()?.args());
    }
    if sink != Sink::Listen {
        watches.note_shown(cx.now(), id, shown);
    }
    clients.send(cx, key.peer, &message, Outcome::Reply);
    Some(shown)
}
