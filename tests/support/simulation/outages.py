"""The faults that can halt a firm, and the operator who then follows the runbook.

An outage begins and ends with everything at rest, and no power is lost in it, so the auditor knows just what the
gateway has heard.
"""

from support.simulation import readings


def play(world):
    world.come_to_rest()
    world.run_without_faults(25)
    world.auditor.losses.is_outage = True
    if world.random.random() < 0.6:
        _miss_days(world)
    else:
        world.surprises.restart_and_forget()
    world.set_date()
    world.run_without_faults(40)
    world.come_to_rest(may_halt=True)
    halts = readings.halts(world.gateway)
    for firm, reason in halts.items():
        world.auditor.losses.check_halt(firm, reason)
    waiting = [member for member in world.members if halts[member.traders[0][:4].decode()]]
    for member in waiting:
        member.give_up_day()
    for firm in [firm for firm, reason in halts.items() if reason]:
        _follow_runbook(world, firm)
    world.come_to_rest(absent=waiting)
    world.auditor.losses.is_outage = False


def _miss_days(world):
    random = world.random
    # After a TT, a real venue's next session is a new day however late it is: nothing tells that days were missed.
    if random.random() < 0.5 and not world.is_real:
        world.settle()
        world.end_day_at_venue()
        world.settle()
        world.tally["days missed after a TT"] += 1
    else:
        world.tally["days missed with no TT"] += 1
    for wire in world.links.values():
        wire.cut()
    if random.random() < 0.5:
        world.stop_gateway()
    world.settle()
    for _ in range(days := random.randint(2, 3)):
        for _ in range(random.randrange(6)):
            world.street.act()
        world.end_day_at_venue()
    world.auditor.losses.days_missed(days)


def _follow_runbook(world, firm):
    world.tally["started afresh"] += 1
    world.auditor.started_afresh(firm)
    world.start_afresh(world.gateway.firms[firm])
    world.settle()
    # The runbook has this first, but `afresh` must not count on that.
    world.venue.cancel_all(world.venue.users[firm + "LINK"])
