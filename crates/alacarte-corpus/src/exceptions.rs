//! Generates C++ that has what csmith's programs lack: exceptions, destructors, virtual calls,
//! variable arrays, and functions that are called again with other arguments.
//!
//! No expression has an effect, and all loops share a little fuel, so each program is defined and short.

use fastrand::Rng;

const FUNCTIONS: usize = 4;

/// The text that follows `programs/generated.h`.
pub(crate) fn program(seed: u64) -> String {
    let mut writer = Writer {
        rng: Rng::with_seed(seed),
        variables: ["a", "b", "x", "y", "z"].map(String::from).into(),
        function: 0,
        loops: 0,
    };
    let mut text = "#include \"generated.h\"\n".to_owned();
    for function in 0..FUNCTIONS {
        writer.function = function;
        let attribute = writer.pick(&["", "__attribute__((noinline))"]);
        let (start, length) = (writer.rng.u32(..3), writer.pick(&["6", "6", "50"]));
        text += &format!(
            "{attribute} static u32 f{function}(u32 a, u32 b, u32 *q) {{\n\
             u32 x = {start}, y = a, z = 0, array[{length}] = {{}};\nRecord record{{}};\n{}{}\
             return x + y * 3 + z * 5 + record.first + record.second + record.rest[1] + array[2];\n}}\n",
            writer.block(4),
            writer.block(3)
        );
    }
    text
}

struct Writer {
    rng: Rng,
    /// Those in scope.
    variables: Vec<String>,
    /// It may call those before it.
    function: usize,
    loops: usize,
}

impl Writer {
    fn block(&mut self, depth: u32) -> String {
        let statements = (0..self.rng.u32(1..4)).map(|_| self.statement(depth));
        format!("{{\n{}}}\n", statements.collect::<String>())
    }

    fn block_with(&mut self, variable: String, depth: u32) -> String {
        self.variables.push(variable);
        let block = self.block(depth);
        self.variables.pop();
        block
    }

    fn statement(&mut self, depth: u32) -> String {
        let Some(inner) = depth.checked_sub(1) else {
            return self.simple_statement();
        };
        let (name, value) = (format!("v{}", self.variables.len()), self.expression(1));
        match self.rng.u32(..100) {
            0..22 => {
                self.loops += 1;
                let (least, body) = (self.rng.u32(..2), self.block_with(name.clone(), inner));
                self.loops -= 1;
                format!(
                    "for (u32 {name} = 0, end = {value} % 5 + {least}; {name} < end && fuel; {name}++, fuel -= !!fuel) {body}"
                )
            }
            22..30 => format!("if ({value} % 7 == 0) {}", self.block(inner)),
            30..36 => format!(
                "if ({value} % 2) {}else {}",
                self.block(inner),
                self.block(inner)
            ),
            36..48 => {
                let mut text = format!("try {{ {} maybe_throw({value}); }}", self.block(inner));
                let types = ["Derived &", "Base &", "Loud &", "int", "long", "..."];
                let surely = self.rng.usize(..types.len());
                for (index, ty) in types.into_iter().enumerate() {
                    if index == surely || self.rng.u32(..3) == 0 {
                        let handler = self.statement(inner);
                        let ending = self.pick(&["", "", "", "if (x % 3 == 0) throw;"]);
                        text += &format!("catch ({ty}) {{ MIX({index}); {handler}{ending} }}\n");
                    }
                }
                text
            }
            48..55 => {
                let target = self.pick(&["&y", "q", "globals + 1"]);
                format!(
                    "{{ Slow slow{{{value}, {target}}}; {} maybe_throw(x); }}\n",
                    self.block(inner)
                )
            }
            55..59 => format!("{{ Loud loud{{{value}}}; {}}}\n", self.block(inner)),
            59..63 => {
                let (callee, body) = (
                    self.pick(&["touch", "keep"]),
                    self.block_with(name.clone(), inner),
                );
                format!("{{ u32 {name} = {value}; {callee}(&{name}); {body} MIX({name}); }}\n")
            }
            63..66 => {
                let body = self.block_with(format!("{name}[0]"), inner);
                format!("{{ u32 {name}[x % 4 + 1]; {name}[0] = {value}; {body}}}\n")
            }
            66..69 => {
                let [first, second, other] = [(); 3].map(|()| self.block(inner));
                format!(
                    "switch ({value} % 4) {{ case 0: {first} case 1: {second} break; default: {other}}}\n"
                )
            }
            _ => self.simple_statement(),
        }
    }

    fn simple_statement(&mut self) -> String {
        let (value, other) = (self.expression(2), self.expression(1));
        let add = |call: String| format!("{{ u32 result = {call}; z += result; }}");
        let statement = match self.rng.u32(..100) {
            0..40 => format!("{} {}= {value};", self.place(), self.pick(&["", "+", "^"])),
            40..52 => format!("MIX({value});"),
            52..58 => format!("maybe_throw({value});"),
            58..68 if self.function > 0 => {
                let address = self.pick(&["q", "globals + 2", "array + 1", "record.inside()"]);
                add(format!(
                    "f{}({value}, {other}, {address})",
                    self.rng.usize(..self.function)
                ))
            }
            58..74 => add(format!(
                "objects[{} % 4]->apply({value})",
                self.pick(&["b", "0", &other])
            )),
            74..80 => format!("record.add({value} + 1);"),
            80..83 => format!("floats[{value} % 8] += 1;"),
            83..86 => add(format!("grow(Large{{{{x, y}}}}, {value}).words[3]")),
            86..89 => add(format!("variadic({value}, x, y)")),
            89..95 if self.loops > 0 => {
                format!(
                    "if ({value} % 5 == 0) {};",
                    self.pick(&["break", "continue"])
                )
            }
            _ => format!("if ({value} % 9 == 0) return {other};"),
        };
        statement + "\n"
    }

    fn expression(&mut self, depth: u32) -> String {
        let choice = self.rng.u32(..if depth == 0 { 30 } else { 100 });
        let mut operand = || self.expression(depth - 1);
        match choice {
            0..16 => self.variables[self.rng.usize(..self.variables.len())].clone(),
            16..20 => format!("{}u", self.rng.u32(..9)),
            20..30 => self.place(),
            30..38 => format!("globals[{} % 8]", operand()),
            38..44 => format!(
                "({} < {} ? {} : {})",
                operand(),
                operand(),
                operand(),
                operand()
            ),
            44..50 => format!("({} / ({} | 1))", operand(), operand()),
            _ => {
                let (left, right) = (operand(), operand());
                format!(
                    "({left} {} {right})",
                    self.pick(&["+", "-", "*", "^", "&", "|"])
                )
            }
        }
    }

    fn place(&mut self) -> String {
        match self.rng.u32(..5) {
            0 => format!(
                "{}[{}]",
                self.pick(&["globals", "array"]),
                self.rng.u32(..6)
            ),
            _ => self
                .pick(&["x", "y", "z", "x", "y", "*q", "record.second", "own"])
                .to_owned(),
        }
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.rng.usize(..choices.len())]
    }
}
