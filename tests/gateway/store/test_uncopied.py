from support.rig import MONDAY


def test_the_drop_copy_gets_once_what_a_crash_kept_from_the_managers_journal(rig, algo):
    rig.user("KITERISK", subscriptions=("DC",))
    algo.enter("B", 1, 8000)
    rig.holds_commits = True
    for lots in (2, 3, 4):
        rig.clock.set(MONDAY + lots, lots)
        algo.enter("B", lots, 8000)
    rig.holds_commits = False
    for _ in range(2):
        rig.restart()
        copies = rig.user("KITERISK", resume=0, subscriptions=("DC",)).take("KE")
        assert [each.quantity for each in copies] == [1, 2, 3, 4]
