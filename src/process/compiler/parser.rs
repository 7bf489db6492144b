//! Parses a model's file, and refuses one that is too long or too deeply nested to follow by recursion.

use ruff_python_ast::token::TokenKind;
use ruff_python_ast::visitor::{Visitor, walk_expr, walk_stmt};
use ruff_python_ast::{Expr, Stmt};
use ruff_python_parser::{Mode, lexer, parse_module};

use crate::expr::parser::{check_nesting, place_of};
use crate::process::fault::{Fault, Result, ensure, fault};
use crate::text::grouped;

const LONGEST_FILE: usize = 1_000_000;
/// The deepest nesting of blocks, and of blocks and expressions together.
const DEEPEST_BLOCKS: usize = 50;
const DEEPEST: usize = 200;

pub fn parse(text: &str) -> Result<Vec<Stmt>> {
    ensure!(
        text.len() <= LONGEST_FILE,
        "the file is longer than {} bytes",
        grouped(LONGEST_FILE as u64)
    );
    check_tokens(text)?;
    let parsed = parse_module(text).map_err(|error| {
        let mut reason = error.error.to_string();
        if let Some(first) = reason.get_mut(..1) {
            first.make_ascii_lowercase();
        }
        fault!("invalid syntax: {reason}").at(place_of(&error.location))
    })?;
    let body = Vec::from_iter(parsed.into_syntax().body);
    let mut depth = Depth::default();
    depth.visit_body(&body);
    depth.fault.map_or(Ok(body), Err)
}

/// Bounds the depth of the tree before it is made, since even dropping a very deep one overflows the stack.
fn check_tokens(text: &str) -> Result<()> {
    let mut lexer = lexer::lex(text, Mode::Module);
    let (mut statement, mut blocks, mut line) = (Vec::new(), 0usize, 1);
    loop {
        let token = lexer.next_token();
        match token {
            TokenKind::Indent => blocks += 1,
            TokenKind::Dedent => blocks = blocks.saturating_sub(1),
            TokenKind::Newline | TokenKind::EndOfFile => {
                check_nesting(statement.drain(..))
                    .map_err(|problem| fault!("near line {line}, {problem}"))?;
            }
            _ => statement.push(token),
        }
        ensure!(
            blocks <= DEEPEST_BLOCKS,
            "near line {line}, blocks are nested more than {DEEPEST_BLOCKS} deep"
        );
        line += usize::from(matches!(
            token,
            TokenKind::Newline | TokenKind::NonLogicalNewline
        ));
        if token == TokenKind::EndOfFile {
            return Ok(());
        }
    }
}

#[derive(Default)]
struct Depth {
    depth: usize,
    fault: Option<Fault>,
}

impl<'a> Visitor<'a> for Depth {
    fn visit_stmt(&mut self, statement: &'a Stmt) {
        self.depth += 1;
        walk_stmt(self, statement);
        self.depth -= 1;
    }

    fn visit_expr(&mut self, expression: &'a Expr) {
        // Each clause of a comprehension is compiled inside the one before.
        let levels = 1 + super::analysis::clauses_of(expression).len();
        if self.depth + levels > DEEPEST {
            let fault = || {
                fault!(
                    "this is nested more than {DEEPEST} deep; write a long sum as sum([a, b, c])"
                )
            };
            self.fault
                .get_or_insert_with(|| fault().at(place_of(expression)));
            return;
        }
        self.depth += levels;
        walk_expr(self, expression);
        self.depth -= levels;
    }
}
