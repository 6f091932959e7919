import zlib
from datetime import date

from msgspec.structs import replace

from gateway import whatif
from gateway.core.journal import events
from support.rig import OPERATOR, sheet


def test_a_replay_knows_an_instrument_that_a_reload_brought(make_rig):
    rig = make_rig()
    firm, listing = rig.gateway.firms["KITE"], rig.config.listing
    listing = replace(listing, instruments=(*listing.instruments, replace(listing.instruments[0], instrument="0009")))
    staged = events.Staged(zlib.compress(events.encode(listing)), True)
    for event in (staged, events.Reloaded(OPERATOR, [], rig.config.rosters["KITE"], True)):
        firm.commit(event)
        rig.advance()
    rig.user("KITEALGO").enter("B", 6, symbol="NX0009")
    limits = sheet("MaxOrderQuantity 5 group=NX instrument=0009").encode()
    assert whatif.run(rig.config.gateway.data_dir, "KITE", date(2031, 3, 3), limits).newly_refused == 1
