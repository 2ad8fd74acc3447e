//! Finds the modules of a folder that use each other in a circle.
//!
//! The members of a folder are its files and its sub-folders, each sub-folder taken as a whole.
//! The code in the folder's own `mod.rs` is a member too.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::Path;

use super::uses::Use;

/// For each member of a folder, the members that it uses, with one use as the evidence.
type Graph<'a> = BTreeMap<&'a Path, BTreeMap<&'a Path, &'a Use>>;

/// The folders that have circles. Each circle is given as the uses that close it.
pub fn by_folder(uses: &BTreeSet<Use>) -> BTreeMap<&Path, Vec<Vec<&Use>>> {
    let mut graphs = BTreeMap::<&Path, Graph>::new();
    for it in uses {
        let mut folders = it.user.ancestors();
        let folder = folders.find(|folder| it.owner.starts_with(folder)).unwrap();
        let graph = graphs.entry(folder).or_default();
        let used = graph.entry(member(folder, &it.user)).or_default();
        used.entry(member(folder, &it.owner)).or_insert(it);
    }
    let mut circles = BTreeMap::<_, Vec<_>>::new();
    for (folder, graph) in graphs {
        for circle in graph.keys().filter_map(|it| shortest_circle(&graph, it)) {
            circles.entry(folder).or_default().push(circle);
        }
    }
    circles
}

fn member<'a>(folder: &'a Path, module: &'a Path) -> &'a Path {
    let mut places = module.ancestors();
    places
        .find(|it| it.parent() == Some(folder))
        .unwrap_or(folder)
}

/// Only members that sort after `start` are visited, so that no circle is reported twice.
fn shortest_circle<'a>(graph: &Graph<'a>, start: &'a Path) -> Option<Vec<&'a Use>> {
    let mut seen = BTreeSet::new();
    let mut ways = VecDeque::from([(start, Vec::new())]);
    while let Some((end, way)) = ways.pop_front() {
        for (&next, &evidence) in graph.get(end).into_iter().flatten() {
            let longer = [&way[..], &[evidence]].concat();
            if next == start {
                return Some(longer);
            }
            if next > start && seen.insert(next) {
                ways.push_back((next, longer));
            }
        }
    }
    None
}
