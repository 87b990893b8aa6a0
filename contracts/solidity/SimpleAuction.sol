// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.30;

/// An open auction in ether. Whoever is outbid collects the refund with `withdraw`.
contract SimpleAuction {
    address public immutable seller = msg.sender;
    uint256 public immutable deadline;

    address public highestBidder;
    bool public ended;
    uint256 public highestBid;
    mapping(address => uint256) public refunds;

    event Bid(address indexed bidder, uint256 amount);
    event Withdrawn(address indexed bidder, uint256 amount);
    event Ended(address indexed winner, uint256 amount);

    error BiddingClosed();
    error BiddingOpen();
    error BidTooLow();
    error NothingToWithdraw();
    error AlreadyEnded();
    error PaymentFailed();

    constructor(uint256 duration) {
        deadline = block.timestamp + duration;
    }

    /// Bids the ether sent.
    function bid() external payable {
        lead(msg.value);
    }

    /// Bids one wei more than the highest bid. The rest of the ether sent can be withdrawn.
    function bidPlusOne() external payable {
        uint256 amount = highestBid + 1;
        lead(amount);
        refunds[msg.sender] += msg.value - amount;
    }

    function withdraw() external {
        uint256 amount = refunds[msg.sender];
        require(amount > 0, NothingToWithdraw());
        delete refunds[msg.sender];
        emit Withdrawn(msg.sender, amount);
        pay(msg.sender, amount);
    }

    /// Pays the seller. Anyone may call it, once, from the deadline on.
    function end() external {
        require(block.timestamp >= deadline, BiddingOpen());
        require(!ended, AlreadyEnded());
        ended = true;
        emit Ended(highestBidder, highestBid);
        pay(seller, highestBid);
    }

    function lead(uint256 amount) private {
        require(block.timestamp < deadline, BiddingClosed());
        require(amount > highestBid && amount <= msg.value, BidTooLow());
        refunds[highestBidder] += highestBid;
        highestBidder = msg.sender;
        highestBid = amount;
        emit Bid(msg.sender, amount);
    }

    function pay(address to, uint256 amount) private {
        (bool paid,) = to.call{value: amount}("");
        require(paid, PaymentFailed());
    }
}
