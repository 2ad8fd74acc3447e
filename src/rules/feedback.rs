//! How a rule runs backwards.

use super::MAX_ARGS;
use super::layout::Layout;
use super::value::Value;
use crate::osc::Message;

/// What a rule needs in order to run backwards.
#[derive(Debug)]
pub struct Feedback {
    pub links: Vec<Link>,
    /// Bit `n` says that incoming argument `n` tells which control is meant.
    pub identifying: u64,
    pub layout: Layout,
    /// The rule sends a `get`, and its values follow the arguments that tell which control is meant.
    pub is_display: bool,
}

/// Ties an incoming argument to the outgoing one that carries its value.
#[derive(Debug)]
pub struct Link {
    pub incoming: usize,
    pub send: usize,
    pub outgoing: usize,
    pub value: Value,
}

impl Feedback {
    pub fn identifies(&self, index: usize) -> bool {
        self.identifying >> index & 1 == 1
    }

    /// A number for the control that sends this message. It is FNV-1a, which has no seed and so
    /// gives the same number after a reload.
    pub fn identify(&self, message: &Message) -> u64 {
        let mix = |hash: u64, bytes: &[u8]| {
            let bytes = bytes.iter().chain(&[0xff]);
            bytes.fold(hash, |hash, &byte| {
                (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
            })
        };
        let args = message.args().take(MAX_ARGS).enumerate();
        let start = mix(0xcbf2_9ce4_8422_2325, message.address.as_bytes());
        args.filter(|&(index, _)| self.identifies(index))
            .fold(start, |hash, (_, arg)| match arg.number() {
                Some(number) => mix(hash, &(number + 0.0).to_be_bytes()),
                None => mix(hash, arg.text().unwrap_or_default().as_bytes()),
            })
    }
}
