//! `pickup = true`, which only a `/unit` set can keep.

use super::send::Written;
use crate::protocol::{Action, Address};
use crate::rules::rule::Argument;
use crate::rules::setter::HOLE;
use crate::rules::template::Template;
use crate::rules::value::{Constant, Origin, Value};
use crate::source::Diagnostic;

/// AbletonOSC's faders, and the same by way of the proxy.
const FADERS: [(&str, &str); 4] = [
    ("/live/track/set/volume", "/unit/track/set/volume"),
    ("/live/track/set/panning", "/unit/track/set/panning"),
    ("/live/track/set/send", "/unit/track/set/send"),
    ("/live/device/set/parameter/value", "/unit/device/set"),
];

/// Turns a rule's sets of AbletonOSC's faders into `/unit` sets of the same raw values.
pub fn prepare(sends: &mut [Written], matched: &str) -> Result<(), Diagnostic> {
    for Written { send, address, .. } in sends {
        let outline = send
            .address
            .as_ref()
            .map_or(matched.into(), |address| address.outline(HOLE));
        let own = FADERS
            .iter()
            .find(|(live, _)| *live == outline)
            .and_then(|(_, own)| Template::parse(own, &[]).ok());
        let is_set = matches!(
            Address::parse(&outline),
            Some(Address::Verb(Action::Set, _) | Address::Path(_))
        ) || outline.starts_with("/unit/") && outline.contains(HOLE);
        if send.target.is_some() || own.is_none() && !is_set {
            let help =
                "it works where a rule sets a volume, a pan, a send, a parameter or the tempo";
            return Err(address
                .error("`pickup` cannot hold this message back")
                .with_help(help));
        }
        if own.is_some() {
            send.address = own;
            let raw = Origin::Constant(Constant::Text("raw".into()));
            send.args.push(Argument::Value(Value::plain(raw)));
        }
    }
    Ok(())
}
