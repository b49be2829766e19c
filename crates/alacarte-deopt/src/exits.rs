//! Gives each safepoint a stack map, and says where in the buffer each of its values must go.
//!
//! The buffer has an [`Area`] for each frame, outermost first, and then the objects that are rebuilt.

use std::collections::BTreeMap;

use alacarte_core::Source;
use alacarte_emit::{Cargo, write_selector};
use alacarte_ir::{self as ir, Builder, Opcode};
use alacarte_observe::Selectors;
use alacarte_safepoint::{Optimized, Safepoint};
use std::cell::RefCell;

use crate::area::Area;

/// What an exit writes.
pub(crate) struct Recipe {
    /// For each frame: its base, the index of its landing, and where its area begins.
    pub frames: Vec<(usize, usize, u64)>,
    pub writes: Vec<Write>,
    pub size: u64,
    pub alignment: u32,
}

pub(crate) struct Write {
    pub offset: u64,
    /// 1, 2, 4 or 8, or 16 for an operand.
    pub bytes: u64,
    pub datum: Datum,
}

#[derive(Clone, Copy)]
pub(crate) enum Datum {
    /// Of the stack map.
    Operand(usize),
    Constant(u64),
    /// An address in the buffer itself.
    Within(i64),
}

struct Writer<'a> {
    builder: &'a Builder,
    /// Whether the runtime can find a value that is in a vector register.
    sees_vectors: bool,
    operands: Vec<ir::Value>,
    writes: Vec<Write>,
}

/// Lowers all `safepoints` of one function, and adds a recipe for each.
pub(crate) fn lower(
    optimized: &Optimized,
    areas: &BTreeMap<usize, Area>,
    safepoints: &[Safepoint],
    flag: ir::Value,
    recipes: &mut Vec<Recipe>,
) {
    let function = safepoints[0].marker.block().function();
    let (selectors, features) = (
        Selectors::of(function),
        function.property("target-features"),
    );
    let has = |name: &str| {
        features
            .iter()
            .flat_map(|all| all.split(','))
            .any(|own| own == name)
    };
    let sees_vectors = has("+sse2") && !has("+avx512f");
    // The call of the runtime would overwrite it.
    function.add_attribute("noredzone");
    optimized.branch(safepoints, flag, |builder, safepoint| {
        let mut writer = Writer {
            builder,
            sees_vectors,
            operands: Vec::new(),
            writes: Vec::new(),
        };
        let recipe = writer.fill(optimized, areas, safepoint, &selectors);
        let header = [
            builder.types.i64(recipes.len() as u64),
            builder.types.i32(0),
        ];
        let map = builder.module.intrinsic("llvm.experimental.stackmap", &[]);
        builder.call_variadic(map, &[&header[..], &writer.operands].concat());
        builder.unreachable();
        recipes.push(recipe);
    });
}

impl Writer<'_> {
    fn fill(
        &mut self,
        optimized: &Optimized,
        areas: &BTreeMap<usize, Area>,
        safepoint: &Safepoint,
        selectors: &Selectors,
    ) -> Recipe {
        let (chain, mut size, mut frames) = (&safepoint.chain, 0, Vec::new());
        let mut sources = Vec::new();
        for link in &chain.links {
            let site = &optimized.sites()[link.site as usize];
            let (area, view) = (&areas[&site.base], &optimized.bases()[site.base].view);
            frames.push((site.base, area.landings[&link.site], size));
            for (&source, input) in link.inputs.iter().zip(&site.inputs) {
                let Some(cargo) = input.cargo() else { continue };
                let is_selector =
                    matches!(cargo, Cargo::Value(own) if view.selectors.carries(view.value(own)));
                sources.push((size + area.fields[&cargo].offset, source, is_selector));
            }
            size += area.size;
        }
        let mut starts = Vec::new();
        for object in &chain.objects {
            let start = size.next_multiple_of(object.alignment.into());
            sources.extend(
                object
                    .pieces
                    .iter()
                    .map(|&(at, source)| (start + at, source, false)),
            );
            starts.push(start as i64);
            size = start + object.size.max(1);
        }
        for (offset, source, is_selector) in sources {
            match source {
                Source::Operand(index) if is_selector => {
                    let (value, parts) =
                        (safepoint.operands[index as usize], RefCell::new(Vec::new()));
                    write_selector(self.builder, selectors, value, |part, more| {
                        parts.borrow_mut().push((offset + more, part));
                    });
                    parts
                        .into_inner()
                        .into_iter()
                        .for_each(|(at, part)| self.put(at, part));
                }
                Source::Operand(index) => self.put(offset, safepoint.operands[index as usize]),
                Source::Within(object, more) => self.writes.push(Write {
                    offset,
                    bytes: 8,
                    datum: Datum::Within(starts[object as usize] + more),
                }),
                Source::Nowhere => {}
            }
        }
        let alignments = chain.objects.iter().map(|object| object.alignment);
        Recipe {
            frames,
            writes: std::mem::take(&mut self.writes),
            size,
            alignment: alignments.fold(16, u32::max),
        }
    }

    /// Cuts `value` into parts of the types that a stack map can have.
    fn put(&mut self, offset: u64, value: ir::Value) {
        let (builder, ty, module) = (self.builder, value.ty(), self.builder.module);
        if [ty.zero(), ty.undef(), ty.poison()].contains(&value) {
            return;
        }
        if ty.is_aggregate() {
            for (index, more) in (0..).zip(module.offsets_in(ty)) {
                self.put(offset + more, builder.extract(value, index));
            }
            return;
        }
        let (bytes, bits) = (module.stored_size_of(ty), module.bits_of(ty) as u32);
        let is_vector = ty.is_vector() && bytes == 16 && ty.parts()[0].float_bits().is_some();
        let is_in_vector = (ty.float_bits().is_some() || is_vector) && self.sees_vectors;
        let is_word = ty.bits().is_some() && [8, 16, 32, 64].contains(&bits);
        if is_word || ty == builder.types.pointer() || is_in_vector && !value.is_constant() {
            let datum = value
                .as_integer()
                .map_or_else(|| self.operand(value), Datum::Constant);
            return self.writes.push(Write {
                offset,
                bytes,
                datum,
            });
        }
        let whole = builder.cast(
            Opcode::LLVMZExt,
            builder.bits_of(value),
            builder.types.int(8 * bytes as u32),
        );
        let mut done = 0;
        while done < bytes {
            let part = 1 << (bytes - done).min(8).ilog2();
            let rest = builder.binary(Opcode::LLVMLShr, whole, whole.ty().integer(8 * done));
            let ty = builder.types.int(8 * part as u32);
            self.put(offset + done, builder.cast(Opcode::LLVMTrunc, rest, ty));
            done += part;
        }
    }

    fn operand(&mut self, value: ir::Value) -> Datum {
        let known = self.operands.iter().position(|&own| own == value);
        Datum::Operand(known.unwrap_or_else(|| {
            self.operands.push(value);
            self.operands.len() - 1
        }))
    }
}
