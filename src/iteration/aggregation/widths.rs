//! Turns the sizes of blocks into constants, for which the kernels are compiled.

/// Evaluates `$body` with the constants `$width`, the block size, and `$lanes`, the next power of
/// two.
macro_rules! with_width {
    ($value:expr, [$($option:literal)+], |$width:ident, $lanes:ident| $body:expr) => {
        match $value {
            $($option => {
                const $width: usize = $option;
                #[allow(dead_code, reason = "not every body needs it")]
                const $lanes: usize = $width.next_power_of_two();
                $body
            })+
            other => unreachable!("no block is {other} wide"),
        }
    };
}

/// Evaluates `$body` with the constant widths of a level and of the next, and the lanes of that.
macro_rules! with_widths {
    ($widths:expr, |$fine:ident, $coarse:ident, $lanes:ident| $body:expr) => {
        with_widths!(
            $widths,
            [(1, 1) (1, 3) (1, 6) (2, 2) (2, 3) (2, 6) (3, 3) (3, 6) (6, 6)],
            |$fine, $coarse, $lanes| $body
        )
    };
    (
        $widths:expr,
        [$(($b:literal, $k:literal))+],
        |$fine:ident, $coarse:ident, $lanes:ident| $body:expr
    ) => {
        match $widths {
            $(($b, $k) => with_width!($k, [$k], |$coarse, $lanes| {
                const $fine: usize = $b;
                $body
            }),)+
            other => unreachable!("no transfer has the widths {other:?}"),
        }
    };
}
pub(super) use {with_width, with_widths};
