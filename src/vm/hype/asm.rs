//! The assembler.
//!
//! A push of a label's address or of a jump's offset is as short as its value allows, but the values
//! depend on the sizes. So pushes start at their shortest, and are widened until all fit.

use super::opcode::{LiteralForm, Sign, TABLE, shortest_push};
use crate::asm::{Dialect, Labels, LineTable, Problem, Problems, Statement, Token, lines};
use crate::runtime::diagnostic::LoadError;

/// After this many rounds of widening, the pushes that depend on labels get four bytes, which always
/// fit. Only a contrived chain of jumps needs that many, and it would take quadratic time.
const MAX_ROUNDS: usize = 16;

/// One opcode or raw byte, and the literal after it if it is a push.
struct Piece {
    line: u32,
    byte: u8,
    push: Option<Push>,
}

struct Push {
    literal: LiteralForm,
    /// Whether the mnemonic left the size open.
    may_widen: bool,
    value: Pushed,
}

#[derive(Clone, Copy)]
enum Pushed {
    Number(u64),
    /// An index into `Assembler::distances`.
    Distance(usize),
}

/// The bytes from one piece to another, as labels name them.
struct Distance<'a> {
    to: Token<'a>,
    from: Anchor<'a>,
}

enum Anchor<'a> {
    Label(Token<'a>),
    Piece(usize),
}

struct Assembler<'a> {
    pieces: Vec<Piece>,
    distances: Vec<Distance<'a>>,
    problems: Problems<'a>,
}

pub(super) fn assemble(text: &str) -> Result<(Vec<u8>, LineTable), LoadError> {
    let mut assembler = Assembler {
        pieces: Vec::new(),
        distances: Vec::new(),
        problems: Problems::new(text),
    };
    let mut labels = Labels::default();
    for line in lines(text, Dialect::Common) {
        if let Some(label) = line.label {
            assembler
                .problems
                .check(labels.define(label, assembler.pieces.len()));
        }
        if let Some(statement) = line.statement {
            let added = statement.and_then(|statement| assembler.statement(&statement));
            assembler.problems.check(added);
        }
    }
    assembler.finish(&labels)
}

impl<'a> Assembler<'a> {
    fn statement(&mut self, statement: &Statement<'a>) -> Result<(), Problem<'a>> {
        let head = statement.head;
        if head.is(".byte") {
            return self.bytes(statement);
        }
        if head.is("push") {
            let value = self.value(statement, i64::MIN.into(), u64::MAX.into())?;
            self.push_shortest(head.line, value);
            return Ok(());
        }
        let Some(&(byte, _, op)) = TABLE.iter().find(|row| head.is(row.1)) else {
            let known = TABLE.iter().map(|row| row.1).chain(["push", ".byte"]);
            return Err(self.problems.unknown("instruction", head, known));
        };
        let mut push = None;
        let effects = op.effects();
        if let Some(literal) = effects.literal {
            let (min, max) = range(literal);
            push = Some(Push {
                literal,
                may_widen: false,
                value: self.value(statement, min, max)?,
            });
        } else if effects.flow.jumps() && !statement.operands.is_empty() {
            let [target] = statement.exactly("LABEL")?;
            let value = self.distance(target, Anchor::Piece(self.pieces.len() + 2))?;
            self.push_shortest(head.line, value);
        } else {
            [] = statement.exactly("")?;
        }
        self.pieces.push(Piece {
            line: head.line,
            byte,
            push,
        });
        Ok(())
    }

    fn bytes(&mut self, statement: &Statement<'a>) -> Result<(), Problem<'a>> {
        if statement.operands.is_empty() {
            return Err(statement.wrong_count(1, "BYTE, ..."));
        }
        for token in &statement.operands {
            self.pieces.push(Piece {
                line: token.line,
                byte: token.integer(-128..=255i16)? as u8,
                push: None,
            });
        }
        Ok(())
    }

    /// The operand of a push: `NUMBER`, `LABEL` or `LABEL - LABEL`, with or without the spaces.
    fn value(
        &mut self,
        statement: &Statement<'a>,
        min: i128,
        max: i128,
    ) -> Result<Pushed, Problem<'a>> {
        let parts = statement
            .operands
            .iter()
            .flat_map(|&token| match token.split_once('-') {
                Some((left, right)) if !token.is_numeric() => {
                    [Some(left), None, Some(right)].to_vec()
                }
                _ => vec![Some(token)],
            });
        match statement.operands[..] {
            [number] if number.is_numeric() => {
                Ok(Pushed::Number(number.integer(min..=max)? as u64))
            }
            _ => match parts
                .filter(|part| part.is_none_or(|part| !part.text.is_empty()))
                .collect::<Vec<_>>()[..]
            {
                [Some(to)] => self.distance(to, Anchor::Piece(0)),
                [Some(to), None, Some(from)] => self.distance(to, Anchor::Label(from)),
                _ if statement.operands.len() == 1 => {
                    Err(statement.operands[0].expected("a number or a label"))
                }
                _ => Err(statement
                    .wrong_count(1, "NUMBER")
                    .with_help("push a NUMBER, a LABEL or LABEL - LABEL")),
            },
        }
    }

    fn distance(&mut self, to: Token<'a>, from: Anchor<'a>) -> Result<Pushed, Problem<'a>> {
        if to.is_numeric() {
            return Err(to
                .expected("a label")
                .with_help("to jump by a number, push it and use the bare instruction"));
        }
        self.distances.push(Distance { to, from });
        Ok(Pushed::Distance(self.distances.len() - 1))
    }

    fn push_shortest(&mut self, line: u32, value: Pushed) {
        let (byte, literal) = shortest_push(
            if let Pushed::Number(number) = value {
                number
            } else {
                0
            },
            1,
        );
        self.pieces.push(Piece {
            line,
            byte,
            push: Some(Push {
                literal,
                may_widen: true,
                value,
            }),
        });
    }

    fn finish(self, labels: &Labels<'a>) -> Result<(Vec<u8>, LineTable), LoadError> {
        let Self {
            mut pieces,
            distances,
            mut problems,
        } = self;
        let mut resolve = |label| labels.resolve(label, &mut problems);
        let ends = |distance: &Distance<'a>| {
            let from = match distance.from {
                Anchor::Label(label) => resolve(label),
                Anchor::Piece(piece) => Some(piece),
            };
            resolve(distance.to).zip(from).unwrap_or_default()
        };
        let ends: Vec<_> = distances.iter().map(ends).collect();
        let values = settle(&mut pieces, &ends);

        let (mut code, mut table) = (Vec::new(), LineTable::default());
        for Piece { line, byte, push } in pieces {
            table.begin(code.len(), line);
            code.push(byte);
            let Some(Push { literal, value, .. }) = push else {
                continue;
            };
            let bits = match value {
                Pushed::Number(number) => number,
                Pushed::Distance(index) => values[index],
            };
            if let (Pushed::Distance(index), false) = (value, literal.holds(bits)) {
                let ((min, max), found) = (range(literal), bits.cast_signed());
                problems.report(distances[index].to.problem(format!(
                    "this is {found}, and it must be from {min} to {max}"
                )));
            }
            code.extend(&bits.to_be_bytes()[8 - usize::from(literal.0)..]);
        }
        problems.finish().map(|()| (code, table))
    }
}

/// Widens pushes until their distances fit, and returns those. `ends` has the two pieces of each.
fn settle(pieces: &mut [Piece], ends: &[(usize, usize)]) -> Vec<u64> {
    let mut round = 0;
    loop {
        let mut addresses = vec![0u64];
        for piece in &*pieces {
            let size = 1 + piece.push.as_ref().map_or(0, |push| push.literal.0);
            addresses.push(addresses[addresses.len() - 1] + u64::from(size));
        }
        let values: Vec<_> = ends
            .iter()
            .map(|&(to, from)| addresses[to].wrapping_sub(addresses[from]))
            .collect();
        let least = if round < MAX_ROUNDS { 1 } else { 4 };
        let mut has_grown = false;
        for piece in &mut *pieces {
            if let Some(Push {
                literal,
                may_widen: true,
                value: Pushed::Distance(index),
            }) = &mut piece.push
            {
                let size = literal.0;
                (piece.byte, *literal) = shortest_push(values[*index], size.max(least));
                has_grown |= literal.0 != size;
            }
        }
        if !has_grown {
            return values;
        }
        round += 1;
    }
}

/// The numbers that may be written for a literal. Eight bytes take either sign.
fn range(LiteralForm(bytes, sign): LiteralForm) -> (i128, i128) {
    let half = 1 << (8 * bytes - 1);
    match sign {
        Sign::Signed => (-half, half - 1),
        Sign::Unsigned => (if bytes == 8 { -half } else { 0 }, 2 * half - 1),
    }
}
