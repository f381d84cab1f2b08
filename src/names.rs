//! One spelling for each choice, shared by flags, configs and the language bindings.

/// Gives a plain enum `name`, `Display` and `FromStr`. Later spellings of a variant are aliases.
macro_rules! named_choices {
    ($type:ident, $what:literal, { $($variant:ident => $name:literal $(| $alias:literal)*),+ $(,)? }) => {
        impl $type {
            /// Every choice.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The name that flags, configs and [`str::parse`] take.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.pad(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::Error;

            fn from_str(name: &str) -> $crate::Result<Self> {
                let known = [$(($name, Self::$variant), $(($alias, Self::$variant),)*)+];
                $crate::error::look_up($what, name, &known)
            }
        }
    };
}

pub(crate) use named_choices;
