//! The neighbours of a test case that are strictly simpler, so that shrinking always ends.

use dashu_int::IBig;

use crate::language::{Expr, Instr, Integer, Point, Program, Store};

/// The boldest simplifications come first.
pub(super) fn smaller(program: &Program, inputs: &Store) -> Vec<(Program, Store)> {
    let deletions = (2..program.size()).map(|point| without(program, point));
    let simplifications = (1..=program.size()).flat_map(|point| {
        let simpler = simpler_instrs(program.at(point)).into_iter();
        simpler.map(move |instr| program.rewritten(&[(point, instr)]))
    });
    let with_inputs = |program: Program| {
        let mut inputs = inputs.clone();
        inputs.retain(|name, _| program.inputs().any(|input| input == name));
        (program, inputs)
    };
    let mut cases: Vec<_> = deletions.chain(simplifications).map(with_inputs).collect();
    for (name, value) in inputs {
        for value in simpler_numbers(&value.0) {
            let mut inputs = inputs.clone();
            inputs.insert(name.clone(), Integer(value));
            cases.push((program.clone(), inputs));
        }
    }
    cases
}

fn without(program: &Program, deleted: Point) -> Program {
    let retarget = |target| target - usize::from(target > deleted);
    let code = (1..=program.size())
        .filter(|&point| point != deleted)
        .map(|point| program.at(point).relabel(|var| var, retarget));
    Program::new(code.collect(), program.names.clone())
}

fn simpler_instrs(instr: &Instr) -> Vec<Instr> {
    let shorter = |list: &Vec<_>, rebuild: fn(Vec<_>) -> Instr| {
        let omit = |index: usize| rebuild([&list[..index], &list[index + 1..]].concat());
        (0..list.len()).map(omit).collect()
    };
    let exprs = instr
        .expr()
        .map(simpler_exprs)
        .unwrap_or_default()
        .into_iter();
    match *instr {
        Instr::Assign(var, _) => exprs.map(|expr| Instr::Assign(var, expr)).collect(),
        Instr::If(_, target) => exprs.map(|expr| Instr::If(expr, target)).collect(),
        Instr::In(ref list) => shorter(list, Instr::In),
        Instr::Out(ref list) => shorter(list, Instr::Out),
        Instr::Goto(_) | Instr::Skip | Instr::Abort => Vec::new(),
    }
}

fn simpler_exprs(expr: &Expr) -> Vec<Expr> {
    let mut simpler = vec![Expr::number(0), Expr::number(1)];
    match expr {
        Expr::Num(value) => return simpler_numbers(value).into_iter().map(Expr::Num).collect(),
        Expr::Leaf(_) => {}
        Expr::Unary(op, operand) => {
            simpler.push(Expr::clone(operand));
            let operands = simpler_exprs(operand).into_iter();
            simpler.extend(operands.map(|operand| Expr::Unary(*op, operand.into())));
        }
        Expr::Binary(op, left, right) => {
            simpler.extend([Expr::clone(left), Expr::clone(right)]);
            let (lefts, rights) = (simpler_exprs(left), simpler_exprs(right));
            simpler.extend(
                lefts
                    .into_iter()
                    .map(|e| Expr::Binary(*op, e.into(), right.clone())),
            );
            simpler.extend(
                rights
                    .into_iter()
                    .map(|e| Expr::Binary(*op, left.clone(), e.into())),
            );
        }
    }
    simpler
}

/// Nearer to zero, or as near and positive.
fn simpler_numbers(value: &IBig) -> Vec<IBig> {
    let weight = |number: &IBig| (number * number, -number);
    let mut numbers = vec![
        IBig::ZERO,
        IBig::ONE,
        value / 2,
        -value,
        value - value.signum(),
    ];
    numbers.retain(|number| weight(number) < weight(value));
    numbers
}
