"""Finds each instrument's contract in a SPAN file, and turns its figures into those of one lot."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from config.errors import ConfigError, quoted
from config.span.reading import Commodity, Contract, Family, business_day, number, read
from risk.model import AMOUNT_DECIMALS, SCENARIOS, Instrument, Margin

KINDS = {"C": "call", "P": "put"}
STEP = Decimal(1).scaleb(-AMOUNT_DECIMALS)

Key = tuple[str, str, Decimal | None, str]  # code, call or put, strike, and the day or the month of expiry


class Unusable(Exception):
    """Why an instrument gets no row."""


@dataclass
class Outcome:
    rows: dict[Instrument, Margin] = field(default_factory=dict)
    unmatched: dict[Instrument, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def underlying_of(instrument: Instrument) -> str:
    return instrument.underlying or instrument.group


def match(path: Path, instruments: Iterable[Instrument], codes: Mapping[str, str]) -> Outcome:
    """`codes` has, by group, each `CODE` or `EXCHANGE:CODE` that is not the underlying's name. Raises ConfigError."""
    search = _Search([each for each in instruments if not each.legs], codes)
    try:
        for record in read(path, search.family_codes):
            search.take(record)
        return search.outcome()
    except ValueError as error:
        raise ConfigError(f"{path}: {error}") from None
    except ArithmeticError:
        raise ConfigError(f"{path}: holds an amount that is too large for a lot") from None


class _Search:
    def __init__(self, instruments: list[Instrument], codes: Mapping[str, str]) -> None:
        self._codes = {each: codes.get(each.group, underlying_of(each)).upper() for each in instruments}
        self.family_codes = {code.rpartition(":")[2] for code in self._codes.values()}
        self._wanted: dict[Key, list[Instrument]] = {}
        for each, code in self._codes.items():
            for period in (f"{each.expiry:%Y%m%d}", f"{each.expiry:%Y%m}") if each.expiry else ():
                self._wanted.setdefault((code, each.call_put, each.strike, period), []).append(each)
        self._seen_codes: set[str] = set()
        self._found: dict[Instrument, Contract] = {}
        self._doubts: dict[Instrument, str] = {}
        self._by_family: dict[Family, Commodity] = {}
        self._by_code: dict[str, Commodity] = {}

    def take(self, record: Contract | Commodity) -> None:
        if isinstance(record, Commodity):
            self._by_code[record.code] = record
            self._by_family |= dict.fromkeys(record.delta_scales, record)
            return
        fields = record.fields
        kind = "" if record.is_future else KINDS.get(fields.get("o", "").upper(), "unknown")
        strike = None if record.is_future else number(fields.get("k", ""), "k")
        for code in (fields["pfCode"].upper(), f"{fields.get('exch', '')}:{fields['pfCode']}".upper()):
            self._seen_codes.add(code)
            for period in _periods(record):
                self._offer(record, self._wanted.get((code, kind, strike, period), []))

    def _offer(self, contract: Contract, instruments: list[Instrument]) -> None:
        for each in instruments:
            if any(other.expiry != each.expiry for other in instruments):
                self._doubts[each] = "the file gives only the month, in which several instruments expire"
            elif self._found.setdefault(each, contract) is not contract:
                self._doubts[each] = (
                    f"several contracts fit; if on two exchanges, give --code {each.group}=EXCHANGE:CODE"
                )

    def _commodity(self, contract: Contract) -> Commodity | None:
        return self._by_family.get(contract.family) or self._by_code.get(contract.fields["pfCode"])

    def outcome(self) -> Outcome:
        outcome, lots = Outcome(), []
        for instrument in self._codes:
            try:
                contract = self._contract(instrument)
                lots.append(_Lot(instrument, contract, self._commodity(contract)))
            except Unusable as reason:
                outcome.unmatched[instrument] = str(reason)
        # An underlying is measured in its largest future, or in its largest option where it has none.
        futures = {underlying_of(each): each for each in sorted(self._codes, key=_rank)}
        largest = {underlying_of(lot.instrument): lot for lot in sorted(lots, key=lambda lot: _rank(lot.instrument))}
        for lot in lots:
            name = underlying_of(lot.instrument)
            outcome.rows[lot.instrument] = lot.margin(futures[name].multiplier, largest[name])
        outcome.warnings = list(dict.fromkeys(filter(None, (lot.warning() for lot in lots))))
        return outcome

    def _contract(self, instrument: Instrument) -> Contract:
        code = self._codes[instrument]
        if instrument in self._doubts:
            raise Unusable(self._doubts[instrument])
        if instrument in self._found:
            return self._found[instrument]
        if instrument.expiry is None:
            raise Unusable("it has no expiry in the instruments sheet")
        if code not in self._seen_codes:
            raise Unusable(f"the file has no code {quoted(code)}; give its code with --code {instrument.group}=CODE")
        what = f"{instrument.call_put} at {instrument.strike}" if instrument.call_put else "future"
        raise Unusable(f"{quoted(code)} has no {what} that expires on {instrument.expiry}")


def _periods(contract: Contract) -> set[str]:
    """A month alone could be a weekly contract's as well, so it is used only where the file gives no day."""
    period = contract.fields.get("pe", "")
    if len(period) >= len("YYYYMMDD") and period[:8].isdigit() and period[6:8] != "00":
        return {period[:8]}
    days = {contract.fields[tag] for tag in ("ldot", "setlDate") if contract.fields.get(tag, "").strip("0")}
    return days or ({period[:6]} if period[6:] in ("", "00") else set())


def _rank(instrument: Instrument) -> tuple[bool, Decimal]:
    return instrument.product == "future", instrument.multiplier


class _Lot:
    """One lot of an instrument, as so many of the file's contracts."""

    def __init__(self, instrument: Instrument, contract: Contract, commodity: Commodity | None) -> None:
        self.instrument, self._contract, self._commodity = instrument, contract, commodity
        fields = contract.fields
        currency = (commodity and commodity.currency) or fields.get("currency", instrument.currency)
        if currency != instrument.currency:
            raise Unusable(
                f"the file's amounts are in {quoted(currency)}, and the instrument is in {instrument.currency}"
            )
        if len(contract.losses) != SCENARIOS:
            raise Unusable(f"its risk array has {len(contract.losses)} values, not {SCENARIOS}")
        if not contract.delta and not contract.is_future:
            raise Unusable("the file gives no delta")
        factor = number(fields.get("cvf", "0"), "cvf")
        # Any other factor means another contract size, or prices in another unit, and nothing says which.
        if factor not in (1, instrument.multiplier):
            given = fields.get("cvf", "missing")
            raise Unusable(f"its value factor (cvf) is {given}, and not 1 or the multiplier, {instrument.multiplier}")
        self._contracts = instrument.multiplier / factor
        scale = number(fields.get("sc", "1"), "sc")
        if scale == 1 and commodity:
            scale = number(commodity.delta_scales.get(contract.family) or "1", "sc")
        if scale <= 0:
            raise Unusable(f"its delta scaling factor (sc) is {scale}")
        self._deltas = self._contracts * scale  # in the unit of the commodity's rates

    def margin(self, future_multiplier: Decimal, largest: "_Lot") -> Margin:
        contract, commodity = self._contract, self._commodity
        spread = self._rate(commodity.spread_rates if commodity else {})
        short = self._rate(commodity.short_rates if commodity and not contract.is_future else {})
        deltas_a_future = largest._deltas * future_multiplier / largest.instrument.multiplier
        delta = number(contract.delta or "1", "d") * self.instrument.multiplier / future_multiplier
        return Margin(
            delta=delta.quantize(STEP),
            scenarios=tuple((number(loss, "a") * self._contracts).quantize(STEP) for loss in contract.losses),
            spread_margin=(spread * deltas_a_future).quantize(STEP),
            short_minimum=(short * self._deltas).quantize(STEP),
            dated=business_day(contract),
        )

    def _rate(self, rates: Mapping[str, Decimal]) -> Decimal:
        return rates.get(self._contract.rate_id, max(rates.values(), default=Decimal(0)))

    def warning(self) -> str:
        if self._commodity is None:
            code = quoted(self._contract.fields["pfCode"])
            return f"{code} is in no combined commodity, so its spread_margin and short_minimum are 0"
        if self._commodity.has_unread_spreads:
            return (
                f"{quoted(self._commodity.code)} has spread charges that are not flat, which spread_margin leaves out"
            )
        return ""
