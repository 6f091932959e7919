"""What a risk manager calls each kind of limit."""

from risk.kinds import KINDS

_NAMES = {
    "MaxOrderQuantity": "Order quantity",
    "MaxNegotiatedQuantity": "Negotiated quantity",
    "MaxOrderNotionalValue": "Order value",
    "MaxNegotiatedNotionalValue": "Negotiated value",
    "HighLimitPrice": "Highest price",
    "LowLimitPrice": "Lowest price",
    "MaxTradedLong": "Traded long",
    "MaxTradedShort": "Traded short",
    "MaxTradedSpreads": "Traded spreads",
    "MaxExposedLong": "Long with orders",
    "MaxExposedShort": "Short with orders",
    "MaxExposedSpreads": "Spreads with orders",
    "SmaMaxDeviationUp": "Sponsored price rise",
    "SmaMaxDeviationDown": "Sponsored price fall",
    "SmaMaxOrderLots": "Sponsored order lots",
    "SmaMaxOrderValue": "Sponsored order value",
    "SmaMaxDailySum": "Sponsored daily value",
    "SmaMaxLong": "Sponsored long",
    "SmaMaxShort": "Sponsored short",
    "SmaBlockNegotiated": "No negotiated trades",
    "MaxOrderSize": "Order size",
    "MaxOrderAmount": "Order amount",
    "MaxPriceVar": "Price variation",
    "MaxOrderFrequency": "Order rate",
    "MaxDailySize": "Daily size",
    "MaxDailyAmount": "Daily amount",
    "Restricted": "No trading",
    "MaxDuplicates": "Repeated orders",
    "MaxExecutions": "Execution rate",
    "MaxOpenOrders": "Open orders",
    "MaxOtrUsage": "Order-to-trade ratio",
    "TradingHours": "Trading hours",
    "SelfMatch": "No self-match",
    "ReduceOnly": "Reduce only",
    "MaxLoss": "Daily loss",
    "MaxMargin": "Margin",
    "MaxCredit": "Credit",
    "MaxDeltaLong": "Long delta",
    "MaxDeltaShort": "Short delta",
}


def plain_name(kind: str) -> str:
    return _NAMES.get(kind, kind)


def plain_names() -> dict[str, str]:
    return {kind: plain_name(kind) for kind in KINDS}
