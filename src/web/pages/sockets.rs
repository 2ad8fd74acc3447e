//! The pages' WebSockets: OSC both ways, and news from the server as JSON.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use axum::Extension;
use axum::extract::ws::WebSocketUpgrade;
use axum::response::Response;
use serde_json::json;

use super::access::Pass;
use super::state::{Pages, State};
use crate::web::bridge::{Bridge, Event};
use crate::web::changes::Change;
use crate::web::refusal::Refusal;

/// A browser answers every ping, so one that is silent this long has left the network.
const LONGEST_SILENCE: Duration = Duration::from_secs(10);

#[derive(Clone, Copy)]
enum Page {
    Dashboard,
    Play,
}

pub async fn dashboard(
    pages: State,
    Extension(pass): Extension<Pass>,
    upgrade: WebSocketUpgrade,
) -> Result<Response, Refusal> {
    open(pages.0, pass, upgrade, Page::Dashboard).await
}

pub async fn play(
    pages: State,
    Extension(pass): Extension<Pass>,
    upgrade: WebSocketUpgrade,
) -> Result<Response, Refusal> {
    open(pages.0, pass, upgrade, Page::Play).await
}

async fn open(
    pages: Arc<Pages>,
    pass: Pass,
    upgrade: WebSocketUpgrade,
    page: Page,
) -> Result<Response, Refusal> {
    // A dashboard only looks on, so it is not shown among the clients.
    let (remote, beat) = match page {
        Page::Dashboard => (None, Duration::from_millis(250)),
        Page::Play => (Some(pass.caller.peer), Duration::from_secs(1)),
    };
    let serving = pages.clone();
    let serve = move |bridge| serve(bridge, serving, pass, page);
    pages
        .bridges
        .open(&pages.site, upgrade, remote, beat, serve)
        .await
}

async fn serve(mut bridge: Bridge, pages: Arc<Pages>, pass: Pass, page: Page) -> io::Result<()> {
    let mut last_row = 0;
    loop {
        match bridge.next().await? {
            Event::FromClient(packet) => bridge.send_to_engine(&packet).await?,
            Event::FromEngine(packet) => bridge.send_to_client(packet).await?,
            Event::SetChanged(Change::Tracks | Change::Contents { .. }) => {
                bridge.send_json(&json!({ "setChanged": true })).await?;
            }
            Event::SetChanged(Change::Parameters(_)) | Event::Text(_) => {}
            Event::Beat => {
                if pass.check(&pages.site).is_err() || bridge.silence() > LONGEST_SILENCE {
                    return Ok(());
                }
                let sample = pages.site.status.get().await.map_err(io::Error::other)?;
                let news = match page {
                    Page::Dashboard => {
                        json!({ "state": pages.watch.state(&sample, &mut last_row) })
                    }
                    Page::Play => json!({
                        "liveAnswers": sample.overview.live_answers,
                        "clockMs": bridge.clock_ms(),
                    }),
                };
                bridge.send_json(&news).await?;
                bridge.ping().await?;
            }
        }
    }
}
