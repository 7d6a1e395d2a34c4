pragma circom 2.1.0;

include "circomlib/circuits/comparators.circom";
include "circomlib/circuits/poseidon.circom";

// The hash of the siblings, with the node among them at this position.
template Parent(arity) {
    signal input node;
    signal input position;
    signal input siblings[arity - 1];
    signal output out;

    signal here[arity], fromNode[arity], fromNext[arity], children[arity];
    var placed = 0;
    for (var i = 0; i < arity; i++) {
        here[i] <== IsEqual()([position, i]);
        fromNode[i] <== here[i] * node;
        fromNext[i] <== (1 - placed - here[i]) * siblings[i < arity - 1 ? i : 0];
        children[i] <== fromNode[i] + fromNext[i] + placed * siblings[i > 0 ? i - 1 : 0];
        placed += here[i];
    }
    placed === 1;
    out <== Poseidon(arity)(children);
}

template Inclusion(arity, depth) {
    signal input leaf;
    signal input root;
    signal input pathElements[depth][arity - 1];
    signal input pathIndices[depth];

    signal nodes[depth + 1];
    nodes[0] <== leaf;
    for (var level = 0; level < depth; level++) {
        nodes[level + 1] <== Parent(arity)(nodes[level], pathIndices[level], pathElements[level]);
    }
    root === nodes[depth];
}
