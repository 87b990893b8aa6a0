// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.4.26;

library SafeMath {
    function add(uint256 a, uint256 b) internal pure returns (uint256 sum) {
        sum = a + b;
        assert(sum >= a);
    }

    function sub(uint256 a, uint256 b) internal pure returns (uint256) {
        require(b <= a);
        return a - b;
    }
}

/// The counters of `Checked`, as they were written before the compiler checked for overflow.
contract Guarded {
    using SafeMath for uint256;

    uint256 public total;
    int256 public net;
    uint128 public low;
    uint128 public high;
    mapping(address => uint256) public balanceOf;

    function increment() external {
        total++;
    }

    function add(uint256 amount) external {
        total = total.add(amount);
    }

    function take(uint256 amount) external {
        total = total.sub(amount);
    }

    function mint(uint256 amount, uint256 cap) external {
        require(total.add(amount) <= cap);
        total = total.add(amount);
    }

    function adjust(int256 amount) external {
        int256 sum = net + amount;
        require(amount >= 0 ? sum >= net : sum < net);
        net = sum;
    }

    function addPacked(uint128 amount) external {
        require(low + amount >= low);
        low += amount;
    }

    function shift(address from, address to, uint256 amount) external {
        require(balanceOf[from] >= amount);
        balanceOf[from] = balanceOf[from].sub(amount);
        balanceOf[to] = balanceOf[to].add(amount);
    }
}
