//! Keeps two replicas of a set in step, in bytes and time that follow their difference.
//!
//! One side makes an [offer](Scope::offer), and then each side [answers](Scope::answer) the other's last message
//! until there is no reply. The messages are plain bytes, for any transport.
//!
//! ```
//! use xorsketch::sync::Set;
//!
//! let mut here = Set::from_iter(["apple", "pear"]);
//! let mut there = Set::from_iter(["apple", "plum"]);
//!
//! let mut message = Some(here.all().offer());
//! let (mut receiver, mut sender) = (&mut there, &mut here);
//! while let Some(bytes) = message {
//!     let answer = receiver.all().answer(&bytes)?;
//!     receiver.insert_all(answer.theirs);
//!     message = answer.reply;
//!     std::mem::swap(&mut receiver, &mut sender);
//! }
//! assert!(here == there && here.len() == 3);
//! # Ok::<(), xorsketch::Error>(())
//! ```
//!
//! Neither side remembers anything between messages. So one that is lost, repeated or late does no harm, and either
//! set may change at any time: an exchange still ends, and reports each item that differed from its start to its end.
//!
//! Items that someone has crafted may cost messages and bytes, and never hide a difference. A [`StoredSet`] keeps the
//! same set in your database.
//!
//! `docs/sync.md` is the guide, and `docs/messages.md` specifies the bytes.

// What a set is made of.
mod bounds;
mod hashing;
mod summary;
mod tree;

// An exchange.
mod draft;
mod envelope;
mod messages;
mod pace;
mod reply;
mod terms;
mod wire;

// The two kinds of set.
mod memory;
mod scope;
mod set;
mod stored;

#[cfg(test)]
mod model;

pub use bounds::Bounds;
pub use scope::Scope;
pub use set::{Iter, Set};
pub use stored::{Store, StoreError, StoreMut, StoredSet};
pub use terms::Answer;
