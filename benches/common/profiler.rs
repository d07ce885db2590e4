//! pprof as criterion's profiler, for `--profile-time`.

use std::fs::{self, File};
use std::path::Path;

use criterion::profiler::Profiler;
use pprof::{Frames, ProfilerGuard, ProfilerGuardBuilder, Symbol};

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
        let mut report = report.frames_post_processor(simplify).build().expect("the samples resolve");
        report.data.retain(|stack, _| !stack.frames.is_empty());
        assert!(!report.data.is_empty(), "the profile of {name} has no sample; give it more time");
        let mut options = pprof::flamegraph::Options::default();
        (options.title, options.min_width, options.deterministic) = (name.to_owned(), 0.3, true);
        fs::create_dir_all(folder).unwrap();
        report
            .flamegraph_with_options(File::create(folder.join("flamegraph.svg")).unwrap(), &mut options)
            .unwrap();
    }
}

/// Shows all threads as one, with only the crate's own functions and the libraries that they end in.
fn simplify(stack: &mut Frames) {
    let symbols: Vec<Symbol> = stack.frames.drain(..).flatten().collect();
    if symbols
        .iter()
        .any(|symbol| symbol.name().starts_with("get_or_insert_with") && symbol.name().contains("contest"))
    {
        return;
    }
    let mut names: Vec<String> = symbols.iter().filter_map(title).collect();
    names.dedup();
    let symbol = |name: String| Symbol { name: Some(name.into()), addr: None, lineno: None, filename: None };
    stack.frames = names.into_iter().map(|name| vec![symbol(name)]).collect();
    (stack.thread_name, stack.thread_id) = ("all threads".into(), 0);
}

fn title(symbol: &Symbol) -> Option<String> {
    let (name, file) = (symbol.name(), symbol.filename());
    let project = env!("CARGO_MANIFEST_DIR").trim_end_matches("benches");
    let source =
        file.strip_prefix(project).and_then(|path| path.trim_start_matches("tool/").strip_prefix("src/"));
    let Some(module) = source else {
        // A build without line tables has no files, and knows only the functions that were not inlined.
        if let Some(path) = name.strip_prefix("xorsketch::") {
            return Some(path.to_owned());
        }
        let libraries = ["xxhash", "memchr", "memset", "memmove", "pread", "snap", "parquet"];
        return libraries.into_iter().find(|library| file.contains(library)).map(str::to_owned);
    };
    let function =
        name.split('<').next()?.rsplit("::").next().filter(|name| name.starts_with(char::is_alphabetic))?;
    Some(format!(
        "{}::{function}",
        module.trim_end_matches(".rs").trim_end_matches("/mod").rsplit('/').next()?
    ))
}
