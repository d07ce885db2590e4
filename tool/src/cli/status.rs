//! How the command ends.

use std::io;

use xorsketch_tool::ErrorKind;

#[derive(Clone, Copy)]
pub enum Status {
    Done = 0,
    Differences = 1,
    Error = 2,
    TooSmall = 3,
}

pub struct Abort {
    pub status: Status,
    pub message: String,
}

pub type Result<T> = std::result::Result<T, Abort>;

impl Abort {
    pub fn new(message: impl Into<String>) -> Self {
        Self { status: Status::Error, message: message.into() }
    }

    pub fn writing(name: impl std::fmt::Display, error: &io::Error) -> Self {
        if let Some(cause) = error.get_ref().and_then(|cause| cause.downcast_ref::<xorsketch_tool::Error>()) {
            return cause.clone().into();
        }
        let remedy = match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded | io::ErrorKind::FileTooLarge => {
                "make room, or write elsewhere"
            }
            _ => "check the path and its permissions",
        };
        Self::new(format!("cannot write {name}: {error}; {remedy}"))
    }
}

impl From<xorsketch_tool::Error> for Abort {
    fn from(error: xorsketch_tool::Error) -> Self {
        let status =
            if matches!(error.kind(), ErrorKind::TooSmall { .. }) { Status::TooSmall } else { Status::Error };
        Self { status, message: error.to_string() }
    }
}

impl From<xorsketch::Error> for Abort {
    fn from(error: xorsketch::Error) -> Self {
        xorsketch_tool::Error::from(error).into()
    }
}
