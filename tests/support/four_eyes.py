"""A rig whose firm KITE has `four_eyes = "all"`, and a second operator."""

from gateway.core.control import actions
from gateway.core.journal import events, records
from gateway.store import files, reader
from support.acting import act


def with_user(keys):
    return "[[users]]", f'[[users]]\n{keys}\npassword = "demo"\n\n[[users]]'


SECOND_OPERATOR = with_user('id = "CONTROL2"\nrole = "operator"')
ALL = [('member_code = "KITE7"', 'member_code = "KITE7"\nfour_eyes = "all"'), SECOND_OPERATOR]


def waiting(rig):
    return list(rig.state().approvals.values())


def decide(rig, user="CONTROL2", is_approved=True):
    [asked] = waiting(rig)
    return act(rig, actions.Decide, user, approval=asked.id, is_approved=is_approved)


def recorded(rig, kind):
    """KITE's events of this kind, from all its journals."""
    data_dir, found = rig.config.gateway.data_dir, []
    for name in files.journals(data_dir, "KITE"):
        for batch in reader.batches(name.path(data_dir)):
            while batch.advance():
                if batch.kind == records.EVENT:
                    found.append(events.decode_event(batch.content()))
    return [event for event in found if isinstance(event, kind)]
