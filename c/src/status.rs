//! Failures as codes and messages. No panic gets past [`guarded`].

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use engine::Error;

#[derive(Clone, Copy)]
#[repr(i32)]
pub enum Status {
    Ok = 0,
    NullPointer = 1,
    InvalidArgument = 2,
    InvalidKey = 3,
    OutOfMemory = 4,
    ShortBuffer = 5,
    Mismatch = 6,
    TooSmall = 7,
    BadSketch = 8,
    OverLimit = 9,
    Internal = 10,
    BadMessage = 11,
}

pub struct Fault(pub Status, pub String);

pub type Result<T> = std::result::Result<T, Fault>;

impl Fault {
    pub fn argument(message: &str) -> Self {
        Self(Status::InvalidArgument, message.to_owned())
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::InvalidParams(_) | Error::UnknownBackend { .. } | Error::Locked => Status::InvalidArgument,
            Error::InvalidKey(_) => Status::InvalidKey,
            Error::OutOfMemory { .. } => Status::OutOfMemory,
            Error::Mismatch { .. } | Error::OtherSecret => Status::Mismatch,
            Error::Decode(_) => Status::TooSmall,
            Error::OverLimit { .. } | Error::ItemTooLong { .. } | Error::MessageTooLong { .. } => {
                Status::OverLimit
            }
            Error::NotAMessage
            | Error::TruncatedMessage { .. }
            | Error::DamagedMessage(_)
            | Error::UnsupportedMessage { .. } => Status::BadMessage,
            _ => Status::BadSketch,
        };
        Self(status, error.to_string())
    }
}

thread_local!(static LAST_ERROR: RefCell<CString> = RefCell::default());

pub fn guarded(work: impl FnOnce() -> Result<()>) -> Status {
    let internal = |_| Err(Fault(Status::Internal, "internal fault; please report it".to_owned()));
    let Err(Fault(status, message)) = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(internal) else {
        return Status::Ok;
    };
    // A thread that is ending has no place for the message.
    LAST_ERROR.try_with(|last| last.replace(CString::new(message).unwrap_or_default())).ok();
    status
}

pub fn last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// Rust ends the process where an ordinary allocation fails. So work that makes large ones first tries for their sum.
pub fn check_room(bytes: usize) -> Result<()> {
    let mut trial = Vec::<u8>::new();
    let is_granted = trial.try_reserve_exact(bytes).is_ok();
    std::hint::black_box(&trial);
    if is_granted {
        return Ok(());
    }
    let message =
        format!("this needs {bytes} bytes of memory, more than is available; use a smaller capacity");
    Err(Fault(Status::OutOfMemory, message))
}
