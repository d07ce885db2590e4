//! The hash, the parities and the sketch of any range, from a few nodes and the items at its edges.

use std::ops::Range;

use super::node::{Branch, Leaf, Link};
use super::pages::Pages;
use super::read::Tree;
use crate::kernels::Backend;
use crate::sketch::Sketch;
use crate::sync::hashing::{SetHash, Sign};
use crate::sync::summary::{Cells, Large, Marks, Parities, SMALL_WORDS, Summary, params};

/// One of the terms that add up to a range.
enum Term<'t> {
    Branch(u64, &'t Branch),
    Items(&'t Leaf, Range<usize>),
}

type Visit<'v, E> = &'v mut dyn FnMut(Sign, Term<'_>) -> Result<(), E>;

impl<P: Pages> Tree<'_, P> {
    pub(in crate::sync) fn hash(&self, ranks: Range<u64>) -> Result<SetHash, P::Error> {
        let mut hash = SetHash::EMPTY;
        self.terms(ranks, &mut |sign, term| {
            match term {
                Term::Branch(_, branch) => hash.add(sign, &branch.summary.hash),
                Term::Items(leaf, places) if places.len() == leaf.len() => hash.add(sign, &leaf.hash),
                Term::Items(leaf, places) => {
                    places.for_each(|at| hash.add(sign, &self.hasher.hash(leaf.items.get(at))))
                }
            }
            Ok(())
        })?;
        Ok(hash)
    }

    pub(in crate::sync) fn parities(&self, ranks: Range<u64>) -> Result<Parities, P::Error> {
        let mut parities = Parities::EMPTY;
        self.terms(ranks, &mut |_, term| {
            match term {
                Term::Branch(_, branch) => parities.merge(&branch.summary.parities.0),
                Term::Items(leaf, places) => {
                    leaf.fingerprints[places].iter().for_each(|&key| parities.toggle(key))
                }
            }
            Ok(())
        })?;
        Ok(parities)
    }

    pub(in crate::sync) fn sketch(&self, ranks: Range<u64>, words: usize) -> Result<Sketch<u64>, P::Error> {
        let (mut small, mut large) = (Cells::EMPTY, None::<Box<Large>>);
        let mut loose = Vec::new();
        self.terms(ranks, &mut |_, term| {
            match term {
                Term::Branch(_, branch) if words <= SMALL_WORDS => small.merge(&branch.summary.small),
                Term::Branch(id, _) => {
                    large.get_or_insert_with(|| Box::new(Large::EMPTY)).merge(&*self.pages.large(id)?)
                }
                Term::Items(leaf, places) => loose.extend_from_slice(&leaf.fingerprints[places]),
            }
            Ok(())
        })?;
        let mut sketch =
            Sketch::new_on(Backend::current_or_best(), params(words)).expect("it takes a few kilobytes");
        match large {
            Some(large) => large.merge_into(&mut sketch),
            None if words <= SMALL_WORDS => small.merge_into(&mut sketch),
            None => {}
        }
        sketch.toggle_all(&loose);
        Ok(sketch)
    }

    /// What a branch caches for these children, which have so many levels of branches.
    pub(in crate::sync) fn summary_of(
        &self,
        children: &[Link],
        height: u8,
    ) -> Result<(Summary, Box<Large>), P::Error> {
        let (mut summary, mut large) = (Summary::EMPTY, Box::new(Large::EMPTY));
        for &child in children {
            if height > 0 {
                summary.add(Sign::Plus, &self.pages.branch(child)?.summary);
                large.merge(&*self.pages.large(child.id)?);
                continue;
            }
            let leaf = self.pages.leaf(child)?;
            summary.hash.add(Sign::Plus, &leaf.hash);
            for marks in leaf.fingerprints.iter().copied().map(Marks::of) {
                summary.toggle(&marks);
                large.toggle(&marks);
            }
        }
        Ok((summary, large))
    }

    fn terms(&self, ranks: Range<u64>, visit: Visit<'_, P::Error>) -> Result<(), P::Error> {
        let root = self.pages.root();
        self.terms_below(root.link, root.height, (Sign::Plus, ranks), visit)
    }

    /// The ranks count from the node's first item. More than half of a node is all of it, less the rest.
    fn terms_below(
        &self,
        link: Link,
        height: u8,
        (sign, ranks): (Sign, Range<u64>),
        visit: Visit<'_, P::Error>,
    ) -> Result<(), P::Error> {
        if ranks.is_empty() {
            return Ok(());
        }
        let is_most = ranks.end - ranks.start > link.count / 2;
        let parts = match is_most {
            true => [(sign.opposite(), 0..ranks.start), (sign.opposite(), ranks.end..link.count)],
            false => [(sign, ranks), (sign, 0..0)],
        };
        let parts = parts.into_iter().filter(|(_, ranks)| !ranks.is_empty());
        if height == 0 {
            let leaf = self.pages.leaf(link)?;
            for (sign, ranks) in parts.chain(is_most.then_some((sign, 0..link.count))) {
                visit(sign, Term::Items(&leaf, ranks.start as usize..ranks.end as usize))?;
            }
            return Ok(());
        }
        let branch = self.pages.branch(link)?;
        if is_most {
            visit(sign, Term::Branch(link.id, &branch))?;
        }
        for (sign, ranks) in parts {
            let mut first = 0;
            for &child in &branch.children {
                let own = ranks.start.saturating_sub(first)..ranks.end.saturating_sub(first).min(child.count);
                if !own.is_empty() {
                    self.terms_below(child, height - 1, (sign, own), visit)?;
                }
                first += child.count;
            }
        }
        Ok(())
    }
}
