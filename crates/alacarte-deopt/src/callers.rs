//! Describes the variables of a frame that waits in a call, from the state of the safepoint after it,
//! and likewise those at a safepoint in a loop.
//!
//! LLVM's own records stay for all other instructions. At a call they may be missing or stale, and
//! the state is neither.

use alacarte_core::{Chain, Source, Value};
use alacarte_emit::Cargo;
use alacarte_ir::{self as ir, DebugLoc, Opcode, Record, Scope, Variable};
use alacarte_observe::View;
use alacarte_safepoint::{Cause, Input, Optimized, Safepoint};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::declarations;

const DEREF: u64 = 0x06;
const FRAGMENT: u64 = 0x1000;

/// The variables of a function as it was before it was optimized.
pub(crate) struct Declarations {
    pub subprogram: Option<Scope>,
    by_address: FxHashMap<Value, Vec<Declaration>>,
}

struct Declaration {
    variable: Variable,
    location: DebugLoc,
    /// From the address to the variable's own.
    operations: Vec<u64>,
}

/// Values, each with the operations that make the variable or a part of it.
type Parts = Vec<(ir::Value, Vec<u64>)>;

impl Declarations {
    pub fn of(view: &View) -> Self {
        let read = |record: Record| {
            (record.location().inlined_at().is_none()).then(|| Declaration {
                variable: record.variable(),
                location: record.location(),
                operations: record.operations(),
            })
        };
        let all = declarations(view.function).into_iter();
        let all = all.filter_map(|(address, records)| {
            Some((
                view.find(address)?,
                records.into_iter().filter_map(read).collect(),
            ))
        });
        Self {
            subprogram: view.function.subprogram(),
            by_address: all.collect(),
        }
    }
}

/// `safepoints` are those of one function, in its order. `declared` takes the index of a function.
pub(crate) fn describe<'a>(
    optimized: &Optimized,
    safepoints: &[Safepoint],
    declared: &dyn Fn(usize) -> &'a Declarations,
) {
    // A variable that is still declared to be in memory is there at each call.
    let homes = declarations(safepoints[0].marker.block().function());
    let key_of = |record: &Record| (record.variable(), record.location().inlined_at());
    let in_memory: FxHashSet<_> = homes.values().flatten().map(key_of).collect();
    // What has been said in this block, which need not be said again.
    let (mut known, mut latest) = (FxHashMap::<_, Parts>::default(), None::<ir::Value>);
    for safepoint in safepoints.iter().filter(|own| own.cause != Cause::Unwind) {
        // An interrupted thread waits at the safepoint itself.
        let call = (safepoint.cause == Cause::Return).then(|| call_before(safepoint.marker));
        let call = call.flatten().unwrap_or(safepoint.marker);
        let since = latest.filter(|own| own.block() == call.block());
        if since.is_none() {
            known.clear();
        }
        let between =
            std::iter::successors(since, |own| own.next_instruction().filter(|_| *own != call));
        for record in between.skip(1).flat_map(ir::Value::records) {
            known.remove(&key_of(&record));
        }
        latest = Some(call);
        let mut levels: Vec<_> =
            std::iter::successors(call.location(), |at| at.inlined_at()).collect();
        for link in &safepoint.chain.links {
            let site = &optimized.sites()[link.site as usize];
            let Some(own) = optimized.bases()[site.base].function.map(declared) else {
                continue;
            };
            let Some(depth) =
                (levels.iter()).rposition(|at| Some(at.scope().subprogram()) == own.subprogram)
            else {
                continue;
            };
            let inlined_at = levels[depth].inlined_at();
            levels.truncate(depth);
            for (&input, &source) in site.inputs.iter().zip(&link.inputs) {
                let Some(Cargo::Value(address)) = input.cargo() else {
                    continue;
                };
                for declaration in own.by_address.get(&address).into_iter().flatten() {
                    let key = (declaration.variable, inlined_at);
                    if in_memory.contains(&key) {
                        continue;
                    }
                    let parts =
                        declaration.parts(input, source, &safepoint.chain, &safepoint.operands);
                    // The code generator loses a parameter of which it is told this again.
                    let is_given = matches!(parts[..], [(value, _), ..] if value.is_argument());
                    if known.get(&key) == Some(&parts)
                        || is_given && inlined_at.is_none() && declaration.variable.is_parameter()
                    {
                        continue;
                    }
                    let location = declaration.location.inlined(inlined_at);
                    for (value, operations) in &parts {
                        if site.is_users && call != safepoint.marker && would_vanish(*value) {
                            safepoint.marker.insert_fake_use(*value);
                        }
                        Record::insert(call, declaration.variable, location, &[*value], operations);
                    }
                    known.insert(key, parts);
                }
            }
        }
    }
}

/// Whether `value` would be computed only on the way out, by something that DWARF cannot express.
fn would_vanish(value: ir::Value) -> bool {
    use Opcode::*;
    let is_used_here = |user: ir::Value| user.bundle().is_none() && user.block() == value.block();
    match value.opcode().filter(|_| value.is_instruction()) {
        None | Some(LLVMPHI | LLVMAlloca) => false,
        _ if value.is_essential() || value.users().any(is_used_here) => false,
        Some(
            LLVMAdd | LLVMSub | LLVMMul | LLVMShl | LLVMAnd | LLVMOr | LLVMXor | LLVMGetElementPtr
            | LLVMTrunc | LLVMZExt | LLVMSExt,
        ) => {
            value
                .operands()
                .skip(1)
                .any(|operand| !operand.is_constant())
                || value.operand(0).is_instruction() && value.operand(0).users().nth(1).is_none()
        }
        _ => true,
    }
}

/// The call whose return leads straight to `marker`.
fn call_before(marker: ir::Value) -> Option<ir::Value> {
    let mut earlier = std::iter::successors(marker.previous_instruction(), |own| {
        own.previous_instruction()
    });
    if let Some(call) = earlier.find(|own| own.real_callee().is_some()) {
        return (call.callee() != marker.callee()).then_some(call);
    }
    let mut ways_in = marker.block().value().users();
    ways_in
        .next()
        .filter(|own| own.is(Opcode::LLVMInvoke) && ways_in.next().is_none())
}

impl Declaration {
    fn parts(&self, input: Input, source: Source, chain: &Chain, operands: &[ir::Value]) -> Parts {
        let operand = |source: Source| match source {
            Source::Operand(index) => Some(operands[index as usize]),
            Source::Within(..) | Source::Nowhere => None,
        };
        let in_memory = |operations: &[u64]| [operations, &[DEREF]].concat();
        let operations = match (input, source, &self.operations[..]) {
            (Input::Contents(_), Source::Operand(_), []) => Vec::new(),
            (Input::Contents(_), Source::Operand(_), [DEREF, rest @ ..]) => in_memory(rest),
            (Input::Slot(..) | Input::Cargo(_), Source::Operand(_), all) => in_memory(all),
            (Input::Slot(..) | Input::Cargo(_), Source::Within(object, start), [])
            | (Input::Contents(_), Source::Within(object, start), [DEREF]) => {
                let pieces = chain.objects[object as usize].pieces.iter();
                let part = |&(offset, source): &(u64, Source)| {
                    self.fragment(operand(source)?, offset.checked_add_signed(-start)?)
                };
                return pieces.filter_map(part).collect();
            }
            _ => return Vec::new(),
        };
        Vec::from_iter(operand(source).map(|value| (value, operations)))
    }

    fn fragment(&self, value: ir::Value, offset: u64) -> Option<(ir::Value, Vec<u64>)> {
        let (whole, ty) = (self.variable.bits()?, value.ty());
        let bits = u64::from((ty.bits().or(ty.float_bits())).or(ty.is_pointer().then_some(64))?);
        match (8 * offset, 8 * offset + bits) {
            (0, end) if end == whole => Some((value, Vec::new())),
            (start, end) => (end <= whole).then(|| (value, vec![FRAGMENT, start, bits])),
        }
    }
}
