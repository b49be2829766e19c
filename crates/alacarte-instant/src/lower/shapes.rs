//! How the values of a type lie in registers.

use alacarte_ir::{self as ir, ModuleRef, TypeKind};
use smallvec::SmallVec;

use crate::request::{Result, rare};
use crate::steps::Class;

/// What one register holds. Each has its number of bits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Integer(u32),
    Float(u32),
    Vector(u32),
}

pub(super) const WORD: Shape = Shape::Integer(64);
const MOST_FIELDS: usize = 32;

/// Each with its offset in memory.
pub(super) type Fields = SmallVec<[(Shape, u64); 2]>;

impl Shape {
    pub fn of(ty: ir::Type) -> Result<Self> {
        let known = match ty.kind() {
            TypeKind::LLVMPointerTypeKind => (ty.address_space() == 0).then_some(WORD),
            TypeKind::LLVMIntegerTypeKind => {
                ty.bits().filter(|&bits| bits <= 64).map(Self::Integer)
            }
            TypeKind::LLVMFloatTypeKind => Some(Self::Float(32)),
            TypeKind::LLVMDoubleTypeKind => Some(Self::Float(64)),
            TypeKind::LLVMVectorTypeKind => {
                let (lane, count) = ty.element_and_count();
                let lane = Self::of(lane)?.bits();
                let bits = u64::from(lane) * count;
                (lane >= 8 && count > 1 && matches!(bits, 64 | 128))
                    .then_some(Self::Vector(bits as u32))
            }
            _ => None,
        };
        known.map_or_else(|| rare(format_args!("the type `{}`", ty.print())), Ok)
    }

    pub fn bits(self) -> u32 {
        let (Self::Integer(bits) | Self::Float(bits) | Self::Vector(bits)) = self;
        bits
    }

    pub fn bytes(self) -> u32 {
        self.bits().div_ceil(8)
    }

    pub fn class(self) -> Class {
        match self {
            Self::Integer(_) => Class::Integer,
            Self::Vector(128) => Class::Vector,
            _ => Class::Float,
        }
    }
}

/// The registers' worth of any type: none for `void`, and one for each field of an aggregate.
pub(super) fn fields(module: ModuleRef, ty: ir::Type) -> Result<Fields> {
    let mut all = Fields::new();
    if !ty.is_void() {
        add_fields(module, ty, 0, &mut all)?;
    }
    Ok(all)
}

fn add_fields(module: ModuleRef, ty: ir::Type, offset: u64, all: &mut Fields) -> Result<()> {
    if all.len() >= MOST_FIELDS || ty.is_array() && ty.element_and_count().1 > MOST_FIELDS as u64 {
        return rare("a large aggregate as a value");
    } else if !ty.is_aggregate() {
        all.push((Shape::of(ty)?, offset));
        return Ok(());
    }
    let parts = ty.parts().into_iter().cycle();
    (parts.zip(module.offsets_in(ty)))
        .try_for_each(|(part, at)| add_fields(module, part, offset + at, all))
}

/// How many fields come before the member that `indices` name.
pub(super) fn fields_before(module: ModuleRef, mut ty: ir::Type, indices: &[u32]) -> Result<usize> {
    let mut count = 0;
    for &index in indices {
        let mut parts = ty.parts().into_iter().cycle();
        for earlier in parts.by_ref().take(index as usize) {
            count += fields(module, earlier)?.len();
        }
        ty = parts.next().expect("the verifier has checked the index");
    }
    Ok(count)
}

pub(super) fn mask(bits: u32) -> u64 {
    u64::MAX >> (64 - bits)
}
