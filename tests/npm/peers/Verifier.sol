// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {MerkleProof} from "@openzeppelin/contracts/utils/cryptography/MerkleProof.sol";

/// Makes the library's internal functions callable.
contract Verifier {
    function verify(bytes32 root, bytes32 leaf, bytes32[] memory proof) public pure returns (bool) {
        return MerkleProof.verify(proof, root, leaf);
    }

    function verifyMany(bytes32 root, bytes32[] memory leaves, bytes32[] memory proof, bool[] memory flags)
        public
        pure
        returns (bool)
    {
        return MerkleProof.multiProofVerify(proof, flags, root, leaves);
    }
}
