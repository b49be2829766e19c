//! The values of the language. The wrapper keeps the big-number library out of the public API.

use std::fmt;
use std::str::FromStr;

use dashu_int::IBig;

/// An integer of any size. It converts from `i64`, and to and from decimal text.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Integer(pub(crate) IBig);

/// The text is not an optional sign followed by decimal digits.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected a decimal integer, such as 42 or -7")]
#[non_exhaustive]
pub struct ParseIntegerError;

impl From<i64> for Integer {
    fn from(value: i64) -> Self {
        Self(value.into())
    }
}

impl FromStr for Integer {
    type Err = ParseIntegerError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
        if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(ParseIntegerError);
        }
        text.parse().map(Self).map_err(|_| ParseIntegerError)
    }
}

impl fmt::Display for Integer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
