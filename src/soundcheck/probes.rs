//! Asks the proxy what messages would come to, and what is in the set.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use crate::client::{ANSWER_WAIT, AskError, Client};
use crate::listing::{self, Row};
use crate::osc::{Arg, Message};
use crate::protocol::{Check, Finding, Place};

/// So many checks wait in the proxy at once, which leaves Live's tick room for a show.
const AT_ONCE: usize = 24;
/// Longer than the proxy lets a request wait for its turn.
const LONGEST_WAIT: Duration = Duration::from_secs(70);
const MAX_REMEMBERED: usize = 50_000;

/// The findings of `/unit/check` for each of these messages.
pub fn ask(client: &mut Client, messages: &[Vec<u8>]) -> Result<Vec<Vec<Finding>>, AskError> {
    let mut all = Vec::new();
    for batch in messages.chunks(AT_ONCE) {
        // Late replies to a check that was given up must not be taken for these.
        let first = fastrand::i32(0..i32::MAX / 2);
        for (number, message) in (first..).zip(batch) {
            let check = Check {
                number,
                message: message.clone(),
                may_sweep: false,
            };
            client.send_packet(&check.encode())?;
        }
        all.extend(gather(client, first, batch.len())?);
    }
    Ok(all)
}

fn gather(client: &mut Client, first: i32, count: usize) -> Result<Vec<Vec<Finding>>, AskError> {
    let mut findings = vec![Vec::new(); count];
    let mut open = count;
    let position = |number: i32| {
        usize::try_from(number.checked_sub(first)?)
            .ok()
            .filter(|&at| at < count)
    };
    let deadline = Instant::now() + LONGEST_WAIT;
    let mut is_pinged = false;
    while open > 0 {
        // A large snapshot takes a while, so silence counts only if a ping gets no answer either.
        let Some(bytes) = client.receive(deadline.min(Instant::now() + ANSWER_WAIT))? else {
            if std::mem::replace(&mut is_pinged, true) {
                return Err(AskError::Silent);
            }
            client.send("/unit/ping", &[])?;
            continue;
        };
        is_pinged = false;
        let Ok(reply) = Message::parse(&bytes) else {
            continue;
        };
        match (reply.address, &Vec::from_iter(reply.args())[..]) {
            (Finding::ADDRESS, _) => {
                let (number, finding) = Finding::parse(&reply).ok_or(AskError::Silent)?;
                if let Some(at) = position(number) {
                    findings[at].push(finding);
                }
            }
            (Check::DONE, &[Arg::Int(number), Arg::Int(sent)]) => match position(number) {
                // A finding that was lost must not pass for a clean result.
                Some(at) if findings[at].len() != sent as usize => return Err(AskError::Silent),
                Some(_) => open -= 1,
                None => {}
            },
            ("/unit/error", &[_, Arg::Str(code), Arg::Str(message)]) => {
                let message = match message.contains("no such address") {
                    true => "the running unitosc is older than this one; restart it",
                    false => message,
                };
                let code = code.into();
                let message = message.into();
                return Err(AskError::Refused { code, message });
            }
            _ => {}
        }
    }
    Ok(findings)
}

/// Remembers its answers, since many rules ask the same.
pub struct Probes<'a> {
    client: &'a mut Client,
    findings: HashMap<Vec<u8>, Vec<Finding>>,
    rows: HashMap<Vec<Place>, Vec<Row>>,
}

impl<'a> Probes<'a> {
    /// Fails if Live is silent, even if there is nothing to check.
    pub fn new(client: &'a mut Client) -> Result<Self, AskError> {
        let mut probes = Self {
            client,
            findings: HashMap::new(),
            rows: HashMap::new(),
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
        let answers = ask(self.client, &new)?;
        self.findings.extend(new.into_iter().zip(answers));
        let known = |message| self.findings.get(message).cloned().unwrap_or_default();
        Ok(messages.iter().map(known).collect())
    }

    /// As `Client::list_all`, but what is not there has no rows.
    pub fn list(&mut self, owners: &[Vec<Place>]) -> Result<Vec<Vec<Row>>, AskError> {
        let mut new = Vec::new();
        for owner in owners {
            if !self.rows.contains_key(owner) {
                self.rows.insert(owner.clone(), Vec::new());
                new.push(owner.clone());
            }
        }
        let questions = Vec::from_iter(new.iter().map(|owner| listing::question(owner)));
        let mut answers = self.check(&questions)?.into_iter();
        // The tracks are asked for in any case, so that a silent Live is an error.
        new.retain(|owner| {
            answers.next().is_some_and(|findings| findings.is_empty()) || owner.is_empty()
        });
        let lists = self.client.list_all(&new)?;
        self.rows.extend(new.into_iter().zip(lists));
        let known = |owner| self.rows.get(owner).cloned().unwrap_or_default();
        Ok(owners.iter().map(known).collect())
    }
}
