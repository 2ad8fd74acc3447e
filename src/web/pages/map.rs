//! Map: gives the control of a row of traffic a rule, as `unitosc learn` does.

use std::io;

use axum::http::StatusCode;
use serde::Deserialize;
use serde_json::json;
use tokio::task::spawn_blocking;

use super::actions::Named;
use super::body::{Answer, Body};
use super::state::State;
use crate::client::{Client, Parameter};
use crate::learn::{self, LearnError, Target};
use crate::web::refusal::{Json, Refusal};
use crate::web::site::Site;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mapping {
    /// The `move` of a row. The rule is made only of what the proxy has itself seen and listed.
    #[serde(rename = "move")]
    move_number: u64,
    track: Named,
    /// With none, the parameter's name is that of a mixer control, such as `send A`.
    device: Option<Named>,
    parameter: Named,
}

impl Mapping {
    /// The page may be behind, and its indices may point at something else by now.
    async fn confirm(&self, site: &Site) -> Result<Parameter, Refusal> {
        let outline = &site.outline;
        let track = self.track.among(outline.tracks().await?)?;
        let Some(device) = &self.device else {
            let parameter = learn::mixer_control(track.place, &self.parameter.name);
            return parameter.map_err(Refusal::bad_request);
        };
        let device = device.among(outline.contents_of(&track).await?)?;
        let parameters = outline.parameters(&track, &device).await?;
        let parameter = self.parameter.among(parameters)?;
        let places = [track, device, parameter].map(|entry| entry.place);
        Ok(Parameter::of_device(places))
    }
}

pub async fn map(pages: State, Body(mapping): Body<Mapping>) -> Answer {
    let conflict = |cause: String| Refusal::new(StatusCode::CONFLICT, cause);
    let control = pages.watch.control_of(mapping.move_number);
    let control =
        control.ok_or_else(|| conflict("that row is too old; move the control again".into()))?;
    let parameter = mapping.confirm(&pages.site).await?;
    // The work keeps its turn even if the page leaves, since nothing stops it half way.
    let turn = pages.mapping.clone().try_lock_owned();
    let turn = turn
        .map_err(|_| Refusal::unavailable("another control is being mapped; try again shortly"))?;
    let proxy = pages.site.proxy.clone();
    let learning = spawn_blocking(move || {
        let _turn = turn;
        let connected = proxy.attach(None).and_then(Client::over);
        let mut client = connected.map_err(|error| LearnError::Ask(error.into()))?;
        let target = Target::find(&mut client, &parameter)?;
        let config = proxy.config();
        learn::learn(
            &mut client,
            &control,
            target,
            &config.files.rules,
            &config.targets,
        )
    });
    match learning.await.map_err(io::Error::from)? {
        Ok(learned) => Ok(Json(json!({
            "summary": learned.summary,
            "file": learned.file.display().to_string(),
            "rule": learned.rule,
            "replaced": learned.replaced,
            "notes": learned.notes,
        }))),
        Err(LearnError::Ask(error)) => Err(error.into()),
        Err(error) => Err(conflict(error.to_string())),
    }
}
