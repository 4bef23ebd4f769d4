//! The table reader's native half, used only by `tecusum.recordings`.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyOverflowError, PyValueError};
use pyo3::prelude::*;
use tecusum_table::labels::{Labels, MAX_LABELS};
use tecusum_table::number::{Cell, Decimal};
use tecusum_table::rows::{self, Column, Fault, Format, Time};
use tecusum_table::split::split_record;
use tecusum_table::stamp::{self, DateOrder};
use tecusum_table::tally::{self, Tally};
use tecusum_table::unit::parse_quantity;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MAX_LINE_BYTES", rows::MAX_LINE)?;
    module.add("MAX_LABELS", MAX_LABELS)?;
    module.add("MAX_TALLIES", MAX_TALLIES)?;
    module.add_function(wrap_pyfunction!(split_records, module)?)?;
    module.add_function(wrap_pyfunction!(parse_cell, module)?)?;
    module.add_function(wrap_pyfunction!(parse_stamp, module)?)?;
    module.add_class::<RowReader>()?;
    module.add_class::<ColumnTallies>()
}

fn decimal_named(name: &str) -> PyResult<Decimal> {
    match name {
        "point" => Ok(Decimal::Point),
        "comma" => Ok(Decimal::Comma),
        "either" => Ok(Decimal::Either),
        _ => Err(PyValueError::new_err(format!("decimal is '{name}'; use point, comma or either"))),
    }
}

fn order_named(name: &str) -> PyResult<DateOrder> {
    match name {
        "day-first" => Ok(DateOrder::DayFirst),
        "month-first" => Ok(DateOrder::MonthFirst),
        "year-first" => Ok(DateOrder::YearFirst),
        _ => {
            Err(PyValueError::new_err(format!("order is '{name}'; use day-first, month-first or year-first")))
        }
    }
}

fn column((index, decimal, unit): (usize, String, String)) -> PyResult<Column> {
    Ok(Column { index, decimal: decimal_named(&decimal)?, unit: unit.into_bytes() })
}

#[pyfunction]
fn split_records(text: &[u8], separator: u8, limit: usize) -> Vec<(u64, usize, Vec<String>)> {
    let (mut records, mut cells, mut line, mut at) = (Vec::new(), Vec::new(), 1, 0);
    while at < text.len() && records.len() < limit {
        let rest = &text[at..];
        let record = split_record(rest, separator, &mut cells);
        if !cells.is_empty() {
            let cells = cells.iter().map(|cell| String::from_utf8_lossy(&rest[cell.clone()]).into_owned());
            records.push((line, at, cells.collect()));
        }
        line += record.lines;
        at += record.length;
    }
    records
}

#[pyfunction]
#[pyo3(signature = (text, decimal, unit = ""))]
fn parse_cell(text: &str, decimal: &str, unit: &str) -> PyResult<Option<f64>> {
    Ok(match parse_quantity(text.trim().as_bytes(), decimal_named(decimal)?, unit.as_bytes()) {
        Cell::Number(value) => Some(value),
        Cell::Missing => Some(f64::NAN),
        Cell::Text => None,
    })
}

#[pyfunction]
fn parse_stamp(text: &str, order: &str) -> PyResult<Option<(i64, bool, bool, bool)>> {
    let stamp = stamp::parse_stamp(text.as_bytes(), order_named(order)?);
    Ok(stamp.map(|stamp| (stamp.micros, stamp.has_date, stamp.has_clock, stamp.zoned)))
}

type Array<'py, T> = Bound<'py, PyArray1<T>>;
type Batch<'py> = (Array<'py, i64>, Array<'py, i64>, Array<'py, bool>, Array<'py, f64>, Array<'py, i64>);

#[pyclass(module = "tecusum._native")]
struct RowReader(rows::RowReader);

#[pymethods]
impl RowReader {
    #[new]
    fn new(
        shape: (u8, usize, Vec<String>, u64, bool),
        columns: Vec<(usize, String, String)>,
        missing: (Vec<String>, Vec<f64>),
        stamp_time: Option<(Vec<usize>, String, bool)>,
        number_time: Option<((usize, String, String), f64)>,
        labels: Vec<Vec<usize>>,
    ) -> PyResult<Self> {
        let (separator, width, names, first_line, has_comments) = shape;
        let time = match (stamp_time, number_time) {
            (Some((columns, order, dated)), _) => Time::Stamp { columns, order: order_named(&order)?, dated },
            (None, Some((source, scale))) => Time::Number { column: column(source)?, scale },
            (None, None) => Time::Absent,
        };
        let format = Format {
            separator,
            width,
            names: names.into_iter().map(String::into_bytes).collect(),
            has_comments,
            time,
            columns: columns.into_iter().map(column).collect::<PyResult<_>>()?,
            missing_words: missing.0.into_iter().map(String::into_bytes).collect(),
            missing_numbers: missing.1,
        };
        Ok(Self(rows::RowReader::new(format, labels.into_iter().map(Labels::new).collect(), first_line)))
    }

    fn feed<'py>(&mut self, py: Python<'py>, chunk: &[u8], last: bool) -> PyResult<Batch<'py>> {
        let batch = py.detach(|| self.0.feed(chunk, last));
        let batch = batch.map_err(|error| PyOverflowError::new_err(error.line))?;
        Ok((
            PyArray1::from_vec(py, batch.lines),
            PyArray1::from_vec(py, batch.times),
            PyArray1::from_vec(py, batch.zoned),
            PyArray1::from_vec(py, batch.values),
            PyArray1::from_vec(py, batch.codes),
        ))
    }

    fn labels(&self) -> Vec<Vec<Vec<String>>> {
        let texts =
            |cells: &Vec<Vec<u8>>| cells.iter().map(|cell| String::from_utf8_lossy(cell).into()).collect();
        self.0.labels.iter().map(|labels| labels.cells.iter().map(texts).collect()).collect()
    }

    fn new_names(&self) -> Vec<String> {
        self.0.headers.new_names.iter().map(|name| String::from_utf8_lossy(name).into()).collect()
    }

    fn faults(&self) -> Vec<(u64, u64, String)> {
        let faults = &self.0.faults;
        let describe =
            |fault: &Fault| (fault.count, fault.line, String::from_utf8_lossy(&fault.excerpt).into());
        let of_rows = [&faults.untimed, &faults.overlong, &faults.short, &faults.cut];
        of_rows.into_iter().chain(&faults.text).map(describe).collect()
    }
}

const MAX_TALLIES: usize = 200_000;

type Extreme = (f64, u64, f64, u64, f64, u64, f64);

fn extreme(&tally::Extreme { values: [a, b, c], counts, next }: &tally::Extreme, sign: f64) -> Extreme {
    (sign * a, counts[0], sign * b, counts[1], sign * c, counts[2], sign * next)
}

#[pyclass(module = "tecusum._native")]
struct ColumnTallies(Vec<Tally>);

#[pymethods]
impl ColumnTallies {
    #[new]
    fn new(columns: u32) -> Self {
        Self(vec![Tally::default(); columns as usize])
    }

    fn add(&mut self, values: PyReadonlyArray1<'_, f64>) -> PyResult<()> {
        for row in values.as_slice()?.chunks(self.0.len().max(1)) {
            self.0.iter_mut().zip(row).for_each(|(tally, &value)| tally.add(value));
        }
        Ok(())
    }

    fn add_at(
        &mut self,
        places: PyReadonlyArray1<'_, i64>,
        values: PyReadonlyArray1<'_, f64>,
    ) -> PyResult<()> {
        for (&place, &value) in places.as_slice()?.iter().zip(values.as_slice()?) {
            let place = place as usize;
            if place >= MAX_TALLIES {
                return Err(PyValueError::new_err(format!("place {place} is beyond {MAX_TALLIES} tallies")));
            }
            if place >= self.0.len() {
                self.0.resize(place + 1, Tally::default());
            }
            self.0[place].add(value);
        }
        Ok(())
    }

    fn results(&self) -> Vec<(u64, f64, Extreme, Extreme, u64)> {
        let result = |tally: &Tally| {
            let (low, high) = (extreme(&tally.low, 1.0), extreme(&tally.high, -1.0));
            (tally.count, tally.sum, low, high, tally.ups_by_one.max(tally.downs_by_one))
        };
        self.0.iter().map(result).collect()
    }
}
