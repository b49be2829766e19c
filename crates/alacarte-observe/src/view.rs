//! Reads an LLVM function into the core's index-based view, and keeps the way back.

use std::cell::RefCell;
use std::rc::Rc;

use alacarte_core::{Block, Effects, Function, FunctionBuilder, Kind, Value};
use alacarte_ir::{self as ir, Class, Row, Snapshot, Traits, WIN64, has_code_labels};
use cranelift_entity::{EntityRef, PrimaryMap};
use rustc_hash::FxHashMap;

use crate::managed::Managed;
use crate::selectors::Selectors;

/// A function as it was when it was read. Adding instructions to the function afterwards leaves the
/// view usable; erasing any does not.
pub struct View {
    pub function: ir::Value,
    pub ssa: Rc<Function>,
    pub selectors: Selectors,
    pub managed: Managed,
    values: PrimaryMap<Value, ir::Value>,
    blocks: PrimaryMap<Block, ir::Block>,
    /// The index of each value and of each block.
    indices: FxHashMap<ir::Value, u32>,
    shapes: Rc<RefCell<Shapes>>,
}

/// Numbers types, alias tags and operations, in the same way for all versions of a function.
#[derive(Default)]
struct Shapes(FxHashMap<[usize; 3], u64>);

/// Intrinsics whose meaning depends on the frame that runs them.
const FRAME_BOUND: &[&str] = &[
    "addressofreturnaddress",
    "eh.dwarf.cfa",
    "eh.return",
    "eh.unwind.init",
    "frameaddress",
    "gcroot",
    "localaddress",
    "localescape",
    "read_register",
    "read_volatile_register",
    "returnaddress",
    "sponentry",
    "stackaddress",
    "stackprotector",
    "swift.async.context.addr",
    "write_register",
];

impl View {
    pub fn read(function: ir::Value) -> Self {
        let snapshot = Snapshot::of(function);
        Reader::new(function, &snapshot, Rc::default()).finish(&snapshot, &[])
    }

    /// The view of `clone`, a fresh clone of this function. The two share their analyses.
    pub fn of_clone(&self, clone: ir::Value) -> Self {
        let mut values = self.values.clone();
        let own = clone.arguments().chain(clone.instructions());
        values
            .values_mut()
            .zip(own)
            .for_each(|(old, new)| *old = new);
        let blocks: PrimaryMap<Block, ir::Block> = clone.blocks().collect();
        let of_values = values.iter().map(|(index, &value)| (value, index.as_u32()));
        let of_blocks = blocks
            .iter()
            .map(|(index, block)| (block.value(), index.as_u32()));
        Self {
            function: clone,
            ssa: self.ssa.clone(),
            selectors: Selectors::of(clone),
            managed: Managed::of(clone),
            indices: of_values.chain(of_blocks).collect(),
            values,
            blocks,
            shapes: self.shapes.clone(),
        }
    }

    /// Like [`View::of_clone`], for a clone that has gone to another module and has its constants.
    pub fn of_moved_clone(&self, clone: ir::Value) -> Self {
        let mut view = self.of_clone(clone);
        for user in self
            .ssa
            .values()
            .filter(|&value| self.ssa.is_instruction(value))
        {
            for (old, new) in self.value(user).operands().zip(view.value(user).operands()) {
                if let Some(index) = self
                    .find(old)
                    .filter(|&index| old != new && self.ssa.is_constant(index))
                {
                    view.replace(index, new);
                }
            }
        }
        view
    }

    pub fn value(&self, value: Value) -> ir::Value {
        self.values[value]
    }

    /// Notes that a value has been replaced by one that means the same.
    pub fn replace(&mut self, value: Value, heir: ir::Value) {
        self.indices
            .remove(&std::mem::replace(&mut self.values[value], heir));
        self.indices.insert(heir, value.as_u32());
    }

    pub fn block(&self, block: Block) -> ir::Block {
        self.blocks[block]
    }

    /// `None` for a value that the function did not have or use.
    pub fn find(&self, value: ir::Value) -> Option<Value> {
        let found = Value::from_u32(*self.indices.get(&value)?);
        (self.values.get(found) == Some(&value)).then_some(found)
    }

    pub fn find_block(&self, block: ir::Block) -> Option<Block> {
        self.indices
            .get(&block.value())
            .map(|&index| Block::from_u32(index))
    }

    /// The number by which users name the point before an instruction: its place in the function.
    pub fn number(&self, instruction: Value) -> usize {
        instruction.index()
            - self
                .ssa
                .instructions(self.ssa.entry())
                .next()
                .map_or(0, Value::index)
    }

    /// The instruction with this [number](Self::number).
    pub fn instruction(&self, number: usize) -> Option<Value> {
        let first = self.ssa.instructions(self.ssa.entry()).next()?;
        let index = Some(first.index() + number).filter(|&index| index < self.values.len());
        index
            .map(Value::new)
            .filter(|&found| self.ssa.is_instruction(found))
    }

    /// The number of instructions, and how many of them are φs.
    pub fn size(&self) -> (usize, usize) {
        let ssa = &self.ssa;
        let count =
            |wanted: &dyn Fn(Value) -> bool| ssa.values().filter(|&value| wanted(value)).count();
        (
            count(&|value| ssa.is_instruction(value)),
            count(&|value| ssa.kind(value) == Kind::Phi),
        )
    }

    /// Reads another version of the same function. `constants` become values of the view even if
    /// no instruction uses them.
    pub fn read_version(
        &self,
        function: ir::Value,
        snapshot: &Snapshot,
        constants: &[ir::Value],
    ) -> Self {
        Reader::new(function, snapshot, self.shapes.clone()).finish(snapshot, constants)
    }
}

struct Reader {
    function: ir::Value,
    builder: FunctionBuilder,
    managed: Managed,
    values: PrimaryMap<Value, ir::Value>,
    blocks: PrimaryMap<Block, ir::Block>,
    indices: FxHashMap<ir::Value, u32>,
    shapes: Rc<RefCell<Shapes>>,
}

impl Reader {
    fn new(function: ir::Value, snapshot: &Snapshot, shapes: Rc<RefCell<Shapes>>) -> Self {
        let capacity = snapshot.rows.len() * 5 / 4 + 8;
        let block_count = snapshot
            .rows
            .iter()
            .filter(|row| row.class() == Class::Block)
            .count();
        let mut reader = Self {
            function,
            managed: Managed::of(function),
            builder: FunctionBuilder::with_capacity(capacity, 2 * capacity, block_count),
            values: PrimaryMap::with_capacity(capacity),
            blocks: PrimaryMap::with_capacity(block_count),
            indices: FxHashMap::with_capacity_and_hasher(capacity, Default::default()),
            shapes,
        };
        for argument in function.arguments() {
            reader.builder.leaf(Kind::Argument, 0);
            reader.number(argument);
        }
        for row in &snapshot.rows {
            let block = (row.class() == Class::Block)
                .then(|| row.value.as_block())
                .flatten();
            let index = match block {
                Some(block) => reader.blocks.push(block).as_u32(),
                None => reader.values.push(row.value).as_u32(),
            };
            reader.indices.insert(row.value, index);
        }
        reader
    }

    fn number(&mut self, value: ir::Value) -> Value {
        Value::from_u32(
            *self
                .indices
                .entry(value)
                .or_insert_with(|| self.values.push(value).as_u32()),
        )
    }

    fn finish(mut self, snapshot: &Snapshot, constants: &[ir::Value]) -> View {
        let first_constant = self.values.len();
        let selectors = Selectors::of(self.function);
        if let Some(reason) = refusal(self.function, &self.managed) {
            self.builder.refuse(reason);
        } else if selectors.escapes {
            self.builder
                .refuse("the function keeps an exception's selector in memory");
        }
        for row in &snapshot.rows {
            if row.class() == Class::Block {
                self.builder.block();
            } else {
                self.read_instruction(snapshot, row);
            }
        }
        for &constant in constants {
            self.number(constant);
        }
        for &constant in self.values.values().skip(first_constant) {
            let kind = if constant.is_undefined() {
                Kind::Undefined
            } else {
                Kind::Constant
            };
            self.builder.leaf(kind, constant.identity());
        }
        let Self {
            function,
            builder,
            managed,
            values,
            blocks,
            indices,
            shapes,
        } = self;
        View {
            function,
            ssa: Rc::new(builder.finish()),
            selectors,
            managed,
            values,
            blocks,
            indices,
            shapes,
        }
    }

    fn read_instruction(&mut self, snapshot: &Snapshot, row: &Row) {
        let traits = if row.is_branch() {
            Traits::default()
        } else {
            row.value.traits()
        };
        let mut effects = Effects {
            reads: traits.reads,
            writes: traits.writes || row.is_calling_terminator(),
            may_trap: traits.may_trap,
            may_poison: traits.may_poison,
            has_poison_flags: row.flags != 0,
            ordered: traits.ordered,
            frame_bound: traits.is_musttail,
            returns_twice: traits.returns_twice,
            ends_frame: false,
            intransferable: traits.is_token || self.managed.is_stuck(row.value),
        };
        let mut is_pure_call = traits.is_pure_call;
        if row.class() == Class::Call
            && let Some(name) = row.value.called_intrinsic()
        {
            effects.frame_bound |= FRAME_BOUND.iter().any(|prefix| name.starts_with(prefix));
            effects.returns_twice |= name.starts_with("eh.sjlj.setjmp");
            effects.ends_frame |= name.starts_with("experimental.deoptimize");
            // Its answer is what the optimizer can see, and a continuation shows it less.
            is_pure_call &= !name.starts_with("objectsize");
        } else if row.class() == Class::Call {
            effects.frame_bound |= traits.names_frame_pointer;
        } else if row.class() == Class::Other {
            // It reads a list in the way of its own function, and a continuation's is C's.
            effects.frame_bound |=
                row.value.is(ir::Opcode::LLVMVAArg) && self.function.calling_convention() == WIN64;
        }
        let kind = match row.class() {
            Class::Terminator => Kind::Terminator,
            Class::Arithmetic if self.managed.reveals_address(row.value) => Kind::Opaque,
            Class::Arithmetic | Class::Rearrangement => Kind::Pure,
            Class::Alloca if traits.is_static_alloca => Kind::StaticAlloca,
            Class::Load if !traits.ordered => Kind::Load,
            Class::Store => Kind::Store,
            Class::Phi => Kind::Phi,
            Class::Call if is_pure_call && !effects.frame_bound => Kind::Pure,
            Class::Call => Kind::Call,
            Class::LandingPad => Kind::Pad,
            Class::FuncletPad | Class::Alloca | Class::Load | Class::Block | Class::Other => {
                Kind::Opaque
            }
        };
        if traits.is_token && row.value.calls_intrinsic("experimental.gc.statepoint") {
            self.builder
                .refuse("the function has statepoints already, which must come after its exits");
        } else if row.class() == Class::FuncletPad {
            self.builder
                .refuse("the function uses Windows exception pads");
        } else if row.is_calling_terminator()
            && row.value.callee().is_none()
            && !row.value.ty().is_void()
        {
            self.builder
                .refuse("the function has an `asm goto` with outputs");
        }
        let shape = self.shapes.borrow_mut().of(row, kind, &traits);
        self.builder.instruction(kind, effects, shape);
        let operands = snapshot.operands(row);
        match kind {
            Kind::Phi => {
                let (values, blocks) = snapshot.incoming(row);
                for (&value, block) in values.iter().zip(blocks) {
                    let value = self.number(value);
                    self.builder
                        .incoming(Block::from_u32(self.indices[block]), value);
                }
            }
            _ => {
                for &operand in operands {
                    if kind != Kind::Terminator || operand.as_block().is_none() {
                        let operand = self.number(operand);
                        self.builder.operand(operand);
                    }
                }
            }
        }
        if kind == Kind::Terminator {
            // LLVM stores the operands of a `br` as the condition, the false edge and the true edge.
            if let &[condition, no, yes] = operands
                && row.is_br()
                && let Some(constant) = condition.as_integer()
            {
                self.builder.always_takes(Block::from_u32(
                    self.indices[if constant == 0 { &no } else { &yes }],
                ));
            }
            for successor in row.value.successors() {
                self.builder
                    .successor(Block::new(self.indices[&successor.value()] as usize));
            }
        }
    }
}

fn refusal(function: ir::Value, managed: &Managed) -> Option<&'static str> {
    let has_special_parameter = (0..function.arguments().count() as u32).any(|index| {
        ["inalloca", "preallocated", "swifterror"]
            .iter()
            .any(|name| function.parameter_has_attribute(index, name))
    });
    if function.has_attribute("naked") {
        Some("the function is naked, so it has no frame")
    } else if function.has_attribute("presplitcoroutine") {
        Some("the function is a coroutine that has not been split")
    } else if has_code_labels(function) {
        Some("the function gives the address of a label to inline assembly")
    } else {
        (has_special_parameter || function.arguments().any(|each| managed.is_stuck(each)))
            .then_some("the function has a parameter that cannot be passed on")
    }
}

impl Shapes {
    fn of(&mut self, row: &Row, kind: Kind, traits: &Traits) -> u64 {
        let Traits {
            type_identity,
            tags,
            ..
        } = *traits;
        match kind {
            Kind::Load | Kind::Store => {
                self.number([0, type_identity, 0]) << 32 | self.number(tags)
            }
            Kind::Pure if row.class() != Class::Rearrangement => self.number([
                usize::from(row.opcode) << 8 | usize::from(row.predicate),
                type_identity,
                tags[0],
            ]),
            _ => 0,
        }
    }

    fn number(&mut self, key: [usize; 3]) -> u64 {
        let next = self.0.len() as u64 + 1;
        *self.0.entry(key).or_insert(next)
    }
}

/// The type that a load or store accesses.
pub fn accessed_type(access: ir::Value) -> ir::Type {
    if access.is(ir::Opcode::LLVMStore) {
        access.operand(0).ty()
    } else {
        access.ty()
    }
}
