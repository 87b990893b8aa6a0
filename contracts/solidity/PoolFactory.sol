// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.30;

import {IERC20} from "./IERC20.sol";
import {Pool} from "./Pool.sol";

/// Makes pools as ERC-1167 proxies of one implementation, so that each costs 45 bytes of code.
contract PoolFactory {
    Pool public immutable implementation = new Pool();

    event Created(IERC20 indexed token0, IERC20 indexed token1, Pool pool);

    error CreationFailed();

    function createPool(IERC20 token0, IERC20 token1) external returns (Pool pool) {
        bytes memory code = abi.encodePacked(
            hex"3d602d80600a3d3981f3363d3d373d3d3d363d73",
            implementation,
            hex"5af43d82803e903d91602b57fd5bf3"
        );
        assembly ("memory-safe") {
            pool := create(0, add(code, 32), mload(code))
        }
        require(address(pool) != address(0), CreationFailed());
        pool.initialize(token0, token1);
        emit Created(token0, token1, pool);
    }
}
