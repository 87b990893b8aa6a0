// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.30;

/// The usual ways to move a counter, with the compiler's own overflow checks.
contract Checked {
    uint256 public total;
    int256 public net;
    uint128 public low;
    uint128 public high;
    mapping(address => uint256) public balanceOf;

    function increment() external {
        total++;
    }

    function add(uint256 amount) external {
        total += amount;
    }

    function take(uint256 amount) external {
        total -= amount;
    }

    function mint(uint256 amount, uint256 cap) external {
        require(total + amount <= cap);
        total += amount;
    }

    function adjust(int256 amount) external {
        net += amount;
    }

    function addPacked(uint128 amount) external {
        low += amount;
    }

    function shift(address from, address to, uint256 amount) external {
        require(balanceOf[from] >= amount);
        balanceOf[from] -= amount;
        balanceOf[to] += amount;
    }
}
