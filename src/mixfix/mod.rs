//! The mixfix layer.
