//! `fermata._native`: runs an interpreter on a thread of its own, and hands its results to the classes of `_results.py`.

mod options;
mod parameters;
mod results;
mod session;
mod worker;

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: fermata::Allocator = fermata::Allocator;

/// Runs the `fermata` command, and gives its exit status.
#[pyfunction]
fn command(py: Python, words: Vec<OsString>) -> u8 {
    let status = py.detach(|| fermata::main_as(words));
    // Python ends the process, so Rust's runtime will not do this. A failure has been reported already.
    let _ = io::stdout().flush();
    (0..=u8::MAX).find(|&code| ExitCode::from(code) == status).unwrap_or(1)
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_class::<parameters::ParameterSet>()?;
    module.add_class::<session::Session>()
}
