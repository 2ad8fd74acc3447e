//! Reading, setting and calibrating one parameter for the user.

use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};

use super::body::{Answer, Body};
use super::state::State;
use crate::client::{Entry, Parameter, request};
use crate::osc::Arg;
use crate::protocol::Place;
use crate::web::refusal::{Json, Refusal};
use crate::web::site::Site;

const MAX_VALUE: usize = 200;
/// A slow sweep.
const SWEEP_WAIT: Duration = Duration::from_secs(70);

/// A place, and the name that the page shows for it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Named {
    index: Place,
    pub name: String,
}

impl Named {
    pub fn among(&self, entries: Vec<Entry>) -> Result<Entry, Refusal> {
        let is_it = |entry: &Entry| entry.place == self.index && entry.name == self.name;
        entries
            .into_iter()
            .find(is_it)
            .ok_or_else(Refusal::set_changed)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Target {
    track: Named,
    device: Named,
    parameter: Option<Named>,
    value: Option<String>,
}

impl Target {
    /// Of the track, the device and, if one is named, the parameter.
    fn places(&self) -> Vec<Place> {
        let path = [&self.track, &self.device]
            .into_iter()
            .chain(&self.parameter);
        path.map(|named| named.index.clone()).collect()
    }

    fn expect_parameter(&self) -> Result<Parameter, Refusal> {
        let places = self.places().try_into();
        places
            .map(Parameter::of_device)
            .map_err(|_| Refusal::bad_request("name a parameter"))
    }

    /// The page may be behind, and its indices may point at something else by now. Gives the
    /// address of what they do point at.
    async fn confirm(&self, site: &Site) -> Result<String, Refusal> {
        let outline = &site.outline;
        // One level at a time, since asking below a place that is gone would raise in Live.
        let track = self.track.among(outline.tracks().await?)?;
        let device = self.device.among(outline.contents_of(&track).await?)?;
        let address = track.device_address(&device);
        let Some(parameter) = &self.parameter else {
            return Ok(address);
        };
        let parameter = parameter.among(outline.parameters(&track, &device).await?)?;
        Ok(format!("{address}/{}", parameter.word))
    }
}

/// Live's raw value and its text.
async fn read(site: &Site, parameter: &Parameter) -> Result<Value, Refusal> {
    let value = site.lines.ask(request::get(parameter, Some("raw"))).await?;
    Ok(value.map_or(
        Value::Null,
        |value| json!({ "raw": value.number, "text": value.text }),
    ))
}

pub async fn address(pages: State, Body(target): Body<Target>) -> Answer {
    target.expect_parameter()?;
    Ok(Json(
        json!({ "address": target.confirm(&pages.site).await? }),
    ))
}

pub async fn value(pages: State, Body(target): Body<Target>) -> Answer {
    let parameter = target.expect_parameter()?;
    target.confirm(&pages.site).await?;
    read(&pages.site, &parameter).await.map(Json)
}

pub async fn try_value(pages: State, Body(target): Body<Target>) -> Answer {
    let parameter = target.expect_parameter()?;
    let value = target.value.as_deref().unwrap_or_default().trim();
    if value.is_empty() || value.len() > MAX_VALUE || value.contains(char::is_control) {
        return Err(Refusal::bad_request("give a short value, such as 2.5 kHz"));
    }
    let site = &pages.site;
    target.confirm(site).await?;
    let set = request::set(&parameter, &[Arg::Str(value)]);
    let replies = site.lines.exchange(&[set], SWEEP_WAIT).await?;
    let reading = match replies.has_error() {
        true => Value::Null,
        false => read(site, &parameter).await?,
    };
    Ok(Json(
        json!({ "reading": reading, "troubles": replies.complaints }),
    ))
}

/// The whole device, if no parameter is named.
pub async fn calibrate(pages: State, Body(target): Body<Target>) -> Answer {
    let site = &pages.site;
    target.confirm(site).await?;
    let calibrate = request::calibrate(&target.places());
    let replies = site
        .lines
        .exchange(std::slice::from_ref(&calibrate), SWEEP_WAIT)
        .await?;
    let done = replies.answer(&calibrate)?;
    Ok(Json(
        json!({ "calibrated": done, "troubles": replies.complaints }),
    ))
}
