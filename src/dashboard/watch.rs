//! Watches the proxy for as long as a page keeps asking.

use std::io;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, TryRecvError, bounded};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::http::{Refusal, Status};
use super::set::DeviceAt;
use super::traffic::{Log, is_private};
use super::{curves, lock};
use crate::engine::Snapshot;
use crate::net::Handle;

/// A snapshot costs the socket thread a little, so all pages share one this long.
const SNAPSHOT_LIFE: Duration = Duration::from_millis(500);
/// Often enough that the channel of rows does not fill.
const COLLECT_EVERY: Duration = Duration::from_millis(100);
const PAGE_GONE: Duration = Duration::from_secs(3);
const MAX_PROBLEMS: usize = 50;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Poll {
    /// The last traffic row that the page has.
    #[serde(default)]
    after: u64,
}

pub struct Watch {
    proxy: Handle,
    started: Instant,
    polls: Sender<()>,
    log: Arc<Mutex<Log>>,
    latest: Mutex<Option<(Instant, Arc<Snapshot>)>>,
}

impl Watch {
    pub fn start(proxy: Handle) -> io::Result<Self> {
        let ((polls, polled), log) = (bounded(1), Arc::default());
        let watch = Self {
            proxy: proxy.clone(),
            started: Instant::now(),
            polls,
            log: Arc::clone(&log),
            latest: Mutex::default(),
        };
        thread::Builder::new()
            .name("dashboard traffic".into())
            .spawn(move || collect(&proxy, &polled, &log))?;
        Ok(watch)
    }

    /// With the time it was taken.
    fn snapshot(&self) -> Result<(Instant, Arc<Snapshot>), Refusal> {
        let mut latest = lock(&self.latest);
        if let Some(fresh) = latest
            .clone()
            .filter(|(at, _)| at.elapsed() < SNAPSHOT_LIFE)
        {
            return Ok(fresh);
        }
        let stopped = || Status::Unavailable.because("the proxy has stopped; start it again");
        let snapshot = self.proxy.snapshot().ok_or_else(stopped)?;
        Ok(latest.insert((Instant::now(), snapshot.into())).clone())
    }

    pub fn state(&self, poll: &Poll) -> Result<Value, Refusal> {
        let _ = self.polls.try_send(());
        let (taken, snapshot) = self.snapshot()?;
        let (config, problems) = (self.proxy.config(), self.proxy.problems());
        let stats = snapshot.stats.iter();
        let stats: Map<_, _> = stats.map(|(name, n)| (name.clone(), json!(n))).collect();
        let listeners = self.proxy.listeners.iter();
        let (traffic, last_row) = lock(&self.log).after(poll.after);
        Ok(json!({
            "takenMs": (taken - self.started).as_millis() as u64,
            "liveAnswers": snapshot.live_answers,
            "liveAddress": config.live.address,
            "listeners": listeners.map(|listen| listen.address).collect::<Vec<_>>(),
            "sweepMutes": config.calibration.mute,
            "clients": self.clients(&snapshot),
            "stats": stats,
            "devices": snapshot.devices.iter().map(curves::summary).collect::<Vec<_>>(),
            "problems": problems.iter().take(MAX_PROBLEMS).collect::<Vec<_>>(),
            "problemCount": problems.len(),
            "traffic": traffic,
            "lastRow": last_row,
        }))
    }

    pub fn curves(&self, at: &DeviceAt) -> Result<Value, Refusal> {
        let (_, snapshot) = self.snapshot()?;
        Ok(curves::of_device(at, &snapshot))
    }

    fn clients(&self, snapshot: &Snapshot) -> Vec<Value> {
        let mut clients: Vec<_> = snapshot.clients.iter().collect();
        clients.retain(|client| !is_private(client.peer, &self.proxy));
        // Those that are playing come first, in an order that holds still.
        clients.sort_by_key(|client| (client.silent_for.as_secs() >= 10, client.peer.address));
        let views = clients.into_iter().map(|client| {
            json!({
                "name": client.peer.to_string(),
                "messages": client.messages,
                "silentSeconds": client.silent_for.as_secs(),
            })
        });
        views.collect()
    }
}

/// Sleeps until a page polls, and ends with the `Watch`.
fn collect(proxy: &Handle, polls: &Receiver<()>, log: &Mutex<Log>) {
    while polls.recv().is_ok() {
        proxy.set_watched(true);
        let mut polled = Instant::now();
        while polled.elapsed() < PAGE_GONE {
            // Waiting on the channel instead would make the socket thread wake this one.
            thread::sleep(COLLECT_EVERY);
            for row in proxy.traffic.try_iter() {
                lock(log).add(&row, is_private(row.peer, proxy));
            }
            match polls.try_recv() {
                Ok(()) => polled = Instant::now(),
                Err(TryRecvError::Empty) => {}
                Err(TryRecvError::Disconnected) => break,
            }
        }
        proxy.set_watched(false);
    }
}
