"""Checks the terms on which firms fetch their reports."""

from ipaddress import IPv4Address

from config.errors import WrongKey
from config.people import check_addresses, check_unique
from config.settings import Settings


def check_reports(settings: Settings) -> None:
    reports, firms = settings.reports, settings.firms
    # A firm's id stands in for a missing code in the names of its reports, and the name says whose a report is.
    check_unique((f"firms[{index}].member_code", firm.member_code or firm.id) for index, firm in enumerate(firms))
    for index, firm in enumerate(firms):
        check_addresses(f"firms[{index}].report_addresses", firm.report_addresses)
    if (reports.sftp or reports.ftp) and not any(firm.report_password or firm.report_password_hash for firm in firms):
        raise WrongKey("reports", "no firm has a report_password, so none could log on")
    ports = reports.ftp_passive_ports
    if ports is not None and (len(ports) != 2 or not 1 <= ports[0] <= ports[1] <= 65535):
        raise WrongKey("reports.ftp_passive_ports", "must be the first port and the last, such as [50000, 50100]")
    if reports.ftp_passive_address and not _can_be_announced(reports.ftp_passive_address):
        raise WrongKey("reports.ftp_passive_address", "must be the IPv4 address that firms connect to, with no port")


def _can_be_announced(text: str) -> bool:
    """The answer to PASV has room for four numbers, and not for a name."""
    try:
        address = IPv4Address(text)
    except ValueError:
        return False
    return not (address.is_unspecified or address.is_multicast)
