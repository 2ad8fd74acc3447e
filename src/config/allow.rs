//! Which senders a listener lets in.

use std::net::IpAddr;

use ipnet::IpNet;

#[derive(Clone, Debug, PartialEq)]
pub enum Allow {
    /// The file has no `allow` for this listener, so it takes loopback, private and link-local
    /// senders.
    LocalNetwork,
    /// The `allow` at the top of the file.
    Inherited(Vec<IpNet>),
    /// The `allow` in the listener's own table.
    Own(Vec<IpNet>),
}

pub(super) fn is_listed(networks: &[IpNet], sender: IpAddr) -> bool {
    let sender = sender.to_canonical();
    networks.iter().any(|network| network.contains(&sender))
}

fn is_on_local_network(sender: IpAddr) -> bool {
    match sender.to_canonical() {
        IpAddr::V4(ip) => ip.is_loopback() || ip.is_private() || ip.is_link_local(),
        IpAddr::V6(ip) => ip.is_loopback() || ip.is_unique_local() || ip.is_unicast_link_local(),
    }
}

impl Allow {
    /// For a listener with no `allow` of its own, in a file that has `at_top`.
    pub fn inheriting(at_top: Option<&[IpNet]>) -> Self {
        at_top.map_or(Self::LocalNetwork, |networks| {
            Self::Inherited(networks.to_vec())
        })
    }

    pub fn lets_in(&self, sender: IpAddr) -> bool {
        match self {
            Self::LocalNetwork => is_on_local_network(sender),
            Self::Inherited(networks) | Self::Own(networks) => is_listed(networks, sender),
        }
    }

    /// The same for a device that shows the pages' token. The `allow` at the top of the file guards
    /// what has no token, so it never locks out a phone, whose address changes from venue to venue.
    pub fn lets_in_with_token(&self, sender: IpAddr) -> bool {
        self.lets_in(sender) || matches!(self, Self::Inherited(_)) && is_on_local_network(sender)
    }

    /// The other devices that it lets in, in words. `None` if it lets in only this computer.
    pub fn other_devices(&self) -> Option<String> {
        let (Self::Inherited(networks) | Self::Own(networks)) = self else {
            return Some("every device on the local network".into());
        };
        let as_written = |network: &IpNet| match network.prefix_len() == network.max_prefix_len() {
            true => network.addr().to_string(),
            false => network.to_string(),
        };
        let is_other = |network: &&IpNet| {
            !(network.network().is_loopback() && network.broadcast().is_loopback())
        };
        let others = Vec::from_iter(networks.iter().filter(is_other).map(as_written));
        (!others.is_empty()).then(|| others.join(", "))
    }
}
