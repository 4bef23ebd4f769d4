//! What a set of instructions must offer on eight lanes. Each operation is exactly rounded, so all sets
//! agree.

/// The values in a vector.
pub(crate) const LANES: usize = 8;

/// A mask is a `Singles` whose lanes have all their bits set, or none.
pub(crate) trait Set: Copy + 'static {
    /// Laid out as `[f32; LANES]`.
    type Singles: Copy;
    /// Laid out as `[f64; LANES]`.
    type Doubles: Copy;

    /// Whether a further copy of a loop is short enough to be worth a little speed.
    const IS_COMPACT: bool = true;

    /// Runs `job` as a function of its own, compiled for these instructions as far as it is inlined.
    #[inline(never)]
    fn apart<R>(job: impl FnOnce() -> R) -> R {
        job()
    }

    fn add(a: Self::Singles, b: Self::Singles) -> Self::Singles;
    fn sub(a: Self::Singles, b: Self::Singles) -> Self::Singles;
    fn mul(a: Self::Singles, b: Self::Singles) -> Self::Singles;
    fn div(a: Self::Singles, b: Self::Singles) -> Self::Singles;
    /// `b` if `a` is NaN. `b` must not be. The sign of a zero can differ between sets.
    fn max(a: Self::Singles, b: Self::Singles) -> Self::Singles;
    fn min(a: Self::Singles, b: Self::Singles) -> Self::Singles;

    fn less(a: Self::Singles, b: Self::Singles) -> Self::Singles;
    fn at_most(a: Self::Singles, b: Self::Singles) -> Self::Singles;
    fn equal(a: Self::Singles, b: Self::Singles) -> Self::Singles;

    fn and(a: Self::Singles, b: Self::Singles) -> Self::Singles;
    fn or(a: Self::Singles, b: Self::Singles) -> Self::Singles;
    /// The bits of `b` that are not in `a`.
    fn not_and(a: Self::Singles, b: Self::Singles) -> Self::Singles;
    fn pick(mask: Self::Singles, yes: Self::Singles, no: Self::Singles) -> Self::Singles;
    fn any(mask: Self::Singles) -> bool;
    /// `from` less half of each lane's bits, as whole numbers.
    fn less_half_the_bits(from: u32, a: Self::Singles) -> Self::Singles;
    /// Adds the upper half to the lower, until one lane is left.
    fn total(a: Self::Singles) -> f32;

    fn add_doubles(a: Self::Doubles, b: Self::Doubles) -> Self::Doubles;
    fn sub_doubles(a: Self::Doubles, b: Self::Doubles) -> Self::Doubles;
    fn mul_doubles(a: Self::Doubles, b: Self::Doubles) -> Self::Doubles;
    fn pick_doubles(mask: Self::Singles, yes: Self::Doubles, no: Self::Doubles) -> Self::Doubles;
    fn narrow(a: Self::Doubles) -> Self::Singles;
    fn widen(a: Self::Singles) -> Self::Doubles;

    /// Fewer than [`LANES`] values, and then zeros.
    #[inline(always)]
    fn padded(values: &[f64]) -> [f64; LANES] {
        core::array::from_fn(|lane| values.get(lane).copied().unwrap_or(0.0))
    }
}

/// Defines operations of a [`Set`] whose bodies are intrinsics.
#[allow(unused_macros, reason = "some targets have only the portable set")]
macro_rules! operations {
    ($($name:ident($($argument:ident: $kind:ty),*) -> $result:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name($($argument: $kind),*) -> $result {
            // SAFETY: a set is used only on a CPU that has it, and touches no memory outside its arguments.
            unsafe { $body }
        }
    )*};
}

#[allow(unused_imports, reason = "as above")]
pub(super) use operations;
