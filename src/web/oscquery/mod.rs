//! The OSCQuery port, as Vidvox's proposal describes it.

mod descriptions;
mod devices;
mod echoes;
mod folders;
mod listen;
mod listener;
mod mixer;
mod node;
mod output;
mod plan;
mod show;
mod tree;

use std::sync::Arc;

use axum::extract::State;
use axum::extract::ws::WebSocketUpgrade;
use axum::extract::ws::rejection::WebSocketUpgradeRejection;
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Router};
use percent_encoding::percent_decode_str;
use serde_json::{Value, json};

use self::listener::listener_for;
use self::node::Node;
use self::tree::{Found, Tree};
use super::bridge::Bridges;
use super::gate::{self, Caller, Port};
use super::refusal::{Json, Refusal};
use super::site::Site;
use crate::config::{Listen, Transport};

const ATTRIBUTES: [&str; 9] = [
    "FULL_PATH",
    "CONTENTS",
    "TYPE",
    "DESCRIPTION",
    "ACCESS",
    "VALUE",
    "RANGE",
    "UNIT",
    "CLIPMODE",
];

struct OscQuery {
    tree: Arc<Tree>,
    site: Arc<Site>,
    bridges: Bridges,
}

pub fn routes(site: &Arc<Site>) -> Router {
    let state = Arc::new(OscQuery {
        tree: Arc::new(Tree::new(site.clone())),
        site: site.clone(),
        bridges: Bridges::default(),
    });
    Router::new().fallback_service(get(answer).with_state(state))
}

fn host_info(listener: &Listen, caller: &Caller) -> Value {
    let optional = ATTRIBUTES[3..].iter().chain(&["LISTEN", "PATH_CHANGED"]);
    let extensions = Value::from_iter(optional.map(|&name| (name, true)));
    let ip = match listener.address.ip() {
        ip if ip.is_unspecified() => caller.local.ip(),
        ip => ip,
    };
    json!({
        "NAME": "unitosc",
        "EXTENSIONS": extensions,
        "OSC_IP": ip,
        "OSC_PORT": listener.address.port(),
        "OSC_TRANSPORT": if listener.transport == Transport::Udp { "UDP" } else { "TCP" },
    })
}

fn attribute_of(node: &Node, attribute: &str) -> Response {
    if attribute == "VALUE" && !node.has_value() {
        return StatusCode::NO_CONTENT.into_response();
    }
    let value = json!(node).get_mut(attribute).map(Value::take);
    Json(Value::from_iter(value.map(|value| (attribute, value)))).into_response()
}

async fn answer(
    State(server): State<Arc<OscQuery>>,
    Extension(caller): Extension<Caller>,
    headers: HeaderMap,
    uri: Uri,
    upgrade: Result<WebSocketUpgrade, WebSocketUpgradeRejection>,
) -> Result<Response, Refusal> {
    let site = &server.site;
    gate::check(
        &headers,
        caller.local,
        Port::OscQuery,
        site.host_name.as_deref(),
    )?;
    let listener = listener_for(site, &caller)?;
    if let Ok(upgrade) = upgrade {
        let serving = site.clone();
        let serve = move |bridge| listen::serve(bridge, serving, caller);
        return server
            .bridges
            .open(site, upgrade, Some(caller.peer), listen::BEAT, serve)
            .await;
    }
    let query = uri.query().and_then(|query| query.split(['=', '&']).next());
    let attribute = match query.unwrap_or_default() {
        "" => None,
        "HOST_INFO" => {
            server.tree.read_ahead();
            return Ok(Json(host_info(&listener, &caller)).into_response());
        }
        known if ATTRIBUTES.contains(&known) => Some(known),
        _ => {
            let known = ATTRIBUTES.join(", ");
            return Err(Refusal::bad_request(format!(
                "ask for HOST_INFO, {known}, or nothing"
            )));
        }
    };
    let words = uri.path().split('/').filter(|word| !word.is_empty());
    let words = Vec::from_iter(words.map(|word| percent_decode_str(word).decode_utf8_lossy()));
    let words = Vec::from_iter(words.iter().map(AsRef::as_ref));
    match (server.tree.find(&words).await?, attribute) {
        (Found::Node(node), None) => Ok(output::whole(&node)),
        (Found::Node(node), Some(attribute)) => Ok(attribute_of(&node, attribute)),
        (Found::Branch(branch), None | Some("CONTENTS")) => {
            let tree = server.tree.clone();
            let is_whole = attribute.is_none();
            let permit = tree.admit(&branch)?;
            output::respond(move |mut out| async move {
                let _permit = permit;
                out.open(is_whole.then(|| branch.node()).as_ref()).await?;
                tree.write_contents(&branch, &mut out).await?;
                out.close().await
            })
            .await
        }
        (Found::Branch(branch), Some(attribute)) => Ok(attribute_of(&branch.node(), attribute)),
    }
}
