//! The pages' files, which are built into the binary.

use axum::http::header::{ALLOW, CONTENT_TYPE};
use axum::http::{HeaderMap, Method, StatusCode, Uri};
use axum::response::{IntoResponse, Response};

use crate::web::refusal::Refusal;

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../static/", $name)))),*]
    };
}

const FILES: &[(&str, &str)] = files![
    "api.js",
    "dom.js",
    "icon.svg",
    "osc.js",
    "socket.js",
    "dashboard/index.html",
    "dashboard/lists.js",
    "dashboard/main.js",
    "dashboard/map.js",
    "dashboard/panels.css",
    "dashboard/parameter.js",
    "dashboard/parameters.js",
    "dashboard/phone.js",
    "dashboard/plot.js",
    "dashboard/proxy.js",
    "dashboard/search.js",
    "dashboard/set.js",
    "dashboard/soundcheck.js",
    "dashboard/status.js",
    "dashboard/style.css",
    "dashboard/theme.js",
    "dashboard/traffic.js",
    "play/buttons.js",
    "play/defaults.js",
    "play/device.js",
    "play/fine.js",
    "play/index.html",
    "play/knob.js",
    "play/label.js",
    "play/live.js",
    "play/main.js",
    "play/memory.js",
    "play/mixer.js",
    "play/pads.js",
    "play/pager.js",
    "play/sheet.js",
    "play/slider.js",
    "play/snapshots.js",
    "play/solos.js",
    "play/song.js",
    "play/strip.js",
    "play/style.css",
];

pub async fn serve(method: Method, uri: Uri, headers: HeaderMap) -> Response {
    let wanted = match uri.path().trim_matches('/') {
        "" => "dashboard/index.html",
        "play" => "play/index.html",
        name => name,
    };
    let Some(&(name, text)) = FILES.iter().find(|(name, _)| *name == wanted) else {
        let cause = "there is no such page; the dashboard is at /, and the play page at /play";
        return Refusal::new(StatusCode::NOT_FOUND, cause).answer_to(&headers);
    };
    if method != Method::GET && method != Method::HEAD {
        let refusal = Refusal::new(StatusCode::METHOD_NOT_ALLOWED, "use GET here");
        return ([(ALLOW, "GET")], refusal).into_response();
    }
    let content_type = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    ([(CONTENT_TYPE, content_type)], text).into_response()
}
