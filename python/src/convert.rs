//! Between Python's values and the library's.

use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyRuntimeError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyByteArray, PyBytes, PyDict, PyFloat, PyInt, PyList, PyString};
use wobtrace::{Dict, Error, Value};

pyo3::import_exception!(wobtrace._errors, InputError);

/// No scene nests nearly as deep, and the stack is sure to hold it.
const MAX_DEPTH: usize = 32;

/// The samples, the seconds, the error, what has that error, and the warnings.
pub type Report = (u64, f64, f64, Option<String>, Vec<String>);

pub fn report(own: &wobtrace::Report) -> Report {
    (own.samples, own.time.as_secs_f64(), own.error, own.worst.clone(), own.warnings.clone())
}

pub fn exception(error: Error) -> PyErr {
    match error {
        Error::Input(message) => InputError::new_err(message),
        Error::Memory(message) => PyMemoryError::new_err(message),
        Error::Stopped => PyKeyboardInterrupt::new_err(()),
        other => PyRuntimeError::new_err(other.to_string()),
    }
}

/// A table of plain values, in which an array is the pair of its bytes and its shape.
pub fn table(dict: &Bound<PyDict>) -> PyResult<Dict> {
    table_at(dict, 0)
}

fn table_at(dict: &Bound<PyDict>, depth: usize) -> PyResult<Dict> {
    dict.iter().map(|(key, own)| Ok((key.extract::<String>()?, value(&own, depth + 1)?))).collect()
}

fn value(own: &Bound<PyAny>, depth: usize) -> PyResult<Value> {
    Ok(if depth > MAX_DEPTH {
        return Err(InputError::new_err("the scene is nested too deep"));
    } else if own.is_instance_of::<PyBool>() {
        own.extract::<bool>()?.into()
    } else if own.is_instance_of::<PyInt>() {
        own.extract::<i64>()?.into()
    } else if own.is_instance_of::<PyFloat>() {
        own.extract::<f64>()?.into()
    } else if own.is_instance_of::<PyString>() {
        own.extract::<String>()?.into()
    } else if let Ok(dict) = own.cast::<PyDict>() {
        table_at(dict, depth)?.into()
    } else if let Ok(list) = own.cast::<PyList>() {
        list.iter().map(|item| value(&item, depth + 1)).collect::<PyResult<Vec<_>>>()?.into()
    } else {
        let (bytes, shape): (Bound<PyBytes>, Vec<usize>) = own.extract()?;
        Value::array(numbers(bytes.as_bytes())?, &shape)
    })
}

pub fn numbers(bytes: &[u8]) -> PyResult<Vec<f64>> {
    let (words, mut numbers) = (bytes.as_chunks().0, Vec::new());
    numbers
        .try_reserve_exact(words.len())
        .map_err(|error| PyMemoryError::new_err(error.to_string()))?;
    numbers.extend(words.iter().copied().map(f64::from_ne_bytes));
    Ok(numbers)
}

/// The bytes of `count` numbers, for NumPy to wrap.
pub fn bytes_of<const SIZE: usize>(
    py: Python<'_>,
    count: usize,
    numbers: impl Iterator<Item = [u8; SIZE]>,
) -> PyResult<Bound<'_, PyByteArray>> {
    PyByteArray::new_with(py, SIZE * count, |bytes| {
        bytes.as_chunks_mut().0.iter_mut().zip(numbers).for_each(|(slot, number)| *slot = number);
        Ok(())
    })
}
