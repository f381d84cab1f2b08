//! The constants by which `auto` chooses a method. They decide how long a solve takes, and not how
//! it ends: a test halves and doubles each of them.
//!
//! Work is counted in *sweeps*, each as long as a product with A, or in the *operations* of
//! [`Work`](crate::layout::Work). The figures are fits to the times of `benches/choice`.

#[cfg(all(test, feature = "gallery"))]
mod tests;

/// A number that a test can scale.
#[derive(Clone, Copy)]
pub(crate) struct Constant {
    value: f64,
    #[cfg(test)]
    name: &'static str,
}

#[cfg(test)]
thread_local! {
    /// The name of a constant, and the factor on it in solves that this thread runs alone.
    static SCALED: std::cell::Cell<(&'static str, f64)> = const { std::cell::Cell::new(("", 1.0)) };
}

impl Constant {
    pub fn get(self) -> f64 {
        #[cfg(test)]
        if SCALED.get().0 == self.name {
            return SCALED.get().1 * self.value;
        }
        self.value
    }
}

macro_rules! constants {
    ($($(#[$reason:meta])+ $name:ident = $value:expr;)+) => {
        $(
            $(#[$reason])+
            pub(crate) const $name: Constant =
                Constant { value: $value, #[cfg(test)] name: stringify!($name) };
        )+
        #[cfg(all(test, feature = "gallery"))]
        const ALL: &[Constant] = &[$($name),+];
    };
}

constants! {
    /// A method is judged by its mean rate once it has had this share of the work of its cheapest
    /// rival, and conjugate gradients no sooner by any other. Their early rate is that of finding the
    /// active set.
    TRIAL_SHARE = 0.75;
    /// It is left after this multiple of that work, whatever it expects, since a rate may keep falling.
    OVERRUN = 2.0;
    /// Conjugate gradients speed up as they go. Once left, they expect at most this multiple of
    /// the work that they have had.
    CG_RESUMPTION = 4.0;
    /// What makes a hierarchy slow makes conjugate gradients slow too. This is the factor on their
    /// work once one has run.
    CG_AFTER_HIERARCHY = 4.0;
    /// The factor on the work of a hierarchy whose slow modes are not smooth, for it seldom converges.
    UNSUITED_HIERARCHY = 10.0;
    /// Beside a solve of this many sweeps, a guess at a proof of infeasibility costs little.
    WORTH_A_GUESS = 1000.0;
    /// A probe of the error may take this many steps more than the solve has, whatever the budget.
    SPARE_PROBE_STEPS = 8.0;

    /// The warm solves that skip the cheap methods before those are tried again. Each try in vain
    /// doubles the number.
    FEWEST_SOLVES_BETWEEN_TRIES = 4.0;
    /// At this number, tries add a few percent to the time.
    MOST_SOLVES_BETWEEN_TRIES = 64.0;
    /// They are tried at once if the mean dominance of the rows has grown by this share.
    EASIER = 0.5;

    /// The sweeps that a well-conditioned problem takes. A method that costs no more is *cheap*.
    TYPICAL_SWEEPS = 10.0;
    /// The sweeps before the first forecast, by when the factor has begun to rise.
    FIRST_FORECAST = 8.0;
    /// The mean rate of the sweeps is taken over this share of their budget.
    FORECAST_WINDOW = 0.25;
    /// Adaptive SOR takes this many times the sweeps of SOR with the optimal factor.
    ADAPTATION_OVERHEAD = 1.5;
    /// Unless A is dominant or an M-matrix, a cold solve ends with a probe of the error, which takes
    /// this multiple of its sweeps.
    PROBE_SHARE = 1.0;
    /// The operations of an a-priori estimate of the sweeps. It is made only if the sweeps before the
    /// first forecast would cost more.
    PREDICTION_OPERATIONS = 2e5;

    /// The iterations of conjugate gradients on any graph: some ten active sets, of eight each.
    CG_LEAST_ITERATIONS = 80.0;
    /// Those for each unit of the diameter, since an iteration carries information one edge further.
    CG_ITERATIONS_PER_EDGE = 7.0;
    /// The factor on both for an M-matrix. SOR takes its easy cases, and leaves those with jumps.
    CG_ON_M_MATRIX = 4.0;
    /// The operations of an iteration for each row, beside the product.
    CG_ROW_OPERATIONS = 8.0;

    /// The sweeps that an algebraic cycle costs for each unit of operator complexity.
    MULTILEVEL_CYCLE = 6.0;
    /// Those of a solve, over the square of the complexity. Most go into the Galerkin products, which
    /// have more rows and longer ones as the complexity grows.
    MULTILEVEL_SOLVE = 170.0;
    /// The complexity to expect on a mesh in two dimensions, before there is a hierarchy.
    PLANAR_COMPLEXITY = 1.7;
    /// The same in three.
    SPATIAL_COMPLEXITY = 3.0;

    /// On fewer unknowns, a search for the nodes of a solid would cost much of a solve.
    LEAST_SOLID = 1000.0;
    /// The sweeps that a step of `aggregation` costs for each unit of complexity.
    AGGREGATION_STEP = 14.0;
    /// The complexity to expect of it. Aggregates keep that low in any dimension.
    AGGREGATION_COMPLEXITY = 1.1;
    /// A typical solve with its set-up, in steps.
    AGGREGATION_STEPS = 33.0;

    /// The operations of a solve on a grid for each entry of A.
    GRID_ENTRY_OPERATIONS = 90.0;
    /// Those of setting up its levels, however small they are.
    GRID_OPERATIONS = 1.5e6;
    /// The factor on both if lines are relaxed.
    GRID_WITH_LINES = 1.5;
    /// The steps that share that work, each of a few cycles.
    GRID_STEPS = 5.0;
    /// A grid is given up if it expects to need more cycles than this, which cost about as much as a
    /// solve on the algebraic hierarchy.
    GRID_CYCLES = 50.0;
    /// Its rate is judged over at least this many. Most solves end sooner, so only later iterates are
    /// worth keeping.
    GRID_WINDOW = 12.0;
    /// The cycles for a conservative matrix, whose only alternative is a factorisation.
    CONSERVATIVE_GRID_CYCLES = 500.0;
    /// Its window, since its residual may rise at first.
    CONSERVATIVE_GRID_WINDOW = 50.0;
    /// A grid is left to the algebraic hierarchy if padding its lines takes more than this many times
    /// its points.
    GRID_PADDING = 4.0;
    /// That does not hold for one of at most this many tiles.
    SMALL_GRID_TILES = 256.0;

    /// The changes of the active set in `paired`, each of which costs about a solve on a grid.
    PAIRED_STEPS = 10.0;

    /// The sweeps of `bordered` for the mesh alone, as for one solve by a hierarchy.
    BORDERED_SWEEPS = 500.0;
    /// Those for the response to each constraint.
    BORDERED_SWEEPS_PER_CONSTRAINT = 250.0;
    /// The operations of setting up its second problem, however small that is.
    BORDERED_OPERATIONS = 2e6;
    /// The Newton steps that share that work.
    BORDERED_STEPS = 8.0;

    /// The sweeps of `augmented-lagrangian`, for some fifty V-cycles and their set-up.
    AUGMENTED_SWEEPS = 500.0;
    /// The operations of adding its penalties to the hierarchy, however small that is.
    AUGMENTED_OPERATIONS = 1e7;
    /// The steps that share that work.
    AUGMENTED_STEPS = 25.0;
    /// With fewer primal unknowns, a factorisation is as fast even in three dimensions.
    LEAST_CONSTRAINED_MESH = 2000.0;
    /// If K is not a stiffness matrix, a factorisation has no rival on fewer than these.
    LEAST_CONSTRAINED_MATRIX = 20_000.0;

    /// The steps along a central path.
    INTERIOR_STEPS = 20.0;
    /// Without bounds there is one factorisation, which with its set-up costs this many steps.
    INTERIOR_STEPS_WITHOUT_BOUNDS = 5.0;
    /// The operations of a step for each row: the passes over its vectors, and the small fronts.
    INTERIOR_ROW_OPERATIONS = 650.0;
    /// Those for each entry of A: assembly, and the residuals of refinement.
    INTERIOR_ENTRY_OPERATIONS = 40.0;
    /// Those for each entry of a factor: moving it, and the substitutions.
    INTERIOR_FILL_OPERATIONS = 20.0;
    /// The floating-point operations of a large front that take as long as one operation.
    FLOPS_PER_OPERATION = 16.0;
}
