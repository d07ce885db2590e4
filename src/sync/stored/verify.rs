//! Checking every page of a stored set against its items.

use super::codec::{Listing, Name};
use super::pager::Pager;
use super::store::{Store, StoreError};
use crate::sync::bounds::Bounds;
use crate::sync::hashing::{self, SetHash, Sign};
use crate::sync::summary::Large;
use crate::sync::tree::{Branch, Leaf, Link, Pages, Tree};

/// Checks a node whose items must be within `bounds`, and tells `checked` of the items of each leaf.
pub(super) fn node<S: Store>(
    tree: &Tree<'_, Pager<'_, S>>,
    (link, height): (Link, u8),
    bounds: &Bounds,
    checked: &mut dyn FnMut(u64),
) -> Result<(), StoreError<S::Error>> {
    let Some(height) = height.checked_sub(1) else {
        return leaf(tree, link, bounds).map(|()| checked(link.count));
    };
    let branch = tree.pages.branch(link)?;
    for (at, &child) in branch.children.iter().enumerate() {
        let from = at.checked_sub(1).map_or(&bounds.from[..], |at| branch.bounds.get(at));
        let to = if at < branch.bounds.len() { Some(branch.bounds.get(at)) } else { bounds.to.as_deref() };
        let own = Bounds::new(from, to);
        if own.is_empty() || !bounds.covers(&own) {
            return Err(Name::of::<Branch>(link.id).damaged());
        }
        node(tree, (child, height), &own, checked)?;
    }
    let (summary, large) = tree.summary_of(&branch.children, height)?;
    if summary != branch.summary {
        return Err(Name::of::<Branch>(link.id).damaged());
    }
    if *large == *tree.pages.large(link.id)? { Ok(()) } else { Err(Name::of::<Large>(link.id).foreign()) }
}

fn leaf<S: Store>(
    tree: &Tree<'_, Pager<'_, S>>,
    link: Link,
    bounds: &Bounds,
) -> Result<(), StoreError<S::Error>> {
    let (leaf, name) = (tree.pages.leaf(link)?, Name::of::<Leaf>(link.id));
    let mut sum = SetHash::EMPTY;
    for (at, &fingerprint) in leaf.fingerprints.iter().enumerate() {
        let item = leaf.items.get(at);
        let hash = tree.hasher.hash(item);
        let is_in_order = bounds.contains(item) && (at == 0 || leaf.items.get(at - 1) < item);
        if !is_in_order || fingerprint != hashing::fingerprint(hash.0[0]) {
            return Err(name.damaged());
        }
        if !tree.pages.listing(fingerprint)?.0.contains(&link.id) {
            return Err(Name::of::<Listing>(fingerprint).missing());
        }
        sum.add(Sign::Plus, &hash);
    }
    if sum == leaf.hash { Ok(()) } else { Err(name.damaged()) }
}
