//! The tables by which an exception or a debugger gets through a frame.
//!
//! They are those of any ELF object: a description in `.eh_frame`, and the language-specific data of
//! the Itanium ABI, which the personalities of C, C++ and Rust all read.

use gimli::write::{
    Address, CallFrameInstruction, CommonInformationEntry, EhFrame, EndianVec,
    FrameDescriptionEntry, FrameTable, Writer,
};
use gimli::{Encoding, Format, LittleEndian, X86_64, constants as dw};

use crate::request::Symbol;

/// What a function's landing pads catch.
#[derive(Default)]
pub(crate) struct Handlers {
    pub personality: Option<Symbol>,
    /// A selector is an index here, from 1.
    types: Vec<Symbol>,
    actions: Vec<u8>,
}

/// A call that has a landing pad. All are offsets in the code.
pub(crate) struct CallSite {
    pub start: u32,
    pub end: u32,
    pub pad: u32,
    pub action: u32,
}

type Bytes = EndianVec<LittleEndian>;

fn written(write: impl FnOnce(&mut Bytes) -> gimli::write::Result<()>) -> Vec<u8> {
    let mut bytes = Bytes::new(LittleEndian);
    write(&mut bytes).expect("each value fits its field");
    bytes.into_vec()
}

impl Handlers {
    pub const CLEANUP: i64 = 0;
    /// The filter that allows no exception.
    pub const NOTHING: i64 = -1;

    /// The address zero stands for any type.
    pub fn selector(&mut self, ty: Symbol) -> i64 {
        let known = self.types.iter().position(|&each| each == ty);
        1 + known.unwrap_or_else(|| {
            self.types.push(ty);
            self.types.len() - 1
        }) as i64
    }

    /// The action that tries `selectors` in turn.
    pub fn action(&mut self, selectors: &[i64]) -> u32 {
        if matches!(selectors, [] | [Self::CLEANUP]) {
            return 0;
        }
        let start = self.actions.len() as u32;
        for (index, &selector) in selectors.iter().enumerate() {
            self.actions
                .extend(written(|out| out.write_sleb128(selector)));
            self.actions.push(u8::from(index + 1 < selectors.len()));
        }
        start + 1
    }

    /// Appends the language-specific data to `code`, and returns where they start. `far` gets the
    /// offsets of the words that are to hold the distance to an address.
    pub fn append(
        &self,
        code: &mut Vec<u8>,
        sites: &[CallSite],
        far: &mut Vec<(usize, u64)>,
    ) -> usize {
        // Exceptions may pass through no code that the table leaves out.
        let table = written(|out| {
            let mut write = |start: u32, end: u32, pad: u32, action: u32| {
                let fields = [start, end - start, pad, action];
                (fields.into_iter()).try_for_each(|field| out.write_uleb128(field.into()))
            };
            let mut covered = 0;
            for site in sites {
                write(covered, site.start, 0, 0)?;
                write(site.start, site.end, site.pad, site.action)?;
                covered = site.end;
            }
            write(covered, code.len() as u32, 0, 0)
        });
        let middle = written(|out| {
            out.write_u8(dw::DW_EH_PE_uleb128.0)?;
            out.write_uleb128(table.len() as u64)?;
            out.write(&table)?;
            out.write(&self.actions)
        });
        // Each type is reached through a word, which for a known address is one of these.
        code.resize(code.len().next_multiple_of(8), 0);
        let words = code.len();
        for ty in &self.types {
            let (Symbol::At(address) | Symbol::Through(address) | Symbol::Stub { address, .. }) =
                ty;
            code.extend(address.to_le_bytes());
        }
        let start = code.len();
        let indirect = dw::DW_EH_PE_indirect | dw::DW_EH_PE_pcrel | dw::DW_EH_PE_sdata8;
        code.extend([dw::DW_EH_PE_omit.0, indirect.0]);
        code.extend(written(|out| {
            out.write_uleb128((middle.len() + 8 * self.types.len()) as u64)
        }));
        code.extend(middle);
        for (index, ty) in self.types.iter().enumerate().rev() {
            let distance = match *ty {
                Symbol::At(0) => 0,
                Symbol::At(_) | Symbol::Stub { .. } => (words + 8 * index).wrapping_sub(code.len()),
                Symbol::Through(word) => {
                    far.push((code.len(), word));
                    0
                }
            };
            code.extend(distance.to_le_bytes());
        }
        // The list of types that the one filter allows.
        code.push(0);
        start
    }
}

/// An `.eh_frame` that lies `position` bytes after the start of the function's `size` bytes of code.
/// `handling` has the personality, and the position of its data.
pub(crate) fn describe(
    (size, position): (usize, usize),
    rules: Vec<(u32, CallFrameInstruction)>,
    handling: Option<(Symbol, usize)>,
) -> Vec<u8> {
    let encoding = Encoding {
        address_size: 8,
        format: Format::Dwarf32,
        version: 1,
    };
    let relative = dw::DW_EH_PE_pcrel | dw::DW_EH_PE_sdata4;
    let from_here = |offset: usize| Address::Constant(offset.wrapping_sub(position) as u64);
    let mut common = CommonInformationEntry::new(encoding, 1, -8, X86_64::RA);
    common.fde_address_encoding = relative;
    common.add_instruction(CallFrameInstruction::Cfa(X86_64::RSP, 8));
    common.add_instruction(CallFrameInstruction::Offset(X86_64::RA, -8));
    let mut own = FrameDescriptionEntry::new(from_here(0), size as u32);
    (rules.into_iter()).for_each(|(offset, rule)| own.add_instruction(offset, rule));
    if let Some((personality, data)) = handling {
        let (encoding, address) = match personality {
            Symbol::At(address) | Symbol::Stub { address, .. } => (dw::DW_EH_PE_udata8, address),
            Symbol::Through(word) => (dw::DW_EH_PE_indirect | dw::DW_EH_PE_udata8, word),
        };
        common.personality = Some((encoding, Address::Constant(address)));
        (common.lsda_encoding, own.lsda) = (Some(relative), Some(from_here(data)));
    }
    let mut table = FrameTable::default();
    let common = table.add_cie(common);
    table.add_fde(common, own);
    let mut section = EhFrame(Bytes::new(LittleEndian));
    (table.write_eh_frame(&mut section)).expect("each value fits its field");
    section.0.into_vec()
}
