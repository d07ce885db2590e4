//! The compiled half of the Python package. `xorsketch/` checks and converts the arguments.

mod errors;
mod exact;
mod jobs;
mod records;
mod sides;
mod size;
mod sketch;
mod state;
mod stored;
mod stream;
mod sync;
mod tables;
mod threads;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use super::exact::Exact;
    #[pymodule_export]
    use super::jobs::{build, build_stream, diff};
    #[pymodule_export]
    use super::records::{Records, fingerprint};
    #[pymodule_export]
    use super::sides::split;
    #[pymodule_export]
    use super::sketch::Engine;
    #[pymodule_export]
    use super::stored::Stored;
    #[pymodule_export]
    use super::stream::Spooled;
    #[pymodule_export]
    use super::sync::{Items, Terms};
}
