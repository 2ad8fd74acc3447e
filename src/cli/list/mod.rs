//! `unitosc list`: what is in the set.

mod print;
mod values;

use std::error::Error;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use self::values::{Device, Track};
use crate::client::{Client, Entry, controls, outline, request};
use crate::config::Config;
use crate::quote::quoted;

/// Show Live's tracks, devices and scenes, or a device's values with an address for each
///
/// It writes nothing to Live. It goes through the running proxy, if there is one.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  unitosc list                        the tracks, their devices, the tempo and the scenes
  unitosc list Bass                   one track, with its mixer
  unitosc list Bass \"Auto Filter\"     a device's values, ranges and addresses
  unitosc list --json 1 0")]
pub struct Args {
    /// The configuration [default: ./proxy.toml, else the built-in one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Print JSON, for a script
    #[arg(long)]
    json: bool,
    /// A name, or an index from 0
    track: Option<String>,
    /// A name, or an index from 0
    device: Option<String>,
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let mut client = Client::connect_to_read(&Config::load(args.config.as_deref())?)?;
    let all = client.ask(request::tracks())?;
    let tracks = match &args.track {
        Some(track) => vec![one_track(&mut client, &all, track, args.device.as_deref())?],
        None => {
            let contents =
                client.ask_all(all.iter().map(|track| request::contents(&track.place)))?;
            let tracks = all.into_iter().zip(contents);
            Vec::from_iter(tracks.map(|(track, contents)| Track::new(track, contents)))
        }
    };
    let song = match args.track {
        Some(_) => None,
        None => Some(controls::of_song(&mut client)?),
    };
    let has_companion = client.has_companion();
    let text = match args.json {
        true => {
            let mut all = serde_json::json!({ "companion": has_companion, "tracks": tracks });
            if let Some(song) = song {
                all["song"] = serde_json::to_value(song)?;
            }
            serde_json::to_string_pretty(&all)? + "\n"
        }
        false => print::text(
            &tracks,
            song.as_ref(),
            args.track.is_none() && !has_companion,
            textwrap::termwidth(),
        ),
    };
    anstream::stdout().write_all(text.as_bytes())?;
    Ok(ExitCode::SUCCESS)
}

fn one_track(
    client: &mut Client,
    tracks: &[Entry],
    word: &str,
    device: Option<&str>,
) -> Result<Track, Box<dyn Error>> {
    let track = outline::find("track", tracks, word)?;
    let contents = client.ask(request::contents(&track.place))?;
    let Some(word) = device else {
        return Ok(Track {
            mixer: controls::of_mixer(client, &track)?,
            ..Track::new(track, contents)
        });
    };
    let device = outline::find("device", &contents, word)
        .map_err(|cause| format!("on track {}, {cause}", quoted(&track.name)))?;
    let parameters = client.ask(request::parameters(&track.place, &device.place))?;
    let device = Device {
        parameters: controls::of_device(client, &track, &device, &parameters)?,
        index: device.place,
        name: device.name,
        is_chain: false,
    };
    Ok(Track {
        devices: vec![device],
        ..Track::new(track, Vec::new())
    })
}
