//! `/unit/folders`, by which a command on the same computer finds the files of the running proxy.
//!
//! The answer is `/unit/folders RULES PROFILES SNAPSHOTS IS_DEMO`, with absolute paths.

use crate::osc::{self, Arg};

#[derive(Clone, Debug, PartialEq)]
pub struct Folders {
    pub rules: String,
    pub profiles: String,
    pub snapshots: String,
    /// The proxy is that of `unitosc demo`.
    pub is_demo: bool,
}

impl Folders {
    pub const ADDRESS: &str = "/unit/folders";
    pub const QUESTION: &[u8] = b"/unit/folders\0\0\0,\0\0\0";

    pub fn encode(&self) -> Vec<u8> {
        let [rules, profiles, snapshots] =
            [&self.rules, &self.profiles, &self.snapshots].map(|path| Arg::Str(path));
        let is_demo = Arg::Int(self.is_demo.into());
        osc::encode(Self::ADDRESS, &[rules, profiles, snapshots, is_demo])
    }

    pub fn parse(args: &[Arg]) -> Option<Self> {
        let [
            Arg::Str(rules),
            Arg::Str(profiles),
            Arg::Str(snapshots),
            Arg::Int(is_demo),
        ] = *args
        else {
            return None;
        };
        Some(Self {
            rules: rules.into(),
            profiles: profiles.into(),
            snapshots: snapshots.into(),
            is_demo: is_demo != 0,
        })
    }
}
