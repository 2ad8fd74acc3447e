//! The soundcheck, for the dashboard.

use std::io;

use serde_json::json;
use tokio::task::spawn_blocking;

use super::body::{Answer, Body, Empty};
use super::state::State;
use crate::client::{AskError, Client};
use crate::protocol::ErrorCode;
use crate::soundcheck;
use crate::web::refusal::{Json, Refusal};

pub async fn run(pages: State, _: Body<Empty>) -> Answer {
    // The check keeps its turn even if the page leaves, since nothing stops it half way.
    let turn = pages.soundcheck.clone().lock_owned().await;
    let proxy = pages.site.proxy.clone();
    let checking = spawn_blocking(move || {
        let _turn = turn;
        soundcheck::run(&mut Client::over(proxy.attach(None)?)?, &proxy.config())
    });
    match checking.await.map_err(io::Error::from)? {
        Ok(report) => Ok(Json(json!(report))),
        Err(AskError::Refused(error)) if error.error_code() == Some(ErrorCode::Timeout) => {
            Err(Refusal::live_is_silent())
        }
        Err(error) => Err(Refusal::unavailable(error.to_string())),
    }
}
