use core::fmt;

/// Why a call was refused. A refused call changes nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is outside its range.
    Parameter {
        /// The parameter's name.
        name: &'static str,
        /// What arrived.
        value: f64,
        /// What is accepted, in words.
        accepted: &'static str,
    },
    /// A slice has the wrong length.
    Length {
        /// The slice's name.
        name: &'static str,
        /// Its length.
        found: usize,
        /// The length needed.
        expected: usize,
    },
    /// The number of values to store overflows `usize`.
    TooLarge,
}

impl Error {
    /// The setting at fault, if there is one. The error's text begins with this name.
    pub const fn setting(&self) -> Option<&'static str> {
        match self {
            Self::Parameter { name, .. } => Some(name),
            Self::TooLarge => Some("window"),
            Self::Length { .. } => None,
        }
    }
}

/// Returns `value` if `holds`. Write `holds` so that NaN fails it.
pub(crate) const fn require(
    holds: bool,
    name: &'static str,
    value: f64,
    accepted: &'static str,
) -> Result<f64, Error> {
    if holds { Ok(value) } else { Err(Error::Parameter { name, value, accepted }) }
}

pub(crate) const fn require_length(name: &'static str, found: usize, expected: usize) -> Result<(), Error> {
    if found == expected { Ok(()) } else { Err(Error::Length { name, found, expected }) }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Parameter { name, value, accepted } => {
                write!(f, "{name} must be {accepted}, got {value:?}")
            }
            Self::Length { name, found, expected } => {
                write!(f, "{name} must have {expected} values, got {found}")
            }
            Self::TooLarge => f.write_str("window times sensors is more values than memory can hold"),
        }
    }
}

impl core::error::Error for Error {}
