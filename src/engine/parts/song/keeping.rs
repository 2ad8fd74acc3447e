//! Keeps a watch with the track, device or return that its names first found.
//!
//! A watch looks up its names again whenever the song changes. But Live renumbers and reletters
//! names by itself: "2-Audio" becomes "3-Audio" when a track is added before it. So the thing that
//! was found before goes first. The words count again only if that thing has been renamed on
//! purpose or is gone, and even then they do not move on to a namesake that was there all along.

use super::relocator::{Deleted, Relocator};
use super::tree::Tree;
use crate::context::{Blocked, Context, NodeId, hash};
use crate::engine::request::Kept;
use crate::live::Live;
use crate::live::identity::may_succeed;

/// What has become of a thing that a watch keeps to. The ids are those that it has now.
pub enum KeptFate {
    /// Its name is the same, apart from Live's number or letter.
    Unchanged(NodeId),
    Renamed(NodeId),
    Gone,
}

/// A hash of a thing's *stem*, which is its name without Live's number or letter.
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

/// Whether a thing's name has a number or a letter of Live's, which a mere move may have given it.
pub fn is_named_by_place(tree: &Tree, node: NodeId) -> bool {
    tree.list_place(node).is_some_and(|list_place| {
        list_place.listing.members().stem(list_place.index) != tree.name(node)
    })
}

/// Whether what the words find now may take the place of a thing that is gone.
pub fn may_replace(tree: &Tree, gone: Kept, found: NodeId) -> bool {
    // It had been renamed before it went. Its last listing is from after that, and cannot show
    // which namesakes were there while it still had the name.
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
