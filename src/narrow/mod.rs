//! The narrow layer.
