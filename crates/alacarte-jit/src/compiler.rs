//! One copy of the program's IR, with the means to turn its functions into base code.
//!
//! An LLVM context serves one thread at a time. So the thread that answers the program has one
//! compiler, and the background thread has another.

use std::cell::OnceCell;
use std::rc::Rc;

use alacarte_ir::{self as ir, Context, Effort, Engine, Generator, Module, ModuleRef, Opcode};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::codegen::generator;
use crate::error::CompileError;
use crate::executable::Division;
use crate::program::Program;
use crate::reading::{Reader, Source};

pub struct Compiler {
    engine: OnceCell<Rc<Engine>>,
    /// For what the instant back end declines and for optimized code, once there is any.
    generators: [Option<Generator>; 2],
    /// Unless the bodies were all read at the start.
    reader: Option<Reader>,
    pub program: Module,
    /// By id.
    pub definitions: Vec<ir::Value>,
    ids: FxHashMap<ir::Value, usize>,
    /// By id: the function's size, once it has been made into its base version.
    sizes: Vec<Option<usize>>,
    /// The library functions that the program defines itself.
    replaced: Vec<String>,
    /// The parameters whose captures have been looked for.
    pub followed: FxHashSet<ir::Value>,
    /// By id.
    pub(crate) flats: FxHashMap<usize, Attempt>,
}

/// What came of trying to give a function a flat body.
#[derive(Default)]
pub(crate) struct Attempt {
    /// How far the function's profile had come.
    pub stamp: usize,
    pub flat: Option<Flat>,
    /// The ids of those that were inlined into the body.
    pub callees: Vec<usize>,
}

/// A function of the program's module that behaves like one of its own, and is fit only to be inlined.
#[derive(Clone, Copy)]
pub(crate) struct Flat {
    pub body: ir::Value,
    pub size: usize,
    pub has_loop: bool,
}

// SAFETY: every handle into the context, and every `Rc` that shares it, is inside this value or is
// used only by whoever has it borrowed.
unsafe impl Send for Compiler {}

/// What another thread needs to make a compiler for the same program.
pub(crate) enum ProgramCopy {
    Unread(Source),
    Written {
        bitcode: Vec<u8>,
        symbols: Vec<Vec<u8>>,
        replaced: Vec<String>,
    },
}

impl Compiler {
    /// The division must have been detached.
    pub(crate) fn new(program: Program, division: &Division) -> Self {
        let definitions = division.functions.iter().map(|each| each.definition);
        let reader =
            (program.unread).map(|inputs| Reader::new(Source::new(inputs, division), division));
        Self::of(
            program.module,
            definitions.collect(),
            division.replaced.clone(),
            reader,
        )
    }

    fn of(
        program: Module,
        definitions: Vec<ir::Value>,
        replaced: Vec<String>,
        reader: Option<Reader>,
    ) -> Self {
        Self {
            engine: OnceCell::new(),
            program,
            generators: [None, None],
            reader,
            ids: definitions.iter().copied().zip(0..).collect(),
            sizes: vec![None; definitions.len()],
            definitions,
            replaced,
            followed: FxHashSet::default(),
            flats: FxHashMap::default(),
        }
    }

    /// Runs single passes, and answers LLVM's questions of legality.
    pub fn engine(&self) -> &Rc<Engine> {
        (self.engine).get_or_init(|| Rc::new(Engine::for_module(*self.program)))
    }

    pub fn quick_generator(&mut self) -> Result<&mut Generator, CompileError> {
        self.generator(Effort::Quick)
    }

    pub fn thorough_generator(&mut self) -> Result<&mut Generator, CompileError> {
        self.generator(Effort::Thorough)
    }

    fn generator(&mut self, effort: Effort) -> Result<&mut Generator, CompileError> {
        Ok(match &mut self.generators[effort as usize] {
            Some(known) => known,
            empty => empty.insert(generator(effort)?),
        })
    }

    pub(crate) fn copy(&self) -> ProgramCopy {
        match &self.reader {
            Some(reader) => ProgramCopy::Unread(reader.source.clone()),
            None => ProgramCopy::Written {
                bitcode: self.program.bitcode(),
                symbols: self
                    .definitions
                    .iter()
                    .map(|function| function.name_bytes())
                    .collect(),
                replaced: self.replaced.clone(),
            },
        }
    }

    pub(crate) fn from_copy(copy: ProgramCopy) -> Result<Self, CompileError> {
        match copy {
            ProgramCopy::Unread(source) => {
                let program = Program::open(&source.inputs).expect("it has been opened before");
                let mut division = Division::new(&program.module, Some(0), false);
                division.detach();
                let mut this = Self::new(program, &division);
                (this.reader.iter_mut()).for_each(|own| own.source = source.clone());
                Ok(this)
            }
            ProgramCopy::Written {
                bitcode,
                symbols,
                replaced,
            } => {
                let context = Context::default();
                context.discard_value_names();
                let program = context.parse_lazily(&bitcode)?;
                let find = |symbol: Vec<u8>| {
                    program
                        .function(&symbol)
                        .ok_or(CompileError::Missing(symbol))
                };
                let definitions = symbols.into_iter().map(find).collect::<Result<_, _>>()?;
                Ok(Self::of(program, definitions, replaced, None))
            }
        }
    }

    /// Must have succeeded before anything else is asked about a function's body.
    pub fn read(&mut self, id: usize) -> Result<(), CompileError> {
        match &mut self.reader {
            _ if self.sizes[id].is_some() => Ok(()),
            Some(reader) => reader.read(self.definitions[id]),
            None => Ok(self.definitions[id].read_body()?),
        }
    }

    /// Makes the function into its base version if it is not yet, and returns its size.
    pub fn prepare(&mut self, id: usize) -> usize {
        *self.sizes[id].get_or_insert_with(|| {
            let function = self.definitions[id];
            assert!(!function.is_unread());
            ir::into_ssa(function);
            function.instructions().count()
        })
    }

    /// The function of the program that `instruction` calls directly, if it calls one.
    pub fn callee(&self, instruction: ir::Value) -> Option<usize> {
        self.id_of(instruction.callee()?)
    }

    pub fn id_of(&self, function: ir::Value) -> Option<usize> {
        self.ids.get(&function).copied()
    }

    /// Whether the function `id` can be inlined at `call`, which is in a base version here.
    pub fn may_inline(&mut self, call: ir::Value, id: usize) -> bool {
        /// Each frame of the caller would have these bytes, however deeply that recurses.
        const MOST_SLOT_BYTES: u64 = 1024;
        if self.read(id).is_err() {
            return false;
        }
        self.prepare(id);
        let first = self.definitions[id].entry_block().instructions();
        let slots =
            first.filter(|each| each.is(Opcode::LLVMAlloca) && each.traits().is_static_alloca);
        slots.fold(0, |sum, slot| slot.allocation_size().saturating_add(sum)) <= MOST_SLOT_BYTES
            && self.engine().may_inline(call, self.definitions[id])
    }

    /// Copies the base version of a function into `module`. Its calls, even to itself, go to stubs.
    pub fn import(&mut self, module: &Module, id: usize, name: &str) -> ir::Value {
        self.prepare(id);
        self.import_as_is(module, id, name)
    }

    /// Like [`Compiler::import`], for a function that is not to be made into base.
    pub fn import_as_is(&self, module: &ModuleRef, id: usize, name: &str) -> ir::Value {
        let copy = module.add_function(name, self.definitions[id].content_type());
        copy.copy_body_from(self.definitions[id]);
        // LLVM spares the loop in `strlen` from becoming a call to `strlen` only under that name.
        for name in &self.replaced {
            copy.set_property(&format!("no-builtin-{name}"), "");
        }
        copy
    }
}
