//! A request that is not answered, and why.

use std::io;

use axum::http::header::{ACCEPT, CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{Html, IntoResponse, Response};
use serde_json::{Value, json};

use crate::client::AskError;

const PAGE: &str = include_str!("refusal.html");
const PAGE_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; \
    form-action 'none'; frame-ancestors 'none'";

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

    /// A page for a person who has opened a link in a browser, and JSON for anything else.
    pub fn answer_to(self, request: &HeaderMap) -> Response {
        let accepted = request.get(ACCEPT);
        if !accepted.is_some_and(|kinds| kinds.as_bytes().starts_with(b"text/html")) {
            return self.into_response();
        }
        let heading = match self.status {
            StatusCode::NOT_FOUND => "Not found",
            _ => "No access",
        };
        let page = PAGE
            .replace("HEADING", heading)
            .replace("CAUSE", &as_html(&self.cause));
        (
            self.status,
            [(CONTENT_SECURITY_POLICY, PAGE_POLICY)],
            Html(page),
        )
            .into_response()
    }
}

/// What stands between backticks becomes code. A cause can repeat a header of the request, so
/// nothing else in it may be taken for markup.
fn as_html(cause: &str) -> String {
    let text = cause.replace('&', "&amp;").replace('<', "&lt;");
    let parts = text.split('`').enumerate();
    parts
        .map(|(index, part)| match index % 2 {
            0 => part.to_owned(),
            _ => format!("<code>{part}</code>"),
        })
        .collect()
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

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_browser_gets_a_styled_page_that_no_cause_can_add_markup_to() {
        let refusal = || Refusal::forbidden("<b> is not let in; run `unitosc run`");
        let browser = HeaderMap::from_iter([(ACCEPT, "text/html,*/*".parse().unwrap())]);
        let answer = refusal().answer_to(&browser);
        assert_eq!(answer.status(), 403);
        assert_eq!(answer.headers()[CONTENT_SECURITY_POLICY], PAGE_POLICY);
        let page = axum::body::to_bytes(answer.into_body(), 4096)
            .await
            .unwrap();
        let page = str::from_utf8(&page).unwrap();
        assert!(page.contains("<style>") && page.contains("<h1>No access</h1>"));
        assert!(page.contains("<p>&lt;b> is not let in; run <code>unitosc run</code>.</p>"));

        let answer = refusal().answer_to(&HeaderMap::new());
        assert_eq!(answer.headers()[CONTENT_TYPE], JSON);
    }
}
