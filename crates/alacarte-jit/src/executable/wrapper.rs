//! Makes instant code an object file, which is how a debugger learns of its name and its frames.

use alacarte_llvm::InstantCode;
use object::Endianness;
use object::elf;
use object::write::elf::{FileHeader, SectionHeader, Sym, Writer};

use crate::arena::Arena;
use crate::error::CompileError;

/// An object file in the arena, with the parts of it that the code and its `.eh_frame` are.
pub(super) struct Wrapped {
    pub object: &'static [u8],
    pub text: &'static [u8],
    pub unwinding: &'static [u8],
}

pub(super) fn wrap(arena: &Arena, code: InstantCode, name: &str) -> Result<Wrapped, CompileError> {
    let (mut bytes, parts) = (Vec::new(), [code.text(), code.unwinding()]);
    let mut writer = Writer::new(Endianness::Little, true, &mut bytes);
    writer.reserve_file_header();
    let start = writer.reserve(code.size() as u64, 16);
    writer.reserve_null_section_index();
    let sections = [&b".text"[..], b".eh_frame"].map(|name| {
        (
            writer.add_section_name(name),
            writer.reserve_section_index(),
        )
    });
    let symbol = writer.add_string(name.split('\0').next().unwrap_or_default().as_bytes());
    writer.reserve_null_symbol_index();
    writer.reserve_symbol_index(Some(sections[0].1));
    writer.reserve_symtab_section_index();
    writer.reserve_symtab();
    writer.reserve_strtab_section_index();
    writer.reserve_strtab()?;
    writer.reserve_shstrtab_section_index();
    writer.reserve_shstrtab()?;
    writer.reserve_section_headers();

    let room = arena.code(writer.reserved_len() as usize, 16)?;
    let address = room.as_ptr() as u64 + start;
    writer.write_file_header(&FileHeader {
        e_type: elf::ET_REL,
        e_machine: elf::EM_X86_64,
        ..FileHeader::default()
    })?;
    writer.pad_until(start);
    writer.write(&code.place(address as usize)?);
    writer.write_null_symbol();
    writer.write_symbol(&Sym {
        section: Some(sections[0].1.0),
        st_name: writer.string_offset(Some(symbol)),
        st_info: elf::STB_GLOBAL | elf::STT_FUNC,
        st_size: parts[0].len() as u64,
        st_other: elf::SymbolOther(0),
        st_shndx: elf::SymbolSection(0),
        st_value: 0,
    });
    writer.write_strtab();
    writer.write_shstrtab();
    writer.write_null_section_header();
    let flags = [elf::SHF_ALLOC | elf::SHF_EXECINSTR, elf::SHF_ALLOC];
    for (((name, _), part), sh_flags) in sections.into_iter().zip(&parts).zip(flags) {
        writer.write_section_header(&SectionHeader {
            sh_name: writer.section_name_offset(Some(name)),
            sh_type: elf::SHT_PROGBITS,
            sh_flags,
            sh_addr: address + part.start as u64,
            sh_offset: start + part.start as u64,
            sh_size: part.len() as u64,
            sh_addralign: 8,
            ..SectionHeader::default()
        });
    }
    writer.write_symtab_section_header(1);
    writer.write_strtab_section_header();
    writer.write_shstrtab_section_header();
    room.copy_from_slice(&bytes);
    let object: &'static [u8] = room;
    let [text, unwinding] = parts.map(|part| &object[start as usize..][part]);
    Ok(Wrapped {
        object,
        text,
        unwinding,
    })
}
