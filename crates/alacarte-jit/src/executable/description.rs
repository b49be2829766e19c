//! The object file from which a debugger learns the name and the frames of instant code.
//!
//! It lies apart and has no copy of the code, so that small functions can lie close together.

use object::write::elf::{FileHeader, SectionHeader, Sym, Writer};
use object::{Endianness, elf};

use crate::error::CompileError;

/// `text` and `unwinding` are where they will run.
pub(super) fn describe(name: &str, text: &[u8], unwinding: &[u8]) -> Result<Vec<u8>, CompileError> {
    let mut bytes = Vec::new();
    let mut writer = Writer::new(Endianness::Little, true, &mut bytes);
    writer.reserve_file_header();
    let start = writer.reserve(unwinding.len() as u64, 8);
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

    writer.write_file_header(&FileHeader {
        e_type: elf::ET_REL,
        e_machine: elf::EM_X86_64,
        ..FileHeader::default()
    })?;
    writer.pad_until(start);
    writer.write(unwinding);
    writer.write_null_symbol();
    writer.write_symbol(&Sym {
        section: Some(sections[0].1.0),
        st_name: writer.string_offset(Some(symbol)),
        st_info: elf::STB_GLOBAL | elf::STT_FUNC,
        st_size: text.len() as u64,
        st_other: elf::SymbolOther(0),
        st_shndx: elf::SymbolSection(0),
        st_value: 0,
    });
    writer.write_strtab();
    writer.write_shstrtab();
    writer.write_null_section_header();
    let kinds = [
        (text, elf::SHT_NOBITS, elf::SHF_ALLOC | elf::SHF_EXECINSTR),
        (unwinding, elf::SHT_PROGBITS, elf::SHF_ALLOC),
    ];
    for ((name, _), (part, sh_type, sh_flags)) in sections.into_iter().zip(kinds) {
        writer.write_section_header(&SectionHeader {
            sh_name: writer.section_name_offset(Some(name)),
            sh_type,
            sh_flags,
            sh_addr: part.as_ptr() as u64,
            sh_offset: start,
            sh_size: part.len() as u64,
            sh_addralign: 8,
            ..SectionHeader::default()
        });
    }
    writer.write_symtab_section_header(1);
    writer.write_strtab_section_header();
    writer.write_shstrtab_section_header();
    Ok(bytes)
}
