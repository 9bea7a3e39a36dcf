//! HypeScript against a plain model that shares no code with it. The tiers all start from one
//! translation, so comparing them with each other would miss a fault in that.

use tierup::diff::Generated;
use tierup::{ErrorKind, Program, Source, Status, Tier, Vm};

use crate::differential::seeds;

#[derive(Debug, Clone, Default, PartialEq)]
struct State {
    /// `None` once the program has halted.
    pc: Option<u64>,
    error: Option<ErrorKind>,
    fuel_used: u64,
    stack: Vec<u64>,
    variables: Vec<u64>,
    output: String,
}

struct Model<'a> {
    code: &'a [u8],
    input: std::str::SplitWhitespace<'a>,
    max_values: u64,
    state: State,
}

impl Model<'_> {
    fn run(mut self, fuel: u64) -> State {
        self.state.pc = (!self.code.is_empty()).then_some(0);
        while let Some(pc) = self.state.pc.filter(|_| self.state.fuel_used < fuel) {
            let stack = self.state.stack.clone();
            match self.step(pc) {
                Ok(next) => self.state.pc = (next < self.code.len() as u64).then_some(next),
                Err(kind) => {
                    return State {
                        error: Some(kind),
                        stack,
                        ..self.state
                    };
                }
            }
            self.state.fuel_used += 1;
        }
        self.state
    }

    fn step(&mut self, pc: u64) -> Result<u64, ErrorKind> {
        let (opcode, next) = (self.code[pc as usize], pc + 1);
        match opcode {
            0x18 => {
                let (index, value) = (self.pop()?, self.pop()?);
                *self.variable(index)? = value;
            }
            0x1a => {
                let index = self.pop()?;
                let value = *self.variable(index)?;
                self.push(value)?;
            }
            0x1c => {
                // The count is still on the stack when the memory is asked for.
                let count = self.pop()?;
                self.claim(count.saturating_add(1))?;
                self.state.variables.extend((0..count).map(|_| 0));
            }
            0x1d => {
                let kept = (self.state.variables.len() as u64).saturating_sub(self.pop()?);
                self.state.variables.truncate(kept as usize);
            }
            0x1e => self.push(self.state.variables.len() as u64)?,
            0x28..=0x2e => {
                let size = 1 << ((opcode - 0x28) / 2);
                let bytes = self.code[next as usize..]
                    .get(..size)
                    .ok_or(ErrorKind::IncompleteLiteral)?;
                let mut word = [if opcode % 2 == 1 && bytes[0] >= 0x80 {
                    0xff
                } else {
                    0
                }; 8];
                word[8 - size..].copy_from_slice(bytes);
                self.push(u64::from_be_bytes(word))?;
                return Ok(next + size as u64);
            }
            0x30..=0x33 => {
                let value = self
                    .state
                    .stack
                    .iter()
                    .rev()
                    .nth(usize::from(opcode - 0x30));
                self.push(*value.ok_or(ErrorKind::StackUnderflow)?)?;
            }
            0x34 => _ = self.pop()?,
            0x35 => {
                let pair = [self.pop()?, self.pop()?];
                self.state.stack.extend(pair);
            }
            0x38..=0x3d | 0x50..=0x5b => {
                let (b, a) = (self.pop()?, self.pop()?);
                self.push(binary(opcode, a, b)?)?;
            }
            0x5c | 0x5d => {
                let a = self.pop()?;
                self.push(if opcode == 0x5c { (a == 0).into() } else { !a })?;
            }
            0x60 | 0x61 => {
                let offset = self.pop()?;
                if opcode == 0x60 || self.pop()? != 0 {
                    return Ok(next.wrapping_add(offset));
                }
            }
            0xfa | 0xfb => {
                self.claim(1)?;
                let word = self.input.next().unwrap_or_default();
                let number = if opcode == 0xfa {
                    word.parse().ok()
                } else {
                    word.parse().ok().map(i64::cast_unsigned)
                };
                self.push(number.ok_or(ErrorKind::Input)?)?;
            }
            0xfc | 0xfd => {
                let a = self.pop()?;
                let line = if opcode == 0xfc {
                    format!("{a}\n")
                } else {
                    format!("{}\n", a as i64)
                };
                // Captured output has an allowance of its own, as large as the limit.
                if (self.state.output.len() + line.len()) as u64 > 8 * self.max_values {
                    return Err(ErrorKind::Memory);
                }
                self.state.output += &line;
            }
            0xff => return Ok(u64::MAX),
            _ => {}
        }
        Ok(next)
    }

    fn pop(&mut self) -> Result<u64, ErrorKind> {
        self.state.stack.pop().ok_or(ErrorKind::StackUnderflow)
    }

    fn push(&mut self, value: u64) -> Result<(), ErrorKind> {
        self.claim(1).map(|()| self.state.stack.push(value))
    }

    fn claim(&self, count: u64) -> Result<(), ErrorKind> {
        let held = (self.state.stack.len() + self.state.variables.len()) as u64;
        if count <= self.max_values - held {
            Ok(())
        } else {
            Err(ErrorKind::Memory)
        }
    }

    fn variable(&mut self, index: u64) -> Result<&mut u64, ErrorKind> {
        self.state
            .variables
            .get_mut(index as usize)
            .ok_or(ErrorKind::VariableOutOfBounds)
    }
}

fn binary(opcode: u8, a: u64, b: u64) -> Result<u64, ErrorKind> {
    let (x, y) = (i128::from(a as i64), i128::from(b as i64));
    Ok(match opcode {
        0x38 => (x + y) as u64,
        0x39 => (x - y) as u64,
        0x3a => (x * y) as u64,
        0x3b..=0x3d if b == 0 => return Err(ErrorKind::DivideByZero),
        0x3b => a % b,
        0x3c => a / b,
        0x3d => (x / y) as u64,
        0x59 => a & b,
        0x5a => a | b,
        0x5b => a ^ b,
        _ => [
            a > b,
            x > y,
            a < b,
            x < y,
            a >= b,
            x >= y,
            a <= b,
            x <= y,
            a == b,
        ][usize::from(opcode - 0x50)]
        .into(),
    })
}

fn run(program: &Program, input: &'static str, fuel: u64) -> State {
    let mut instance = program.instantiate();
    instance.set_input(input.as_bytes());
    let status = instance.run_for(fuel);
    let stack = instance.stack().unwrap().to_vec();
    let variables = instance.variables().unwrap().to_vec();
    let seen = tierup::diff::Observation::of(&mut instance, status.clone());
    let pc = seen.backtrace[0]
        .pc
        .filter(|_| status != Ok(Status::Halted));
    let error = status.err().map(|error| error.kind());
    State {
        pc,
        error,
        fuel_used: seen.fuel_used,
        stack,
        variables,
        output: seen.output,
    }
}

/// The first difference from the model, at the end of the run or somewhere on the way.
fn difference(generated: &Generated, code: &[u8], tier: Tier) -> Option<String> {
    let program = generated
        .settings()
        .tier(tier)
        .build()
        .compile(Source::bytecode(Vm::Hype, code))
        .unwrap();
    let model = |fuel| {
        let (input, max_values) = (
            generated.input.split_whitespace(),
            generated.max_memory as u64 / 8,
        );
        Model {
            code,
            input,
            max_values,
            state: State::default(),
        }
        .run(fuel)
    };
    let used = model(generated.max_fuel).fuel_used;
    [generated.max_fuel, used * 2 / 3, used / 3]
        .into_iter()
        .find_map(|fuel| {
            let (expected, found) = (model(fuel), run(&program, generated.input, fuel));
            (expected != found)
                .then(|| format!("{tier:?} with fuel {fuel}:\n{found:?}\nthe model:\n{expected:?}"))
        })
}

fn bytecode(generated: &Generated) -> Vec<u8> {
    generated
        .settings()
        .build()
        .compile(generated.source())
        .unwrap()
        .to_bytecode()
}

fn check_generated(tier: Tier, cases: u64) {
    let check = |program: &Generated| difference(program, &bytecode(program), tier);
    for seed in seeds(cases) {
        let program = Generated::new(Vm::Hype, seed).unwrap();
        if check(&program).is_some() {
            let small = program.shrink(|variant| check(variant).is_some());
            panic!("seed {seed}:\n{}\n{}", small.text, check(&small).unwrap());
        }
    }
}

#[test]
fn the_interpreter_follows_the_model() {
    check_generated(Tier::Interp, 5000);
}

#[test]
fn compiled_code_follows_the_model() {
    check_generated(Tier::Jit, 500);
}

#[test]
fn damaged_programs_follow_the_model_and_survive_disassembly() {
    for seed in seeds(1000) {
        let generated = Generated::new(Vm::Hype, seed).unwrap();
        let (mut code, mut random) = (bytecode(&generated), fastrand::Rng::with_seed(seed));
        for _ in 0..random.usize(..4) {
            let at = random.usize(..code.len());
            code[at] = random.u8(..);
        }
        let tier = if seed % 4 == 0 {
            Tier::Jit
        } else {
            Tier::Interp
        };
        assert_eq!(
            difference(&generated, &code, tier),
            None,
            "seed {seed}: {code:02x?}"
        );

        let engine = generated.settings().build();
        let text = engine
            .compile(Source::bytecode(Vm::Hype, &code))
            .unwrap()
            .disassemble();
        assert_eq!(
            engine
                .compile(Source::assembly(Vm::Hype, &text))
                .unwrap()
                .to_bytecode(),
            code,
            "{text}"
        );
    }
}
