//! The keyword arguments that every call takes.

use std::path::PathBuf;
use std::time::Duration;

use fermata::Call;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

#[derive(Default)]
pub struct Options {
    timeout: Option<Duration>,
    max_states: Option<usize>,
    max_memory: Option<u64>,
    unknowns: Vec<String>,
    certificates: Option<PathBuf>,
}

impl Options {
    /// With the callback for progress, which stays on Python's thread.
    pub fn read<'py>(given: &Bound<'py, PyDict>) -> PyResult<(Self, Option<Bound<'py, PyAny>>)> {
        let (mut options, mut progress) = (Options::default(), None);
        for (name, value) in given {
            match name.extract::<String>()?.as_str() {
                "timeout" => options.timeout = value.extract::<Option<f64>>()?.map(seconds).transpose()?,
                "max_states" => options.max_states = value.extract()?,
                "max_memory" => options.max_memory = value.extract()?,
                "unknowns" => options.unknowns = value.extract()?,
                "certificates" => options.certificates = value.extract()?,
                "progress" => progress = Some(value).filter(|callback| !callback.is_none()),
                other => return Err(PyTypeError::new_err(format!("there is no option `{other}`"))),
            }
        }
        Ok((options, progress))
    }

    pub fn apply(self, mut call: Call) -> Call {
        call = self.timeout.into_iter().fold(call, Call::timeout);
        call = self.max_states.into_iter().fold(call, Call::max_states);
        call = self.max_memory.into_iter().fold(call, Call::max_memory);
        call = self.unknowns.into_iter().fold(call, Call::parameter);
        self.certificates.into_iter().fold(call, Call::certificates)
    }
}

fn seconds(count: f64) -> PyResult<Duration> {
    let time = Duration::try_from_secs_f64(count).ok().filter(|time| !time.is_zero());
    time.ok_or_else(|| PyValueError::new_err("`timeout` must be a positive number of seconds"))
}
