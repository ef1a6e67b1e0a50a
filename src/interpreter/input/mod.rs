//! Where the text comes from.

pub mod drafts;
pub mod hints;
pub mod lookup;
pub mod sources;
pub mod stack;
