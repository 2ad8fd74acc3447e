//! The WebSocket: `LISTEN`, `IGNORE`, OSC both ways, and `PATH_CHANGED`.

use std::collections::{HashMap, VecDeque};
use std::io;
use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;
use serde_json::json;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep_until};

use super::echoes::Echoes;
use super::listener::listener_for;
use super::mixer::BOTTOM_DB;
use super::show;
use crate::client::{Feedback, Parameter, Standing, request};
use crate::osc::{self, Arg};
use crate::protocol::{Address, ErrorCode, Place, Reply, Subject, spell_plainly};
use crate::web::bridge::{Bridge, Event};
use crate::web::changes::Change;
use crate::web::gate::Caller;
use crate::web::outline::TICK;
use crate::web::site::Site;

pub const BEAT: Duration = Duration::from_secs(1);
const MAX_PATHS: usize = 4096;
const MAX_PATH_BYTES: usize = 512;
/// Each takes about three messages to Live.
const PATHS_PER_TICK: usize = 24;
const RETRY: Duration = Duration::from_secs(1);

#[derive(Deserialize)]
#[serde(tag = "COMMAND", content = "DATA", rename_all = "UPPERCASE")]
enum Command {
    Listen(String),
    Ignore(String),
}

/// How a path's values are told, so that they have the type and range that the tree promises.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Waiting,
    AsTheyCome,
    Within(f32, f32),
    Switch,
    /// The engine gives a choice as a number, and as a string only under `/text`.
    Choice,
}

fn words_of(path: &str) -> Vec<&str> {
    path.split('/').skip(2).collect()
}

/// The parameter that a path names, if its type depends on its curve.
fn parameter_of(path: &str) -> Option<[Place; 3]> {
    let ["device", track, device, parameter] = words_of(path)[..] else {
        return None;
    };
    Some([track, device, parameter].map(|word| Place::Path(word.into())))
}

/// The verb that ends the subscription of an address-only form.
fn stop_message(path: &str) -> Option<Vec<u8>> {
    let (subject, names) = match words_of(path)[..] {
        ["device", track, device, parameter, ..] => {
            (Subject::Device, vec![track, device, parameter])
        }
        ["track", track, "send", send, ..] => (Subject::Send, vec![track, send]),
        ["track", track, control, ..] => (Subject::of_track(control)?, vec![track]),
        ["song", control, ..] => (Subject::of_song(control)?, Vec::new()),
        _ => return None,
    };
    let names = names
        .into_iter()
        .map(|word| Place::Path(word.into()))
        .collect();
    Some(request::stop_listen(&Parameter { subject, names }).message)
}

/// Finds the form of each path. All stay `Waiting` if Live does not answer.
async fn look_up(site: Arc<Site>, paths: Vec<String>) -> Vec<(String, Form)> {
    let started = Instant::now();
    let parameters = paths.iter().filter_map(|path| parameter_of(path));
    let requests = Vec::from_iter(parameters.map(|words| request::inspect(&words)));
    let Ok(mut inspected) = site.lines.look_up(&requests).await.map(Vec::into_iter) else {
        sleep_until(started + RETRY).await;
        return paths
            .into_iter()
            .map(|path| (path, Form::Waiting))
            .collect();
    };
    let mut form_of = |path: &str| match words_of(path)[..] {
        ["device", _, _, _] => match inspected.next().and_then(|mut rows| rows.pop()?.standing) {
            Some(Standing::Choice { .. }) => Form::Choice,
            Some(Standing::Number { min, max, .. }) => Form::Within(min, max),
            _ => Form::AsTheyCome,
        },
        ["track", _, "mute" | "solo" | "arm"] | ["song", "playing"] => Form::Switch,
        ["track", _, "volume" | "cue"] | ["track", _, "send", _] => Form::Within(BOTTOM_DB, 6.0),
        _ => Form::AsTheyCome,
    };
    let forms = Vec::from_iter(paths.iter().map(|path| form_of(path)));
    sleep_until(started + TICK).await;
    paths.into_iter().zip(forms).collect()
}

/// The paths that one client listens to.
#[derive(Default)]
struct Listening {
    forms: HashMap<String, Form>,
    /// Those that are `Waiting` and not being looked up.
    queue: VecDeque<String>,
}

impl Listening {
    /// The error is a message for the client.
    fn add(&mut self, path: &str) -> Result<(), Vec<u8>> {
        // A browser may listen to a whole folder at once. A button has nothing to tell.
        if show::is_button(path) {
            return Ok(());
        }
        let is_method =
            path.len() <= MAX_PATH_BYTES && matches!(Address::parse(path), Some(Address::Path(_)));
        let error = if !is_method || path.contains('\0') {
            ErrorCode::BadMessage.because("LISTEN takes the FULL_PATH of a method")
        } else if self.forms.len() >= MAX_PATHS && !self.forms.contains_key(path) {
            ErrorCode::Busy.because(format!(
                "one WebSocket can listen to {MAX_PATHS} paths; IGNORE some first"
            ))
        } else {
            self.look_up_again(path);
            return Ok(());
        };
        let address = &path
            .chars()
            .take(120)
            .filter(|&letter| letter != '\0')
            .collect::<String>();
        Err(Reply::Error {
            address,
            error: &error,
        }
        .encode())
    }

    fn look_up_again(&mut self, path: &str) {
        if self.forms.insert(path.into(), Form::Waiting) != Some(Form::Waiting) {
            self.queue.push_back(path.into());
        }
    }

    /// Gives the message that unsubscribes, if the path was listened to.
    fn remove(&mut self, path: &str) -> Option<Vec<u8>> {
        self.queue.retain(|other| other != path);
        let stop = self.forms.remove(path).and(stop_message(path))?;
        // It ends the subscriptions to that value in every unit, so the others are made anew.
        // Comparing the starts first spares encoding a message for every path.
        let start = path.rsplit_once('/').map_or("", |(start, _)| start);
        let is_stopped = |other: &&String| {
            other.starts_with(start) && stop_message(other).as_ref() == Some(&stop)
        };
        let others = self.forms.keys().filter(is_stopped);
        for other in Vec::from_iter(others.cloned()) {
            self.look_up_again(&other);
        }
        Some(stop)
    }

    /// Gives the message that subscribes, if the path is still wanted and can be.
    fn settle(&mut self, path: String, form: Form) -> Option<Vec<u8>> {
        *self.forms.get_mut(&path)? = form;
        match form {
            Form::Waiting => {
                self.queue.push_back(path);
                None
            }
            Form::Choice => Some(osc::encode(&format!("{path}/text"), &[])),
            _ => Some(osc::encode(&path, &[])),
        }
    }

    /// The path whose value a packet for the client tells, if it is listened to.
    fn path_of(&self, packet: &[u8]) -> Option<&str> {
        let address = osc::Message::parse(packet).ok()?.address;
        Some(self.forms.get_key_value(address)?.0)
    }

    /// What the client is to get of a packet from the engine.
    fn translate(&self, packet: Vec<u8>) -> Option<Vec<u8>> {
        let Some(Feedback {
            address: path,
            value,
        }) = Feedback::parse(&packet)
        else {
            return Some(packet);
        };
        let choice = path
            .strip_suffix("/text")
            .filter(|path| self.forms.get(*path) == Some(&Form::Choice));
        if let Some(path) = choice {
            return Some(osc::encode(path, &[Arg::Str(value.text()?.trim())]));
        }
        // A set subscribes too, but an OSCQuery client expects only what it listens to.
        let value = match *self.forms.get(path)? {
            Form::Waiting | Form::Choice => return None,
            Form::AsTheyCome => value,
            Form::Within(min, max) => Arg::Float((value.number()? as f32).max(min).min(max)),
            Form::Switch => Arg::Int((value.number()? != 0.0).into()),
        };
        Some(osc::encode(path, &[value]))
    }
}

fn changed_path(change: Change) -> String {
    match change {
        // A chain's mixer is under /unit/track.
        Change::Tracks
        | Change::Contents {
            has_chains: true, ..
        } => "/unit".into(),
        Change::Contents { track, .. } => spell_plainly(&format!("/unit/device/{track}")),
        Change::Parameters(path) => spell_plainly(&path),
    }
}

pub async fn serve(mut bridge: Bridge, site: Arc<Site>, caller: Caller) -> io::Result<()> {
    let mut listening = Listening::default();
    let mut lookups = JoinSet::new();
    let mut echoes = Echoes::default();
    let last_move = |path: &str| site.proxy.last_move(caller.peer.ip(), path);
    loop {
        if lookups.is_empty() && !listening.queue.is_empty() {
            let batch = listening
                .queue
                .drain(..listening.queue.len().min(PATHS_PER_TICK));
            lookups.spawn(look_up(site.clone(), batch.collect()));
        }
        let rest = echoes.deadline().map(Instant::from_std);
        let event = tokio::select! {
            event = bridge.next() => event?,
            () = sleep_until(rest.unwrap_or_else(Instant::now)), if rest.is_some() => {
                for packet in echoes.release(Instant::now().into_std(), last_move) {
                    bridge.send_to_client(packet).await?;
                }
                continue;
            }
            Some(found) = lookups.join_next() => {
                for (path, form) in found? {
                    if let Some(subscription) = listening.settle(path, form) {
                        bridge.send_to_engine(&subscription).await?;
                    }
                }
                continue;
            }
        };
        match event {
            // The proposal has no answer to a command that is unknown.
            Event::Text(text) => match serde_json::from_str(&text) {
                Ok(Command::Listen(path)) => {
                    if let Err(error) = listening.add(&path) {
                        bridge.send_to_client(error).await?;
                    }
                }
                Ok(Command::Ignore(path)) => {
                    echoes.forget(&path);
                    if let Some(message) = listening.remove(&path) {
                        bridge.send_to_engine(&message).await?;
                    }
                }
                Err(_) => {}
            },
            Event::FromClient(packet) => bridge.send_to_engine(&packet).await?,
            Event::FromEngine(packet) => {
                let Some(mut packet) = listening.translate(packet) else {
                    continue;
                };
                if let Some(path) = listening.path_of(&packet) {
                    let now = Instant::now().into_std();
                    match echoes.pass(now, path, last_move(path), packet) {
                        Some(passed) => packet = passed,
                        None => continue,
                    }
                }
                bridge.send_to_client(packet).await?;
            }
            Event::SetChanged(change) => {
                let path = changed_path(change);
                bridge
                    .send_json(&json!({ "COMMAND": "PATH_CHANGED", "DATA": path }))
                    .await?;
            }
            Event::Beat if listener_for(&site, &caller).is_err() => return Ok(()),
            Event::Beat => {}
        }
    }
}
