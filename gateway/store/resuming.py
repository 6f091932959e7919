"""A firm that goes on with its journal: at a start, or when it is taken over."""

from gateway.core import startup
from gateway.core.control import days
from gateway.core.firm import Firm
from gateway.core.gateway import Gateway
from gateway.core.state.firm_state import FirmState
from gateway.store.journal import Journals
from gateway.store.recovery import Recovered


def resume_firm(gateway: Gateway, journals: Journals, found: Recovered[FirmState], may_be_behind: bool) -> Firm:
    assert found.state is not None
    firm = startup.recovered_firm(gateway, found.state, found.stream())
    journals.reopen(firm.stream)
    if may_be_behind or found.is_torn:
        days.skip_ids(firm)
    return firm
