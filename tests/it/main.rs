//! Tests that run the `fermata` binary as a user does.

mod cases;
mod command_line;
mod narrowing;
mod support;
