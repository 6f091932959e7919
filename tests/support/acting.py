"""The control socket's commands, on the rig."""

import msgspec

from gateway.control import commands
from gateway.core import snapshot
from gateway.net.control_socket import Conversation
from gateway.store import snapshots


def act(rig, kind, user="CONTROL1", firm="KITE", reason="a test", **fields):
    reply = Conversation(rig.dispatcher, None).answer(kind(user=user, firm=firm, via="api", reason=reason, **fields))
    rig.pump()
    return reply


def read(rig, query, kind, user="CONTROL1"):
    conversation = Conversation(rig.dispatcher, None)
    pages = [conversation.answer(commands.Read(user, query))]
    while not pages[-1].is_last:
        pages.append(conversation.answer(commands.ReadMore()))
    return [msgspec.msgpack.decode(item, type=kind) for page in pages for item in page.items]


def assert_recoverable(rig):
    live = snapshot.save(rig.state())
    assert snapshot.save(snapshots.recover_firm(rig.config.gateway.data_dir, "KITE").state) == live
    assert snapshot.save(snapshot.restore(live)) == live
