//! Keeps a subscription with the track, device or return that its names first found.
//!
//! Names are looked up again at each change of the song, and Live renumbers and reletters them. So
//! the thing that was found before goes first. The words count again only if their name has been
//! taken from it on purpose, or if it is gone, and then they find no namesake that was there before.

use super::relocator::{Deleted, Relocator};
use super::tree::Tree;
use crate::context::{Blocked, Context, NodeId, hash};
use crate::engine::request::Kept;
use crate::live::Live;
use crate::live::identity::may_succeed;

/// What has become of a thing that a subscription keeps to.
pub enum KeptFate {
    /// It has this id now.
    Unchanged(NodeId),
    Renamed(NodeId),
    Gone,
}

fn stem_of(tree: &Tree, node: NodeId) -> u64 {
    hash(
        tree.list_place(node)
            .map(|list_place| list_place.listing.members().stem(list_place.index)),
    )
}

pub fn keep(tree: &Tree, node: NodeId, end: usize) -> Kept {
    Kept {
        node,
        stem: stem_of(tree, node),
        end,
    }
}

pub fn fate_of(
    cx: &mut Context,
    live: &mut Live,
    tree: &mut Tree,
    kept: Kept,
) -> Result<KeptFate, Blocked> {
    let deleted = Deleted::MayReturn;
    let found = Relocator {
        cx: cx.lend(),
        live,
        tree,
        deleted,
    }
    .node(kept.node)?;
    Ok(match found {
        Some(node) if stem_of(tree, node) == kept.stem => KeptFate::Unchanged(node),
        Some(node) => KeptFate::Renamed(node),
        None => KeptFate::Gone,
    })
}

/// Whether its name has a number or a letter, which it may have been given by a mere move.
pub fn is_named_by_place(tree: &Tree, node: NodeId) -> bool {
    tree.list_place(node).is_some_and(|list_place| {
        list_place.listing.members().stem(list_place.index) != tree.name(node)
    })
}

/// Whether what the words find now may take the place of a thing that is gone.
pub fn may_replace(tree: &Tree, gone: Kept, found: NodeId) -> bool {
    // Under its last name it had no claim to the words, so no list tells who had them before.
    if stem_of(tree, gone.node) != gone.stem {
        return !is_named_by_place(tree, found);
    }
    tree.list_place(gone.node)
        .zip(tree.list_place(found))
        .is_none_or(|(old, new)| {
            old.listing.prefix != new.listing.prefix
                || may_succeed(&old.listing, old.index, &new.listing, new.index)
        })
}
