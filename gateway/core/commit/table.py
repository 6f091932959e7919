"""The handler of every event. An event that has none fails the import."""

from collections.abc import Callable
from typing import Any, Final

from gateway.core import snapshot
from gateway.core.apply import books, clearing, control, doubt, global_cancel, handover
from gateway.core.apply.applied import Applied
from gateway.core.commit import configuration
from gateway.core.journal import events
from gateway.core.journal.saved import SavedFirm, SavedManagers
from gateway.core.state.firm_state import FirmState
from gateway.core.state.manager_state import ManagerState


def _opened(applied: Applied, event: events.Opened) -> None:
    applied.state = opened(event)


def opened(event: events.Event) -> FirmState:
    """The state that a firm's journal begins with."""
    assert isinstance(event, events.Opened) and isinstance(event.state, SavedFirm)
    return snapshot.restore(event.state)


def _only_recorded(subject: object, event: events.Event) -> None:
    pass


def _subscribed(applied: Applied, event: events.Subscribed) -> None:
    applied.state.today.subscribe(event)


def _ids_skipped(applied: Applied, event: events.IdsSkipped) -> None:
    applied.state.today.skip_ids(event)


# Control actions and doubt are on disk before anyone is told of them.
SYNCED: Final = True
UNSYNCED: Final = False
OF_A_FIRM: Final[dict[type[events.Event], tuple[Callable[[Applied, Any], None], bool]]] = {
    events.Opened: (_opened, UNSYNCED),
    events.DayEnded: (_only_recorded, UNSYNCED),
    events.Configured: (configuration.configured, SYNCED),
    events.Staged: (configuration.staged, UNSYNCED),
    events.Reloaded: (configuration.reloaded, SYNCED),
    events.LimitsChanged: (control.limits_changed, SYNCED),
    events.HandedOver: (handover.handed_over, SYNCED),
    events.ProtectionSet: (control.protection_set, SYNCED),
    events.Tripped: (control.tripped, UNSYNCED),
    events.BookTripped: (books.tripped, SYNCED),
    events.BookCleared: (books.cleared, UNSYNCED),
    events.Marked: (books.marked, UNSYNCED),
    events.Suspended: (control.suspended, SYNCED),
    events.GuardCleared: (control.guard_cleared, SYNCED),
    events.ApprovalAsked: (control.approval_asked, SYNCED),
    events.ApprovalDecided: (control.approval_decided, SYNCED),
    events.Killed: (control.killed, SYNCED),
    events.KillClosed: (control.kill_closed, UNSYNCED),
    events.KillAbandoned: (control.kill_closed, SYNCED),
    events.Activated: (control.activated, SYNCED),
    events.Carried: (clearing.carried, SYNCED),
    events.Adjusted: (clearing.adjusted, SYNCED),
    events.Swept: (control.swept, UNSYNCED),
    events.GloballyCancelled: (global_cancel.cancelled, UNSYNCED),
    events.Held: (control.held, UNSYNCED),
    events.HeldReleased: (control.held_released, UNSYNCED),
    events.Refused: (_only_recorded, UNSYNCED),
    events.Subscribed: (_subscribed, UNSYNCED),
    events.CancelOnDisconnect: (control.cancel_on_disconnect, UNSYNCED),
    events.IdsSkipped: (_ids_skipped, UNSYNCED),
    events.Linked: (control.linked, UNSYNCED),
    events.Unlinked: (control.unlinked, UNSYNCED),
    events.Halted: (control.halted, UNSYNCED),
    events.Doubted: (doubt.doubted, SYNCED),
    events.Accepted: (doubt.accepted, SYNCED),
    events.StartedAfresh: (_only_recorded, SYNCED),
    events.Settled: (doubt.settled, UNSYNCED),
}
# Their journal is synced whole, before anything is sent to them.
OF_MANAGERS: Final[dict[type[events.Event], Callable[[ManagerState, Any], None]]] = {
    events.DayEnded: _only_recorded,
    events.Reloaded: _only_recorded,
    events.Refused: _only_recorded,
    events.KillReported: lambda state, event: state.reported.add(event.id),
    events.Subscribed: lambda state, event: state.today.subscribe(event),
    events.IdsSkipped: lambda state, event: state.today.skip_ids(event),
}


def apply(state: FirmState, event: events.Event) -> Applied:
    applied = Applied(state)
    OF_A_FIRM[type(event)][0](applied, event)
    return applied


def is_synced(event: events.Event) -> bool:
    return OF_A_FIRM[type(event)][1]


def apply_to_managers(state: ManagerState | None, event: events.Event) -> ManagerState:
    """There is no state before a journal's first record."""
    if isinstance(event, events.Opened):
        assert isinstance(event.state, SavedManagers)
        return ManagerState(event.state)
    assert state is not None
    OF_MANAGERS[type(event)](state, event)
    return state


def require_handlers(kinds: list[type[events.Event]]) -> None:
    for kind in kinds:
        if kind not in OF_A_FIRM and kind not in OF_MANAGERS:
            raise ImportError(f"the event {kind.__name__} has no handler")


require_handlers(events.EVENTS)
