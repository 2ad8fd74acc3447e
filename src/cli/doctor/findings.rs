//! What the doctor has found, by how much it matters.

use anstyle::{AnsiColor, Style};

use crate::cli::output::{NOTE, PROBLEM, WARNING, labelled};

/// Prints each finding as it is made, since a silent Live takes seconds.
#[derive(Default)]
pub struct Findings {
    pub problems: usize,
    pub warnings: usize,
}

impl Findings {
    fn print(style: Style, label: &str, text: &str, remedy: Option<&str>) {
        // With the output closed, the exit code still tells.
        let _ = labelled(style, label, text);
        if let Some(remedy) = remedy {
            let _ = labelled(Style::new(), "", &format!("-> {remedy}"));
        }
    }

    pub fn fine(&mut self, text: &str) {
        Self::print(AnsiColor::Green.on_default(), "ok", text, None);
    }

    /// Worth knowing, and often intended.
    pub fn note(&mut self, text: &str, remedy: &str) {
        Self::print(NOTE, "note", text, Some(remedy));
    }

    /// The proxy works, but not in full.
    pub fn warning(&mut self, text: &str, remedy: &str) {
        self.warnings += 1;
        Self::print(WARNING, "warning", text, Some(remedy));
    }

    /// It stops the proxy from working.
    pub fn problem(&mut self, text: &str, remedy: &str) {
        self.problems += 1;
        Self::print(PROBLEM, "problem", text, Some(remedy));
    }

    /// It keeps AbletonOSC from doing the work, which the companion can do in its place.
    pub fn problem_unless(&mut self, has_companion: bool, text: &str, remedy: &str) {
        match has_companion {
            true => self.warning(text, remedy),
            false => self.problem(text, remedy),
        }
    }
}
