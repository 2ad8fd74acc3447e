//! The port of the dashboard and the play page: what answers each path.
//!
//! The routes serve the pages, but what was released keeps working. `docs/dashboard.md` lists them.

mod access;
mod actions;
mod clients;
mod curves;
mod files;
mod set;
mod sockets;
mod soundcheck;
mod traffic;
mod watch;

use std::sync::Arc;

use axum::body::to_bytes;
use axum::extract::{FromRequest, Request};
use axum::http::{Method, StatusCode};
use axum::routing::{get, post};
use axum::{Router, middleware};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use tokio::sync::Mutex;
use tokio::time::timeout;

use self::watch::Watch;
use super::bridge::Bridges;
use super::gate::header;
use super::limits::{MAX_BODY, PATIENCE};
use super::refusal::{JSON, Json, Refusal};
use super::site::Site;

struct Pages {
    site: Arc<Site>,
    watch: Arc<Watch>,
    bridges: Bridges,
    /// Held by the one soundcheck that runs.
    soundcheck: Arc<Mutex<()>>,
}

type State = axum::extract::State<Arc<Pages>>;
type Answer = Result<Json, Refusal>;

pub fn routes(site: &Arc<Site>) -> Router {
    let pages = Arc::new(Pages {
        site: site.clone(),
        watch: Watch::start(site.clone()),
        bridges: Bridges::default(),
        soundcheck: Arc::default(),
    });
    Router::new()
        .route("/api/state", post(watch::state))
        .route("/api/curves", post(curves::of_device))
        .route("/api/tracks", post(set::tracks))
        .route("/api/sends", post(set::sends))
        .route("/api/parameters", post(set::parameters))
        .route("/api/address", post(actions::address))
        .route("/api/value", post(actions::value))
        .route("/api/try", post(actions::try_value))
        .route("/api/calibrate", post(actions::calibrate))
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

/// The body of a request. Even reads are JSON POSTs, which no form or link of another page can make.
struct Body<T>(T);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Empty {}

impl<T: DeserializeOwned, S: Sync> FromRequest<S> for Body<T> {
    type Rejection = Refusal;

    async fn from_request(request: Request, _: &S) -> Result<Self, Refusal> {
        let content_type = header(request.headers(), "Content-Type")?.unwrap_or_default();
        let media_type = content_type.split(';').next().unwrap_or_default();
        if !media_type.trim().eq_ignore_ascii_case(JSON) {
            let cause = format!("send Content-Type: {JSON}");
            return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, cause));
        }
        let late = |_| {
            Refusal::new(
                StatusCode::REQUEST_TIMEOUT,
                "the body did not arrive in time",
            )
        };
        let too_large = |_| {
            let cause = format!("send a whole body of at most {MAX_BODY} bytes");
            Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, cause)
        };
        let reading = timeout(PATIENCE, to_bytes(request.into_body(), MAX_BODY));
        let bytes = reading.await.map_err(late)?.map_err(too_large)?;
        serde_json::from_slice(&bytes)
            .map(Self)
            .map_err(|error| Refusal::bad_request(format!("the body is wrong: {error}")))
    }
}
