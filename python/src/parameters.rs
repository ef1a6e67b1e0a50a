//! A set of values of parameters.

use fermata::Rational;
use pyo3::exceptions::{PyArithmeticError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyMapping, PyType};

/// Values of the parameters of a `synthesize`. `str` gives it as a condition in Maude's syntax.
#[pyclass(frozen, eq, module = "fermata._native")]
#[derive(PartialEq)]
pub struct ParameterSet(pub fermata::ParameterSet);

#[pymethods]
impl ParameterSet {
    /// For `pickle` alone.
    #[new]
    fn unpickle(pickled: &str) -> PyResult<Self> {
        serde_json::from_str(pickled).map(ParameterSet).map_err(|why| PyValueError::new_err(why.to_string()))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyType>, (String,))> {
        let pickled = serde_json::to_string(&self.0).map_err(|why| PyValueError::new_err(why.to_string()))?;
        Ok((py.get_type::<Self>(), (pickled,)))
    }

    /// Their names, in the order of the query.
    #[getter]
    fn parameters(&self) -> Vec<&str> {
        self.0.parameters().collect()
    }

    /// The set as a term of SMT-LIB.
    #[getter]
    fn smtlib(&self) -> &str {
        self.0.smtlib()
    }

    /// Whether it has the point, which gives each parameter a number.
    fn __contains__(&self, point: &Bound<PyMapping>) -> PyResult<bool> {
        let mismatch =
            || PyTypeError::new_err(format!("a point must have exactly the keys {:?}", self.parameters()));
        if point.len()? != self.0.parameters().len() {
            return Err(mismatch());
        }
        let coordinate = |name| exact(&point.get_item(name).map_err(|_| mismatch())?);
        let coordinates = self.0.parameters().map(coordinate).collect::<PyResult<Vec<_>>>()?;
        self.0.contains(&coordinates).ok_or_else(|| PyArithmeticError::new_err("the solver cannot tell"))
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn __repr__(&self) -> String {
        format!("<ParameterSet {}>", self.0)
    }
}

/// A float counts as the decimal that it prints as, so that `0.1` lies on the border `10 * X <= 1`.
fn exact(number: &Bound<PyAny>) -> PyResult<Rational> {
    let text: String =
        number.py().import("fermata._results")?.call_method1("exact", (number,))?.str()?.extract()?;
    text.parse().map_err(|_| PyValueError::new_err(format!("`{text}` is no number")))
}
