//! What the commands share in how they print and end.

use std::io::{self, Write};
use std::process::ExitCode;

use anstyle::{AnsiColor, Style};

use crate::quote::plain;
use crate::source::Diagnostic;

/// The exit code of a program ended by Ctrl-C.
pub const INTERRUPTED: u8 = 130;

pub const PROBLEM: Style = AnsiColor::Red.on_default().bold();
pub const WARNING: Style = AnsiColor::Yellow.on_default();
pub const NOTE: Style = AnsiColor::Cyan.on_default();

pub fn exit_code(has_failed: bool) -> ExitCode {
    match has_failed {
        true => ExitCode::FAILURE,
        false => ExitCode::SUCCESS,
    }
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Such as `1 problem, 2 warnings`, or `None` if there is neither.
pub fn totals(failures: usize, noun: &str, warnings: usize) -> Option<String> {
    let text = format!(
        "{}, {}",
        counted(failures, noun),
        counted(warnings, "warning")
    );
    (failures + warnings > 0).then_some(text)
}

/// One finding, with its label in a column of its own.
pub fn labelled(style: Style, label: &str, text: &str) -> io::Result<()> {
    writeln!(
        anstream::stdout(),
        "{style}{label:8}{style:#} {}",
        plain(text)
    )
}

pub fn warn(text: &str) -> io::Result<()> {
    writeln!(
        anstream::stderr(),
        "{WARNING}warning: {}{WARNING:#}",
        plain(text)
    )
}

/// Prints problems to standard error. Only errors make the exit code a failure.
pub fn report(problems: &[Diagnostic]) -> io::Result<ExitCode> {
    let mut out = anstream::stderr();
    for problem in problems {
        let colour = if problem.is_error() {
            AnsiColor::Red
        } else {
            AnsiColor::Yellow
        };
        let style = colour.on_default().bold();
        let text = format!("{problem}\n");
        let (headline, detail) = text.split_once('\n').unwrap_or_default();
        writeln!(out, "{style}{headline}{style:#}\n{detail}")?;
    }
    Ok(exit_code(problems.iter().any(Diagnostic::is_error)))
}
