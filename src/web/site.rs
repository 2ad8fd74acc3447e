//! What the requests on both ports share.

use std::sync::Arc;

use super::link::{Link, lan_addresses};
use super::outline::Outline;
use super::status::Status;
use super::token::Token;
use crate::client::Lines;
use crate::net::Handle;

pub struct Site {
    pub proxy: Handle,
    pub lines: Arc<Lines>,
    pub outline: Outline,
    pub status: Status,
    pub token: Option<Token>,
    pub host_name: Option<String>,
}

impl Site {
    pub fn new(proxy: Handle, token: Option<Token>, host_name: Option<String>) -> Self {
        let lines = Arc::new(Lines::new(proxy.clone()));
        Self {
            outline: Outline::new(lines.clone()),
            lines,
            status: Status::new(proxy.clone()),
            proxy,
            token,
            host_name,
        }
    }

    pub fn links(&self, port: u16) -> Vec<Link> {
        let Some(token) = &self.token else {
            return Vec::new();
        };
        let link = |host| Link::new(host, port, &token.text());
        lan_addresses().into_iter().map(link).collect()
    }
}
