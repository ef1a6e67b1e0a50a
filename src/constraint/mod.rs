//! The constraint layer.
