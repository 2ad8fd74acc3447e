//! `get` and `list`.

use std::time::Duration;

use crate::context::{AWAITS_TURN, Blocked, Context, Outcome};
use crate::engine::jobs::attempt::{Attempt, Named};
use crate::engine::parts::Movers;
use crate::engine::parts::calibration::Calibrator;
use crate::engine::parts::clients::Clients;
use crate::engine::parts::song::{Found, Song};
use crate::engine::values::{self, Displayed, Format};
use crate::live::{Detail, Live, Parameter, Reading, Recency};
use crate::profile::Calibration;
use crate::protocol::{Reply, encode_value};
use crate::units::{Scale, Unit};

/// Waits for the sets before the request to land, then reads the value in the unit that it asks
/// for.
pub fn read_in_order(
    attempt: &mut Attempt,
    live: &mut Live,
    movers: &mut Movers,
    named: Named,
) -> Result<Displayed, Blocked> {
    let Attempt {
        cx,
        request,
        command,
    } = attempt;
    let Movers {
        calibrator, writer, ..
    } = movers;
    let id = named.id();
    let scale = command.scale_after(named.names);
    let profile = named
        .parameter
        .of_device()
        .and_then(|parameter| calibrator.mode(parameter));
    // Some plug-ins show the text of a write late, and a set in raw or norm does not wait for that.
    let text_delay = 2 * Duration::from_millis(profile.map_or(0, |profile| profile.lag_ms.into()));
    let recency = match (writer.pending(id), writer.last_write(id)) {
        (Some(write), _) if write.request().ticket < request.ticket => {
            return Err(writer.hurry(cx, id));
        }
        (None, Some(last)) if cx.now() < last.at + text_delay => {
            cx.retry_at(last.at + text_delay);
            return Err(AWAITS_TURN);
        }
        // It has waited for the text, so a reading from the time of its arrival would be too old.
        (None, Some(last)) if !text_delay.is_zero() && request.arrived < last.at + text_delay => {
            Recency::Lately
        }
        (None, Some(last)) => Recency::After(request.mark.max(last.mark)),
        // If a later request keeps moving it, there is no last write to wait for.
        _ => Recency::After(request.mark),
    };
    let reading = match live.read(cx, id, recency, Detail::Both) {
        // An old AbletonOSC gives no texts, which these two units can do without.
        Err(Blocked::Refused(_)) if matches!(scale.unit, Unit::Raw | Unit::Norm) => {
            live.read(cx, id, recency, Detail::Raw)?
        }
        read => read?,
    };
    let is_as_set = command.in_address.is_some();
    display(
        cx,
        live,
        calibrator,
        named.parameter,
        reading,
        scale,
        is_as_set,
    )
}

/// Turns a reading into what a client asked for. With `is_as_set`, the number is one that could be
/// sent back in a set.
pub fn display(
    cx: &mut Context,
    live: &mut Live,
    calibrator: &mut Calibrator,
    parameter: &Parameter,
    reading: Reading,
    scale: Scale,
    is_as_set: bool,
) -> Result<Displayed, Blocked> {
    let tempo = (scale.unit == Unit::Bars)
        .then(|| live.active().tempo(cx))
        .transpose()?;
    let calibration = parameter
        .of_device()
        .and_then(|parameter| calibrator.profile_showing(parameter, &reading));
    let curve = calibration.as_deref().map(Calibration::curve);
    let format = Format {
        scale,
        is_as_set,
        tempo,
    };
    Ok(values::display(parameter, curve, reading, format)?)
}

/// Sends the reply to a `get`, which begins with the command's own names.
pub fn answer(attempt: &mut Attempt, clients: &mut Clients, names: usize, displayed: &Displayed) {
    let Attempt {
        cx,
        request,
        command,
    } = attempt;
    let mut reply = Vec::new();
    encode_value(
        &mut reply,
        command.subject,
        &command.words[..names],
        &displayed.args(),
    );
    clients.send(cx, request.origin.peer, &reply, Outcome::Reply);
}

pub fn list(
    attempt: &mut Attempt,
    live: &mut Live,
    song: &mut Song,
    clients: &mut Clients,
    found: &Found,
) -> Result<(), Blocked> {
    let Attempt {
        cx,
        request,
        command,
    } = attempt;
    for (place, name) in &song.rows(cx, live, found)? {
        let row = Reply::Listed {
            names: &command.words,
            place,
            name,
        };
        clients.reply(cx, request.origin.peer, row);
    }
    Ok(())
}
