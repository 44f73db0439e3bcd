//! Swapping plugins.
