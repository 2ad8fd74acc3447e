//! `unitosc init`: writes files to start from.

use std::error::Error;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use crate::config;

macro_rules! shipped {
    ($($path:literal),* $(,)?) => {
        [$(($path, include_bytes!(concat!("../../", $path)) as &[u8])),*]
    };
}

const RULES: [(&str, &[u8]); 7] = shipped![
    "rules/max-devices.toml",
    "rules/touchosc-mixer.toml",
    "rules/examples/aleph.toml",
    "rules/examples/float-indices.toml",
    "rules/examples/linear_amp_rep.dat",
    "rules/examples/linear_amp_val.dat",
    "rules/examples/soundweb.toml",
];

/// Write a commented proxy.toml and starter rules, keeping any file that exists
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  unitosc init\n  unitosc init my-show")]
pub struct Args {
    /// The folder to write into; it is created if need be
    #[arg(value_name = "DIR", default_value = ".")]
    folder: PathBuf,
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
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

/// False if the file exists.
fn write_new(path: &Path, contents: &[u8]) -> io::Result<bool> {
    path.parent().map(fs::create_dir_all).transpose()?;
    match File::create_new(path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(false),
        file => file?.write_all(contents).map(|()| true),
    }
}
