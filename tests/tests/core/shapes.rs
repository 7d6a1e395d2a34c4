//! Index math.

use merkle_core::{Error, HashFn, NodeIndex, Position, Shape};

use crate::{modulus_plus, poseidon, shape};

#[test]
fn positions_follow_the_flat_array() {
    for (arity, depth) in (2..=16).flat_map(|arity| (1..=3).map(move |depth| (arity, depth))) {
        let shape = shape(arity, depth);
        // Each level lists its nodes with the leaves under them, by grouping the level below.
        let capacity = arity.pow(depth as u32) as u64;
        let mut row: Vec<_> =
            (0..capacity).map(|leaf| (Position::leaf(leaf), leaf..leaf + 1)).collect();
        let mut flat = row.clone();
        assert_eq!(shape.children(row[0].0).count(), 0);
        for level in 1..=depth {
            let parent = |(offset, group): (u64, &[(Position, std::ops::Range<u64>)])| {
                let parent = Position { level, offset };
                let children: Vec<_> = group.iter().map(|child| child.0).collect();
                assert!(shape.children(parent).eq(children.clone()));
                for (place, &child) in children.iter().enumerate() {
                    assert_eq!(shape.parent(child), Some(parent));
                    let others = [&children[..place], &children[place + 1..]].concat();
                    assert!(shape.siblings(child).eq(others));
                }
                (parent, group[0].1.start..group[arity - 1].1.end)
            };
            row = (0..).zip(row.chunks(arity)).map(parent).collect();
            flat.extend(row.clone());
        }
        assert_eq!((shape.parent(row[0].0), shape.siblings(row[0].0).count()), (None, 0));
        assert_eq!((shape.capacity(), shape.node_count()), (capacity, flat.len() as u64));
        for (index, (position, leaves)) in (0..).map(NodeIndex).zip(flat) {
            assert_eq!(shape.position(index), Ok(position));
            assert_eq!(shape.node_index(position), Ok(index));
            assert_eq!(shape.subtree(leaves), Ok(position));
        }
    }
}

#[test]
fn the_deepest_tree_of_each_arity_has_at_most_2_to_the_63_leaves() {
    for arity in 2..=16 {
        let width = |levels: usize| (arity as u128).pow(levels as u32);
        let depth = (1..).take_while(|&depth| width(depth) <= 1 << 63).count();
        assert_eq!(Shape::max_depth(arity), depth);
        for wrong in [0, depth + 1, usize::MAX] {
            let refused = Shape::new(HashFn::default(), arity, wrong);
            assert_refused!(refused, Error::BadDepth { max, .. } if max == depth);
        }

        let shape = shape(arity, depth);
        let mut first = 0;
        for level in 0..=depth {
            let width = u64::try_from(width(depth - level)).unwrap();
            for offset in [0, width - 1] {
                let (position, index) = (Position { level, offset }, NodeIndex(first + offset));
                assert_eq!(shape.node_index(position), Ok(index));
                assert_eq!(shape.position(index), Ok(position));
            }
            for outside in [width, u64::MAX].map(|offset| Position { level, offset }) {
                assert_refused!(shape.node_index(outside), Error::PositionOutOfRange { .. });
                assert_eq!((shape.parent(outside), shape.children(outside).count()), (None, 0));
            }
            first += width;
        }
        assert_eq!(shape.node_count(), first);
        assert_refused!(shape.position(NodeIndex(first)), Error::NodeOutOfRange { .. });
        let above = Position { level: usize::MAX, offset: 0 };
        assert_refused!(shape.node_index(above), Error::PositionOutOfRange { .. });
        assert_eq!(shape.subtree(0..shape.capacity()), Ok(Position { level: depth, offset: 0 }));
    }
}

#[test]
fn arities_are_from_2_to_16() {
    for arity in [0, 1, 17, usize::MAX] {
        assert_refused!(Shape::new(HashFn::default(), arity, 1), Error::BadArity { .. });
    }
    assert_eq!((Shape::max_depth(0), Shape::max_depth(1)), (0, 0));
}

#[test]
fn a_subtree_is_aligned_and_inside_the_tree() {
    let shape = shape(3, 3);
    for (start, end) in [(0, 0), (3, 3), (6, 3), (0, 2), (0, 6), (1, 4), (3, 12), (u64::MAX, 0)] {
        assert_refused!(shape.subtree(start..end), Error::NotASubtree { .. });
    }
    for leaves in [27..28, 27..54, 0..81, 0..u64::MAX] {
        assert_refused!(shape.subtree(leaves), Error::IndexOutOfRange { limit: 27, .. });
    }
}

#[test]
fn the_zero_value_is_in_the_field() {
    assert_eq!(poseidon(2, 1).with_zero(modulus_plus(-1)).unwrap().zero(), modulus_plus(-1));
    assert_refused!(poseidon(2, 1).with_zero(modulus_plus(0)), Error::ValueRefused { .. });
    let wide = shape(2, 1).with_zero(modulus_plus(0)).unwrap();
    assert_refused!(wide.with_hash(HashFn::poseidon()), Error::ValueRefused { .. });
}
