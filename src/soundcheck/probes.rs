//! Asks the proxy what messages would come to, and what is in the set.

use std::collections::HashMap;

use crate::client::{AskError, Client, Entry, request};
use crate::protocol::{Finding, Place};

const MAX_REMEMBERED: usize = 50_000;

/// Remembers its answers, since many rules ask the same.
pub struct Probes<'a> {
    client: &'a mut Client,
    findings: HashMap<Vec<u8>, Vec<Finding>>,
    lists: HashMap<Vec<Place>, Vec<Entry>>,
}

impl<'a> Probes<'a> {
    /// Fails if Live is silent, even if there is nothing to check.
    pub fn new(client: &'a mut Client) -> Result<Self, AskError> {
        let mut probes = Self {
            client,
            findings: HashMap::new(),
            lists: HashMap::new(),
        };
        probes.list(&[Vec::new()])?;
        Ok(probes)
    }

    pub fn check(&mut self, messages: &[Vec<u8>]) -> Result<Vec<Vec<Finding>>, AskError> {
        if self.findings.len() > MAX_REMEMBERED {
            self.findings.clear();
        }
        let mut new = messages.to_vec();
        new.retain(|message| !self.findings.contains_key(message));
        new.sort_unstable();
        new.dedup();
        let answers = self.client.check_all(&new)?;
        self.findings.extend(new.into_iter().zip(answers));
        let known = |message| self.findings.get(message).cloned().unwrap_or_default();
        Ok(messages.iter().map(known).collect())
    }

    /// What `request::list` gives for each owner. One that is not in the set has an empty list.
    pub fn list(&mut self, owners: &[Vec<Place>]) -> Result<Vec<Vec<Entry>>, AskError> {
        let mut new = Vec::new();
        for owner in owners {
            if !self.lists.contains_key(owner) {
                self.lists.insert(owner.clone(), Vec::new());
                new.push(owner.clone());
            }
        }
        let questions = Vec::from_iter(new.iter().map(|owner| request::list(owner).message));
        let mut answers = self.check(&questions)?.into_iter();
        // The tracks are asked for in any case, so that a silent Live is an error.
        new.retain(|owner| {
            answers.next().is_some_and(|findings| findings.is_empty()) || owner.is_empty()
        });
        let lists = self
            .client
            .ask_all(new.iter().map(|owner| request::list(owner)))?;
        self.lists.extend(new.into_iter().zip(lists));
        let known = |owner| self.lists.get(owner).cloned().unwrap_or_default();
        Ok(owners.iter().map(known).collect())
    }
}
