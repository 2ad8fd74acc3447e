//! Checks each snapshot against the Live set.

use super::probes::Probes;
use super::report::{Level, Report};
use crate::client::{AskError, request};
use crate::protocol::Verdict;
use crate::snapshot::Store;

const AFTER_CHOICE: &str = "unless a switch that the snapshot also sets changes that";

pub fn examine(store: &Store, probes: &mut Probes, report: &mut Report) -> Result<(), AskError> {
    let shelf = store.shelf();
    for (name, _) in shelf.iter().filter(|(_, loaded)| loaded.is_ok()) {
        report.snapshots += 1;
        let source = format!("snapshot {name}.toml");
        let recall = request::recall(name, &[]).message;
        let mut values = Vec::new();
        for finding in probes.check(&[recall])?.concat() {
            match finding.verdict {
                Verdict::Value | Verdict::ValueAfterChoice => values.push(finding),
                Verdict::MissingForNow => {
                    report.add(
                        Level::Warning,
                        &source,
                        format!("{}, {AFTER_CHOICE}", finding.text),
                    );
                }
                Verdict::CutShort => report.add(Level::Warning, &source, finding.text),
                _ => report.add(Level::Problem, &source, finding.text),
            }
        }
        let sets = Vec::from_iter(values.iter().map(|value| value.message.clone()));
        for (value, findings) in values.iter().zip(probes.check(&sets)?) {
            for finding in findings {
                let text = format!("{}: {}", value.text, finding.text);
                match finding.verdict {
                    Verdict::Sweep => report.add_sweep(&source, &finding),
                    Verdict::Error(_) if value.verdict == Verdict::ValueAfterChoice => {
                        report.add(Level::Warning, &source, format!("{text}, {AFTER_CHOICE}"));
                    }
                    Verdict::Error(_) => report.add(Level::Problem, &source, text),
                    Verdict::Clamped => report.add(Level::Warning, &source, text),
                    _ => {}
                }
            }
        }
    }
    Ok(())
}
