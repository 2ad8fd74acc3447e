//! What a command's words turned out to name.

use std::sync::Arc;

use crate::context::{NodeId, ParameterId, Ticket};
use crate::engine::request::Meaning;
use crate::live::{Device, Parameter, ShownText};
use crate::protocol::ClientError;

#[derive(Clone, Debug)]
pub enum Found {
    Tracks,
    /// The list of the devices of this track or chain.
    Devices(NodeId),
    Device(Arc<Device>),
    Parameter(Parameter),
    /// The command asks for the name of something, and this is that name.
    Name(ShownText),
    /// The words name a place in a bank, or the selection, which is empty at present. The error
    /// says why.
    Nothing(Box<ClientError>),
}

impl Found {
    pub fn parameter_id(&self) -> Option<ParameterId> {
        match self {
            Self::Parameter(parameter) => Some(parameter.id()),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Resolved {
    pub found: Found,
    /// How many of the command's words were names. The value or the unit follows them.
    pub names: usize,
    /// How many of those words named the track and the device.
    pub names_of_device: usize,
    /// If the parameter was named by its place in a bank, how many parameters its device has.
    pub banked: Option<usize>,
}

impl Resolved {
    /// What a request keeps of this for its next attempt. `None` unless a parameter or a device was
    /// found.
    pub fn meant(&self, is_sure: bool) -> Option<Meaning> {
        let id = match &self.found {
            Found::Device(device) => device.parameter_id(0),
            found => found.parameter_id()?,
        };
        Some(Meaning {
            id,
            is_whole_device: matches!(self.found, Found::Device(_)),
            names: self.names as u8,
            names_of_device: self.names_of_device as u8,
            is_sure,
            newest_set: Ticket(0),
        })
    }
}
