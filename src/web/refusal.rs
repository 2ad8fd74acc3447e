//! A request that is not answered, and why.

use std::io;

use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use crate::client::AskError;

#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct Refusal {
    pub status: StatusCode,
    cause: String,
}

impl Refusal {
    pub fn new(status: StatusCode, cause: impl Into<String>) -> Self {
        let cause = cause.into();
        Self { status, cause }
    }

    pub fn bad_request(cause: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, cause)
    }

    pub fn forbidden(cause: impl Into<String>) -> Self {
        Self::new(StatusCode::FORBIDDEN, cause)
    }

    pub fn unavailable(cause: impl Into<String>) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, cause)
    }

    pub fn live_is_silent() -> Self {
        let cause = "Live did not answer; `unitosc doctor` can find out why";
        Self::new(StatusCode::GATEWAY_TIMEOUT, cause)
    }

    pub fn set_changed() -> Self {
        let cause = "the set has changed since it was read; refresh it";
        Self::new(StatusCode::CONFLICT, cause)
    }
}

impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Self {
        Self::unavailable(format!("cannot reach the proxy: {error}"))
    }
}

impl From<AskError> for Refusal {
    fn from(error: AskError) -> Self {
        match error {
            AskError::Refused(error) => Self::new(StatusCode::CONFLICT, error.message),
            AskError::Silent => Self::live_is_silent(),
            AskError::Unavailable(cause) => Self::unavailable(cause),
            AskError::Io(error) => error.into(),
        }
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.status, Json(json!({ "error": self.cause }))).into_response()
    }
}

pub const JSON: &str = "application/json";

pub struct Json(pub Value);

impl IntoResponse for Json {
    fn into_response(self) -> Response {
        ([(CONTENT_TYPE, JSON)], self.0.to_string()).into_response()
    }
}
