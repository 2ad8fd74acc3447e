//! Watches the proxy for as long as a dashboard keeps asking.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde_json::{Map, Value, json};
use tokio::sync::Notify;
use tokio::time::sleep;

use super::clients;
use super::traffic::Log;
use crate::engine::DeviceView;
use crate::learn::Control;
use crate::web::lock::lock;
use crate::web::site::Site;
use crate::web::status::Sample;

/// Often enough that the channel of rows does not fill.
const COLLECT_EVERY: Duration = Duration::from_millis(100);
const PAGE_GONE: Duration = Duration::from_secs(3);
const MAX_PROBLEMS: usize = 50;

/// Its revision changes with the readings, so a page knows when to fetch the curves again.
fn device_summary(device: &DeviceView) -> Value {
    let mut revision = DefaultHasher::new();
    for calibration in &device.calibrations {
        (calibration.index, &calibration.unit, calibration.guess).hash(&mut revision);
        for point in &calibration.points {
            (point.0.to_bits(), &point.1).hash(&mut revision);
        }
    }
    json!({
        "track": device.track,
        "device": device.index,
        "name": device.name,
        "parameters": device.parameters,
        "calibrated": device.calibrations.len(),
        "revision": revision.finish().to_string(),
    })
}

pub struct Watch {
    site: Arc<Site>,
    started: Instant,
    asked: Notify,
    last_asked: Mutex<Instant>,
    log: Mutex<Log>,
}

impl Watch {
    pub fn start(site: Arc<Site>) -> Arc<Self> {
        let watch = Arc::new(Self {
            site,
            started: Instant::now(),
            asked: Notify::new(),
            last_asked: Mutex::new(Instant::now()),
            log: Mutex::default(),
        });
        tokio::spawn(watch.clone().collect());
        watch
    }

    /// With the traffic after `last_row`, which is moved on.
    pub fn state(&self, sample: &Sample, last_row: &mut u64) -> Value {
        *lock(&self.last_asked) = Instant::now();
        self.asked.notify_one();
        let proxy = &self.site.proxy;
        let overview = &sample.overview;
        let config = proxy.config();
        let problems = proxy.problems();
        let stats = overview.stats.iter();
        let stats: Map<_, _> = stats.map(|(name, n)| (name.clone(), json!(n))).collect();
        let listeners = proxy.listeners.iter();
        let (traffic, newest) = lock(&self.log).after(*last_row);
        *last_row = newest;
        let (clients, one_offs) = clients::views(&overview.clients, proxy);
        let fault = overview.companion_fault.as_ref();
        json!({
            "takenMs": sample.at.saturating_duration_since(self.started).as_millis() as u64,
            "liveAnswers": overview.live_answers,
            "stockAnswers": overview.stock_answers,
            "companionFault": fault.map(|fault| json!({"text": fault.text, "isFatal": fault.is_fatal})),
            "liveAddress": config.live.address,
            "listeners": listeners.map(|listen| listen.address).collect::<Vec<_>>(),
            "sweepMutes": config.calibration.mute,
            "clients": clients,
            "oneOffs": one_offs,
            "stats": stats,
            "devices": overview.devices.iter().map(device_summary).collect::<Vec<_>>(),
            "problems": problems.iter().take(MAX_PROBLEMS).collect::<Vec<_>>(),
            "rulesRevision": proxy.rules_revision(),
            "problemCount": problems.len(),
            "traffic": traffic,
            "lastRow": newest,
        })
    }

    /// The control that made the `move` of a row, if that is still known.
    pub fn control_of(&self, move_number: u64) -> Option<Control> {
        Control::of_move(&lock(&self.log).recording, move_number)
    }

    fn is_wanted(&self) -> bool {
        lock(&self.last_asked).elapsed() < PAGE_GONE
    }

    /// Sleeps until a page asks.
    async fn collect(self: Arc<Self>) {
        let proxy = &self.site.proxy;
        loop {
            self.asked.notified().await;
            // The last page's last call is still noted when it has gone.
            if !self.is_wanted() {
                continue;
            }
            proxy.set_watched(true);
            while self.is_wanted() {
                // Waiting on the channel instead would make the socket thread wake this one.
                sleep(COLLECT_EVERY).await;
                for row in proxy.traffic.try_iter() {
                    lock(&self.log).add(&row, proxy.is_private(row.peer));
                }
            }
            proxy.set_watched(false);
        }
    }
}
