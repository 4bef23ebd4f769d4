//! Turns the list of methods into code, so that a method is named in one place.

use crate::error::{Error, require};

/// Each line reads `name = Local(parameters) + Fusion(parameters) in file;`.
///
/// A part with parameters is made by its `new`, which checks them. One without is a unit struct.
/// `in file` is for a method that brings parts of its own, in that file beside the list.
macro_rules! methods {
    ($(
        $(#[$doc:meta])*
        $name:ident = $local:ident $(($($a:ident: $a_type:ty),+))? + $fusion:ident $(($($b:ident: $b_type:ty),+))?
        $(in $file:ident)?;
    )+) => {
        $($(mod $file; use $file::*;)?)+

        /// The parts of a method. Only these pairs get a compiled kernel.
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[allow(non_camel_case_types, reason = "named after the methods")]
        pub(crate) enum Pair {
            $($name($local, $fusion),)+
        }

        /// Evaluates `body` on the local statistic and fusion rule of a [`Pair`], in an arm for each.
        macro_rules! with_parts {
            ($pair:expr, |$local_part:pat_param, $fusion_part:pat_param| $body:expr) => {
                match $pair {
                    $(Pair::$name($local_part, $fusion_part) => $body,)+
                }
            };
        }
        pub(crate) use with_parts;

        $(impl Parts for ($local, $fusion) {
            #[inline(always)]
            fn of(method: &Method) -> Option<Self> {
                if let Pair::$name(local, fusion) = method.pair { Some((local, fusion)) } else { None }
            }
        })+

        impl Method {
            /// The names that [`Self::named`] knows.
            pub const NAMES: &[&str] = &[$(stringify!($name)),+];

            $(
                $(#[$doc])*
                #[inline]
                pub fn $name($($($a: $a_type,)+)? $($($b: $b_type,)+)?) -> Result<Self, Error> {
                    Ok(Self::of(Pair::$name($local $(::new($($a),+)?)?, $fusion $(::new($($b),+)?)?)))
                }
            )+

            /// Calls the constructor of this name with `parameters`. `None` if there is none.
            pub fn named(name: &str, parameters: &[f64]) -> Option<Result<Self, Error>> {
                let build: fn(&[f64]) -> Result<Self, Error> = match name {
                    $(stringify!($name) => |parameters| {
                        let [$($($a,)+)? $($($b,)+)?] = list::exactly(parameters)?;
                        Self::$name(
                            $($(list::Parameter::from_number(stringify!($a), $a)?,)+)?
                            $($(list::Parameter::from_number(stringify!($b), $b)?,)+)?
                        )
                    },)+
                    _ => return None,
                };
                Some(build(parameters))
            }
        }
    };
}

pub(super) use methods;

pub(super) fn exactly<const N: usize>(parameters: &[f64]) -> Result<[f64; N], Error> {
    parameters.try_into().map_err(|_| Error::Length {
        name: "parameters",
        found: parameters.len(),
        expected: N,
    })
}

/// A type that a parameter in the list can have.
pub(super) trait Parameter: Sized {
    fn from_number(name: &'static str, value: f64) -> Result<Self, Error>;
}

impl Parameter for f64 {
    fn from_number(_name: &'static str, value: f64) -> Result<Self, Error> {
        Ok(value)
    }
}

impl Parameter for usize {
    fn from_number(name: &'static str, value: f64) -> Result<Self, Error> {
        // A count beyond `usize` saturates, and is refused later for the storage that it needs.
        let count = value as usize;
        let is_whole = count as f64 == value || count == usize::MAX && value.is_finite();
        require(is_whole && count > 0, name, value, "a whole number, 1 or more").map(|_| count)
    }
}
