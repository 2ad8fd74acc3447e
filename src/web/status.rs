//! The engine's account of itself, shared by all who ask.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::Mutex;
use tokio::task::spawn_blocking;

use super::refusal::Refusal;
use crate::engine::Overview;
use crate::net::Handle;

/// An overview costs the socket thread a little, so one is used this long.
const LIFE: Duration = Duration::from_millis(450);

/// An overview, and when it was taken.
#[derive(Clone)]
pub struct Sample {
    pub at: Instant,
    pub overview: Arc<Overview>,
}

impl Sample {
    pub fn has_companion(&self) -> bool {
        let mut stats = self.overview.stats.iter();
        stats.any(|(name, value)| name == "companion" && *value == 1.0)
    }
}

pub struct Status {
    proxy: Handle,
    latest: Mutex<Option<Sample>>,
}

impl Status {
    pub fn new(proxy: Handle) -> Self {
        let latest = Mutex::default();
        Self { proxy, latest }
    }

    pub async fn get(&self) -> Result<Sample, Refusal> {
        let mut latest = self.latest.lock().await;
        if let Some(fresh) = latest.clone().filter(|sample| sample.at.elapsed() < LIFE) {
            return Ok(fresh);
        }
        let proxy = self.proxy.clone();
        let overview = spawn_blocking(move || proxy.overview())
            .await
            .ok()
            .flatten();
        let silent =
            || Refusal::unavailable("the proxy does not answer; if that lasts, start it again");
        let sample = Sample {
            at: Instant::now(),
            overview: overview.ok_or_else(silent)?.into(),
        };
        Ok(latest.insert(sample).clone())
    }
}
