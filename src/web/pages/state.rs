//! What the routes of the pages share, and the route that shows the proxy's state from it.

use std::sync::Arc;

use serde::Deserialize;
use tokio::sync::Mutex;

use super::body::{Answer, Body};
use super::watch::Watch;
use crate::web::bridge::Bridges;
use crate::web::refusal::Json;
use crate::web::site::Site;

pub struct Pages {
    pub site: Arc<Site>,
    pub watch: Arc<Watch>,
    pub bridges: Bridges,
    /// Held by the one soundcheck that runs.
    pub soundcheck: Arc<Mutex<()>>,
    /// Held while a control is mapped, so that two do not write the rules file at once.
    pub mapping: Arc<Mutex<()>>,
}

pub type State = axum::extract::State<Arc<Pages>>;

impl Pages {
    pub fn new(site: &Arc<Site>) -> Self {
        Self {
            site: site.clone(),
            watch: Watch::start(site.clone()),
            bridges: Bridges::default(),
            soundcheck: Arc::default(),
            mapping: Arc::default(),
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Poll {
    /// The last traffic row that the page has.
    #[serde(default)]
    after: u64,
}

pub async fn poll(pages: State, Body(Poll { mut after }): Body<Poll>) -> Answer {
    let sample = pages.site.status.get().await?;
    Ok(Json(pages.watch.state(&sample, &mut after)))
}
