//! The port of the dashboard and the play page: what answers each path.
//!
//! The routes serve the pages, but what was released keeps working. `docs/dashboard.md` lists them.

mod access;
mod actions;
mod body;
mod clients;
mod curves;
mod files;
mod map;
mod set;
mod sockets;
mod soundcheck;
mod state;
mod traffic;
mod watch;

use std::sync::Arc;

use axum::http::{Method, StatusCode};
use axum::routing::{get, post};
use axum::{Router, middleware};

use self::state::Pages;
use super::refusal::Refusal;
use super::site::Site;

pub fn routes(site: &Arc<Site>) -> Router {
    let pages = Arc::new(Pages::new(site));
    Router::new()
        .route("/api/state", post(state::poll))
        .route("/api/curves", post(curves::of_device))
        .route("/api/tracks", post(set::tracks))
        .route("/api/sends", post(set::sends))
        .route("/api/scenes", post(set::scenes))
        .route("/api/snapshots", post(set::snapshots))
        .route("/api/parameters", post(set::parameters))
        .route("/api/address", post(actions::address))
        .route("/api/value", post(actions::value))
        .route("/api/try", post(actions::try_value))
        .route("/api/calibrate", post(actions::calibrate))
        .route("/api/map", post(map::map))
        .route("/api/soundcheck", post(soundcheck::run))
        .route("/api/links", post(access::links))
        .route("/api/dashboard", get(sockets::dashboard))
        .route("/api/play", get(sockets::play))
        .method_not_allowed_fallback(|method: Method| async move {
            let cause = format!("{method} is not for this path; the Allow header says what is");
            Refusal::new(StatusCode::METHOD_NOT_ALLOWED, cause)
        })
        .fallback(files::serve)
        .layer(middleware::from_fn_with_state(pages.clone(), access::guard))
        .with_state(pages)
}
