from decimal import Decimal

from msgspec.structs import replace

from gateway.backoffice.backup import back_up
from gateway.process.reload import last_good
from gateway.process.reload.proposal import PAGE_BYTES, propose
from risk.model import Margin
from support.rig import MARGINS, sheet, write_config
from support.users import verdict

LIMITS = sheet("MaxMargin 10000")
DOUBLED = MARGINS.replace("NX,,6000", "NX,,12000")


def test_new_margins_are_told_apart_from_instruments_and_hold_at_once(make_rig):
    rig = make_rig(LIMITS, margins=MARGINS)
    assert rig.reload(limits=LIMITS, margins=DOUBLED) == ["margins changed: NX0001, NX0002"]
    assert verdict(rig.user("KITEALGO").enter("B", 1, 8190)) == 3181
    edits = {"listing_edits": [("EUR,8200", "EUR,8201")], "edits": [("[fx]", "[max_age]\nmargin = 2\n[fx]")]}
    assert rig.reload(limits=LIMITS, margins=MARGINS, **edits) == [
        "instruments changed: NX0001",
        "margins changed: NX0001, NX0002",
        "max_age.margin changed",
    ]


def test_a_start_with_a_wrong_sheet_has_the_last_good_margins_and_so_has_a_backup(make_rig, tmp_path):
    rig = make_rig(LIMITS, margins=MARGINS)
    rig.reload(limits=LIMITS, margins=DOUBLED)
    back_up(rig.config.gateway.data_dir, tmp_path / "restored/data")
    for folder in (rig.folder, tmp_path / "restored"):
        assert last_good.recall(write_config(folder, LIMITS, margins="nonsense")).listing == rig.config.listing


def test_instruments_with_scenarios_come_in_small_pages(rig):
    row = Margin(scenarios=(Decimal("-12345.67"),) * 16)
    first = replace(rig.config.listing.instruments[0], margin=row)
    instruments = tuple(replace(first, instrument=f"{number:04}") for number in range(250))
    proposal = propose(replace(rig.config, listing=replace(rig.config.listing, instruments=instruments)))
    assert max(map(len, proposal.instrument_pages)) <= PAGE_BYTES
    assert tuple(proposal.instruments()) == instruments
