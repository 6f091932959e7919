"""Reads sailgate.toml and the sheets that it names."""

from pathlib import Path

from config.alerts import check_alerts
from config.cluster import check_cluster
from config.document import read_settings
from config.errors import ConfigError, WrongKey, quoted
from config.instruments import read_instruments
from config.limits import read_limits
from config.margins import with_margins
from config.otr import layers_of
from config.passwords import with_secrets
from config.people import check_people, draw_rosters
from config.reports import check_reports
from config.settings import Config, DatedRate, Settings
from config.sso import check_sso
from config.tls import check_tls
from config.venue import check_listeners, check_venue
from risk.model import Listing


def load(path: Path | str, *, with_limits: bool = True) -> Config:
    """The checked configuration, or ConfigError. With `with_limits` off, the limits sheet is not opened."""
    path = Path(path)
    try:
        settings = read_settings(path)
        check_listeners(settings)
        settings = with_secrets(settings)
        check_tls(settings)
        check_venue(settings)
        check_people(settings)
        check_reports(settings)
        check_alerts(settings.alerts)
        check_cluster(settings)
        check_sso(settings.sso)
        listing = _listing(settings)
        _check_market_maker_groups(settings, listing)
    except WrongKey as error:
        raise ConfigError(f"{path}: {error}") from None
    rosters = draw_rosters(settings)
    return Config(
        path=path.absolute(),
        gateway=settings.gateway,
        venue=settings.venue,
        firms=settings.firms,
        users=settings.users,
        simulator=settings.simulator,
        otr=settings.otr,
        reports=settings.reports,
        alerts=settings.alerts,
        cluster=settings.cluster,
        sso=settings.sso,
        fix=settings.fix,
        listing=listing,
        rosters=rosters,
        limits=read_limits(settings.limits, listing, rosters) if with_limits and settings.limits else [],
    )


def _listing(settings: Settings) -> Listing:
    venue = settings.venue
    instruments = read_instruments(settings.instruments)
    if settings.margins is not None:
        instruments = with_margins(settings.margins, instruments)
    return Listing(
        instruments=instruments,
        currency=venue.currency,
        rates=settings.rates(),
        rate_dates={currency: each.date for currency, each in settings.fx.items() if isinstance(each, DatedRate)},
        max_rate_age=settings.max_age.rate,
        max_price_age=settings.max_age.reference_price,
        max_margin_age=settings.max_age.margin,
        market=venue.market,
        timezone=venue.timezone,
        group_position=venue.group_position,
        widest_book_percent=venue.widest_book_percent,
        filter_amounts=venue.filter_amounts,
        dialect=venue.dialect,
        version=venue.version,
        fed_price_seconds=venue.fed_price_seconds,
        protection=venue.protection,
        otr=layers_of(settings.otr, instruments),
    )


def _check_market_maker_groups(settings: Settings, listing: Listing) -> None:
    groups = {instrument.group for instrument in listing.instruments}
    for index, firm in enumerate(settings.firms):
        for group in firm.market_maker_groups:
            if group not in groups:
                text = f"{quoted(group)} is not a group in {settings.instruments.name}"
                raise WrongKey(f"firms[{index}].market_maker_groups", text)
