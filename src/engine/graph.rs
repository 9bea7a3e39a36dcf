//! A program's control-flow graph, in Graphviz's language.

use std::fmt::Write;
use std::ops::Range;

use super::Program;
use crate::runtime::machine::Listed;

/// Longer instructions are cut short. Graphviz refuses very long strings.
const MAX_LINE_CHARS: usize = 80;
const MAX_BLOCK_LINES: usize = 30;

impl Program {
    /// The control-flow graph for Graphviz: a box for each basic block, a frame for each function.
    /// Edges that fall through are dashed.
    pub fn to_dot(&self) -> String {
        let listing = self.code.listing();
        let blocks = basic_blocks(&listing);
        let function = |block: &Range<usize>| &listing[block.start].location.function;
        let mut dot = String::from("digraph program {\n  node [shape=box, fontname=monospace];\n");
        for blocks in blocks.chunk_by(|a, b| function(a) == function(b)) {
            let nodes: String = blocks
                .iter()
                .map(|block| node(block.start, &listing[block.clone()]))
                .collect();
            dot += &match function(&blocks[0]) {
                Some(name) => {
                    format!(
                        "  subgraph cluster_{} {{\n  label=\"{}\";\n{nodes}  }}\n",
                        blocks[0].start,
                        escape(name)
                    )
                }
                None => nodes,
            };
        }
        for block in &blocks {
            for &next in &listing[block.end - 1].successors {
                let style = if next == block.end {
                    " [style=dashed]"
                } else {
                    ""
                };
                let _ = writeln!(dot, "  b{} -> b{next}{style};", block.start);
            }
        }
        dot + "}\n"
    }
}

fn basic_blocks(listing: &[Listed]) -> Vec<Range<usize>> {
    let mut starts_block = vec![false; listing.len() + 1];
    starts_block[listing.len()] = true;
    for (index, instruction) in listing.iter().enumerate() {
        if instruction.successors != [index + 1] {
            for &next in instruction.successors.iter().chain([&(index + 1)]) {
                starts_block[next] = true;
            }
        }
    }
    let mut blocks = Vec::new();
    let mut start = 0;
    for end in 1..=listing.len() {
        let is_full = end - start == MAX_BLOCK_LINES;
        if starts_block[end]
            || is_full
            || listing[end].location.function != listing[start].location.function
        {
            blocks.push(start..end);
            start = end;
        }
    }
    blocks
}

fn node(id: usize, instructions: &[Listed]) -> String {
    let line = |Listed { location, text, .. }: &Listed| {
        let pc = location
            .pc
            .map(|pc| format!("{pc:4}  "))
            .unwrap_or_default();
        format!("{pc}{}\\l", escape(text))
    };
    format!(
        "  b{id} [label=\"{}\"];\n",
        instructions.iter().map(line).collect::<String>()
    )
}

/// Makes `text` show as itself inside a quoted label, where Graphviz would otherwise act on quotes,
/// backslashes and HTML entities.
fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for (index, character) in text.chars().enumerate() {
        match character {
            _ if index == MAX_LINE_CHARS => return escaped + "...",
            '"' | '\\' => escaped.extend(['\\', character]),
            '&' => escaped += "&amp;",
            _ if character.is_control() => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(character),
        }
    }
    escaped
}
