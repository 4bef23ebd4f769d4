//! Keeps structs of vectors in the caller's storage of `f64`.

#![allow(unsafe_code)]

use super::set::Set;
use super::vectors::{Doubles, Floats, Mask};

/// # Safety
/// The type must have no padding, and any bits must be a value of it.
pub(crate) unsafe trait Plain: Sized {
    /// The storage that one takes.
    const VALUES: usize = {
        assert!(
            size_of::<Self>().is_multiple_of(size_of::<f64>()) && align_of::<Self>() <= align_of::<f64>()
        );
        size_of::<Self>() / size_of::<f64>()
    };

    #[inline(always)]
    fn values_mut(&mut self) -> &mut [f64] {
        assert!(core::ptr::from_mut(self).cast::<f64>().is_aligned());
        // SAFETY: it is that many values long and aligned for them, and any bits will do for both.
        unsafe { core::slice::from_raw_parts_mut(core::ptr::from_mut(self).cast(), Self::VALUES) }
    }

    /// Takes `count` of them off the front of `storage`.
    #[inline(always)]
    fn take<'a>(storage: &mut &'a [f64], count: usize) -> &'a [Self] {
        let taken;
        (taken, *storage) = storage.split_at(count * Self::VALUES);
        // SAFETY: the size and the alignment are right, and any bits will do.
        unsafe { core::slice::from_raw_parts(taken.as_ptr().cast(), taken.len() / Self::VALUES) }
    }

    #[inline(always)]
    fn take_mut<'a>(storage: &mut &'a mut [f64], count: usize) -> &'a mut [Self] {
        let taken;
        (taken, *storage) = core::mem::take(storage).split_at_mut(count * Self::VALUES);
        // SAFETY: as above, and whatever is written is initialised.
        unsafe { core::slice::from_raw_parts_mut(taken.as_mut_ptr().cast(), taken.len() / Self::VALUES) }
    }
}

// SAFETY: it is a number.
unsafe impl Plain for f64 {}
// SAFETY: it is a number.
unsafe impl Plain for u64 {}
// SAFETY: it is an array of numbers.
unsafe impl<I: Set> Plain for Floats<I> {}
// SAFETY: it is an array of numbers.
unsafe impl<I: Set> Plain for Mask<I> {}
// SAFETY: it is an array of numbers.
unsafe impl<I: Set> Plain for Doubles<I> {}
// SAFETY: an array adds no padding.
unsafe impl<T: Plain, const N: usize> Plain for [T; N] {}

/// Defines a struct whose fields are all [`Plain`], and which therefore is too.
macro_rules! plain {
    ($(#[$attribute:meta])* struct $name:ident $(<$set:ident>)? {
        $($(#[$doc:meta])* $field:ident: $kind:ty,)*
    }) => {
        $(#[$attribute])*
        #[derive(Clone, Copy)]
        #[repr(C)]
        pub(crate) struct $name $(<$set: $crate::simd::set::Set>)? {
            $($(#[$doc])* pub $field: $kind,)*
        }

        #[allow(unsafe_code)]
        // SAFETY: every field is plain, and a whole number of `f64` long.
        unsafe impl $(<$set: $crate::simd::set::Set>)? $crate::simd::plain::Plain for $name $(<$set>)? {
            const VALUES: usize = 0 $(+ <$kind as $crate::simd::plain::Plain>::VALUES)*;
        }
    };
}

pub(crate) use plain;
