//! What the shell prints.

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use alacarte_core::Strategy;
use alacarte_debug::study::{Report, explain};
use alacarte_emit::is_continuation;
use alacarte_ir as ir;
use alacarte_observe::{Listing, Optimizer, View};
use alacarte_workbench::{Outcome, Stock, Workbench};
use anyhow::{Context, Error, Result, ensure};

use super::grammar::{Transition, Way};
use crate::commands::recover::text;

pub fn list(out: &mut impl Write, bench: &Workbench, text: &str) -> Result<()> {
    let names = bench.functions().map(ir::Value::name);
    names
        .filter(|name| name.contains(text))
        .try_for_each(|name| entry(out, bench, &name))
}

/// A function's line of the list, and a line for each of its OSR points.
pub fn entry(out: &mut impl Write, bench: &Workbench, name: &str) -> Result<()> {
    let function = bench.function(name)?;
    let version = bench.version(name).ok();
    let plain = version.map_or(function, |(family, version)| {
        family.tree().view(version).function
    });
    let stock = bench.stock(name);
    let size = stock.map_or_else(|| plain.instructions().count(), |stock| stock.instructions);
    let size = counted(size as u64, "instruction");
    write!(
        out,
        "{}: {}, {size}",
        name.escape_debug(),
        function.content_type().print()
    )?;
    if let Some(Stock {
        parent,
        level,
        armed,
        ..
    }) = stock
    {
        writeln!(out, ", from {parent} by {level}")?;
        return Ok((armed.keys())
            .try_for_each(|point| writeln!(out, "  OSR point at {point}, to {parent}"))?);
    }
    let Some((family, version)) = version else {
        return Ok(writeln!(
            out,
            "{}",
            if is_continuation(function) {
                ", a continuation"
            } else {
                ""
            }
        )?);
    };
    let versions = family.versions();
    match (
        family.tree().parent(version),
        versions[version].passes.to_string(),
    ) {
        (None, _) => writeln!(out)?,
        (Some((parent, _)), passes) if passes.is_empty() => {
            writeln!(out, ", a copy of {}", versions[parent].name)?
        }
        (Some((parent, _)), passes) => {
            writeln!(out, ", from {} by {passes}", versions[parent].name)?
        }
    }
    for &(point, target) in &versions[version].points {
        writeln!(out, "  OSR point at {point}, to {}", versions[target].name)?;
    }
    Ok(())
}

/// Points keep their numbers when OSR points are inserted, so the code of those is left out.
pub fn numbered(out: &mut impl Write, bench: &Workbench, name: &str) -> Result<()> {
    entry(out, bench, name)?;
    if let Some(stock) = bench.stock(name) {
        return Ok(write!(out, "{}", stock.listing)?);
    }
    let view = match bench.version(name) {
        Ok((family, version)) => family.tree().view(version).clone(),
        Err(_) => View::read(bench.function(name)?).into(),
    };
    Ok(write!(
        out,
        "{}",
        Listing::new(&view, name).annotated(|_| String::new())
    )?)
}

pub fn log(out: &mut impl Write, bench: &Workbench, name: &str) -> Result<()> {
    let (family, version) = bench.version(name)?;
    let (_, edge) = family
        .tree()
        .parent(version)
        .with_context(|| not_derived(name))?;
    let listings = family.listings();
    for &(pass, action) in &edge.log {
        writeln!(out, "{pass:16}{}", listings.action(edge, action))?;
    }
    Ok(writeln!(
        out,
        "{}",
        counted(edge.log.len() as u64, "action")
    )?)
}

pub fn graph(out: &mut impl Write, function: ir::Value) -> Result<()> {
    let view = View::read(function);
    let listing = Listing::new(&view, "");
    for block in view.ssa.blocks() {
        let successors = view.ssa.successors(block).iter();
        let successors: Vec<_> = successors.map(|&next| listing.block_name(next)).collect();
        let arrow = if successors.is_empty() { "" } else { " -> " };
        writeln!(
            out,
            "{}{arrow}{}",
            listing.block_name(block),
            successors.join(", ")
        )?;
    }
    Ok(())
}

pub fn dot(function: ir::Value) -> String {
    let view = View::read(function);
    let listing = Listing::new(&view, "");
    let line = |text: &str| text.replace('\\', "\\\\").replace('"', "\\\"") + "\\l";
    let mut graph = String::from("digraph {\n  node [shape=box, fontname=monospace];\n");
    for block in view.ssa.blocks() {
        let mut label = line(&format!("{}:", listing.block_name(block)));
        label.extend(
            view.ssa
                .instructions(block)
                .map(|value| line(&listing.text(value))),
        );
        graph += &format!("  {} [label=\"{label}\"];\n", block.as_u32());
        for next in view.ssa.successors(block) {
            graph += &format!("  {} -> {};\n", block.as_u32(), next.as_u32());
        }
    }
    graph + "}\n"
}

pub fn menu(out: &mut impl Write, bench: &Workbench, name: &str, way: &Way) -> Result<()> {
    if let Some(stock) = bench.stock(name) {
        return Ok(write!(out, "{}", stock.listing)?);
    }
    let (family, from) = bench.version(name)?;
    let (to, mut route) = family.route(from, way.to.as_deref(), way.strategy)?;
    let listings = family.listings();
    writeln!(
        out,
        "{name} to {}, by {}",
        family.versions()[to].name,
        way.strategy
    )?;
    let menu = listings.0[from].annotated(|value| {
        listings.0[from].landing(value, &listings.0[to], |point| route.plan(point))
    });
    Ok(write!(out, "{menu}")?)
}

pub fn plan(out: &mut impl Write, bench: &Workbench, transition: &Transition) -> Result<()> {
    if let Some(stock) = bench.stock(&transition.function) {
        return Ok(write!(out, "{}", stock.plan(&transition.point)?)?);
    }
    let Transition {
        function,
        point,
        way,
    } = transition;
    let (family, from) = bench.version(function)?;
    let (_, mut route) = family.route(from, way.to.as_deref(), way.strategy)?;
    let listings = family.listings();
    let point = listings.0[from].find_point(point).map_err(Error::msg)?;
    match route.plan(point) {
        Ok(plan) => write!(out, "{}", listings.plan(&plan))?,
        Err(blocker) => writeln!(out, "infeasible: {}", listings.reason(blocker))?,
    }
    Ok(())
}

pub fn outcome(out: &mut impl Write, outcome: &Outcome) -> Result<()> {
    if let Some(result) = &outcome.result {
        writeln!(out, "= {result}")?;
    }
    for (position, contents) in &outcome.changed {
        writeln!(out, "argument {position} = {contents}")?;
    }
    if outcome.transitions > 0 {
        writeln!(out, "{}", counted(outcome.transitions, "transition"))?;
    }
    Ok(())
}

/// `times` are sorted.
pub fn times(out: &mut impl Write, times: &[Duration]) -> Result<()> {
    match times {
        [least, .., most] => {
            let (count, median) = (times.len(), times[times.len() / 2]);
            writeln!(
                out,
                "time {median:.2?}, the median of {count} calls from {least:.2?} to {most:.2?}"
            )?;
        }
        _ => times
            .iter()
            .try_for_each(|time| writeln!(out, "time {time:.2?}"))?,
    }
    Ok(())
}

pub fn recovery(
    out: &mut impl Write,
    bench: &Workbench,
    name: &str,
    line: Option<(Option<PathBuf>, u32)>,
    strategy: Strategy,
) -> Result<()> {
    let (family, version) = bench.version(name)?;
    ensure!(version > 0, not_derived(name));
    let (base, passes) = (family.tree().view(0).function, family.passes_to(version));
    ensure!(
        base.subprogram().is_some(),
        "`{name}` has no debug information; make the IR with -g"
    );
    let optimizer = Optimizer::new(base.module());
    let Some((file, line)) = line else {
        let mut report = Report::new(&optimizer, &[base], &passes, strategy);
        report.functions[0].name = name.to_owned();
        return Ok(text::write(out, &report)?);
    };
    let mut report = explain(
        &optimizer,
        &[base],
        &passes,
        strategy,
        (file.as_deref(), line),
    );
    let location = report
        .locations
        .first_mut()
        .with_context(|| format!("`{name}` has no code for line {line}"))?;
    location.function = name.to_owned();
    Ok(text::write_line(out, &report)?)
}

pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn not_derived(name: &str) -> String {
    format!("`{name}` is a base version; name one that `optimize` has made")
}
