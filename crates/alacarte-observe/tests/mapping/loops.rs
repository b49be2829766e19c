//! Generates small C functions whose loops keep touching the same few places.
//!
//! Csmith's programs seldom let LICM promote or hoist a store, and that is where plans are hardest.
//! These are only planned, never run, so they may read uninitialized variables or divide by zero.

use fastrand::Rng;

const PRELUDE: &str = "int g, h, array[4];
struct { int a, b; } pair;
union { int whole; short half; } both;
void opaque(void);
int constant(int) __attribute__((const));
int reader(int *) __attribute__((pure));
";

/// Some overlap, and some are one place under two names.
const PLACES: &[&str] = &[
    "g",
    "h",
    "*p",
    "*q",
    "p[1]",
    "*(int *)((char *)p + 4)",
    "pair.a",
    "pair.b",
    "both.whole",
    "both.half",
    "array[1]",
];

pub fn program(seed: u64, functions: usize) -> String {
    let mut writer = Writer {
        random: Rng::with_seed(seed),
        places: Vec::new(),
    };
    let functions = (0..functions).map(|index| writer.function(index));
    PRELUDE.to_owned() + &functions.collect::<String>()
}

struct Writer {
    random: Rng,
    places: Vec<&'static str>,
}

impl Writer {
    fn function(&mut self, index: usize) -> String {
        let count = self.random.u32(1..5);
        self.places = (0..count).map(|_| self.pick(PLACES)).collect();
        format!(
            "int f{index}(int *restrict p, int *{} q, int a, int b) {{\nint i = 0, x = a, y{};\n{}{}return {};\n}}\n",
            self.pick(&["", "restrict"]),
            self.pick(&["", " = 1"]),
            self.block(0, false),
            self.block(0, false),
            self.expression(0),
        )
    }

    fn block(&mut self, depth: u32, is_in_loop: bool) -> String {
        let count = self.random.u32(1..5);
        (0..count)
            .map(|_| self.statement(depth, is_in_loop) + "\n")
            .collect()
    }

    fn statement(&mut self, depth: u32, is_in_loop: bool) -> String {
        let (place, value) = (self.place(), self.expression(0));
        let limit = self.pick(&["10", "a"]);
        match self.random.u32(..if depth > 2 { 60 } else { 100 }) {
            0..33 => format!("{place} = {value};"),
            33..38 => format!("{place} = {place};"),
            38..58 => format!("{} = {value};", self.pick(&["x", "y", "b"])),
            58..60 => (self.pick(&["opaque();", "x = constant(a);", "y = reader(p);"])).to_owned(),
            60..67 if is_in_loop => {
                format!(
                    "if ({value}) {};",
                    self.pick(&["break", "continue", "return x"])
                )
            }
            60..75 => format!("if ({value}) {{\n{}}}", self.block(depth + 1, is_in_loop)),
            75..80 => {
                let [yes, no] = [(); 2].map(|()| self.block(depth + 1, is_in_loop));
                format!("if ({value}) {{\n{yes}}} else {{\n{no}}}")
            }
            80..90 => {
                let body = self.block(depth + 1, true);
                format!("for (int i = 0; i < {limit}; i++) {{\n{body}}}")
            }
            _ => {
                let body = self.block(depth + 1, true);
                format!("{{ int i = 0; do {{\n{body}}} while (++i < {limit}); }}")
            }
        }
    }

    fn expression(&mut self, depth: u32) -> String {
        match self.random.u32(..if depth > 1 { 4 } else { 9 }) {
            0 => self.place().to_owned(),
            1..4 => (self.pick(&["a", "b", "i", "i", "x", "y", "0", "7"])).to_owned(),
            _ => {
                let [left, right] = [(); 2].map(|()| self.expression(depth + 1));
                let operator = self.pick(&["+", "+", "*", "*", "<", "<", "-", "^", "&", "==", "/"]);
                format!("({left} {operator} {right})")
            }
        }
    }

    fn place(&mut self) -> &'static str {
        self.places[self.random.u32(..self.places.len() as u32) as usize]
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.u32(..choices.len() as u32) as usize]
    }
}
