//! `unitosc doctor --report`: the companion's self-test, as a file for a bug report.

use std::env::consts::{ARCH, OS};
use std::error::Error;
use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use crate::companion::visit::{Answer, Visit};
use crate::config::Config;
use crate::osc::Arg;
use crate::profile;
use crate::quote::{plain, quoted};

/// A large set is walked in slices, with no line meanwhile.
const LINE_WAIT: Duration = Duration::from_secs(10);
const MOST_DATAGRAMS: usize = 1000;

pub fn write(config: &Config, file: &Path) -> Result<ExitCode, Box<dyn Error>> {
    let fragile = profile::read_fragile(&config.files.profiles);
    let names: Vec<_> = fragile.iter().map(|name| Arg::Str(name)).collect();
    let address = config.companion.address;
    let visit = Visit::begin(address, "/report", &names)
        .map_err(|error| format!("cannot ask the companion on {address}: {error}"))?;
    let mut lines = Vec::new();
    let mut count = None;
    for _ in 0..MOST_DATAGRAMS {
        let answer = visit.receive(LINE_WAIT, |message| match message.address {
            "/line" => lines.extend(message.arg(0).and_then(Arg::text).map(plain)),
            "/end" => count = message.arg(1).and_then(Arg::number),
            _ => {}
        })?;
        if answer == Answer::OtherVersion {
            let cause = "the companion is outdated; run `unitosc install` again, and restart Live";
            return Err(cause.into());
        }
        if answer == Answer::None || count.is_some() {
            break;
        }
    }
    let Some(last) = lines.last().cloned() else {
        let cause = format!("the companion makes the report, and does not answer on {address}");
        return Err(format!("{cause}; `unitosc doctor` tells why").into());
    };
    let is_whole = count == Some(lines.len() as f64);
    if !is_whole {
        lines.push("The report is incomplete.".into());
    }
    let version = env!("CARGO_PKG_VERSION");
    let text = format!("unitosc: {version} on {OS}, {ARCH}\n{}\n", lines.join("\n"));
    let name = file.display();
    fs::write(file, &text)
        .map_err(|error| format!("cannot write {name}: {error}; give --report another file"))?;
    writeln!(anstream::stdout(), "{text}\nWrote this to {name}.")?;
    if !is_whole {
        let remedy = "add that plug-in's name as a line to .fragile-plugins in the profiles folder";
        return Err(format!(
            "the report broke off after {}; if Live crashed, {remedy}",
            quoted(&last)
        )
        .into());
    }
    Ok(ExitCode::SUCCESS)
}
