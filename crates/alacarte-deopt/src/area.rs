//! Where the values of one frame are while they cross, and the ways into its base.

use std::collections::BTreeMap;

use alacarte_core::Value;
use alacarte_emit::Cargo;
use alacarte_observe::View;
use alacarte_safepoint::{Input, Optimized};

/// The runtime clears an area, so what a site does not give is zero.
#[derive(Default)]
pub(crate) struct Area {
    /// For the number of each site, the index of its landing.
    pub landings: BTreeMap<u32, usize>,
    pub fields: BTreeMap<Cargo, Field>,
    /// The area of the next frame follows.
    pub size: u64,
}

#[derive(Clone, Copy)]
pub(crate) struct Field {
    pub offset: u64,
    /// Whether it has what a stack slot holds, and not the slot's address.
    pub is_contents: bool,
}

const WORD: u64 = 8;

impl Area {
    /// The header has the address to land at, the way into base, and the address of a result that
    /// is returned in memory. runtime.s knows the last two.
    pub const LANDING: u64 = 0;
    pub const ENTRY: u64 = 8;
    pub const RESULT: u64 = 16;

    /// By base, for those that some safepoint has a frame of.
    pub fn all(optimized: &Optimized) -> BTreeMap<usize, Self> {
        let mut all = BTreeMap::<usize, Self>::new();
        for link in (optimized.safepoints.iter()).flat_map(|each| &each.chain.links) {
            let site = &optimized.sites()[link.site as usize];
            let area = all.entry(site.base).or_default();
            let count = area.landings.len();
            if *area.landings.entry(link.site).or_insert(count) == count {
                let view = &optimized.bases()[site.base].view;
                site.inputs.iter().for_each(|&input| area.add(view, input));
            }
            area.size = area.size.max(Self::RESULT + WORD);
        }
        all
    }

    fn add(&mut self, view: &View, input: Input) {
        let Some(cargo) = input.cargo().filter(|own| !self.fields.contains_key(own)) else {
            return;
        };
        let is_contents = matches!(input, Input::Contents(_));
        let bytes = |value: Value| match view.value(value) {
            own if is_contents => own.allocation_size(),
            own if view.selectors.carries(own) => 2 * WORD,
            own => view.function.module().size_of(own.ty()),
        };
        let is_result = |value: Value| {
            view.value(value).is_argument()
                && (view.function).parameter_has_attribute(value.as_u32(), "sret")
        };
        let next = self.size.max(Self::RESULT + WORD);
        let (offset, bytes) = match cargo {
            Cargo::Value(value) if is_result(value) => (Self::RESULT, 0),
            Cargo::Value(value) => (next, bytes(value)),
            Cargo::Arguments | Cargo::Spills => (next, WORD),
        };
        self.size = next + bytes.next_multiple_of(WORD);
        self.fields.insert(
            cargo,
            Field {
                offset,
                is_contents,
            },
        );
    }
}
