//! Reads an argument's `curve` and the keys that go with it.

use std::path::Path;

use foldhash::HashMap;

use crate::curve::fader::Fader;
use crate::rules::mapping::aleph::{self, Aleph};
use crate::rules::mapping::soundweb::Soundweb;
use crate::rules::mapping::{Law, Mapping, Span, Taper};
use crate::source::toml::{Node, Table};
use crate::source::{self, Diagnostic};

const MAX_POINTS: usize = 4096;
const MAX_TABLE_FILES: usize = 256;
const MAX_TABLE_BYTES: u64 = 64 * 1024;

#[derive(Clone, Copy, PartialEq)]
enum Curve {
    Linear,
    Log,
    Power,
    Table,
    Fader(Fader),
    Soundweb(Soundweb),
    Aleph,
    AlephBool,
    AlephFix,
    AlephNote,
}

const CURVES: [(&str, Curve); 17] = [
    ("linear", Curve::Linear),
    ("log", Curve::Log),
    ("power", Curve::Power),
    ("table", Curve::Table),
    ("live-volume", Curve::Fader(Fader::Volume)),
    ("live-send", Curve::Fader(Fader::Send)),
    ("soundweb-gain", Curve::Soundweb(Soundweb::Gain)),
    ("soundweb-log", Curve::Soundweb(Soundweb::Log)),
    ("soundweb-delay", Curve::Soundweb(Soundweb::Delay)),
    ("soundweb-scalar", Curve::Soundweb(Soundweb::Scalar)),
    ("soundweb-percent", Curve::Soundweb(Soundweb::Percent)),
    ("soundweb-binary", Curve::Soundweb(Soundweb::Binary)),
    ("soundweb-discrete", Curve::Soundweb(Soundweb::Discrete)),
    ("aleph", Curve::Aleph),
    ("aleph-bool", Curve::AlephBool),
    ("aleph-fix", Curve::AlephFix),
    ("aleph-note", Curve::AlephNote),
];

/// Keys that belong to one curve alone.
const OWNED_KEYS: [(&str, &str); 6] = [
    ("exponent", "power"),
    ("mid", "power"),
    ("points", "table"),
    ("values", "aleph"),
    ("display", "aleph"),
    ("radix", "aleph-fix"),
];

/// The Aleph tables beside one rules file, each read once.
pub struct TableFiles<'a> {
    folder: &'a Path,
    read: HashMap<String, aleph::Table>,
}

impl<'a> TableFiles<'a> {
    pub fn beside(folder: &'a Path) -> Self {
        Self {
            folder,
            read: HashMap::default(),
        }
    }

    pub fn any_read(&self) -> bool {
        !self.read.is_empty()
    }

    fn get(&mut self, node: Node) -> Result<aleph::Table, Diagnostic> {
        let name = node.text()?;
        if let Some(table) = self.read.get(name) {
            return Ok(table.clone());
        }
        let unusable = |cause: String| {
            node.error(format!("cannot use the table `{name}`: {cause}"))
                .with_help("put a file of 1,024 big-endian int32 beside this one, and name it without a folder")
        };
        if name.contains(['/', '\\', ':']) {
            return Err(unusable("this is a path".into()));
        }
        if self.read.len() == MAX_TABLE_FILES {
            return Err(node.error(format!("one file can use at most {MAX_TABLE_FILES} tables")));
        }
        let bytes = source::read_bytes(&self.folder.join(name), MAX_TABLE_BYTES);
        let bytes = bytes.map_err(|error| unusable(error.message))?;
        let table = aleph::Table::parse(&bytes).map_err(unusable)?;
        self.read.insert(name.into(), table.clone());
        Ok(table)
    }
}

fn pair(node: Node) -> Result<[f64; 2], Diagnostic> {
    let end = |item: Node| match item.number_or_infinity()? {
        number if number.is_finite() => item.number(),
        _ => Err(item
            .error("a range cannot reach infinity")
            .with_help("for silence, use a table whose first point gives -1000")),
    };
    match node.list()?[..] {
        [first, second] => Ok([end(first)?, end(second)?]),
        ref items => {
            let error = node.error(format!(
                "`{}` needs two numbers here, not {}",
                node.key(),
                items.len()
            ));
            Err(match items.len() {
                3 | 4 => error.with_help(
                    "a decimal comma or a thousands separator splits a number: write 0.5 and 12800",
                ),
                _ => error.with_help("for example: [0, 1]"),
            })
        }
    }
}

fn points(node: Node) -> Result<Vec<[f64; 2]>, Diagnostic> {
    let items = node.list()?;
    if !(2..=MAX_POINTS).contains(&items.len()) {
        return Err(node.error(format!(
            "`points` takes from 2 to {MAX_POINTS} pairs of [in, out]"
        )));
    }
    let mut points = items
        .iter()
        .copied()
        .map(pair)
        .collect::<Result<Vec<_>, _>>()?;
    let falls = points[0][0] > points[1][0];
    let out_of_order =
        |two: &[[f64; 2]]| two[0][0] == two[1][0] || (two[0][0] > two[1][0]) != falls;
    if let Some(before) = points.windows(2).position(out_of_order) {
        let error = items[before + 1].error("this point is out of order");
        return Err(error.with_help("list the points by their first number, with none repeated"));
    }
    if falls {
        points.reverse();
    }
    Ok(points)
}

fn power(table: &Table, to: [f64; 2]) -> Result<Taper, Diagnostic> {
    match (table.get("exponent"), table.get("mid")) {
        (Some(exponent), None) => match exponent.number()? {
            number if number > 0.0 => Ok(Taper::Power(number)),
            _ => Err(exponent.error("`exponent` must be above 0")),
        },
        (None, Some(mid)) => Taper::through(mid.number()?, to)
            .ok_or_else(|| mid.error("`mid` must lie between the two ends of `to`")),
        _ => Err(table
            .node
            .error("a power curve needs either `exponent` or `mid`")),
    }
}

fn span(table: &Table, curve: Curve) -> Result<Option<Span>, Diagnostic> {
    let from = table.read("from", pair)?;
    let to = table.read("to", pair)?;
    if let (Some(node), Some([start, end])) = (table.get("from"), from)
        && start == end
    {
        return Err(node.error("the two ends of `from` must differ"));
    }
    if let (Some(node), Curve::Table) = (table.get("to"), curve) {
        return Err(node.key_error("a table takes no `to`: its `points` give the outputs"));
    }
    let (from, to) = (from.or(to.and(Some([0.0, 1.0]))), to.or(from));
    let taper = match curve {
        Curve::Log => {
            let node = table.require("to", "[20, 20000]")?;
            let [start, end] = pair(node)?;
            if !(end / start).is_normal() || end / start < 0.0 {
                let help =
                    "start just above 0, or use curve = \"power\"; decibels want the linear curve";
                return Err(node
                    .error("a log curve cannot reach or cross 0")
                    .with_help(help));
            }
            Taper::Log
        }
        Curve::Power => power(table, to.unwrap_or([0.0, 1.0]))?,
        _ => Taper::Linear,
    };
    let unit_range = (curve == Curve::Power).then_some(([0.0, 1.0], [0.0, 1.0]));
    Ok(from
        .zip(to)
        .or(unit_range)
        .map(|(from, to)| Span { from, to, taper }))
}

fn law(table: &Table, curve: Curve, files: &mut TableFiles) -> Result<Option<Law>, Diagnostic> {
    Ok(Some(match curve {
        Curve::Linear | Curve::Log | Curve::Power => return Ok(None),
        Curve::Table => Law::Table(points(table.require("points", "[[0, -60], [1, 6]]")?)?),
        Curve::Fader(fader) => Law::Fader(fader),
        Curve::Soundweb(scaling) => Law::Soundweb(scaling),
        Curve::Aleph => {
            let values = files.get(table.require("values", "\"scaler_amp_val.dat\"")?)?;
            Law::Aleph(match table.read("display", |node| files.get(node))? {
                Some(display) => Aleph::Shown { values, display },
                None => Aleph::Control { values },
            })
        }
        Curve::AlephBool => Law::Aleph(Aleph::Bool),
        Curve::AlephFix => Law::Aleph(Aleph::Fix {
            radix: table.require("radix", "16")?.integer(1, 32)? as i32,
        }),
        Curve::AlephNote => Law::Aleph(Aleph::Note),
    }))
}

pub fn mapping(table: &Table, files: &mut TableFiles) -> Result<Mapping, Diagnostic> {
    let curve = table
        .read("curve", |node| node.choice(&CURVES))?
        .unwrap_or(Curve::Linear);
    for (key, owner) in OWNED_KEYS {
        if let Some(node) = table.get(key).filter(|_| !CURVES.contains(&(owner, curve))) {
            return Err(node.key_error(format!("`{key}` needs curve = \"{owner}\"")));
        }
    }
    Ok(Mapping {
        span: span(table, curve)?,
        law: law(table, curve, files)?,
    })
}
