//! The interpreter layer.
