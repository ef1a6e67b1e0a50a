//! Tests that run the `fermata` binary as a user does.

mod api;
mod bridge;
mod cases;
mod command_line;
mod compat;
mod encodings;
mod examples;
mod external;
mod fuzz;
mod ground_truth;
mod import;
mod layers;
mod limits;
mod lsp;
mod manual;
mod migration;
mod narrowing;
mod reference;
mod replay;
mod sizes;
mod stock_maude;
mod suggestions;
mod support;
#[cfg(unix)]
mod terminal;
