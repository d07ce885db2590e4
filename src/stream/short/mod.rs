//! An exchange of at most three round trips, whatever the size of the difference.
//!
//! The first reply has a few hundred words, and [`strata`] that size a larger difference to within a fifth. The
//! second brings what the promise allows for the low end of that, and its empty buckets tell the size to within a
//! few percent. Where the second falls short, the third does not.

mod receiver;
mod sender;
mod strata;
mod view;

pub use receiver::ShortReceiver;
pub use sender::ShortSender;
pub use view::View;
