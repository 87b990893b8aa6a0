// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.30;

/// Proof of existence: records when a document's hash was first shown, and who owns it.
contract EtherDoc {
    struct Document {
        address owner;
        uint64 createdAt;
        uint32 transfers;
    }

    address public immutable creator = msg.sender;
    mapping(bytes32 => Document) public documents;
    mapping(address => uint256) public documentCount;

    event Created(bytes32 indexed hash, address indexed owner);
    event Transferred(bytes32 indexed hash, address indexed from, address indexed to);

    error AlreadyExists();
    error NotOwner();
    error ZeroAddress();

    function create(bytes32 hash) external {
        require(!exists(hash), AlreadyExists());
        documents[hash] = Document(msg.sender, uint64(block.timestamp), 0);
        documentCount[msg.sender]++;
        emit Created(hash, msg.sender);
    }

    function transfer(bytes32 hash, address to) external {
        Document storage document = documents[hash];
        require(document.owner == msg.sender, NotOwner());
        require(to != address(0), ZeroAddress());
        document.owner = to;
        document.transfers++;
        documentCount[msg.sender]--;
        documentCount[to]++;
        emit Transferred(hash, msg.sender, to);
    }

    function exists(bytes32 hash) public view returns (bool) {
        return documents[hash].owner != address(0);
    }
}
