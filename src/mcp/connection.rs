//! Finds the running proxy for each call, or starts one.
//!
//! A host keeps this program open for hours, and a proxy holds Live's reply port. So a proxy that
//! was started here stops as soon as no `Line` needs it, and `unitosc run` can start between calls.

use std::error::Error;
use std::rc::{Rc, Weak};

use crate::client::Client;
use crate::config::{Config, Listen};
use crate::net::Proxy;

const MAX_IDLE: usize = 4;

/// One client of the proxy. It keeps the proxy running, if that was started here.
pub struct Line {
    pub client: Client,
    own_proxy: Option<Rc<Proxy>>,
}

impl Line {
    pub fn holds_own_proxy(&self) -> bool {
        self.own_proxy.is_some()
    }
}

pub struct Connection {
    config: Config,
    /// Earlier calls' clients of the running proxy. They are used again, since the proxy has room for
    /// only so many clients, and would forget a quiet controller to make more.
    idle: Vec<Client>,
    own_proxy: Weak<Proxy>,
}

type Connect = fn(&Config) -> Result<Client, Box<dyn Error>>;

impl Connection {
    pub fn new(config: Config) -> Self {
        Self {
            config,
            idle: Vec::new(),
            own_proxy: Weak::new(),
        }
    }

    pub fn open(&mut self) -> Result<Line, Box<dyn Error>> {
        self.open_with(Client::connect_or_start)
    }

    /// For a call that must not write to Live.
    pub fn open_to_read(&mut self) -> Result<Line, Box<dyn Error>> {
        self.open_with(Client::connect_to_read)
    }

    fn open_with(&mut self, connect: Connect) -> Result<Line, Box<dyn Error>> {
        if let Some(proxy) = self.own_proxy.upgrade() {
            return Ok(Line {
                client: Client::inside(&proxy)?,
                own_proxy: Some(proxy),
            });
        }
        let answers = |mut client: Client| client.ping().is_ok().then_some(client);
        let mut client = match self.idle.pop().and_then(answers) {
            Some(client) => client,
            None => {
                self.idle.clear();
                // A proxy that is just starting or stopping holds the port, and does not answer.
                connect(&self.config).or_else(|_| connect(&self.config))?
            }
        };
        let own_proxy = client.own_proxy.take().map(Rc::new);
        self.own_proxy = own_proxy.as_ref().map_or(Weak::new(), Rc::downgrade);
        Ok(Line { client, own_proxy })
    }

    /// Whether a line can be kept between calls. If all listeners have a fixed reply port, the line
    /// holds that port, which the next call or a controller needs.
    pub fn can_keep(&self, line: &Line) -> bool {
        line.holds_own_proxy() || self.config.listen.iter().any(Listen::answers_any_port)
    }

    /// Takes back a line on which no request is waiting.
    pub fn give_back(&mut self, line: Line) {
        if self.can_keep(&line) && !line.holds_own_proxy() && self.idle.len() < MAX_IDLE {
            self.idle.push(line.client);
        }
    }
}
