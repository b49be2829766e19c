//! Numbers, between what a user types and their bytes in memory.

use alacarte_ir::Type;
use anyhow::{Context, Result, ensure};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scalar {
    /// With its width in bits.
    Integer(u32),
    Float,
    Double,
    Pointer,
}

impl Scalar {
    pub const LARGEST: usize = 16;

    pub fn of(ty: Type) -> Result<Self> {
        let name = ty.print();
        Self::named(&name)
            .with_context(|| format!("the shell cannot pass or return a value of type `{name}`"))
    }

    /// By LLVM's name for the type.
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "float" => Some(Self::Float),
            "double" => Some(Self::Double),
            "ptr" => Some(Self::Pointer),
            _ => {
                let bits = name.strip_prefix('i')?.parse().ok()?;
                (1..=128).contains(&bits).then_some(Self::Integer(bits))
            }
        }
    }

    pub fn size(self) -> usize {
        match self {
            Self::Integer(bits) => bits.div_ceil(8).next_power_of_two() as usize,
            Self::Float => 4,
            Self::Double | Self::Pointer => 8,
        }
    }

    pub fn parse(self, text: &str) -> Result<Vec<u8>> {
        let no_number = || format!("`{text}` is not a number");
        let bits = match self {
            Self::Float => text
                .parse::<f32>()
                .ok()
                .with_context(no_number)?
                .to_bits()
                .into(),
            Self::Double => text
                .parse::<f64>()
                .ok()
                .with_context(no_number)?
                .to_bits()
                .into(),
            Self::Integer(bits) => parse_integer(text, bits)?,
            Self::Pointer => parse_integer(text, 64)?,
        };
        Ok(bits.to_le_bytes()[..self.size()].to_vec())
    }

    /// The value at the start of `bytes`. As in LLVM's own text, integers are signed.
    pub fn show(self, bytes: &[u8]) -> String {
        let mut wide = [0; Self::LARGEST];
        wide[..self.size()].copy_from_slice(&bytes[..self.size()]);
        let value = i128::from_le_bytes(wide);
        match self {
            Self::Integer(1) => (value & 1).to_string(),
            Self::Integer(bits) => (value << (128 - bits) >> (128 - bits)).to_string(),
            Self::Float => format!("{:?}", f32::from_bits(value as u32)),
            Self::Double => format!("{:?}", f64::from_bits(value as u64)),
            Self::Pointer => format!("{value:#x}"),
        }
    }
}

/// Takes whatever fits as either a signed or an unsigned number.
fn parse_integer(text: &str, bits: u32) -> Result<u128> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let magnitude = digits
        .strip_prefix("0x")
        .map_or_else(|| digits.parse(), |hex| u128::from_str_radix(hex, 16));
    let magnitude = magnitude
        .ok()
        .with_context(|| format!("`{text}` is not an integer"))?;
    let (mask, is_negative) = (u128::MAX >> (128 - bits), digits != text);
    let limit = if is_negative { mask / 2 + 1 } else { mask };
    ensure!(magnitude <= limit, "{text} does not fit in i{bits}");
    Ok(if is_negative {
        magnitude.wrapping_neg() & mask
    } else {
        magnitude
    })
}
