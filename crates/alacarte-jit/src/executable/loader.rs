//! Puts instant code, and the object files of LLVM's code generator, into the arena.
//!
//! An object is relocated where it lies, so the same bytes serve the processor and a debugger. Each
//! name that it leaves open has been resolved by the system's linker already.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use alacarte_llvm::{self as library, InstantCode};
use alacarte_resident::{CodeEntry, Header, Late};
use object::read::elf::{ElfFile64, ElfSection64, ElfSymbol64, SectionHeader};
use object::{
    LittleEndian, Object, ObjectSection, ObjectSymbol, Relocation, RelocationFlags,
    RelocationTarget, SectionKind, SymbolKind, bytes_of, elf,
};
use rustc_hash::FxHashMap;

use super::Stub;
use super::description::describe;
use super::symbols::Symbol;
use super::unwinding::Index;
use crate::arena::{Arena, address_of};
use crate::error::CompileError;

pub(crate) struct Loader {
    arena: &'static Arena,
    header: &'static Header,
    symbols: FxHashMap<Vec<u8>, Symbol>,
    /// In the order of their addresses.
    stubs: Vec<Stub>,
    /// Objects enter both in the order of their addresses.
    lists: Mutex<Lists>,
}

type Lists = (Index, Option<&'static CodeEntry>);

/// Where a function's code is.
pub(crate) struct Placement {
    pub name: Vec<u8>,
    pub address: u64,
    pub size: u64,
}

type File<'a> = ElfFile64<'a, LittleEndian>;
type ElfSymbol<'a> = ElfSymbol64<'a, 'a, LittleEndian>;
type Section<'a, 'b> = ElfSection64<'a, 'b, LittleEndian>;

impl Loader {
    pub(super) fn new(
        arena: &'static Arena,
        header: &'static Header,
        symbols: FxHashMap<Vec<u8>, Symbol>,
        stubs: Vec<Stub>,
        index: Index,
    ) -> Self {
        Self {
            arena,
            header,
            symbols,
            stubs,
            lists: Mutex::new((index, None)),
        }
    }

    /// Returns the functions that `object` defines.
    pub fn load(&self, object: &[u8]) -> Result<Vec<Placement>, CompileError> {
        let file = File::parse(object)?;
        let mut lists = self.lists.lock().unwrap_or_else(PoisonError::into_inner);
        let alignment = file.sections().map(|section| section.align()).max();
        let alignment = alignment.unwrap_or(0).max(16) as usize;
        let copy = self.arena.code(object.len(), alignment)?;
        copy.copy_from_slice(object);
        let base = copy.as_ptr() as u64;
        let relocator = Relocator::new(self, &file, base)?;
        for section in file.sections().filter(is_loaded) {
            let (start, _) = section
                .file_range()
                .ok_or_else(|| CompileError::Variables {
                    section: section.name().unwrap_or("").to_owned(),
                })?;
            for (offset, relocation) in section.relocations() {
                let at = start + offset;
                let code_before =
                    (section.kind() == SectionKind::Text).then(|| &object[..at as usize]);
                let bytes = relocator.relocate(base + at, &relocation, code_before)?;
                copy[at as usize..][..bytes.len()].copy_from_slice(&bytes);
            }
            let mut header = *section.elf_section_header();
            header.sh_addr.set(LittleEndian, base + start);
            let old = bytes_of(section.elf_section_header());
            let position = old.as_ptr() as usize - object.as_ptr() as usize;
            copy[position..][..old.len()].copy_from_slice(bytes_of(&header));
        }
        let frames = file.section_by_name(".eh_frame");
        let (start, size) = frames
            .and_then(|section| section.file_range())
            .unwrap_or_default();
        self.enter(&mut lists, copy, &copy[start as usize..][..size as usize])?;
        let mut placements = Vec::new();
        for symbol in file
            .symbols()
            .filter(|each| each.kind() == SymbolKind::Text)
        {
            placements.extend(relocator.own_address(&symbol).map(|address| Placement {
                name: symbol.name_bytes().unwrap_or_default().to_owned(),
                address,
                size: symbol.size(),
            }));
        }
        Ok(placements)
    }

    pub fn load_instant(&self, code: InstantCode, name: &str) -> Result<Placement, CompileError> {
        let mut lists = self.lists.lock().unwrap_or_else(PoisonError::into_inner);
        let (room, parts) = (
            self.arena.code(code.size(), 16)?,
            [code.text(), code.unwinding()],
        );
        room.copy_from_slice(&code.place(room.as_ptr() as usize)?);
        let [text, unwinding] = parts.map(|part| &room[part]);
        let object = self.arena.put_all(describe(name, text, unwinding)?)?;
        self.enter(&mut lists, object, unwinding)?;
        Ok(Placement {
            name: name.into(),
            address: text.as_ptr() as u64,
            size: text.len() as u64,
        })
    }

    pub fn find(&self, name: &[u8]) -> Option<library::Symbol> {
        self.symbols.get(name).map(|&symbol| match symbol {
            Symbol::Fixed { address, .. } => match self.shortcut(address) {
                Some(code) => library::Symbol::Stub {
                    address: address as usize,
                    code: code as usize,
                },
                None => library::Symbol::At(address as usize),
            },
            Symbol::Loaded { slot, .. } | Symbol::LoadedThreadLocal { slot } => {
                library::Symbol::Through(slot as usize)
            }
        })
    }

    /// The word through which the stub at `address` jumps. A call saves that jump by using the word
    /// itself, unless a debugger may have a breakpoint at the stub.
    fn shortcut(&self, address: u64) -> Option<u64> {
        let found = self
            .stubs
            .binary_search_by_key(&address, |stub| stub.address)
            .ok()?;
        (!self.header.is_debugged.load(Relaxed))
            .then(|| address_of(self.stubs[found].target) as u64)
    }

    /// Tells unwinders and debuggers of an object that is in its place.
    fn enter(
        &self,
        (index, latest): &mut Lists,
        object: &[u8],
        unwinding: &[u8],
    ) -> Result<(), CompileError> {
        index.add(unwinding);
        let entry = self.arena.put(CodeEntry {
            next: Late::new(),
            previous: Late::new(),
            address: object.as_ptr() as u64,
            size: object.len() as u64,
        })?;
        match latest.replace(entry) {
            Some(previous) => {
                entry.previous.set(previous);
                previous.next.set(entry);
            }
            None => self.header.objects.set(entry),
        }
        Ok(())
    }
}

/// One object, on its way to the address `base`.
struct Relocator<'a> {
    loader: &'a Loader,
    file: &'a File<'a>,
    base: u64,
    /// Exception tables reach a type or a personality through a pointer in the object's data. For
    /// the address of each such pointer, this has the executable's slot that takes its place.
    pointers: FxHashMap<u64, u64>,
}

impl<'a> Relocator<'a> {
    fn new(loader: &'a Loader, file: &'a File<'a>, base: u64) -> Result<Self, CompileError> {
        let mut this = Self {
            loader,
            file,
            base,
            pointers: FxHashMap::default(),
        };
        for section in file.sections().filter(holds_pointers) {
            let start = base + section.file_range().map_or(0, |(start, _)| start);
            for (offset, relocation) in section.relocations() {
                let slot = this.slot(&this.target(&relocation)?)?;
                this.pointers.insert(start + offset, slot);
            }
        }
        Ok(this)
    }

    /// The bytes for the address `place`. The global offset table counts as starting at zero.
    fn relocate(
        &self,
        place: u64,
        relocation: &Relocation,
        code_before: Option<&[u8]>,
    ) -> Result<Vec<u8>, CompileError> {
        let symbol = self.target(relocation)?;
        let RelocationFlags::Elf { r_type } = relocation.flags() else {
            unreachable!("the file is ELF");
        };
        let (address, slot) = (|| self.address(&symbol, false), || self.slot(&symbol));
        let (target, origin, size) = match r_type {
            elf::R_X86_64_64 | elf::R_X86_64_GOTOFF64 => (address()?, 0, 8),
            elf::R_X86_64_32 | elf::R_X86_64_32S | elf::R_X86_64_TPOFF32 => (address()?, 0, 4),
            elf::R_X86_64_PC32 => (address()?, place, 4),
            elf::R_X86_64_PLT32 => (self.address(&symbol, true)?, place, 4),
            elf::R_X86_64_PC64 => (address()?, place, 8),
            // These bytes are `call *` and `jmp *`. An address that is loaded to be kept must be the stub's.
            elf::R_X86_64_GOTPCRELX
                if let Some([.., 0xFF, 0x15 | 0x25]) = code_before
                    && let Some(word) =
                        address().ok().and_then(|stub| self.loader.shortcut(stub)) =>
            {
                (word, place, 4)
            }
            elf::R_X86_64_GOTPCREL
            | elf::R_X86_64_GOTPCRELX
            | elf::R_X86_64_REX_GOTPCRELX
            | elf::R_X86_64_CODE_4_GOTPCRELX
            | elf::R_X86_64_GOTTPOFF
            | elf::R_X86_64_CODE_4_GOTTPOFF
            | elf::R_X86_64_CODE_6_GOTTPOFF => (slot()?, place, 4),
            elf::R_X86_64_GOT64 => (slot()?, 0, 8),
            elf::R_X86_64_GOTPC32 => (0, place, 4),
            _ => {
                return Err(CompileError::Relocation {
                    symbol: name(&symbol),
                    kind: format!("{r_type:?}"),
                });
            }
        };
        let target = target.wrapping_add_signed(relocation.addend());
        // In code, the addend includes the rest of the instruction, so a match would be by chance.
        let pointer = self.pointers.get(&target).filter(|_| code_before.is_none());
        let value = pointer.unwrap_or(&target).wrapping_sub(origin);
        if size == 4 && i32::try_from(value as i64).is_err() {
            return Err(CompileError::OutOfReach(name(&symbol)));
        }
        Ok(value.to_le_bytes()[..size].to_vec())
    }

    fn target(&self, relocation: &Relocation) -> Result<ElfSymbol<'a>, CompileError> {
        match relocation.target() {
            RelocationTarget::Symbol(index) => Ok(self.file.symbol_by_index(index)?),
            _ => Err(CompileError::Nameless),
        }
    }

    /// Of a symbol that the object defines.
    fn own_address(&self, symbol: &ElfSymbol<'a>) -> Option<u64> {
        let section = self.file.section_by_index(symbol.section_index()?).ok()?;
        Some(self.base + section.file_range()?.0 + symbol.address())
    }

    fn address(&self, symbol: &ElfSymbol<'a>, is_called: bool) -> Result<u64, CompileError> {
        if let Some(address) = self.own_address(symbol) {
            return Ok(address);
        }
        match self.look_up(symbol)? {
            Symbol::Fixed { address, .. } => Ok(address),
            Symbol::Loaded { jump, .. } if is_called => Ok(jump),
            _ => Err(CompileError::AddressInData(name(symbol))),
        }
    }

    fn slot(&self, symbol: &ElfSymbol<'a>) -> Result<u64, CompileError> {
        if let Some(address) = self.own_address(symbol) {
            return Ok(address_of(self.loader.arena.put(address)?) as u64);
        }
        let (Symbol::Fixed { slot, .. }
        | Symbol::Loaded { slot, .. }
        | Symbol::LoadedThreadLocal { slot }) = self.look_up(symbol)?;
        Ok(slot)
    }

    fn look_up(&self, symbol: &ElfSymbol<'a>) -> Result<Symbol, CompileError> {
        let found = self.loader.symbols.get(symbol.name_bytes()?).copied();
        found.ok_or_else(|| CompileError::Unresolved(name(symbol)))
    }
}

fn is_loaded(section: &Section<'_, '_>) -> bool {
    let flags = section.elf_section_header().sh_flags(LittleEndian);
    flags.contains(elf::SHF_ALLOC) && section.size() > 0 && !holds_pointers(section)
}

/// The program's variables are all in the executable, so an object has no other writable data.
fn holds_pointers(section: &Section<'_, '_>) -> bool {
    (section.name()).is_ok_and(|name| name == ".data" || name.starts_with(".data.DW.ref."))
}

fn name(symbol: &ElfSymbol<'_>) -> String {
    String::from_utf8_lossy(symbol.name_bytes().unwrap_or_default()).into_owned()
}
