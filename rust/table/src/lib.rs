//! The part of reading a table that touches every byte: cells, numbers and times.
//!
//! Nothing here guesses. The caller studies a sample of the file and passes its decisions in.
//!
//! ```
//! use tecusum_table::number::{Cell, Decimal, parse_cell};
//!
//! assert_eq!(parse_cell(b"1.234,5", Decimal::Comma), Cell::Number(1234.5));
//! assert_eq!(parse_cell(b"n/a", Decimal::Point), Cell::Missing);
//! ```
#![forbid(unsafe_code)]

pub mod labels;
pub mod number;
pub mod rows;
mod same_day;
pub mod split;
pub mod stamp;
pub mod tally;
pub mod unit;
