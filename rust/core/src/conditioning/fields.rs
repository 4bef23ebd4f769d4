//! Lists a stage's numbers once, for its blocks of [`LANES`] signals and for the rows that are stored.

use crate::simd::portable::Portable;
use crate::simd::set::LANES;
use crate::simd::vectors::{Doubles, Floats, Mask};

/// One signal's number in a block. Truth values are 0 or 1.
pub(super) trait Field {
    fn get(&self, lane: usize) -> f64;
    fn set(&mut self, lane: usize, value: f64);
}

impl Field for Floats<Portable> {
    fn get(&self, lane: usize) -> f64 {
        // The sum has no negative zero, which CPUs do not agree on.
        f64::from(self.lanes()[lane]) + 0.0
    }

    fn set(&mut self, lane: usize, value: f64) {
        self.lanes_mut()[lane] = value as f32;
    }
}

impl Field for Doubles<Portable> {
    fn get(&self, lane: usize) -> f64 {
        self.lanes()[lane] + 0.0
    }

    fn set(&mut self, lane: usize, value: f64) {
        self.lanes_mut()[lane] = value;
    }
}

impl Field for Mask<Portable> {
    fn get(&self, lane: usize) -> f64 {
        self.lanes()[lane].into()
    }

    fn set(&mut self, lane: usize, value: f64) {
        let mut lanes: [bool; LANES] = self.lanes();
        lanes[lane] = value != 0.0;
        *self = lanes.into();
    }
}

/// The first fields are fitted, and the next change as it runs. Both are stored, and their names are part of
/// the format. The rest follow from them.
macro_rules! block {
    ($(#[$attribute:meta])* struct $name:ident {
        $($(#[$doc:meta])* $field:ident: $kind:ident,)*
    } learnt {
        $($(#[$learnt_doc:meta])* $learnt:ident: $learnt_kind:ident,)*
    } derived {
        $($(#[$derived_doc:meta])* $derived:ident: $derived_kind:ident,)*
    }) => {
        $crate::simd::plain::plain! {
            $(#[$attribute])*
            struct $name<I> {
                $($(#[$doc])* $field: $kind<I>,)*
                $($(#[$learnt_doc])* $learnt: $learnt_kind<I>,)*
                $($(#[$derived_doc])* $derived: $derived_kind<I>,)*
            }
        }

        const _: () = {
            use $crate::simd::plain::Plain;
            use $crate::simd::portable::Portable;

            impl $name<Portable> {
                pub const NAMES: &[&str] = &[$(stringify!($field),)* $(stringify!($learnt),)*];
                /// The storage that the learnt fields take.
                pub const LEARNT: usize = 0 $(+ <$learnt_kind<Portable>>::VALUES)*;

                pub fn fields(&mut self) -> [&mut dyn super::fields::Field; <$name<Portable>>::NAMES.len()] {
                    [$(&mut self.$field,)* $(&mut self.$learnt,)*]
                }

                #[inline(always)]
                pub fn learnt(&mut self) -> &mut [f64] {
                    &mut self.values_mut()[0 $(+ <$kind<Portable>>::VALUES)*..][..Self::LEARNT]
                }
            }
        };
    };
}

pub(super) use block;
