//! The unify layer.
