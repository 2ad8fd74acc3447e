//! What the requests on both ports share.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::line::Lines;
use super::link::{Link, lan_addresses};
use super::outline::Outline;
use super::status::Status;
use super::token::Token;
use crate::net::Handle;

pub struct Site {
    pub proxy: Handle,
    pub lines: Lines,
    pub outline: Outline,
    pub status: Status,
    pub token: Option<Token>,
    pub host_name: Option<String>,
}

impl Site {
    pub fn new(proxy: Handle, token: Option<Token>, host_name: Option<String>) -> Self {
        Self {
            lines: Lines::new(proxy.clone()),
            outline: Outline::default(),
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

/// Nothing here is left half changed by a panic, so a poisoned lock is still good.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
