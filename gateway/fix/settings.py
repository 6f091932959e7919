"""What the order process tells the translator, at its start and after each reload."""

from msgspec import Struct

from config import Listing, User
from config.settings import ServerTls


class Settings(Struct, frozen=True):
    data_dir: str
    descriptor: int  # of the listener
    comp_id: str
    tls: ServerTls | None = None
    node: str = ""  # in a cluster
    users: tuple[User, ...] = ()
    listing: Listing = Listing((), "")
