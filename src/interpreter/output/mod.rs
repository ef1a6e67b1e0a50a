//! Where results go, and the parts that they are made of.

pub mod answer;
pub mod console;
pub mod files;
pub mod findings;
pub mod graph;
pub mod parameters;
pub mod parts;
pub mod progress;
