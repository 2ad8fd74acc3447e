//! The values that travel together through every step of a command.

use crate::context::{Context, ParameterId};
use crate::engine::request::Request;
use crate::live::Parameter;
use crate::protocol::Command;

/// One attempt at a command.
pub struct Attempt<'a> {
    pub cx: Context<'a>,
    /// Who asked and when, with what earlier attempts have found out.
    pub request: &'a mut Request,
    pub command: &'a Command<'a>,
}

impl<'a> Attempt<'a> {
    pub fn new(cx: &'a mut Context, request: &'a mut Request, command: &'a Command<'a>) -> Self {
        Self {
            cx: cx.lend(),
            request,
            command,
        }
    }

    /// The same attempt, with the words read in another way.
    pub fn with_command<'b>(&'b mut self, command: &'b Command<'b>) -> Attempt<'b> {
        Attempt::new(&mut self.cx, self.request, command)
    }
}

/// The parameter that a command has been found to name.
#[derive(Clone, Copy)]
pub struct Named<'a> {
    pub parameter: &'a Parameter,
    /// How many of the command's words the names took. The rest are the value and its unit.
    pub names: usize,
}

impl Named<'_> {
    pub fn id(&self) -> ParameterId {
        self.parameter.id()
    }
}
