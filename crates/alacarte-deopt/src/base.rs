//! Makes a base that steps as `-O0` code does, and that frames can land in.
//!
//! One body serves calls and frames alike. Its prologue is given an area or null. With an area it
//! copies the values into its own slots, and jumps to the landing that the area names:
//!
//! ```llvm
//! %area = load volatile ptr, ptr %given
//! br i1 %is_null, label %body, label %dispatch
//! ```

use alacarte_core::{Kind, LiveCursor, Value};
use alacarte_emit::{Cargo, clamp_restore, read_selector, unwind_on};
use alacarte_ir::exits::Role;
use alacarte_ir::{self as ir, Builder, Opcode, Record};
use alacarte_observe::View;
use alacarte_safepoint::{Cause, Site};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::area::{Area, Field};

/// What the optimized function has done already, or what would change the shape of the prologue.
const PROPERTIES: [&str; 6] = [
    "fentry-call",
    "instrument-function-entry-inlined",
    "patchable-function",
    "patchable-function-entry",
    "patchable-function-prefix",
    "probe-stack",
];

/// A base that is being opened.
struct Body<'a> {
    view: &'a View,
    builder: Builder,
    /// For each value that is live at a landing or that an area gives: the slot that now has it.
    homes: FxHashMap<Value, ir::Value>,
    /// The loads and stores that keep using such a value itself.
    keepers: FxHashSet<ir::Value>,
}

/// Returns the slot for the area, and the dispatch. Its destinations are the landings, in order.
pub(crate) fn open(view: &View, area: &Area, sites: &[Site]) -> (ir::Value, ir::Value) {
    let mut body = Body {
        view,
        builder: Builder::new(view.function.module()),
        homes: FxHashMap::default(),
        keepers: FxHashSet::default(),
    };
    let mut entrances: Vec<_> = (area.landings.iter())
        .map(|(&site, &index)| (index, &sites[site as usize]))
        .collect();
    entrances.sort_by_key(|&(index, _)| index);
    let entrances: Vec<_> = entrances.into_iter().map(|(_, site)| site).collect();
    let function = view.function;
    let first = (function.entry_block().instructions()).find(|own| !own.is_static_alloca());
    let start = first.expect("a block ends with a terminator").split_block();
    let jump = function
        .entry_block()
        .terminator()
        .expect("splitting leaves a jump");
    jump.set_location(None);
    let late = start.instructions().filter(|&own| {
        view.find(own)
            .is_some_and(|own| view.ssa.kind(own) == Kind::StaticAlloca)
    });
    late.for_each(|slot| slot.move_before(jump));
    let given = body
        .builder
        .before(jump)
        .stack_slot(body.builder.types.pointer());
    // The alignment makes the function find its slots by the stack pointer.
    given.set_alignment(32);
    let moved = body.give_homes(area, &entrances, jump);
    let landings: Vec<_> = (entrances.iter())
        .map(|site| body.land(site, given, area.size))
        .collect();
    let list = body.keep_frame(area, jump);
    let declarations = declarations(function);
    for value in moved {
        let (own, home) = (view.value(value), body.homes[&value]);
        let records = declarations.get(&own).into_iter().flatten();
        records.for_each(|record| record.move_behind(home));
        let is_wanted =
            |user: ir::Value| !body.keepers.contains(&user) && !user.calls_intrinsic("lifetime.");
        redirect(own, &is_wanted, &|builder| builder.load(own.ty(), home));
    }
    let builder = &body.builder;
    let address = builder.before(jump).load(builder.types.pointer(), given);
    address.set_volatile();
    let dispatch = function.append_block("");
    builder.branch(builder.is_nonzero(address), dispatch, start);
    jump.erase_instruction();
    builder.at_end(dispatch).forget_location();
    for (&cargo, &field) in &area.fields {
        body.take(address, cargo, field, list);
    }
    let way = builder.jump_to(builder.load(address.ty(), builder.offset(address, Area::LANDING)));
    landings
        .into_iter()
        .for_each(|landing| way.add_destination(landing));
    for resume in function
        .instructions()
        .filter(|own| own.is(Opcode::LLVMResume))
    {
        let (block, thrown, location) = (resume.block(), resume.operand(0), resume.location());
        resume.erase_instruction();
        unwind_on(builder.at_end(block), thrown, location, true);
    }
    function.remove_property("no-realign-stack");
    (given, way)
}

impl Body<'_> {
    /// Stores each value that crosses as it is made, and returns those values.
    fn give_homes(&mut self, area: &Area, entrances: &[&Site], jump: ir::Value) -> Vec<Value> {
        let (view, ssa, builder) = (self.view, &*self.view.ssa, &self.builder);
        let (mut live, mut values) = (LiveCursor::new(ssa), Vec::new());
        for site in entrances {
            let waits = site.cause == Cause::Call;
            live.seek(site.point());
            values.extend(
                live.values()
                    .iter()
                    .filter(|&&own| ssa.kind(own) != Kind::StaticAlloca),
            );
            values.extend((waits && view.value(site.point()).is_used()).then(|| site.point()));
        }
        values.extend(
            area.fields
                .iter()
                .filter_map(|(&cargo, field)| match cargo {
                    Cargo::Value(value) if !field.is_contents => Some(value),
                    _ => None,
                }),
        );
        values.sort_unstable();
        values.dedup();
        for &value in &values {
            let own = view.value(value);
            let next = match ssa.kind(value) {
                _ if own.is_argument() => jump,
                Kind::StaticAlloca => jump,
                Kind::Terminator => own
                    .successors()
                    .next()
                    .expect("it returns")
                    .first_insertion_point(),
                _ if own.is(Opcode::LLVMPHI) => own.block().first_insertion_point(),
                _ => own
                    .next_instruction()
                    .expect("a block ends with a terminator"),
            };
            let home = builder.before(jump).stack_slot(own.ty());
            let store = builder.before(next).store(own, home);
            let is_early = next == jump || own.is(Opcode::LLVMPHI);
            store.set_location((!is_early).then(|| own.location()).flatten());
            self.keepers.insert(store);
            self.homes.insert(value, home);
        }
        values
    }

    /// Mends what refers to the frame that was left. Returns a slot for the address of its `va_list`.
    fn keep_frame(&self, area: &Area, jump: ir::Value) -> Option<ir::Value> {
        let (builder, pointer) = (&self.builder, self.builder.types.pointer());
        let calls = |name: &str| -> Vec<_> {
            let all = self.view.function.instructions();
            all.filter(|own| own.calls_intrinsic(name)).collect()
        };
        let (restores, starts) = (calls("stackrestore"), calls("va_start"));
        if !restores.is_empty() {
            let top = builder
                .before(jump)
                .call_intrinsic("llvm.stacksave", &[pointer], &[]);
            for restore in restores {
                clamp_restore(builder.before(restore), restore, top);
            }
        }
        area.fields.get(&Cargo::Arguments)?;
        let (own, list) = (
            builder.before(jump).stack_slot(pointer.array(3)),
            builder.stack_slot(pointer),
        );
        builder.call_intrinsic("llvm.va_start", &[pointer], &[own]);
        builder.store(own, list);
        for start in starts {
            let from = builder.before(start).load(pointer, list);
            builder.call_intrinsic("llvm.va_copy", &[pointer], &[start.operand(0), from]);
            start.erase_instruction();
        }
        Some(list)
    }

    /// The block that frames of `site` jump to.
    fn land(&self, site: &Site, given: ir::Value, size: u64) -> ir::Block {
        let (view, ssa, builder) = (self.view, &self.view.ssa, &self.builder);
        let point = site.point();
        if site.cause != Cause::Call {
            return self.begin_block(point);
        }
        let (call, block) = (view.value(point), ssa.block(point));
        let is_invoke = ssa.kind(point) == Kind::Terminator;
        let after = self.begin_block(match is_invoke {
            true => ssa.start(ssa.successors(block)[0]),
            false => Value::from_u32(point.as_u32() + 1),
        });
        let entrance = view.function.append_block("");
        builder.before(call).at_end(entrance);
        let own = builder.load(builder.types.pointer(), given);
        let (arguments, types) = ([builder.offset(own, size)], builder.types);
        let callee = (builder.module).declare("__alacarte_resume", types.void().function(&[]));
        let result = match is_invoke.then(|| call.successors().nth(1)).flatten() {
            Some(pad) => {
                let normal = view.function.append_block("");
                for phi in pad.instructions().take_while(|own| own.is(Opcode::LLVMPHI)) {
                    let given = phi.incoming().find(|&(from, _)| from == call.block());
                    phi.add_incoming(given.expect("a φ has a value for each edge").1, entrance);
                }
                let result = builder.invoke(call.ty(), callee, &arguments, [normal, pad]);
                builder.at_end(normal);
                result
            }
            None => builder.call(call.ty(), callee, &arguments),
        };
        result.pass_as_nest(0);
        if let Some(&home) = self.homes.get(&point) {
            builder.store(result, home);
        }
        // `finish` then shows the line that it would after the call itself.
        let next_line = after.first_insertion_point().next_location();
        builder
            .jump(after)
            .set_location(next_line.or(call.location()));
        entrance
    }

    fn begin_block(&self, point: Value) -> ir::Block {
        let first = self.view.value(point);
        if first.previous_instruction().is_some() {
            let earlier = first.block();
            first.split_block();
            // A breakpoint on the line must not go to this jump, which a landing frame would miss.
            earlier
                .terminator()
                .expect("splitting leaves a jump")
                .set_location(None);
        }
        first.block()
    }

    /// Copies one field of the area into the frame.
    fn take(&self, area: ir::Value, cargo: Cargo, field: Field, list: Option<ir::Value>) {
        let (view, builder) = (self.view, &self.builder);
        let load = |ty: ir::Type, more: u64| {
            let load = builder.load(ty, builder.offset(area, field.offset + more));
            load.set_alignment(load.alignment().min(8));
            load
        };
        let Cargo::Value(value) = cargo else {
            list.inspect(|&list| _ = builder.store(load(list.ty(), 0), list));
            return;
        };
        let own = view.value(value);
        if field.is_contents {
            let store = builder.store(load(own.allocated_type(), 0), own);
            return store.set_alignment(own.alignment());
        }
        let given = if view.selectors.carries(own) {
            read_selector(builder, view, own.ty(), load)
        } else if view.ssa.kind(value) == Kind::StaticAlloca {
            let given = load(own.ty(), 0);
            builder.select(builder.is_nonzero(given), given, own)
        } else {
            load(own.ty(), 0)
        };
        builder.store(given, self.homes[&value]);
    }
}

/// Gives the wanted users of `value` what `make` computes just before them.
pub(crate) fn redirect(
    value: ir::Value,
    is_wanted: &dyn Fn(ir::Value) -> bool,
    make: &dyn Fn(&Builder) -> ir::Value,
) {
    let mut seen = FxHashSet::default();
    let users = value.users().filter(|&user| seen.insert(user));
    for user in users.filter(|&user| is_wanted(user)).collect::<Vec<_>>() {
        let builder = Builder::new(user.block().function().module());
        let mut made = FxHashMap::default();
        let phi = user
            .is(Opcode::LLVMPHI)
            .then(|| user.incoming().collect::<Vec<_>>());
        for index in (0..user.operand_count()).filter(|&index| user.operand(index) == value) {
            let edge = (phi.as_ref()).and_then(|edges| edges[index as usize].0.terminator());
            let next = edge.unwrap_or(user);
            user.set_operand(
                index,
                *made
                    .entry(next)
                    .or_insert_with(|| make(builder.before(next))),
            );
        }
    }
}

/// By address.
pub(crate) fn declarations(function: ir::Value) -> FxHashMap<ir::Value, Vec<Record>> {
    let mut all = FxHashMap::<_, Vec<_>>::default();
    let records = function.instructions().flat_map(ir::Value::records);
    for record in records.filter(|record| record.is_declaration()) {
        if let [address] = record.leaves()[..] {
            all.entry(address).or_default().push(record);
        }
    }
    all
}

/// The last step for any base. `opening` is what [`open`] gave for it.
pub(crate) fn finish(function: ir::Value, opening: Option<(ir::Value, ir::Value)>) -> Role {
    PROPERTIES
        .iter()
        .for_each(|key| function.remove_property(key));
    // gdb steps past a prologue only if it begins as at `-O0`.
    function.set_property("frame-pointer", "all");
    match opening {
        Some((area, dispatch)) => Role::resumable(function, area, dispatch),
        None => Role::plain(function),
    }
}
