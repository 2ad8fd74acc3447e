//! The JSON that the pages send, and the JSON that answers it.

use axum::body::to_bytes;
use axum::extract::{FromRequest, Request};
use axum::http::StatusCode;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use tokio::time::timeout;

use crate::web::gate::header;
use crate::web::limits::{MAX_BODY, PATIENCE};
use crate::web::refusal::{JSON, Json, Refusal};

pub type Answer = Result<Json, Refusal>;

/// The body of a request. Even reads are JSON POSTs, which no form or link of another page can make.
pub struct Body<T>(pub T);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Empty {}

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
