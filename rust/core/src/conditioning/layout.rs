//! Where everything lies in a conditioner's storage.

use super::day::{Clock, Moment};
use super::intake::Intake;
use super::neighbours::{Group, Member, Tally};
use super::noise::Noise;
use super::scale::Scale;
use super::tick::{Notes, Tick};
use super::track::Track;
use crate::simd::plain::{Plain, plain};
use crate::simd::portable::Portable;
use crate::simd::set::{LANES, Set};
use crate::simd::vectors::Floats;

pub(super) const MOST_GROUPS: usize = u64::BITS as usize;

#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub sensors: usize,
    /// The signals are the sensors, and then one for each group.
    pub groups: usize,
    pub scales: usize,
    pub bins: usize,
}

plain! {
    struct Header {
        clock: Clock,
        /// The ticks taken in this period.
        phase: u64,
        /// Not zero if an origin has moved since the anchors were worked out.
        has_moved: u64,
    }
}

plain! {
    /// For [`LANES`] signals.
    struct Block<I> {
        intake: Intake<I>,
        member: Member<I>,
        noise: Noise<I>,
    }
}

/// Defines a view of the storage for reading, and one for writing. Vectors come first, to be aligned.
macro_rules! views {
    ($($(#[$doc:meta])* $view:ident $view_mut:ident($layout:ident $(, $ticks:ident)?) {
        $($(#[$field_doc:meta])* $field:ident: [$kind:ty; $count:expr],)*
    })*) => {$(
        $(#[$doc])*
        #[allow(dead_code, reason = "not every part is read")]
        pub(super) struct $view<'a, I: Set = Portable> {
            $(pub $field: &'a [$kind],)*
        }

        $(#[$doc])*
        pub(super) struct $view_mut<'a, I: Set> {
            $($(#[$field_doc])* pub $field: &'a mut [$kind],)*
        }

        impl<'a, I: Set> $view<'a, I> {
            pub fn values($layout: &Layout $(, $ticks: usize)?) -> usize {
                (0 $(+ $count * <$kind>::VALUES)*).next_multiple_of(LANES)
            }

            pub fn of(mut storage: &'a [f64], $layout: &Layout $(, $ticks: usize)?) -> Self {
                Self { $($field: Plain::take(&mut storage, $count),)* }
            }
        }

        impl<'a, I: Set> $view_mut<'a, I> {
            #[inline(always)]
            pub fn of(mut storage: &'a mut [f64], $layout: &Layout $(, $ticks: usize)?) -> Self {
                Self { $($field: Plain::take_mut(&mut storage, $count),)* }
            }

            /// For a call that is not inlined. Lending the view itself would hide its lengths from the
            /// compiler.
            #[inline(always)]
            pub fn lent(&mut self) -> $view_mut<'_, I> {
                $view_mut { $($field: self.$field,)* }
            }
        }
    )*};
}

views! {
    /// All that outlasts a tick.
    State StateMut(layout) {
        blocks: [Block<I>; layout.blocks()],
        /// Those of one block lie together, as do its bins.
        scales: [Scale<I>; layout.blocks() * layout.scales],
        profiles: [Floats<I>; layout.blocks() * layout.bins],
        /// For each block, a bit for each group that has members in it.
        groups_in: [u64; layout.blocks()],
        groups: [Group; layout.groups],
        header: [Header; 1],
    }

    /// Room for so many ticks at once.
    Work WorkMut(layout, ticks) {
        /// What the intake made of each block's ticks. A group's lane has its shared value.
        values: [Floats<I>; layout.blocks() * ticks],
        /// For each group and tick.
        tallies: [Tally<I>; layout.groups * ticks],
        /// The same, in every lane, and zero where nobody voted.
        shared: [Floats<I>; layout.groups * ticks],
        ticks: [Tick<I>; ticks],
        notes: [Notes<I>; ticks],
        moments: [Moment; ticks],
        /// For each group, a bit for each tick on which a single member voted.
        lonely: [u64; layout.groups],
        /// For a dispute.
        votes: [[f64; 2]; layout.voters()],
        sorted: [f64; layout.voters()],
    }
}

impl Layout {
    #[inline(always)]
    pub fn signals(&self) -> usize {
        self.sensors + self.groups
    }

    #[inline(always)]
    pub fn blocks(&self) -> usize {
        self.signals().div_ceil(LANES)
    }

    #[inline(always)]
    pub fn residuals(&self) -> usize {
        self.scales * self.signals()
    }

    #[inline(always)]
    fn voters(&self) -> usize {
        if self.groups == 0 { 0 } else { self.sensors }
    }
}

impl<I: Set> StateMut<'_, I> {
    #[inline(always)]
    pub fn track(&mut self, block: usize, layout: &Layout) -> Track<'_, I> {
        let scales = &mut self.scales[block * layout.scales..][..layout.scales];
        Track { noise: &mut self.blocks[block].noise, scales }
    }
}

/// The numbers of the bits that are set.
#[inline(always)]
pub(super) fn bits_of(mut bits: u64) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || {
        let group = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        group
    })
}
