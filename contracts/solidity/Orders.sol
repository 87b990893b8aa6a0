// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity 0.8.30;

/// One warehouse that takes orders and payments, after the two commonest transactions of TPC-C.
contract Orders {
    struct District {
        uint256 nextOrder;
        uint256 takings;
    }

    struct Item {
        uint256 price;
        uint256 stock;
        uint256 sold;
    }

    struct Line {
        uint32 item;
        uint8 quantity;
    }

    struct Order {
        address customer;
        uint96 total;
    }

    uint256 private constant LOW_STOCK = 10;
    uint256 private constant DELIVERY = 91;

    address public immutable manager;
    uint256 public takings;
    District[10] public districts;
    mapping(uint32 => Item) public items;
    mapping(uint8 district => mapping(uint256 number => Order)) public orders;
    /// What a customer has paid, less what they have ordered.
    mapping(address => int256) public balanceOf;

    event Ordered(uint8 indexed district, uint256 number, address indexed customer, uint256 total);
    event Paid(uint8 indexed district, address indexed customer, uint256 amount);

    error NotManager();
    error UnknownItem(uint32 item);
    error BadQuantity(uint8 quantity);

    constructor() {
        manager = msg.sender;
    }

    function list(uint32 item, uint64 price, uint64 stock) external {
        require(msg.sender == manager, NotManager());
        items[item].price = price;
        items[item].stock = stock;
    }

    /// An item that would run low is restocked at once.
    function newOrder(uint8 district, Line[] calldata lines) external returns (uint256 number) {
        uint96 total;
        for (uint256 i = 0; i < lines.length; i++) {
            uint8 quantity = lines[i].quantity;
            Item storage item = items[lines[i].item];
            require(item.price != 0, UnknownItem(lines[i].item));
            require(quantity >= 1 && quantity <= 10, BadQuantity(quantity));
            if (item.stock < quantity + LOW_STOCK) item.stock += DELIVERY;
            item.stock -= quantity;
            item.sold += quantity;
            total += uint96(item.price * quantity);
        }
        number = districts[district].nextOrder++;
        orders[district][number] = Order(msg.sender, total);
        balanceOf[msg.sender] -= int256(uint256(total));
        emit Ordered(district, number, msg.sender, total);
    }

    function pay(uint8 district, uint64 amount) external {
        takings += amount;
        districts[district].takings += amount;
        balanceOf[msg.sender] += int256(uint256(amount));
        emit Paid(district, msg.sender, amount);
    }
}
