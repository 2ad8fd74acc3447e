//! What a command's words turned out to name.

use std::sync::Arc;

use crate::context::{NodeId, ParameterId, Ticket};
use crate::engine::request::Meaning;
use crate::live::{Device, Parameter, ShownText};
use crate::protocol::ClientError;

#[derive(Clone, Debug)]
pub enum Found {
    Tracks,
    /// Those of a track or a chain.
    Devices(NodeId),
    Device(Arc<Device>),
    Parameter(Parameter),
    Name(ShownText),
    /// A place in a bank or in the selection has nothing in it now.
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
    /// How many of the command's words the names took, in all and before the parameter's.
    pub names: usize,
    pub names_of_device: usize,
    /// How many parameters the device has, if the last word went by a bank of them.
    pub banked: Option<usize>,
}

impl Resolved {
    /// `None` unless it is a parameter or a device.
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
