//! Reconciling over any transport, without knowing the size of the difference.
//!
//! Build both sketches generously. The [`Sender`] yields one of them in prefix
//! order, and the [`Receiver`] asks for bytes until the difference decodes, so
//! only about 1.3 words per difference travel. Neither does I/O.
//!
//! That takes about a dozen round trips. [`ShortSender`] and [`ShortReceiver`] take at most
//! three, for up to 1.7 words, and also serve a sketch that is being written to. A protocol of your own can use their
//! [`Search`].
//!
//! ```
//! use xorsketch::stream::{Progress, Receiver, Sender};
//! use xorsketch::{Params, Sketch};
//!
//! let params = Params::for_capacity(100_000)?;
//! let (mut ours, mut theirs) = (Sketch::<u64>::new(params)?, Sketch::<u64>::new(params)?);
//! ours.extend(0..500_000);
//! theirs.extend(1000..500_000);
//!
//! let (mut sender, mut receiver) = (Sender::new(&theirs), Receiver::new(&ours));
//! let mut progress = receiver.push(&[])?;
//! while let Progress::Wants(bytes) = progress {
//!     progress = receiver.push(sender.next_bytes(bytes))?;
//! }
//! assert!(matches!(progress, Progress::Done(keys) if keys.len() == 1000));
//! assert!(sender.sent() < 12_000);
//! # Ok::<(), xorsketch::Error>(())
//! ```

mod growth;
mod receiver;
mod search;
mod sender;
mod short;

pub use receiver::{Progress, Receiver};
pub use search::{Search, Step};
pub use sender::Sender;
pub use short::{ShortReceiver, ShortSender, View};
