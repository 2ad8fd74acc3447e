//! The link that opens the play page on another device, and its QR code.

use std::net::{IpAddr, Ipv4Addr};

use qrcode::{Color, EcLevel, QrCode};

use crate::config::own_addresses;

/// A camera needs this much white around the code.
const MARGIN: usize = 4;

pub struct Link {
    pub url: String,
}

/// The likeliest to be the Wi-Fi comes first: VPNs and virtual machines favour the other ranges.
pub fn lan_addresses() -> Vec<Ipv4Addr> {
    let mut addresses = Vec::from_iter(own_addresses().into_iter().filter_map(|ip| match ip {
        IpAddr::V4(ip) if !ip.is_loopback() => Some(ip),
        _ => None,
    }));
    addresses.sort_by_key(|ip| (!ip.is_private(), !matches!(ip.octets(), [192, 168, ..])));
    addresses
}

impl Link {
    pub(super) fn new(host: Ipv4Addr, port: u16, token: &str) -> Self {
        let url = format!("http://{host}:{port}/play?token={token}");
        Self { url }
    }

    /// The rows of the code, with its margin. True is dark.
    pub fn qr_code(&self) -> Vec<Vec<bool>> {
        // Only a text of thousands of letters has no code.
        let Ok(code) = QrCode::with_error_correction_level(&self.url, EcLevel::L) else {
            return Vec::new();
        };
        let inside = |at: usize| at.checked_sub(MARGIN).filter(|&at| at < code.width());
        let is_dark = |x, y| {
            inside(x)
                .zip(inside(y))
                .is_some_and(|at| code[at] == Color::Dark)
        };
        let side = 0..code.width() + 2 * MARGIN;
        side.clone()
            .map(|y| side.clone().map(|x| is_dark(x, y)).collect())
            .collect()
    }
}
