//! `unitosc init`: writes files to start from.

use std::error::Error;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::output::counted;
use crate::config::{self, Config};
use crate::{profile, source};

const MAX_COPIED_BYTES: u64 = 64 << 20;

macro_rules! shipped {
    ($($path:literal),* $(,)?) => {
        [$(($path, include_bytes!(concat!("../../", $path)) as &[u8])),*]
    };
}

const RULES: [(&str, &[u8]); 7] = shipped![
    "rules/touchosc-mixer.toml",
    "rules/examples/aleph.toml",
    "rules/examples/float-indices.toml",
    "rules/examples/linear_amp_rep.dat",
    "rules/examples/linear_amp_val.dat",
    "rules/examples/max-devices.toml",
    "rules/examples/soundweb.toml",
];

/// Write a commented proxy.toml and starter rules, keeping any file that exists
///
/// The profiles that were in use until now are copied, so that nothing has to be measured again.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  unitosc init\n  unitosc init my-show")]
pub struct Args {
    /// The folder to write into; it is created if need be
    #[arg(value_name = "DIR", default_value = ".")]
    folder: PathBuf,
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let earlier = Config::load(None).ok();
    let mut report = String::new();
    for (name, contents) in [(config::FILE_NAME, config::SHIPPED.as_bytes())]
        .into_iter()
        .chain(RULES)
    {
        let path = name
            .split('/')
            .fold(args.folder.clone(), |path, part| path.join(part));
        let written = write_new(&path, contents).map_err(|error| {
            format!(
                "cannot write {}: {error}; choose another folder",
                path.display()
            )
        })?;
        report += &format!(
            "{} {}\n",
            if written { "wrote" } else { "kept " },
            path.display()
        );
    }
    if let Ok(new) = Config::load(Some(&args.folder.join(config::FILE_NAME))) {
        report += &carry_over(earlier.as_ref(), &new)?;
    }
    let place = match args.folder == Path::new(".") {
        true => String::new(),
        false => format!(", in {}", args.folder.display()),
    };
    writeln!(
        anstream::stdout(),
        "{report}\nNext{place}: `unitosc try /1/fader1 0.5`, then `unitosc run`."
    )?;
    Ok(ExitCode::SUCCESS)
}

/// A new configuration has new folders, so what was in use until now is copied to them.
fn carry_over(earlier: Option<&Config>, new: &Config) -> Result<String, Box<dyn Error>> {
    let built_in = Config::built_in()?.files;
    let new = &new.files;
    // Another show's rules and snapshots are its own, but profiles hold for every set.
    let of_show = earlier.filter(|earlier| earlier.path.is_some());
    let profiles = of_show
        .map(|show| &show.files.profiles)
        .into_iter()
        .chain([&built_in.profiles]);
    let moves = profiles.map(|old| (old, &new.profiles, "json")).chain([
        (&built_in.rules, &new.rules, "toml"),
        (&built_in.rules, &new.rules, "dat"),
        (&built_in.snapshots, &new.snapshots, "toml"),
    ]);
    let mut report = String::new();
    for (old, new, extension) in moves {
        let failure = |error: io::Error| {
            format!(
                "cannot copy the files of {} to {}: {error}; copy them by hand",
                old.display(),
                new.display()
            )
        };
        let mut copied = 0;
        for path in source::list(old, extension).map_err(failure)? {
            let copy = new.join(path.file_name().unwrap_or_default());
            if !copy.exists() {
                write_new(&copy, &source::read_bytes(&path, MAX_COPIED_BYTES)?).map_err(failure)?;
                copied += 1;
            }
        }
        if extension == "json" {
            // These plug-ins may crash Live when they are asked for texts.
            let mut fragile = profile::read_fragile(new);
            let known = fragile.len();
            fragile.extend(profile::read_fragile(old));
            fragile.sort();
            fragile.dedup();
            if fragile.len() > known {
                profile::write_fragile(new, &fragile).map_err(failure)?;
            }
        }
        if copied > 0 {
            let count = counted(copied, "file");
            report += &format!(
                "copied {count} from {} to {}\n",
                old.display(),
                new.display()
            );
        }
    }
    Ok(report)
}

/// False if the file exists.
fn write_new(path: &Path, contents: &[u8]) -> io::Result<bool> {
    path.parent().map(fs::create_dir_all).transpose()?;
    match File::create_new(path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(false),
        file => file?.write_all(contents).map(|()| true),
    }
}
