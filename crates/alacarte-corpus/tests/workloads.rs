//! The short workloads are fit to compare runs with: they succeed and they repeat.

use std::process::Command;

use alacarte_corpus::{Level, Program, STEADY_STATE_VARIABLE, Workload, steady_state, tools};
use anyhow::Result;

fn short_run(program: Program) -> Result<Command> {
    let mut command = Command::new(program.native(Level::O0)?);
    command.args(program.arguments(Workload::Short));
    Ok(command)
}

#[test]
fn output_is_the_same_on_every_run() -> Result<()> {
    for program in Program::ALL {
        let first = tools::run(&mut short_run(program)?)?;
        assert!(!first.is_empty(), "{program} prints nothing");
        assert!(first == tools::run(&mut short_run(program)?)?, "{program}");
    }
    Ok(())
}

#[test]
fn steady_state_is_reported_only_on_request() -> Result<()> {
    for program in Program::ALL {
        let quiet = short_run(program)?.output()?;
        assert_eq!(String::from_utf8_lossy(&quiet.stderr), "", "{program}");
        let timed = short_run(program)?
            .env(STEADY_STATE_VARIABLE, "1")
            .output()?;
        assert!(steady_state(&timed.stderr).is_some(), "{program}");
        assert!(quiet.stdout == timed.stdout, "{program}");
    }
    Ok(())
}

#[test]
fn lua_dispatches_by_computed_goto() -> Result<()> {
    let bitcode = Program::Lua.bitcode(Level::O0)?;
    let mut disassemble = Command::new(tools::LLVM_LINK);
    let text = tools::run(disassemble.arg("-S").arg(bitcode))?;
    assert!(String::from_utf8(text)?.contains("blockaddress(@luaV_execute"));
    Ok(())
}
