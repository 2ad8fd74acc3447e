//! Which of the proxy's OSC listeners an OSCQuery client is sent to.

use crate::config::{Listen, Transport};
use crate::web::gate::Caller;
use crate::web::refusal::Refusal;
use crate::web::site::Site;

/// The listener that this caller is to send OSC to. A caller that none lets in gets no tree either.
pub fn listener_for(site: &Site, caller: &Caller) -> Result<Listen, Refusal> {
    let config = site.proxy.config();
    let host = caller.peer.ip();
    if !config.allows(host) {
        return Err(Refusal::forbidden(format!(
            "{host} is not let in; add it to `allow` at the top of proxy.toml"
        )));
    }
    // The handle knows the ports, and the configuration has `allow` as it is now.
    let listeners = site.proxy.listeners.iter().zip(&config.listen);
    let open = listeners
        .filter(|(_, now)| now.allows(host))
        .map(|(bound, _)| bound);
    let reachable = open.filter(|bound| caller.is_this_computer() || bound.is_open());
    let best = reachable.min_by_key(|bound| bound.transport != Transport::Udp);
    best.cloned().ok_or_else(|| {
        Refusal::forbidden(format!(
            "no [[listen]] lets {host} in; start with --lan, or add it to `allow` there"
        ))
    })
}
