//! Turns a pass's changes to instructions into actions, and decides which equalities they justify.

use alacarte_core::{Action, Node, Refinement};
use alacarte_ir::{self as ir, Class, Event, Row};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::diff::Diff;
use super::record::Record;
use crate::passes::Pass;

pub(super) fn record(diff: &Diff<'_>, record: &mut Record) {
    let pass = diff.pass;
    let added = diff
        .added
        .iter()
        .map(|&index| diff.after.nodes[index as usize]);
    for node in added.clone() {
        record.apply(
            pass,
            Action::Add {
                node,
                copy_of: diff.copies.get(&node).copied(),
            },
        );
    }
    for &node in &diff.moved {
        record.apply(
            pass,
            if pass == Pass::Sink {
                Action::Sink { node }
            } else {
                Action::Hoist { node }
            },
        );
    }
    let rewritten = record_edits(diff, record);
    let mut roots = FxHashSet::default();
    for &event in &diff.events {
        let Event::Replaced {
            old,
            new,
            both_pure,
            by_undefined,
        } = event
        else {
            continue;
        };
        if diff
            .before
            .row(old)
            .is_some_and(|row| row.class() == Class::Block)
        {
            continue;
        }
        // LICM replaces arithmetic only by a tree that it has reassociated, perhaps in place.
        if pass == Pass::Licm && both_pure {
            record.history.renew(new);
            roots.insert(new);
        }
        let action = Action::ReplaceAll {
            old,
            new,
            refines: refines(diff, old, new),
            lasting: !by_undefined,
        };
        record.apply(pass, action);
        // LICM sinks an instruction by putting a copy in the place of each φ at a loop exit.
        let is_phi = |row: &Row| row.class() == Class::Phi;
        if pass == Pass::Licm
            && diff.before.row(old).is_some_and(is_phi)
            && diff.before.row(new).is_none()
            && diff.after.row(new).is_some()
        {
            record.history.succeed(old, new);
        }
    }
    let unseen = added.filter(|_| pass == Pass::Licm);
    renew_users(diff, record, &rewritten, unseen, &roots);
    for node in diff.deleted() {
        if diff
            .before
            .row(node)
            .is_some_and(|row| row.class() != Class::Block)
        {
            record.apply(
                pass,
                Action::Delete {
                    node,
                    redundant: is_redundant(diff, node),
                },
            );
        }
    }
}

/// Returns the instructions that changed in a way that no equality explains.
fn record_edits(diff: &Diff<'_>, record: &mut Record) -> FxHashSet<Node> {
    let (before, after) = (&diff.before.snapshot, &diff.after.snapshot);
    let mut rewritten = FxHashSet::default();
    for &(old_index, index) in &diff.edited {
        let (old_row, row) = (
            &before.rows[old_index as usize],
            &after.rows[index as usize],
        );
        let node = diff.after.nodes[index as usize];
        if old_row.flags & !row.flags != 0 {
            record.history.refine(node);
        }
        if old_row.predicate != row.predicate {
            rewritten.insert(node);
        }
        // A φ's operands follow its block's edges, and these passes keep its value as they do.
        let (old_operands, operands) = match row.class() {
            Class::Phi => (before.incoming(old_row).0, after.incoming(row).0),
            _ => (before.operands(old_row), after.operands(row)),
        };
        let follows_edges = matches!(row.class(), Class::Phi | Class::Terminator);
        if follows_edges && old_operands.len() != operands.len() {
            continue;
        }
        for (&old, &value) in old_operands.iter().zip(operands) {
            if old == value && !value.is_instruction()
                || follows_edges && value.as_block().is_some()
            {
                continue;
            }
            let (old, new) = (diff.old_node(old), diff.watcher.node(value));
            if diff.successor(old) == new {
                continue;
            }
            record.apply(diff.pass, Action::Replace { node, old, new });
            let is_known_condition = diff.pass == Pass::EarlyCse && value.is_constant();
            if diff.canonical(old) != diff.canonical(new) && !is_known_condition && !follows_edges {
                rewritten.insert(node);
            }
        }
    }
    rewritten
}

/// Identity is not equality: an instruction that was rewritten in place is a new value, and so may
/// its pure users be. The same goes for `unseen` instructions, which may have been rewritten
/// between their creation and the end of the pass. The change stops at a value that something other
/// than arithmetic uses, since a correct pass preserves that one.
fn renew_users(
    diff: &Diff<'_>,
    record: &mut Record,
    rewritten: &FxHashSet<Node>,
    unseen: impl Iterator<Item = Node>,
    roots: &FxHashSet<Node>,
) {
    let mut work: Vec<Node> = rewritten.iter().copied().chain(unseen).collect();
    let mut seen: FxHashSet<Node> = work.iter().copied().collect();
    let is_pure = |node: Node| diff.after.row(node).is_some_and(Row::is_pure);
    while let Some(node) = work.pop() {
        let users = diff
            .watcher
            .value(node)
            .into_iter()
            .flat_map(ir::Value::users);
        let users: SmallVec<[Node; 4]> = users.map(|user| diff.watcher.node(user)).collect();
        let is_preserved = !is_pure(node) || !users.iter().all(|&user| is_pure(user));
        if !is_preserved || rewritten.contains(&node) && !roots.contains(&node) {
            record.history.renew(node);
            work.extend(
                users
                    .into_iter()
                    .filter(|&user| is_pure(user) && seen.insert(user)),
            );
        }
    }
}

fn refines(diff: &Diff<'_>, old: Node, new: Node) -> Refinement {
    // Only LICM replaces what it has made itself: by a promoted value, or by reassociating again.
    let Some(old_row) = diff.before.row(old) else {
        let is_ring = diff
            .after
            .row(diff.successor(new))
            .is_some_and(Row::is_ring_operation);
        return if is_ring {
            Refinement::Wrapping
        } else {
            Refinement::Any
        };
    };
    let old_operands = match old_row.class() {
        Class::Load | Class::LandingPad => return Refinement::None,
        Class::Phi => diff.before.snapshot.incoming(old_row).0,
        _ => diff.before.snapshot.operands(old_row),
    };
    let canonical = |&value: &ir::Value| diff.canonical(diff.old_node(value));
    let operands: SmallVec<[Node; 4]> = old_operands.iter().map(canonical).collect();
    let is_undefined = |&node: &Node| {
        diff.watcher
            .value(node)
            .is_some_and(ir::Value::is_undefined)
    };
    if operands.iter().any(is_undefined) {
        return Refinement::Any;
    }
    let is_neutral = |&node: &Node| {
        let number = diff.watcher.value(node).and_then(ir::Value::as_integer);
        old_row
            .neutral_operand()
            .is_some_and(|neutral| node == diff.canonical(new) || number == Some(neutral))
    };
    if old_row.class() == Class::Phi
        || operands.iter().all(|&node| diff.is_constant(node))
        || !diff.is_constant(new) && operands.iter().all(is_neutral)
    {
        return Refinement::None;
    }
    // With the same operands, one is poison exactly when the other is, but for their flags.
    if let Some(row) = diff.after.row(new) {
        let new_operands = diff.after.snapshot.operands(row).iter();
        let new_operands: SmallVec<[Node; 4]> = new_operands
            .map(|&v| diff.canonical(diff.watcher.node(v)))
            .collect();
        if operands.len() == new_operands.len()
            && operands.iter().all(|node| new_operands.contains(node))
        {
            let is_same = old_row.opcode == row.opcode;
            return match old_row.flags & !row.flags {
                // SCCP makes a signed operation unsigned on the strength of other flags, but if
                // those fail, the new one is poison through its operand as well.
                0 => Refinement::None,
                _ if is_same => Refinement::Wrapping,
                _ => Refinement::Any,
            };
        }
    }
    // Sums are simplified and reassociated by identities that hold in wrapping arithmetic. Flags
    // serve only to fold one to a constant, or to cancel a multiplication against an exact division.
    let needs_flags =
        diff.is_constant(new) || old_row.is_multiplication() && diff.pass != Pass::Licm;
    if old_row.is_ring_operation() && !needs_flags {
        Refinement::Wrapping
    } else {
        Refinement::Any
    }
}

/// Whether a deleted instruction would have left memory as it was.
fn is_redundant(diff: &Diff<'_>, node: Node) -> bool {
    /// These passes delete other writing intrinsics, such as masked stores, as they do stores.
    const HARMLESS: &[&str] = &["llvm.lifetime", "llvm.mem", "llvm.stack", "llvm.invariant"];
    let before = diff.before;
    let (Some(index), Some(row)) = (before.rows[node], before.row(node)) else {
        return false;
    };
    let address = |row: &Row| diff.canonical(diff.old_node(before.snapshot.operands(row)[1]));
    match row.class() {
        // EarlyCSE deletes a store that changes nothing, or one that the next store overwrites.
        Class::Store if diff.pass == Pass::EarlyCse => before
            .rest_of_block(index)
            .find(|&(later, row)| row.class() == Class::Store && diff.after.rows[later].is_some())
            .is_none_or(|(_, next)| address(next) != address(row)),
        Class::Call => {
            let callee = before
                .snapshot
                .operands(row)
                .last()
                .map(|&callee| diff.old_node(callee));
            let intrinsic = callee
                .and_then(|callee| diff.watcher.value(callee))
                .filter(|c| c.is_intrinsic());
            intrinsic.is_none_or(|intrinsic| {
                HARMLESS
                    .iter()
                    .any(|name| intrinsic.name().starts_with(name))
            })
        }
        _ => false,
    }
}
