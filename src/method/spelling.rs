//! The names of the methods.

use crate::names::named_choices;
use crate::scheme::Scheme;

named_choices!(Scheme, "method", {
    Auto => "auto",
    Mj => "mj", Mgs => "mgs", Msor => "msor", Maor => "maor",
    Tmj => "tmj", Tmgs => "tmgs", Tmsor => "tmsor", Tmaor => "tmaor",
    Tmmj => "tmmj", Tmmgs => "tmmgs", Tmmsor => "tmmsor", Tmmaor => "tmmaor",
    Smj => "smj" | "nmj", Smgs => "smgs" | "nmgs",
    Smsor => "smsor" | "nmsor", Smaor => "smaor" | "nmaor",
    Nratmj => "nratmj", Nratmgs => "nratmgs", Nratmsor => "nratmsor", Nratmaor => "nratmaor",
    Gfp => "gfp" | "psor", Mgfp => "mgfp",
    Mms => "mms", Smms => "smms" | "nmms",
    Multilevel => "multilevel", Tridiagonal => "tridiagonal", InteriorPoint => "interior-point",
    Aggregation => "aggregation", ConjugateGradients => "conjugate-gradients" | "cg",
    Bordered => "bordered", Algebraic => "algebraic", Paired => "paired",
    AugmentedLagrangian => "augmented-lagrangian",
});
