//! What AbletonOSC keeps between two messages: its listeners, and the replies that it has sent.

use rosc::{OscMessage, OscPacket};

use super::arguments::Exception;
use super::listeners::Listeners;
use super::packet::MOST_DATAGRAMS;
use super::{ParameterListeners, Quirks};

#[derive(Default)]
pub struct AbletonOsc {
    pub listeners: Listeners,
    pub replies: Vec<Vec<u8>>,
    /// A reload failed half way, and no address is known until a set is loaded.
    is_broken: bool,
}

impl AbletonOsc {
    /// What loading a set does to it.
    pub fn start_afresh(&mut self) {
        self.listeners = Listeners::default();
        self.is_broken = false;
    }

    pub fn reload(&mut self, quirks: Quirks) -> Result<(), Exception> {
        // The addresses are cleared first, and come back only if all else goes well.
        self.is_broken = true;
        self.listeners.clear_for_reload()?;
        self.is_broken = false;
        self.announce(quirks);
        Ok(())
    }

    pub fn announce(&mut self, quirks: Quirks) {
        self.push("/live/startup".into(), quirks);
        self.push("/live/application/get/average_process_usage".into(), quirks);
    }

    pub fn knows(&self, address: &str, quirks: Quirks) -> bool {
        let lacks_listeners = quirks.parameter_listeners == ParameterListeners::Unknown;
        let is_too_new = (!quirks.has_value_string && address.ends_with("/value_string"))
            || (!quirks.has_scenes
                && (address.contains("/scene/") || address.contains("/scenes/")))
            || (lacks_listeners && address.ends_with("_listen/parameter/value"));
        !self.is_broken && !is_too_new
    }

    /// Sends a message that is no reply. One that is too long is lost without an error.
    pub fn push(&mut self, message: OscMessage, quirks: Quirks) {
        let _ = self.send(message, quirks);
    }

    pub fn send(&mut self, message: OscMessage, quirks: Quirks) -> Result<(), Exception> {
        let datagram = rosc::encoder::encode(&OscPacket::Message(message));
        let datagram = datagram.or(Err(Exception::WrongType))?;
        if datagram.len() > quirks.longest_reply {
            return Err(Exception::ReplyTooLong);
        }
        if self.replies.len() < MOST_DATAGRAMS {
            self.replies.push(datagram);
        }
        Ok(())
    }
}
