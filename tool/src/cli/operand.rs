//! What an operand names: standard input, a local path or `HOST:PATH`.

use std::io;
use std::path::{Path, PathBuf};

use xorsketch_tool::Input;

use crate::status::{Abort, Result};

pub fn is_standard(operand: &Path) -> bool {
    operand.as_os_str() == "-"
}

pub fn check_one_standard<'a>(operands: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
    if operands.into_iter().filter(|operand| is_standard(operand)).count() > 1 {
        return Err(Abort::new("standard input (-) can be read only once; name a file for the other"));
    }
    Ok(())
}

pub fn input(operand: &Path) -> Result<Input> {
    if is_standard(operand) {
        return Ok(Input::reader("standard input", io::stdin()));
    }
    match split_host(operand).filter(|_| operand.symlink_metadata().is_err()) {
        Some(_) if is_url(operand) => Err(Abort::new(format!(
            "{} is a URL; fetch it with its own client, as in <(curl -s URL) or --a-command, or use HOST:PATH",
            operand.display()
        ))),
        Some((host, path)) => Ok(Input::remote(host, path)),
        None => Ok(Input::path(operand)),
    }
}

/// Any scheme before `://`, JDBC's two among them.
fn is_url(operand: &Path) -> bool {
    let is_scheme = |scheme: &str| {
        scheme.chars().all(|character| character.is_ascii_alphanumeric() || "+-.:".contains(character))
    };
    operand.to_string_lossy().split_once("://").is_some_and(|(scheme, _)| is_scheme(scheme))
}

/// As in scp, a colon before any slash ends a host, and brackets hold an IPv6 address.
fn split_host(operand: &Path) -> Option<(String, PathBuf)> {
    let bytes = operand.as_os_str().as_encoded_bytes();
    let mut bracketed = false;
    let colon = bytes.iter().take_while(|&&byte| byte != b'/').position(|&byte| {
        bracketed = byte == b'[' || bracketed && byte != b']';
        byte == b':' && !bracketed
    })?;
    let is_drive = cfg!(windows) && colon == 1;
    let host = str::from_utf8(&bytes[..colon]).ok().filter(|host| !host.is_empty() && !is_drive)?;
    #[cfg(unix)]
    let path = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(&bytes[colon + 1..]);
    #[cfg(not(unix))]
    let path = str::from_utf8(&bytes[colon + 1..]).ok()?;
    Some((host.replace(['[', ']'], ""), path.into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_host_ends_at_a_colon_before_any_slash() {
        let split = |operand: &str| split_host(Path::new(operand));
        assert_eq!(split("db:a:b/c"), Some(("db".into(), "a:b/c".into())));
        assert_eq!(split("me@[::1]:/x"), Some(("me@::1".into(), "/x".into())));
        assert_eq!([split("./a:b"), split(":a"), split("plain")], [None, None, None]);
    }
}
