//! What exists only for the sketches of earlier releases.
//!
//! Readers ask [`Rules`] a question, to which the latest rules always answer yes, and
//! report each [`Revision`] that they meet. They need know nothing else of this module.

mod revision;
mod rules;
pub(crate) mod stored;

pub(crate) use revision::Revision;
pub(crate) use rules::Rules;
