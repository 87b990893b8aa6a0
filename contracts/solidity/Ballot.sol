// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.30;

/// A vote among fixed proposals. Each registered voter votes once, or hands the vote to another.
contract Ballot {
    struct Voter {
        uint64 weight; // Zero until registered.
        bool done; // Has voted or delegated.
        uint16 choice;
        address delegate;
    }

    struct Proposal {
        bytes32 name;
        uint256 votes;
    }

    address public immutable chair = msg.sender;
    mapping(address => Voter) public voters;
    Proposal[] public proposals;

    event Voted(address indexed voter, uint16 indexed proposal, uint64 weight);
    event Delegated(address indexed voter, address indexed delegate);

    error BadProposalCount();
    error NotChair();
    error AlreadyRegistered();
    error NotRegistered();
    error AlreadyVoted();
    error NoSuchProposal();
    error DelegationLoop();

    constructor(bytes32[] memory names) {
        require(names.length > 0 && names.length <= type(uint16).max, BadProposalCount());
        for (uint256 i = 0; i < names.length; i++) {
            proposals.push(Proposal(names[i], 0));
        }
    }

    function register(address voter) external {
        require(msg.sender == chair, NotChair());
        require(voters[voter].weight == 0, AlreadyRegistered());
        voters[voter].weight = 1;
    }

    function vote(uint16 proposal) external {
        Voter storage voter = useVote();
        require(proposal < proposals.length, NoSuchProposal());
        voter.choice = proposal;
        proposals[proposal].votes += voter.weight;
        emit Voted(msg.sender, proposal, voter.weight);
    }

    /// Gives the caller's weight to `to`, or to whoever holds the vote of `to` by now.
    function delegate(address to) external {
        Voter storage voter = useVote();
        while (voters[to].delegate != address(0)) {
            to = voters[to].delegate;
        }
        require(to != msg.sender, DelegationLoop());
        Voter storage holder = voters[to];
        require(holder.weight > 0, NotRegistered());

        voter.delegate = to;
        if (holder.done) {
            proposals[holder.choice].votes += voter.weight;
        } else {
            holder.weight += voter.weight;
        }
        emit Delegated(msg.sender, to);
    }

    /// The proposal with the most votes; the first of them in a tie.
    function winner() external view returns (uint256 index, bytes32 name) {
        for (uint256 i = 1; i < proposals.length; i++) {
            if (proposals[i].votes > proposals[index].votes) index = i;
        }
        name = proposals[index].name;
    }

    function useVote() private returns (Voter storage voter) {
        voter = voters[msg.sender];
        require(voter.weight > 0, NotRegistered());
        require(!voter.done, AlreadyVoted());
        voter.done = true;
    }
}
