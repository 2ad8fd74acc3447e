//! Narrows all rules down to the few that might match an address, in one pass over it.
//!
//! The patterns are merged into a tree of characters and wildcards, so rules that begin alike
//! cost no more than one. The tree may accept too much; each pattern has the last word.

use foldhash::HashMap;

use crate::osc::pattern::{MAX_ADDRESS, Pattern, Token};

/// How many paths one pattern's choices and sets may spread into, before wildcards stand in.
const MAX_PATHS: usize = 16;

type NodeId = u32;

const ROOT: NodeId = 0;

/// A wildcard's edge is labelled with a character that no pattern can hold.
const ANY_CHAR: char = '\0';

#[derive(Clone, Copy, Debug, Default)]
struct Node {
    any_char: Option<NodeId>,
    any_run: Option<NodeId>,
}

#[derive(Debug, Default)]
pub struct Index {
    nodes: Vec<Node>,
    edges: HashMap<(NodeId, char), NodeId>,
    endings: HashMap<NodeId, Vec<usize>>,
}

/// Working memory, kept between searches so that they do not allocate.
#[derive(Debug, Default)]
pub struct Search {
    here: Vec<NodeId>,
    next: Vec<NodeId>,
    /// The `*` nodes reached in this part of the address, in order. They stay until the next `/`.
    runs: Vec<NodeId>,
    found: Vec<usize>,
}

impl Index {
    pub fn new<'a>(patterns: impl Iterator<Item = &'a Pattern>) -> Self {
        let mut index = Self {
            nodes: vec![Node::default()],
            ..Self::default()
        };
        for (rule, pattern) in patterns.enumerate() {
            let mut ends = vec![ROOT];
            for token in pattern.tokens() {
                ends = index.extend(&ends, token);
            }
            for end in ends {
                index.endings.entry(end).or_default().push(rule);
            }
        }
        index
    }

    fn extend(&mut self, ends: &[NodeId], token: &Token) -> Vec<NodeId> {
        let spellings = token.spellings(MAX_PATHS / ends.len().max(1));
        let mut next = Vec::new();
        for &end in ends {
            match (&spellings, token) {
                (Some(words), _) => next.extend(
                    words
                        .iter()
                        .map(|word| word.chars().fold(end, |node, c| self.child(node, c))),
                ),
                (None, Token::AnyChar | Token::Class { .. }) => {
                    next.push(self.child(end, ANY_CHAR))
                }
                (None, _) => next.push(self.run(end)),
            }
        }
        next
    }

    fn child(&mut self, parent: NodeId, c: char) -> NodeId {
        let fresh = self.nodes.len() as NodeId;
        let child = match c {
            ANY_CHAR => *self.nodes[parent as usize].any_char.get_or_insert(fresh),
            _ => *self.edges.entry((parent, c)).or_insert(fresh),
        };
        if child == fresh {
            self.nodes.push(Node::default());
        }
        child
    }

    fn run(&mut self, parent: NodeId) -> NodeId {
        let fresh = self.nodes.len() as NodeId;
        let run = *self.nodes[parent as usize].any_run.get_or_insert(fresh);
        if run == fresh {
            // A run after a run adds nothing, so it leads back to the same node.
            self.nodes.push(Node {
                any_char: None,
                any_run: Some(run),
            });
        }
        run
    }

    /// The numbers of the rules that might match, in order.
    pub fn candidates<'s>(&self, address: &str, search: &'s mut Search) -> &'s [usize] {
        if self.endings.is_empty() || address.len() > MAX_ADDRESS {
            return &[];
        }
        let Search {
            here,
            next,
            runs,
            found,
        } = search;
        here.clear();
        runs.clear();
        here.push(ROOT);
        for c in address.chars() {
            next.clear();
            for &node in here.iter().chain(runs.iter()) {
                next.extend(self.edges.get(&(node, c)));
                next.extend(self.nodes[node as usize].any_char.filter(|_| c != '/'));
            }
            if c == '/' {
                runs.clear();
            }
            for run in next
                .iter()
                .filter_map(|&node| self.nodes[node as usize].any_run)
            {
                if let Err(at) = runs.binary_search(&run) {
                    runs.insert(at, run);
                }
            }
            if next.is_empty() && runs.is_empty() {
                return &[];
            }
            std::mem::swap(here, next);
        }
        found.clear();
        let ends = here.iter().chain(runs.iter());
        found.extend(ends.filter_map(|node| self.endings.get(node)).flatten());
        found.sort_unstable();
        found.dedup();
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thousand_rules_keep_no_more_nodes_busy_than_ten() {
        for form in [
            "/*/r#",
            "/{t}/x/r#",
            "/*r#",
            "/{a#,b#}/x",
            "/[a-z]/r#",
            "/live/track/set/r#",
        ] {
            let work = |count: usize| {
                let pattern =
                    |n: usize| Pattern::parse(&form.replace('#', &n.to_string())).unwrap();
                let patterns: Vec<_> = (0..count).map(pattern).collect();
                let index = Index::new(patterns.iter());
                let mut search = Search::default();
                assert!(
                    index
                        .candidates("/live/track/set/volume", &mut search)
                        .is_empty()
                );
                [search.here, search.next, search.runs].map(|nodes| nodes.capacity())
            };
            assert_eq!(work(1000), work(10), "{form}");
        }
    }
}
