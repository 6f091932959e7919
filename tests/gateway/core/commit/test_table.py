"""No event can be written and then lost at recovery."""

import ast
import inspect

import msgspec
import pytest

from gateway.base.errors import JournalError
from gateway.core.commit import table
from gateway.core.journal import events


def test_an_event_with_no_handler_fails_the_import():
    class Forgotten(events.Event, tag="Forgotten"):
        pass

    with pytest.raises(ImportError, match="Forgotten has no handler"):
        table.require_handlers([*events.EVENTS, Forgotten])


def test_every_event_names_its_tag():
    classes = [node for node in ast.parse(inspect.getsource(events)).body if isinstance(node, ast.ClassDef)]
    tagged = {node.name for node in classes if "tag" in [keyword.arg for keyword in node.keywords]}
    assert tagged >= {kind.__name__ for kind in events.EVENTS}


def test_a_stored_event_that_is_unknown_stops_the_start(rig):
    firm = rig.gateway.firms["KITE"]
    firm.stream.event(msgspec.msgpack.encode({"type": "FromALaterRelease"}))
    firm.outbox.store(firm.stream)
    rig.dispatcher.flush()
    with pytest.raises(JournalError, match="FromALaterRelease"):
        rig.restart()
