//! The shortcuts that keep a large function from taking quadratic time change no result.

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use alacarte_core::{Access, AliasOracle, Direction, Mapping, Side, Strategy, Value};
use alacarte_corpus::{Level, Program};
use alacarte_ir::{self as ir, Context, Engine, Module};
use alacarte_load::{Flavor, Unit, load};
use alacarte_observe::{Edge, Passes, name_values, prepare};

use crate::subject::Subject;

/// Statements that were each slow to map when repeated. `#` is the number of the repetition.
const SHAPES: &[&str] = &[
    "x += a; if (a == #) return #;",
    "x += p[#]; if (a & #) opaque(0);",
    "x += a * a; opaque(x);",
    "if (a & #) dead += a; else dead ^= p[#];",
    "if (a == #) goto out; dead += p[#];",
    "for (int i = 0; i < a; i++) x += i * (a ^ #);",
    "{ int v = x; if (a & #) v = x; else v += 0; if (a > #) v = v; x = v ^ #; }",
];

fn write(name: &str, text: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("large-{name}.c"));
    std::fs::write(&path, text).unwrap();
    path
}

fn function(name: &str, statements: &[&str], count: usize) -> String {
    let numbered = statements.iter().cycle().zip(1..=count);
    let body: String = numbered
        .map(|(statement, number)| statement.replace('#', &number.to_string()) + "\n")
        .collect();
    format!(
        "void opaque(int);\n\
         unsigned {name}(unsigned x, unsigned *p, int a) {{\n\
         unsigned dead = 0;\n{body}out: return x;\n}}\n"
    )
}

fn module(path: &Path) -> Module {
    load(&Context::default(), &[Unit::new(path)], Flavor::ForSpeed).unwrap()
}

/// What each block has, in no particular order.
fn contents(function: ir::Value) -> Vec<Vec<String>> {
    let of_block = |block: ir::Block| {
        let mut instructions: Vec<_> = block.instructions().map(ir::Value::name).collect();
        instructions.sort();
        instructions
    };
    function.blocks().map(of_block).collect()
}

#[test]
fn sinking_leaves_what_llvm_leaves() {
    let programs = [Program::Bzip2, Program::Lua, Program::Json];
    let corpus = programs.map(|program| program.bitcode(Level::O2).unwrap());
    let generated = write("loops", &crate::loops::program(0, 200));
    let mut sunk = 0;
    for path in corpus.iter().chain([&generated]) {
        let module = module(path);
        let engine = Engine::for_module(*module);
        for function in module.defined_functions().collect::<Vec<_>>() {
            prepare(function);
            for pass in ["adce", "sink", "early-cse,loop-mssa(licm)", "sink"] {
                if pass != "sink" {
                    engine.run(pass, function);
                    continue;
                }
                name_values(function);
                let own = function.clone_function();
                sunk += usize::from(engine.sink(own));
                engine.run(pass, function);
                assert_eq!(contents(own), contents(function), "{}", function.name());
                assert_eq!(own.verify(), Ok(()));
                engine.forget(own);
                own.erase_global();
            }
            engine.forget(function);
        }
    }
    assert!(sunk > 100);
}

#[test]
fn plans_of_repeated_statements_are_right_and_add_up_to_the_summary() {
    let shapes = SHAPES.iter().zip(0..);
    let text: String = shapes
        .map(|(shape, index)| function(&format!("f{index}"), &[shape], 24))
        .chain([function("mixed", SHAPES, 140)])
        .collect();
    let subject = Subject::compile(&write("shapes", &text), Flavor::ForSpeed, &[]);
    subject.check(&Passes::default(), Strategy::ALL);
}

#[test]
fn plans_of_a_large_function_are_right() {
    let statement =
        "for (int i = 0; i < a; i++) dead += x += p[#]; opaque(x); if (a & #) x *= a + #;";
    let path = write("whole", &function("f", &[statement], 240));
    let subject = Subject::compile(&path, Flavor::ForSpeed, &[]);
    let passes = Passes::default();
    assert!(
        subject
            .edges(&passes)
            .all(|e| e.base.ssa.values().len() > 5000)
    );
    subject.check(&passes, &[Strategy::Full]);
}

#[test]
fn an_overwritten_load_is_not_asked_about_again_at_each_write() {
    struct Counting(Rc<Edge>, Rc<Cell<usize>>);
    impl AliasOracle for Counting {
        fn access(&self, side: Side, instruction: Value, access: Value) -> Access {
            self.0.mapping.oracle().access(side, instruction, access)
        }
        fn may_change(&self, side: Side, write: Value, access: Value) -> bool {
            self.1.set(self.1.get() + 1);
            self.0.mapping.oracle().may_change(side, write, access)
        }
    }
    let [few, many] = [20, 200].map(|count| {
        let text = function("f", &["x += p[#]; if (a & #) opaque(0);"], count);
        let subject = Subject::compile(&write("loads", &text), Flavor::ForSpeed, &[]);
        let edge = Rc::new(subject.edges(&Passes::default()).next().unwrap());
        let questions = Rc::new(Cell::new(0));
        let mapping = Mapping::new(
            edge.base.ssa.clone(),
            edge.opt.ssa.clone(),
            edge.mapping.correspondence().clone(),
            Box::new(Counting(edge.clone(), questions.clone())),
        );
        mapping.planner(Direction::Up, Strategy::Full).summarize();
        questions.get()
    });
    assert!(few > 0 && many <= 15 * few, "{few} and {many}");
}
