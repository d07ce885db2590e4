//! The engine where memory or threads run out. Each case runs in a process of its own.
#![cfg(target_os = "linux")]
#![allow(unsafe_code)]

use std::process::Command;

use xorsketch::stream::{Progress, ShortReceiver, ShortSender};
use xorsketch::{Error, Params, RecordSketch, SharedSketch, Sides, Sketch, exact};

/// Runs the test of this name again in a new process with these variables. Returns true in that process.
fn is_in_own_process(name: &str, variables: &[(&str, &str)]) -> bool {
    if std::env::var_os("XORSKETCH_TEST_CHILD").is_some() {
        return true;
    }
    let output = Command::new(std::env::current_exe().unwrap())
        .args([name, "--exact", "--test-threads=1"])
        .env("XORSKETCH_TEST_CHILD", "1")
        // With one arena, the allocator reserves no address space ahead.
        .env("MALLOC_ARENA_MAX", "1")
        // With a fixed threshold, it keeps no large block that has been freed.
        .env("MALLOC_MMAP_THRESHOLD_", "131072")
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"), "{output:?}");
    false
}

/// Runs `work` while the process can map only so many more megabytes.
fn with_room<T>(megabytes: u64, work: impl FnOnce() -> T) -> T {
    let set_limit = |bytes| {
        let limit = rustix::process::Rlimit { current: bytes, maximum: None };
        rustix::process::setrlimit(rustix::process::Resource::As, limit).unwrap();
    };
    let pages: u64 =
        std::fs::read_to_string("/proc/self/statm").unwrap().split(' ').next().unwrap().parse().unwrap();
    // SAFETY: this only asks for a number.
    let page_bytes = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as u64;
    set_limit(Some(pages * page_bytes + (megabytes << 20)));
    let output = work();
    set_limit(None);
    output
}

/// Every parallel call, on enough keys that it would use threads.
fn parallel_calls_give_the_right_answers() -> bool {
    let keys = Vec::from_iter(1..=1_200_000_u64);
    let mut sketch = Sketch::new(Params::for_capacity(3_000_000).unwrap()).unwrap();
    let mut other = sketch.clone();
    sketch.par_toggle_all(&keys);
    let batches = std::sync::Mutex::new(keys[3..].chunks(100_000));
    other.par_toggle_stream(|| batches.lock().unwrap().next());
    sketch.par_merge(&other).unwrap();
    let sides = Sides::split(&sketch.par_decode().unwrap(), &keys);

    let mut small = exact::Sketch::checked(32, 8).unwrap();
    small.par_toggle_all(&keys).unwrap();
    small.par_toggle_all(&keys[1..]).unwrap();
    let mut records = RecordSketch::new(Params::compact(5).unwrap(), 8).unwrap();
    records.par_toggle_packed(bytemuck::cast_slice(&keys)).unwrap();
    records.par_toggle_packed(bytemuck::cast_slice(&keys[1..])).unwrap();
    sides.ours.len() == 3
        && small.decode() == Ok(vec![1])
        && records.decode().unwrap() == [1_u64.to_ne_bytes()]
}

#[test]
fn parallel_calls_work_where_no_thread_can_start() {
    // No thread can have so large a stack.
    if is_in_own_process(
        "parallel_calls_work_where_no_thread_can_start",
        &[("RUST_MIN_STACK", "4000000000000000")],
    ) {
        assert!(std::thread::Builder::new().spawn(|| ()).is_err());
        assert!(parallel_calls_give_the_right_answers());
    }
}

#[test]
fn parallel_calls_work_in_a_forked_child() {
    if !is_in_own_process("parallel_calls_work_in_a_forked_child", &[]) {
        return;
    }
    assert!(parallel_calls_give_the_right_answers());
    let mut status = -1;
    // SAFETY: the only other threads are rayon's, which are idle, and the child ends without unwinding.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(60);
            libc::_exit(if parallel_calls_give_the_right_answers() { 0 } else { 1 });
        }
        libc::waitpid(child, &mut status, 0);
    }
    assert_eq!(status, 0);
}

#[test]
fn writing_a_sketch_takes_no_copy_of_it() {
    if !is_in_own_process("writing_a_sketch_takes_no_copy_of_it", &[]) {
        return;
    }
    let mut sketch = Sketch::<u64>::new(Params::for_capacity(5_000_000).unwrap()).unwrap();
    sketch.extend(0..100_000);
    let expected = sketch.to_bytes();
    let mut written = Vec::with_capacity(expected.len());
    with_room(12, || sketch.write_to(&mut written)).unwrap();
    assert!(written == expected);
}

/// Tries `decode` with ever more room, and returns its first outcome that is no lack of memory.
fn with_least_room(step_megabytes: usize, decode: impl Fn() -> Result<usize, Error>) -> Result<usize, Error> {
    let is_short = |outcome: &Result<usize, Error>| matches!(outcome, Err(Error::OutOfMemory { .. }));
    assert!(is_short(&with_room(1, &decode)));
    let rooms = (1..1000).step_by(step_megabytes).skip(1);
    rooms.map(|megabytes| with_room(megabytes, &decode)).find(|outcome| !is_short(outcome)).unwrap()
}

fn check_decodes_with_any_room(params_for: fn(usize) -> Result<Params, Error>) {
    let keys = Vec::from_iter(1..=1_100_000_u64);
    let params = params_for(keys.len()).unwrap();
    let mut sketch = Sketch::new(params).unwrap();
    sketch.toggle_all(&keys);
    assert_eq!(with_least_room(4, || Ok(sketch.decode()?.len())), Ok(keys.len()));

    let mut records = RecordSketch::new(params, 24).unwrap();
    let packed = Vec::from_iter(keys.iter().map(|&key| [key; 3]));
    records.toggle_packed(bytemuck::cast_slice(&packed)).unwrap();
    assert_eq!(with_least_room(9, || Ok(records.decode_packed()?.len() / 24)), Ok(keys.len()));
    assert_eq!(with_least_room(17, || Ok(records.decode()?.len())), Ok(keys.len()));
}

#[test]
fn a_decode_gives_its_keys_or_says_that_memory_is_short() {
    if is_in_own_process("a_decode_gives_its_keys_or_says_that_memory_is_short", &[]) {
        check_decodes_with_any_room(Params::for_capacity);
    }
}

#[test]
fn a_compact_decode_gives_its_keys_or_says_that_memory_is_short() {
    if is_in_own_process("a_compact_decode_gives_its_keys_or_says_that_memory_is_short", &[]) {
        check_decodes_with_any_room(Params::compact);
    }
}

/// `c/tests/resources.c` has the largest one, since its build is optimised.
#[test]
fn a_large_exact_sketch_decodes_in_32_megabytes() {
    if !is_in_own_process("a_large_exact_sketch_decodes_in_32_megabytes", &[]) {
        return;
    }
    let keys = Vec::from_iter((1..=4200).map(|id| id * 3));
    let mut sketch = exact::Sketch::checked(16, keys.len()).unwrap();
    sketch.toggle_all(&keys).unwrap();
    assert!(matches!(with_room(1, || sketch.decode()), Err(Error::OutOfMemory { .. })));
    assert!(with_room(32, || sketch.decode()) == Ok(keys));
}

#[test]
fn an_exchange_that_is_left_open_takes_no_more_memory_than_its_sketch() {
    if !is_in_own_process("an_exchange_that_is_left_open_takes_no_more_memory_than_its_sketch", &[]) {
        return;
    }
    let shared = SharedSketch::<u64>::new(Params::for_capacity(10_000).unwrap()).unwrap();
    shared.toggle(7);
    let empty = Sketch::<u64>::new(shared.params()).unwrap();
    let (mut sender, mut receiver) = (ShortSender::new(&shared), ShortReceiver::new(&empty));
    let batch = Vec::from_iter(1000..3000);
    with_room(2, || (0..50_001).for_each(|_| shared.toggle_all(&batch)));
    assert_eq!(receiver.push(sender.next_bytes(4000).unwrap()), Ok(Progress::Done(vec![7])));
}
