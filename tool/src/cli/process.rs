//! Settings of the whole process, which a library may not touch.
#![allow(unsafe_code)]

/// Makes a write past `ulimit -f` fail as on a full disk, where it would kill the process.
pub fn survive_size_limit() {
    // SAFETY: ignoring a signal installs no handler, so no code runs in a signal's context.
    #[cfg(unix)]
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// Has glibc reuse the buffers of Parquet's pages. It would hand each back to the kernel, and
/// faulting the next one in takes a quarter of a diff's time (`perf/files.py`).
pub fn reuse_buffers() {
    // SAFETY: these set two thresholds of the allocator, before there is a second thread.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 8 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 16 << 20);
    }
}

#[cfg(unix)]
pub fn ignores(signal: libc::c_int) -> bool {
    // SAFETY: with no new action, this only fills in `current`, for which zeros are a valid start.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut current) == 0
            && current.sa_sigaction == libc::SIG_IGN
    }
}

/// Lets this process set the terminal's modes while a child has the foreground, where that would stop it.
#[cfg(unix)]
pub fn allow_terminal_changes() {
    // SAFETY: ignoring a signal installs no handler, so no code runs in a signal's context.
    unsafe {
        libc::signal(libc::SIGTTOU, libc::SIG_IGN);
    }
}
