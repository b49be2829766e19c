//! A call that a user has typed.
//!
//! Its result, its arguments and what they point to are laid out in one *frame* of bytes. A
//! generated function makes the call from a frame, so whoever runs it needs to know no types.

use std::ops::Range;

use alacarte_ir::{self as ir, Builder};
use anyhow::{Context, Result, bail, ensure};

use super::scalar::Scalar;

/// The most bytes in an array, in MiB.
const ARRAY_LIMIT: usize = 64;

pub(crate) struct Call {
    pub function: ir::Value,
    pub frame: Vec<u8>,
    /// It goes at the start of the frame.
    result: Option<Scalar>,
    arguments: Vec<Argument>,
    /// Where the frame must hold a pointer into itself, and to where.
    pointers: Vec<(usize, usize)>,
}

enum Argument {
    /// What the frame holds at this offset.
    Value(usize),
    /// The address of this offset.
    Address(usize),
    Array(Scalar, Range<usize>),
    Global(ir::Value),
}

impl Call {
    pub fn new(function: ir::Value, words: &[String]) -> Result<Self> {
        let ty = function.content_type();
        let (expected, given) = (function.arguments().count(), words.len());
        ensure!(
            expected == given,
            "`{}` has the type `{}`, so it needs {expected} argument{}, not {given}",
            function.name(),
            ty.print(),
            if expected == 1 { "" } else { "s" }
        );
        let result = (!ty.result().is_void())
            .then(|| Scalar::of(ty.result()))
            .transpose()?;
        let frame = vec![0; Scalar::LARGEST];
        let mut call = Self {
            function,
            frame,
            result,
            arguments: Vec::new(),
            pointers: Vec::new(),
        };
        for (position, (parameter, word)) in (1..).zip(function.arguments().zip(words)) {
            let argument = Scalar::of(parameter.ty()).and_then(|scalar| call.parse(scalar, word));
            call.arguments
                .push(argument.with_context(|| format!("argument {position}"))?);
        }
        Ok(call)
    }

    /// Emits the call, with the address of its frame in `frame`.
    pub fn emit(&self, builder: &Builder, frame: ir::Value) {
        let at = |offset: usize| builder.offset(frame, offset as u64);
        for &(place, target) in &self.pointers {
            builder.store(at(target), at(place));
        }
        let pass = |(argument, parameter): (&Argument, ir::Value)| match *argument {
            Argument::Value(offset) => builder.load(parameter.ty(), at(offset)),
            Argument::Address(start) | Argument::Array(_, Range { start, .. }) => at(start),
            Argument::Global(global) => global,
        };
        let arguments: Vec<_> = self
            .arguments
            .iter()
            .zip(self.function.arguments())
            .map(pass)
            .collect();
        let call = builder.call_function(self.function, &arguments);
        if self.result.is_some() {
            builder.store(call, frame);
        }
    }

    /// `frame` is the frame after the call.
    pub fn result(&self, frame: &[u8]) -> Option<String> {
        Some(self.result?.show(frame))
    }

    pub fn changed(&self, frame: &[u8]) -> Vec<(usize, String)> {
        const SHOWN: usize = 32;
        let describe = |(position, argument): (usize, &Argument)| match argument {
            Argument::Array(scalar, range) if frame[range.clone()] != self.frame[range.clone()] => {
                let elements = frame[range.clone()].chunks(scalar.size());
                let rest = if elements.len() > SHOWN { ",..." } else { "" };
                let shown: Vec<_> = elements
                    .take(SHOWN)
                    .map(|bytes| scalar.show(bytes))
                    .collect();
                Some((position, format!("[{}{rest}]", shown.join(","))))
            }
            _ => None,
        };
        (1..).zip(&self.arguments).filter_map(describe).collect()
    }

    fn parse(&mut self, scalar: Scalar, word: &str) -> Result<Argument> {
        if scalar != Scalar::Pointer {
            return Ok(Argument::Value(self.place(&scalar.parse(word)?).start));
        }
        if word == "null" {
            return Ok(Argument::Value(self.place(&[0; 8]).start));
        }
        if let Some(name) = word.strip_prefix('@') {
            let module = self.function.module();
            let global = module.function(name).or_else(|| module.variable(name));
            let global = global.filter(|_| !name.starts_with("llvm."));
            return global
                .map(Argument::Global)
                .with_context(|| format!("the program has no `{word}`"));
        }
        let (element, rest) = word.split_once('[').unwrap_or_default();
        match (element, Scalar::named(element), rest.strip_suffix(']')) {
            ("str", _, Some(items)) => Ok(self.place_strings(items)),
            (_, Some(scalar), Some(items)) => Ok(Argument::Array(
                scalar,
                self.place(&parse_array(scalar, items)?),
            )),
            ("str", ..) | (_, Some(_), _) => bail!("`{word}` lacks its `]`"),
            _ => Ok(Argument::Address(self.place_string(word))),
        }
    }

    /// As in `argv`, a null pointer follows the last.
    fn place_strings(&mut self, items: &str) -> Argument {
        let strings: Vec<_> = items
            .split_terminator(',')
            .map(|item| self.place_string(item))
            .collect();
        let table = self.place(&vec![0; 8 * (strings.len() + 1)]).start;
        self.pointers.extend((table..).step_by(8).zip(strings));
        Argument::Address(table)
    }

    fn place_string(&mut self, text: &str) -> usize {
        self.place(&[text.as_bytes(), &[0]].concat()).start
    }

    fn place(&mut self, bytes: &[u8]) -> Range<usize> {
        let start = self.frame.len();
        self.frame.extend(bytes);
        self.frame
            .resize(self.frame.len().next_multiple_of(Scalar::LARGEST), 0);
        start..start + bytes.len()
    }
}

/// `1,2,3`, or `0;100` for a hundred zeros.
fn parse_array(element: Scalar, text: &str) -> Result<Vec<u8>> {
    let (items, count) = text.split_once(';').unwrap_or((text, "1"));
    let count: usize = count
        .trim()
        .parse()
        .ok()
        .with_context(|| format!("`{count}` is not a count"))?;
    let items = items
        .split_terminator(',')
        .map(|item| element.parse(item.trim()));
    let bytes = items.collect::<Result<Vec<_>>>()?.concat();
    ensure!(
        bytes.len().saturating_mul(count) <= ARRAY_LIMIT << 20,
        "the array is larger than the limit of {ARRAY_LIMIT} MiB"
    );
    Ok(bytes.repeat(count))
}
