//! The interfaces of the contracts in `solidity/`, and their compiled code.

use alloy_sol_types::{SolConstructor, sol};

sol! {
    contract Ballot {
        constructor(bytes32[] names);
        function register(address voter) external;
        function vote(uint16 proposal) external;
        function delegate(address to) external;
        function proposals(uint256 index) external view returns (bytes32 name, uint256 votes);
        function winner() external view returns (uint256 index, bytes32 name);
    }

    contract SimpleAuction {
        constructor(uint256 duration);
        function bid() external payable;
        function bidPlusOne() external payable;
        function withdraw() external;
        function end() external;
        function highestBid() external view returns (uint256);
        function highestBidder() external view returns (address);
        function refunds(address bidder) external view returns (uint256);
    }

    contract EtherDoc {
        constructor();
        function create(bytes32 hash) external;
        function transfer(bytes32 hash, address to) external;
        function exists(bytes32 hash) external view returns (bool);
        function documents(bytes32 hash)
            external view returns (address owner, uint64 createdAt, uint32 transfers);
        function documentCount(address owner) external view returns (uint256);
    }

    contract Token {
        constructor(string name, string symbol, uint256 supply);
        function transfer(address to, uint256 amount) external returns (bool);
        function approve(address spender, uint256 amount) external returns (bool);
        function transferFrom(address from, address to, uint256 amount) external returns (bool);
        function totalSupply() external view returns (uint256);
        function balanceOf(address holder) external view returns (uint256);
        function allowance(address holder, address spender) external view returns (uint256);
    }

    contract Pool {
        function initialize(address token0, address token1) external;
        function deposit(uint128 amount0, uint128 maxAmount1) external returns (uint256);
        function withdraw(uint256 shares) external returns (uint128 amount0, uint128 amount1);
        function swap(bool sellsToken0, uint128 amountIn, uint128 minOut) external returns (uint128);
        function token0() external view returns (address);
        function token1() external view returns (address);
        function reserve0() external view returns (uint128);
        function reserve1() external view returns (uint128);
    }

    contract Orders {
        struct Line {
            uint32 item;
            uint8 quantity;
        }

        constructor();
        function list(uint32 item, uint64 price, uint64 stock) external;
        function newOrder(uint8 district, Line[] lines) external returns (uint256 number);
        function pay(uint8 district, uint64 amount) external;
        function takings() external view returns (uint256);
        function districts(uint256 index) external view returns (uint256 nextOrder, uint256 takings);
        function items(uint32 item) external view returns (uint256 price, uint256 stock, uint256 sold);
        function orders(uint8 district, uint256 number)
            external view returns (address customer, uint96 total);
        function balanceOf(address customer) external view returns (int256);
    }

    contract PoolFactory {
        constructor();
        function createPool(address token0, address token1) external returns (address);
    }
}

/// A constructor's arguments, with the code that they follow.
pub(crate) trait Deploy: SolConstructor {
    /// The creation code, in hexadecimal.
    const CODE: &str;
}

macro_rules! compiled {
    ($($contract:ident),*) => {$(
        impl Deploy for $contract::constructorCall {
            const CODE: &str = include_str!(concat!("../compiled/", stringify!($contract), ".hex"));
        }
    )*};
}

compiled!(Ballot, SimpleAuction, EtherDoc, Token, Orders, PoolFactory);
