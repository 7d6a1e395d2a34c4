//! `merkle show`: a tree or list drawn as an outline that fits a screen.
//!
//! [`nodes`] reads trees and lists alike, [`plan`] chooses the rows, and [`text`] writes them.

mod drawing;
mod nodes;
mod plan;
mod row;
mod text;

pub use drawing::{Drawing, Screen};
