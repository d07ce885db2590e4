//! pprof as criterion's profiler, for `--profile-time`.

use std::fs::{self, File};
use std::path::Path;

use criterion::profiler::Profiler;
use pprof::{ProfilerGuard, ProfilerGuardBuilder};

#[derive(Default)]
pub struct Flamegraph(Option<ProfilerGuard<'static>>);

impl Profiler for Flamegraph {
    fn start_profiling(&mut self, _: &str, _: &Path) {
        let builder = ProfilerGuardBuilder::default().frequency(499).blocklist(&["libgcc", "vdso"]);
        self.0 = Some(builder.build().expect("no other profiler is running"));
    }

    fn stop_profiling(&mut self, name: &str, folder: &Path) {
        let guard = self.0.take().expect("profiling has started");
        let mut report = guard.report();
        // Threads are shown together, and without the frames that only lead to the work.
        report.frames_post_processor(|stack| {
            let is_ours = |symbol: &pprof::Symbol| symbol.name().contains("xorsketch");
            let depth = stack.frames.iter().rposition(|frame| frame.iter().any(is_ours));
            stack.frames.truncate(depth.map_or(0, |depth| depth + 1));
            let is_plumbing = |symbol: &pprof::Symbol| {
                ["rayon", "core::ops", "core::panic", "std::panic", "std::thread", "std::sys", "__rust_try"]
                    .iter()
                    .any(|name| symbol.name().trim_start_matches('<').starts_with(name))
            };
            stack.frames.iter_mut().for_each(|frame| frame.retain(|symbol| !is_plumbing(symbol)));
            (stack.thread_name, stack.thread_id) = ("all threads".into(), 0);
        });
        let mut report = report.build().expect("the samples resolve");
        // Setting a case up is no part of it.
        report.data.retain(|stack, _| stack.frames.iter().any(|frame| !frame.is_empty()));
        let mut options = pprof::flamegraph::Options::default();
        (options.title, options.min_width, options.deterministic) = (name.to_owned(), 0.3, true);
        fs::create_dir_all(folder).unwrap();
        report
            .flamegraph_with_options(File::create(folder.join("flamegraph.svg")).unwrap(), &mut options)
            .unwrap();
    }
}
