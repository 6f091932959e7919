"""All that the journal says about the risk users and operators."""

from typing import Final

from gateway.core.journal.saved import SavedDay, SavedManagers
from gateway.core.state.mailbox import Day


class ManagerState:
    def __init__(self, saved: SavedManagers) -> None:
        self.today: Final = Day(saved.today)
        self.previous: Final[SavedDay | None] = saved.previous
        self.reported: Final[set[int]] = set(saved.reported)  # kills whose RC was sent

    def save(self) -> SavedManagers:
        return SavedManagers(self.today.save(), self.previous, sorted(self.reported))
