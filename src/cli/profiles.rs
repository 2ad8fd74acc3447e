//! `unitosc profiles`: what calibration has stored.

use std::error::Error;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::beside::agree_with_any_proxy;
use super::output::{counted, report};
use super::plot::{Plot, SPARK_WIDTH, quantity};
use crate::config::Config;
use crate::curve::Point;
use crate::profile::{Calibration, ProfileFile, Sketch, Store};
use crate::quote::{plain, quoted};
use crate::units::{Lookup, Names};

const LONGEST_CHOICES: usize = 40;

/// List, show and import device profiles
#[derive(clap::Args)]
#[command(after_help = "Examples:
  unitosc profiles list
  unitosc profiles show \"Auto Filter\" Frequency
  unitosc profiles import echo.json")]
pub struct Args {
    /// The configuration [default: ./proxy.toml, else the built-in one]
    #[arg(long, value_name = "FILE", global = true)]
    config: Option<PathBuf>,
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the stored profiles (the default)
    #[command(after_help = "Example:\n  unitosc profiles list --config show/proxy.toml")]
    List,
    /// Show a profile's parameters, or plot one's curve with its measured points
    #[command(after_help = "Examples:
  unitosc profiles show \"Auto Filter\"
  unitosc profiles show auto-filter frequency")]
    Show {
        /// The device, or the profile's file name
        name: String,
        /// A name or an index
        #[arg(value_name = "PARAM")]
        parameter: Option<String>,
    },
    /// Check profiles of either form and bring them into the profiles folder
    ///
    /// Imported readings replace the stored ones of the same parameters.
    #[command(after_help = "Example:\n  unitosc profiles import echo.json synth.json")]
    Import {
        /// A profile's JSON file
        #[arg(value_name = "FILE", required = true)]
        files: Vec<PathBuf>,
    },
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let mut config = Config::load(args.config.as_deref())?;
    // The demo's profiles are thrown away at its end, and an import would be lost with them.
    if !matches!(args.action, Some(Action::Import { .. })) {
        config = agree_with_any_proxy(config);
    }
    let mut store = Store::open(&config.files.profiles);
    match args.action.unwrap_or(Action::List) {
        Action::List => {
            let code = report(&store.problems())?;
            print(list(&store))?;
            Ok(code)
        }
        Action::Show { name, parameter } => {
            // The profile that is asked for may be the broken one.
            report(&store.problems())?;
            let (path, file) = find(&store, &name)?;
            print(match parameter {
                Some(word) => show_parameter(file, &word)?,
                None => show_device(path, file),
            })?;
            Ok(ExitCode::SUCCESS)
        }
        Action::Import { files } => {
            let mut problems = Vec::new();
            for path in files {
                match store.import(&path) {
                    Ok(count) => print([format!(
                        "imported {} from {} into {}",
                        counted(count, "parameter"),
                        path.display(),
                        store.folder().display()
                    )])?,
                    Err(problem) => problems.push(problem),
                }
            }
            Ok(report(&problems)?)
        }
    }
}

fn print(lines: impl IntoIterator<Item = String>) -> io::Result<()> {
    let mut out = anstream::stdout();
    let mut lines = lines.into_iter();
    lines.try_for_each(|line| writeln!(out, "{}", plain(line.trim_end())))
}

fn table<const N: usize>(head: [&str; N], rows: impl Iterator<Item = [String; N]>) -> Vec<String> {
    let rows = std::iter::once(head.map(String::from)).chain(rows);
    let rows: Vec<_> = rows.map(|row| row.map(|cell| plain(&cell))).collect();
    let widest = |at: usize| rows.iter().map(|row| row[at].chars().count()).max();
    let widths: [usize; N] = std::array::from_fn(|at| widest(at).unwrap_or(0).min(60));
    let line = |row: &[String; N]| {
        let cells = row.iter().zip(widths);
        cells
            .map(|(cell, width)| format!("{cell:width$}  "))
            .collect()
    };
    rows.iter().map(line).collect()
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}

fn origin(file: &ProfileFile) -> String {
    match file {
        ProfileFile::Measured(profile) => profile.identity().class,
        ProfileFile::Sketch(_) => "short form".into(),
    }
}

fn list(store: &Store) -> Vec<String> {
    let count = store.files().count();
    let folder = store.folder().display();
    if count == 0 {
        return vec![format!(
            "No profiles in {folder}. `unitosc calibrate TRACK` makes some."
        )];
    }
    let rows = store.files().map(|(path, file)| {
        let parameters = file.calibrations().len().to_string();
        [
            file.device().into(),
            origin(file),
            parameters,
            file_name(path),
        ]
    });
    let mut lines = table(["Device", "Class", "Parameters", "File"], rows);
    lines.push(format!("{} in {folder}", counted(count, "profile")));
    lines
}

/// By file name, else by device.
fn find<'a>(store: &'a Store, name: &str) -> Result<(&'a PathBuf, &'a ProfileFile), String> {
    let typed = file_name(Path::new(name));
    let has_file_name = |path: &Path| file_name(path).eq_ignore_ascii_case(&typed);
    let key = Sketch::name_key(name);
    let is_device =
        |device: &str| device == name || key.is_some() && Sketch::name_key(device) == key;
    if let Some(found) = store.files().find(|(path, _)| has_file_name(path)) {
        return Ok(found);
    }
    let is_meant = |(path, file): &(&PathBuf, &ProfileFile)| {
        is_device(file.device()) || has_file_name(&path.with_extension(""))
    };
    let found: Vec<_> = store.files().filter(is_meant).collect();
    let devices = Names::new(store.files().map(|(_, file)| file.device()));
    match found[..] {
        [only] => Ok(only),
        [] if devices.all().is_empty() => Err(format!(
            "there are no profiles in {}; `unitosc calibrate TRACK` makes some",
            store.folder().display()
        )),
        [] => Err(format!(
            "no profile is for {}; the nearest are {}",
            quoted(name),
            devices.nearest(name, 3)
        )),
        _ => {
            let files: Vec<_> = found.iter().map(|(path, _)| file_name(path)).collect();
            Err(format!(
                "{} has several profiles; give one of {}",
                quoted(name),
                files.join(", ")
            ))
        }
    }
}

fn values(calibration: &Calibration) -> String {
    let curve = calibration.curve();
    match (curve.choices(), curve.extent()) {
        (None, Some((low, high))) => {
            let [low, high] = [low, high].map(|end| quantity(end, curve.unit()));
            format!("{low} to {high}")
        }
        _ => {
            let all = curve.texts().all().join(", ");
            match all.char_indices().nth(LONGEST_CHOICES) {
                Some((end, _)) => format!("{}…", &all[..end]),
                None => all,
            }
        }
    }
}

fn plot(calibration: &Calibration) -> Option<Plot<'_>> {
    Plot::new(calibration).filter(|_| calibration.curve().choices().is_none())
}

fn show_device(path: &Path, file: &ProfileFile) -> Vec<String> {
    let rows = file.calibrations().into_iter().map(|one| {
        let shape = plot(&one).map_or(" ".repeat(SPARK_WIDTH), |plot| plot.sparkline());
        let model = one.curve().model().into();
        [
            one.index.to_string(),
            one.name.clone(),
            model,
            shape,
            values(&one),
        ]
    });
    let title = format!("{} ({}) in {}", file.device(), origin(file), path.display());
    let mut lines = vec![title, String::new()];
    lines.extend(table(["#", "Parameter", "Model", "Curve", "Values"], rows));
    lines.extend([
        String::new(),
        "Add a parameter's name to plot its curve.".into(),
    ]);
    lines
}

fn show_parameter(file: &ProfileFile, word: &str) -> Result<Vec<String>, String> {
    let all = file.calibrations();
    let names = Names::new(all.iter().map(|one| one.name.as_str()));
    let by_index = all.iter().position(|one| word.parse() == Ok(one.index));
    let calibration = match by_index.map_or_else(|| names.find(word), Lookup::Found) {
        Lookup::Found(at) => &all[at],
        Lookup::Ambiguous(a, b) => {
            let a = all[a].index;
            let b = all[b].index;
            return Err(format!(
                "{} could be parameter {a} or {b}; give its index",
                quoted(word)
            ));
        }
        Lookup::Missing => {
            let nearest = names.nearest(word, 3);
            return Err(format!(
                "this profile has no {}; the nearest are {nearest}",
                quoted(word)
            ));
        }
    };
    let name = &calibration.name;
    let model = calibration.curve().model();
    let title = format!(
        "{}: {name}, {} ({model})",
        file.device(),
        values(calibration)
    );
    let mut lines = vec![title, String::new()];
    let Some(plot) = plot(calibration) else {
        let mut points = calibration.points.clone();
        points.dedup_by(|later, first| later.1 == first.1);
        let rows = points
            .iter()
            .map(|Point(raw, text)| [raw.to_string(), text.to_string()]);
        lines.extend(table(["From raw", "Text"], rows));
        return Ok(lines);
    };
    let source = match file {
        ProfileFile::Measured(_) => "measured",
        ProfileFile::Sketch(_) => "given",
    };
    let points = counted(calibration.points.len(), &format!("{source} point"));
    let axis = if plot.is_logarithmic {
        "logarithmic"
    } else {
        "linear"
    };
    lines.extend(plot.lines());
    lines.push(format!(
        "{:13}o {points}   · fitted curve   {axis} axis",
        ""
    ));
    Ok(lines)
}
