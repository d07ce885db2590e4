//! The pages of a stored set during one call. Nothing outlives the call, so a rollback leaves no trace here.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use ahash::{AHashMap, RandomState};

use super::codec::{Header, Listing, Name, Page};
use super::store::{Store, StoreError};
use crate::sync::hashing::ItemHasher;
use crate::sync::summary::Large;
use crate::sync::tree::{Branch, Leaf, Link, Pages, PagesMut, Root};

/// A call that only reads keeps up to so many pages of each kind.
const CACHED_PAGES: usize = 1024;

type Outcome<T, S> = Result<T, StoreError<<S as Store>::Error>>;

/// A key, and its new value if it has one.
pub(super) type Write = ([u8; 9], Option<Vec<u8>>);

/// The store, and the set that its pages must be of.
struct Source<'a, S> {
    store: &'a S,
    set_id: u64,
}

impl<S: Store> Source<'_, S> {
    fn read<T: Page>(&self, id: u64) -> Outcome<Option<T>, S> {
        let name = Name::of::<T>(id);
        let value = self.store.get(&name.key()).map_err(StoreError::Store)?;
        value.map(|value| name.open(self.set_id, &value)).transpose()
    }
}

/// The pages of one kind that have been read or changed.
struct Cache<T> {
    pages: RefCell<AHashMap<u64, Rc<T>>>,
    /// One that is not among the pages has been deleted.
    changed: BTreeSet<u64>,
}

impl<T: Page + Clone> Cache<T> {
    fn new() -> Self {
        Self { pages: RefCell::new(AHashMap::new()), changed: BTreeSet::new() }
    }

    fn get<S: Store>(&self, source: &Source<'_, S>, id: u64) -> Outcome<Rc<T>, S> {
        let mut pages = self.pages.borrow_mut();
        if let Some(page) = pages.get(&id) {
            return Ok(Rc::clone(page));
        }
        if pages.len() >= CACHED_PAGES && self.changed.is_empty() {
            pages.clear();
        }
        let page = Rc::new(source.read(id)?.ok_or_else(|| Name::of::<T>(id).missing())?);
        pages.insert(id, Rc::clone(&page));
        Ok(page)
    }

    fn get_mut<S: Store>(&mut self, source: &Source<'_, S>, id: u64) -> Outcome<&mut T, S> {
        self.get(source, id)?;
        self.changed.insert(id);
        Ok(Rc::make_mut(self.pages.get_mut().get_mut(&id).expect("it has just been read")))
    }

    fn put(&mut self, id: u64, page: Rc<T>) {
        self.pages.get_mut().insert(id, page);
        self.changed.insert(id);
    }

    fn take<S: Store>(&mut self, source: &Source<'_, S>, id: u64) -> Outcome<T, S> {
        let page = self.get(source, id)?;
        self.pages.get_mut().remove(&id);
        self.changed.insert(id);
        Ok(Rc::unwrap_or_clone(page))
    }

    fn into_writes(self, set_id: u64) -> impl Iterator<Item = Write> {
        let mut pages = self.pages.into_inner();
        self.changed.into_iter().map(move |id| {
            let name = Name::of::<T>(id);
            (name.key(), pages.remove(&id).map(|page| name.seal(set_id, &*page)))
        })
    }
}

pub(super) struct Pager<'a, S> {
    source: Source<'a, S>,
    header: Header,
    leaves: Cache<Leaf>,
    branches: Cache<Branch>,
    sketches: Cache<Large>,
    /// The entries of the index that have been changed.
    listings: AHashMap<u64, Listing>,
}

impl<'a, S: Store> Pager<'a, S> {
    /// Reads the header. A store with no page is an empty set.
    pub(super) fn open(store: &'a S, hasher: &ItemHasher) -> Outcome<Self, S> {
        let mut leaves = Cache::new();
        let header = match (Source { store, set_id: 0 }).read::<Header>(0)? {
            Some(header) if header.identity == hasher.identity => header,
            Some(_) => return Err(StoreError::OtherSecret),
            // Every set has leaf 0, so that a lost header does not pass for an empty set.
            None if store.get(&Name::of::<Leaf>(0).key()).map_err(StoreError::Store)?.is_some() => {
                return Err(Name::of::<Header>(0).missing());
            }
            None => {
                leaves.put(0, Rc::default());
                Header {
                    identity: hasher.identity,
                    set_id: RandomState::new().hash_one(()),
                    next_id: 1,
                    root: Root::default(),
                }
            }
        };
        let source = Source { store, set_id: header.set_id };
        Ok(Self {
            source,
            header,
            leaves,
            branches: Cache::new(),
            sketches: Cache::new(),
            listings: AHashMap::new(),
        })
    }

    /// The leaves that the index has for a fingerprint.
    pub(super) fn listing(&self, fingerprint: u64) -> Outcome<Listing, S> {
        match self.listings.get(&fingerprint) {
            Some(changed) => Ok(changed.clone()),
            None => Ok(self.source.read(fingerprint)?.unwrap_or_default()),
        }
    }

    /// All that has changed, in the order of the keys, which suits a store that is a tree itself.
    pub(super) fn into_writes(self) -> impl Iterator<Item = Write> + use<S> {
        let (header, set_id) = (Name::of::<Header>(0), self.header.set_id);
        let mut listings = Vec::from_iter(self.listings);
        listings.sort_unstable_by_key(|&(fingerprint, _)| fingerprint);
        let listings = listings.into_iter().map(move |(fingerprint, listing)| {
            let name = Name::of::<Listing>(fingerprint);
            (name.key(), (!listing.0.is_empty()).then(|| name.seal(set_id, &listing)))
        });
        (self.branches.into_writes(set_id))
            .chain([(header.key(), Some(header.seal(0, &self.header)))])
            .chain(listings)
            .chain(self.leaves.into_writes(set_id))
            .chain(self.sketches.into_writes(set_id))
    }

    fn new_id(&mut self) -> u64 {
        let id = self.header.next_id;
        self.header.next_id = id.wrapping_add(1);
        id
    }
}

impl<S: Store> Pages for Pager<'_, S> {
    type Error = StoreError<S::Error>;
    type Ref<'a, T: 'static>
        = Rc<T>
    where
        Self: 'a;

    fn root(&self) -> Root {
        self.header.root
    }

    fn leaf(&self, link: Link) -> Outcome<Rc<Leaf>, S> {
        let leaf = self.leaves.get(&self.source, link.id)?;
        if leaf.link(link.id) == link { Ok(leaf) } else { Err(Name::of::<Leaf>(link.id).foreign()) }
    }

    fn branch(&self, link: Link) -> Outcome<Rc<Branch>, S> {
        let branch = self.branches.get(&self.source, link.id)?;
        if branch.link(link.id) == link { Ok(branch) } else { Err(Name::of::<Branch>(link.id).foreign()) }
    }

    fn large(&self, id: u64) -> Outcome<Rc<Large>, S> {
        self.sketches.get(&self.source, id)
    }

    fn leaves_with<'a>(
        &'a self,
        fingerprint: u64,
        mut visit: impl FnMut(Self::Ref<'a, Leaf>),
    ) -> Outcome<(), S> {
        self.listing(fingerprint)?
            .0
            .into_iter()
            .try_for_each(|id| self.leaves.get(&self.source, id).map(&mut visit))
    }
}

impl<S: Store> PagesMut for Pager<'_, S> {
    fn set_root(&mut self, root: Root) {
        self.header.root = root;
    }

    fn leaf_mut(&mut self, id: u64) -> Outcome<&mut Leaf, S> {
        self.leaves.get_mut(&self.source, id)
    }

    fn branch_mut(&mut self, id: u64) -> Outcome<(&mut Branch, &mut Large), S> {
        Ok((self.branches.get_mut(&self.source, id)?, self.sketches.get_mut(&self.source, id)?))
    }

    fn add_leaf(&mut self, leaf: Leaf) -> u64 {
        let id = self.new_id();
        self.leaves.put(id, leaf.into());
        id
    }

    fn add_branch(&mut self, branch: Branch, large: Box<Large>) -> u64 {
        let id = self.new_id();
        self.branches.put(id, branch.into());
        self.sketches.put(id, large.into());
        id
    }

    fn take_leaf(&mut self, id: u64) -> Outcome<Leaf, S> {
        self.leaves.take(&self.source, id)
    }

    fn take_branch(&mut self, id: u64) -> Outcome<(Branch, Box<Large>), S> {
        Ok((self.branches.take(&self.source, id)?, self.sketches.take(&self.source, id)?.into()))
    }

    fn relist(&mut self, fingerprint: u64, from: Option<u64>, to: Option<u64>) -> Outcome<(), S> {
        let Listing(mut leaves) = self.listing(fingerprint)?;
        if let Some(from) = from {
            let at = leaves.iter().position(|&leaf| leaf == from);
            leaves.swap_remove(at.ok_or_else(|| Name::of::<Listing>(fingerprint).missing())?);
        }
        leaves.extend(to);
        self.listings.insert(fingerprint, Listing(leaves));
        Ok(())
    }
}
