//! Finds an `allow` that does not do what its writer is likely to think.

use std::net::Ipv4Addr;
use std::path::Path;

use super::allow::Allow;
use super::tables::Listen;
use super::{Config, FILE_NAME};
use crate::source::Diagnostic;

pub fn gaps_in_allow(config: &Config) -> Vec<Diagnostic> {
    let path = config.path.as_deref().unwrap_or(Path::new(FILE_NAME));
    let gaps = [unguarded_listeners(config), locked_out_commands(config)];
    let warning = |(cause, help)| {
        Diagnostic::about(path, cause)
            .with_help(help)
            .into_warning()
    };
    gaps.into_iter().flatten().map(warning).collect()
}

/// Guarding some of the open listeners keeps nobody out, since a stranger can use the others.
fn unguarded_listeners(config: &Config) -> Option<(String, &'static str)> {
    let is_guarded = |listen: &Listen| listen.allow != Allow::LocalNetwork;
    // Naming other devices on a loopback listener makes sense only with `--lan`, which opens all.
    let is_meant_for_lan = config.listen.iter().any(|listen| {
        !listen.is_open() && is_guarded(listen) && listen.allow.other_devices().is_some()
    });
    let listeners = config.listen.iter();
    let open = listeners.filter(|listen| listen.is_open() || is_meant_for_lan);
    let (guarded, unguarded): (Vec<_>, Vec<_>) = open.partition(|listen| is_guarded(listen));
    if guarded.is_empty() || unguarded.is_empty() {
        return None;
    }
    let ports = unguarded.iter().map(|listen| listen.address.port());
    let ports = Vec::from_iter(ports.map(|port| format!("port {port}"))).join(" and ");
    let when = match unguarded.iter().all(|listen| listen.is_open()) {
        true => "",
        false => "with --lan, ",
    };
    Some((
        format!(
            "only some listeners have an `allow`, so {when}every device on the local network can still play your set through {ports}"
        ),
        "write `allow` at the top of the file, above the first table, where it holds for every listener and for OSCQuery",
    ))
}

/// Commands such as `unitosc list` are senders like any other.
fn locked_out_commands(config: &Config) -> Option<(String, &'static str)> {
    let this_computer = Ipv4Addr::LOCALHOST.into();
    let mut listeners = config.listen.iter();
    if config.allows(this_computer) || listeners.any(|listen| listen.allows(this_computer)) {
        return None;
    }
    Some((
        "`allow` leaves out this computer, so commands such as `unitosc list` cannot reach the proxy".into(),
        "add \"127.0.0.1\" to it",
    ))
}
