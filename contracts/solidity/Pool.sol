// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.30;

import {IERC20} from "./IERC20.sol";

/// A constant-product market in two tokens, with a fee of 0.3% for those who hold its shares.
/// The tokens must move exactly the amounts asked for. Made by `PoolFactory`.
contract Pool {
    IERC20 public token0;
    IERC20 public token1;
    uint128 public reserve0;
    uint128 public reserve1;
    uint256 public totalShares;
    mapping(address => uint256) public shares;
    bool private transient entered;

    event Deposited(address indexed provider, uint128 amount0, uint128 amount1, uint256 shares);
    event Withdrawn(address indexed provider, uint128 amount0, uint128 amount1, uint256 shares);
    event Swapped(address indexed trader, bool sellsToken0, uint128 amountIn, uint128 amountOut);

    error AlreadyInitialized();
    error BadTokens();
    error Reentered();
    error ZeroAmount();
    error PriceMoved();
    error TooFewShares();
    error TransferFailed();

    modifier guarded() {
        require(!entered, Reentered());
        entered = true;
        _;
        entered = false;
    }

    function initialize(IERC20 first, IERC20 second) external {
        require(address(token0) == address(0), AlreadyInitialized());
        require(first != second, BadTokens());
        require(address(first) != address(0) && address(second) != address(0), BadTokens());
        (token0, token1) = (first, second);
    }

    /// Adds `amount0` and as much of token 1 as keeps the price. In an empty pool that is all of
    /// `maxAmount1`, which sets the price.
    function deposit(uint128 amount0, uint128 maxAmount1) external guarded returns (uint256 minted) {
        uint256 needed = maxAmount1;
        minted = amount0;
        if (totalShares > 0) {
            // Both round in favour of the pool.
            needed = (uint256(amount0) * reserve1 + reserve0 - 1) / reserve0;
            minted = amount0 * totalShares / reserve0;
        }
        require(minted > 0 && needed > 0, ZeroAmount());
        require(needed <= maxAmount1, PriceMoved());
        uint128 amount1 = uint128(needed);

        reserve0 += amount0;
        reserve1 += amount1;
        totalShares += minted;
        shares[msg.sender] += minted;
        emit Deposited(msg.sender, amount0, amount1, minted);
        collect(token0, amount0);
        collect(token1, amount1);
    }

    /// Trades shares for their part of both reserves.
    function withdraw(uint256 burned) external guarded returns (uint128 amount0, uint128 amount1) {
        require(burned > 0, ZeroAmount());
        require(burned <= shares[msg.sender], TooFewShares());
        amount0 = uint128(burned * reserve0 / totalShares);
        amount1 = uint128(burned * reserve1 / totalShares);

        reserve0 -= amount0;
        reserve1 -= amount1;
        totalShares -= burned;
        shares[msg.sender] -= burned;
        emit Withdrawn(msg.sender, amount0, amount1, burned);
        pay(token0, amount0);
        pay(token1, amount1);
    }

    /// Sells `amountIn` of one token for at least `minOut` of the other.
    function swap(bool sellsToken0, uint128 amountIn, uint128 minOut)
        external
        guarded
        returns (uint128 amountOut)
    {
        if (sellsToken0) {
            amountOut = quote(amountIn, reserve0, reserve1);
            (reserve0, reserve1) = (reserve0 + amountIn, reserve1 - amountOut);
        } else {
            amountOut = quote(amountIn, reserve1, reserve0);
            (reserve0, reserve1) = (reserve0 - amountOut, reserve1 + amountIn);
        }
        require(amountOut > 0, ZeroAmount());
        require(amountOut >= minOut, PriceMoved());
        emit Swapped(msg.sender, sellsToken0, amountIn, amountOut);
        collect(sellsToken0 ? token0 : token1, amountIn);
        pay(sellsToken0 ? token1 : token0, amountOut);
    }

    function quote(uint256 amountIn, uint256 reserveIn, uint256 reserveOut)
        private
        pure
        returns (uint128)
    {
        uint256 afterFee = amountIn * 997 / 1000;
        return afterFee == 0 ? 0 : uint128(reserveOut * afterFee / (reserveIn + afterFee));
    }

    function collect(IERC20 token, uint256 amount) private {
        require(token.transferFrom(msg.sender, address(this), amount), TransferFailed());
    }

    function pay(IERC20 token, uint256 amount) private {
        require(token.transfer(msg.sender, amount), TransferFailed());
    }
}
