//! Tests that run the `fermata` binary as a user does.

mod bridge;
mod cases;
mod command_line;
mod compat;
mod encodings;
mod examples;
mod fuzz;
mod limits;
mod migration;
mod narrowing;
mod reference;
mod stock_maude;
mod suggestions;
mod support;
