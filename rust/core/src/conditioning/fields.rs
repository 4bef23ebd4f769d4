//! Lets a struct's definition be the only list of its numbers.

/// Defines a struct from its `f64` fields and any others, with a way to go through the former by index.
/// The code is straight-line, so that a loop around it can still be vectorised.
macro_rules! with_numbers {
    (
        $(#[$attribute:meta])*
        pub struct $name:ident {
            $($(#[$number_doc:meta])* pub $number:ident: f64,)*
        } and {
            $($(#[$other_doc:meta])* pub $other:ident: $kind:ty,)*
        }
    ) => {
        $(#[$attribute])*
        pub struct $name {
            $($(#[$number_doc])* pub $number: f64,)*
            $($(#[$other_doc])* pub $other: $kind,)*
        }

        #[allow(non_camel_case_types, reason = "named after the fields")]
        enum Index {
            $($number,)*
        }

        impl $name {
            pub(super) const NUMBERS: &[&str] = &[$(stringify!($number)),*];

            #[inline(always)]
            pub(super) fn from_numbers(number_at: impl Fn(usize) -> f64, $($other: $kind),*) -> Self {
                Self { $($number: number_at(Index::$number as usize),)* $($other,)* }
            }

            #[inline(always)]
            pub(super) fn for_each_number(&self, mut take: impl FnMut(usize, f64)) {
                $(take(Index::$number as usize, self.$number);)*
            }
        }
    };
}

pub(super) use with_numbers;
