//! Rewrite rules: compiled from TOML, matched against messages, and run backwards for feedback.

mod compile;
mod condition;
mod control;
mod feedback;
mod hidden;
mod index;
mod layout;
mod loader;
mod mapping;
mod refresh;
mod refusal;
mod rewrite;
mod rule;
pub mod sample;
mod set;
mod setter;
mod template;
mod value;

pub use control::{Control, FeedbackSource};
pub use layout::SongShape;
pub use loader::{Loader, MAX_FILE_BYTES};
pub use mapping::End;
pub use refusal::Refusal;
pub use rewrite::Rewrite;
pub use rule::{Doubt, Warning};
pub use set::{Outcome, RuleSet};
pub use value::Constant;

/// The most rules, over all files.
const MAX_RULES: usize = 10_000;

/// The most arguments that a rule can name, or write in one message.
const MAX_ARGS: usize = 64;

#[cfg(test)]
mod tests;
