//! Reads what the linker decided, and writes into the executable what depends on that.
//!
//! All is found through sections, which a stripped executable still has.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use alacarte_resident::{ENTRIES_SECTION, Entries, LAYOUT_SECTION, Layout};
use object::read::elf::{ElfFile64, ElfSection64, ProgramHeader};
use object::{
    LittleEndian, Object, ObjectSection, ObjectSegment, ObjectSymbol, ObjectSymbolTable,
    RelocationTarget, SymbolKind, bytes_of, elf,
};
use rustc_hash::FxHashMap;

use super::Stub;
use super::symbols::{Listed, Symbol};
use super::unwinding::Index;
use crate::Error;
use crate::arena::Arena;

pub(super) const ARENA: &str = ".alacarte.arena";
pub(super) const TARGETS: &str = ".alacarte.targets";
pub(super) const TABLE: &str = ".alacarte.table";
pub(super) const PROBES: &str = ".alacarte.probes";

/// Generated code reaches the arena and the executable with 32-bit addresses.
const REACH: u64 = 1 << 31;

pub(super) struct Linked<'a> {
    path: &'a Path,
    bytes: &'a [u8],
    file: ElfFile64<'a, LittleEndian>,
}

fn unusable(what: impl std::fmt::Display) -> Error {
    Error::Link(format!("the linker's output is of no use: {what}"))
}

impl<'a> Linked<'a> {
    pub fn read(path: &'a Path, bytes: &'a [u8]) -> Result<Self, Error> {
        let file = ElfFile64::parse(bytes).map_err(unusable)?;
        if file.kind() != object::ObjectKind::Executable {
            return Err(unusable("it is position-independent"));
        }
        Ok(Self { path, bytes, file })
    }

    /// Of the arena, and of the stubs' targets.
    pub fn reserved_addresses(&self) -> Result<(usize, usize), Error> {
        let (arena, targets) = (self.section(ARENA)?, self.section(TARGETS)?);
        if arena.address() + arena.size() >= REACH {
            return Err(unusable("its data leave no room for code below 2 GiB"));
        }
        Ok((arena.address() as usize, targets.address() as usize))
    }

    pub fn entries(&self) -> Result<Entries, Error> {
        let entries = self.contents(ENTRIES_SECTION)?;
        if entries.len() != size_of::<Entries>() {
            return Err(unusable("it has another program's resident code"));
        }
        // SAFETY: the section is the `Entries`, in which the linker has put the functions' addresses.
        Ok(unsafe { entries.as_ptr().cast::<Entries>().read_unaligned() })
    }

    pub fn first_stub(&self) -> Result<u64, Error> {
        Ok(self.table()?.next().map_or(0, |(_, address)| address))
    }

    pub fn unwinding_index(&self, arena: &Arena) -> Result<Index, Error> {
        let section = self.section(".eh_frame_hdr")?;
        let contents = section.data().map_err(unusable)?;
        Index::new(arena, section.address(), contents).map_err(unusable)
    }

    /// Where each of `listed` is. A function that only the loader can place gets a jump to it.
    pub fn symbols(
        &self,
        listed: &[Listed],
        arena: &Arena,
    ) -> Result<FxHashMap<Vec<u8>, Symbol>, Error> {
        let imports = self.file.dynamic_symbol_table();
        let is_found = |target| match (target, &imports) {
            (RelocationTarget::Symbol(index), Some(imports)) => (imports.symbol_by_index(index))
                .is_ok_and(|symbol| symbol.kind() != SymbolKind::Unknown),
            _ => true,
        };
        let relocations = self.file.dynamic_relocations().into_iter().flatten();
        let loaded: FxHashMap<u64, bool> = relocations
            .map(|(slot, relocation)| (slot, is_found(relocation.target())))
            .collect();
        let mut symbols = FxHashMap::default();
        let ordinary = listed.iter().filter(|each| !each.is_thread_local);
        for (each, (slot, address)) in ordinary.zip(self.table()?.skip(1)) {
            let symbol = match loaded.get(&slot) {
                Some(false) if each.is_optional => continue,
                None if each.is_optional && address == 0 => continue,
                None => Symbol::Fixed { address, slot },
                Some(_) => {
                    let code = arena.code(8, 8).map_err(Error::from)?;
                    let jump = code.as_ptr() as u64;
                    code[..6].copy_from_slice(&jump_through(jump, slot));
                    Symbol::Loaded { jump, slot }
                }
            };
            symbols.insert(each.name.clone(), symbol);
        }
        let starts = (self.section(PROBES)?.address()..).step_by(7);
        let probes = starts.zip(self.contents(PROBES)?.as_chunks::<7>().0);
        let thread_locals = listed.iter().filter(|each| each.is_thread_local);
        for (each, (start, &[_, opcode, _, operand @ ..])) in thread_locals.zip(probes) {
            const MOVE_IMMEDIATE: u8 = 0xC7;
            let operand = i64::from(i32::from_le_bytes(operand));
            let symbol = match opcode {
                MOVE_IMMEDIATE => {
                    let slot = arena.put(operand).map_err(Error::from)?;
                    Symbol::Fixed {
                        address: operand as u64,
                        slot: crate::arena::address_of(slot) as u64,
                    }
                }
                _ => Symbol::LoadedThreadLocal {
                    slot: (start + 7).wrapping_add_signed(operand),
                },
            };
            symbols.insert(each.name.clone(), symbol);
        }
        Ok(symbols)
    }

    /// Writes the stubs, and tells the program of the arena.
    pub fn complete(&self, arena: &Arena, stubs: &[Stub], index: &Index) -> Result<(), Error> {
        let output = File::options().write(true).open(self.path)?;
        let write = |address: u64, bytes: &[u8]| -> Result<(), Error> {
            Ok(output.write_all_at(bytes, self.offset(address)?)?)
        };
        let (layout, first) = (&arena.layout, self.first_stub()?);
        let first_call = self.entries()?.first_call as usize as u64;
        let (mut code, mut targets) = (Vec::new(), Vec::new());
        for (id, stub) in (0_u32..).zip(stubs) {
            const TRAP: u8 = 0xCC;
            const PUSH: u8 = 0x68;
            const JUMP: u8 = 0xE9;
            let target = (layout.targets_in_program + targets.len()) as u64;
            code.resize((stub.address - first) as usize, TRAP);
            code.extend(jump_through(stub.address, target));
            code.extend([PUSH].into_iter().chain(id.to_le_bytes()));
            code.push(JUMP);
            code.extend(distance(stub.address + Stub::SIZE, first_call));
            targets.extend((stub.address + Stub::PUSH).to_le_bytes());
        }
        write(first, &code)?;
        write(layout.targets_in_program as u64, &targets)?;
        // SAFETY: a layout is only words.
        let words: [u8; size_of::<Layout>()] = unsafe { std::mem::transmute(*layout) };
        write(self.section(LAYOUT_SECTION)?.address(), &words)?;

        let position = |header: &[u8]| header.as_ptr() as u64 - self.bytes.as_ptr() as u64;
        let mut segments = self.file.elf_program_headers().iter();
        let old = segments.find(|each| each.p_type(LittleEndian) == elf::PT_GNU_EH_FRAME);
        let old = old.ok_or_else(|| unusable("it has no segment for `.eh_frame_hdr`"))?;
        let (mut new, (address, size)) = (*old, index.extent());
        new.p_vaddr.set(LittleEndian, address);
        new.p_memsz.set(LittleEndian, size);
        output.write_all_at(bytes_of(&new), position(bytes_of(old)))?;
        // gdb ignores generated code that overlaps a section.
        let old = self.section(ARENA)?.elf_section_header();
        let mut new = *old;
        new.sh_size.set(LittleEndian, 0);
        Ok(output.write_all_at(bytes_of(&new), position(bytes_of(old)))?)
    }

    /// The address and the contents of each slot.
    fn table(&self) -> Result<impl Iterator<Item = (u64, u64)>, Error> {
        let slots = (self.section(TABLE)?.address()..).step_by(8);
        let words = self.contents(TABLE)?.as_chunks().0.iter();
        Ok(slots.zip(words.map(|&word| u64::from_le_bytes(word))))
    }

    fn section(&self, name: &str) -> Result<ElfSection64<'a, '_, LittleEndian>, Error> {
        let found = self.file.section_by_name(name);
        found.ok_or_else(|| unusable(format_args!("it lacks the section `{name}`")))
    }

    fn contents(&self, name: &str) -> Result<&'a [u8], Error> {
        self.section(name)?.data().map_err(unusable)
    }

    fn offset(&self, address: u64) -> Result<u64, Error> {
        let found = self.file.segments().find_map(|segment| {
            let (start, size) = segment.file_range();
            let within = address.checked_sub(segment.address())?;
            (within < size).then_some(start + within)
        });
        found.ok_or_else(|| unusable("a section lies outside the file"))
    }
}

/// `jmp *slot(%rip)`, at the address `at`.
fn jump_through(at: u64, slot: u64) -> [u8; 6] {
    let [a, b, c, d] = distance(at + 6, slot);
    [0xFF, 0x25, a, b, c, d]
}

fn distance(from: u64, to: u64) -> [u8; 4] {
    (to.wrapping_sub(from) as u32).to_le_bytes()
}
