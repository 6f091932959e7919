"""The sizes, offsets and constraints of each message, worked out from its layout."""

from typing import Any, Final

from construct import Array, Renamed
from librt.vecs import append, vec
from mypy_extensions import i64

from protocol import codes, fields, layouts, syntax
from protocol.digits import read_number
from protocol.syntax import Constraint, Malformed

STAMPED: Final = ("sequence", "message_id", "gap")


class Shape:
    """One message type, or the entry that it repeats."""

    def __init__(self, name: str, layout: Any, is_open_ended: bool = False) -> None:
        self.name: Final = name
        self.is_open_ended: Final = is_open_ended  # whatever follows its fields is not read
        self.size: i64 = 0
        self.offsets: Final[dict[str, int]] = {}
        self.constraints = vec[Constraint]()
        self.entry: Shape | None = None
        self.namesake: Shape | None = None  # what a body of this type is, if it has another size
        self.count_at: i64 = 0
        self.count_width: i64 = 0
        self.least: i64 = 0
        self.most: i64 = 0
        self.template = b""
        self.is_business: Final = name not in layouts.USER_TECHNICAL and name not in layouts.SERVER_TECHNICAL
        self.number: Final[i64] = list(layouts.LAYOUTS).index(name)
        self.index: Final = type_index(name.encode())
        for part in layout.subcons:
            field: Any = part.subcon if isinstance(part, Renamed) else part
            if isinstance(field, Array):
                self.entry = Shape(name, field.subcon)
            else:
                self._add(part.name or "", field)

    def _add(self, name: str, field: fields.Field) -> None:
        self.offsets[name] = self.size
        constraint = _constraint(name, self.size, field)
        if constraint is not None:
            self.constraints = append(self.constraints, constraint)
        if isinstance(field, fields.Count):
            self.count_at, self.count_width, self.least, self.most = self.size, field.width, field.least, field.most
        if name == "type":
            self.template += self.name.encode()
        elif not name or name in STAMPED:
            self.template += (b" " if field.optional else b"0") * field.width
        elif field.optional:
            self.template += b"%%-%d.%ds" % (field.width, field.width)
        else:
            self.template += b"%%0%dd" % field.width
        self.size += field.width

    def at(self, name: str) -> i64:
        return self.offsets[name]

    def repeated(self) -> "Shape":
        assert self.entry is not None
        return self.entry

    def count(self, body: bytes) -> i64:
        return read_number(body, self.count_at, self.count_width)

    def write(self, *values: bytes | int) -> bytes:
        """Build a body quickly from trusted values, in the layout's order.

        Give an int for a number that is required and bytes for any other field. Leave out the type, the fillers,
        what the session stamps, and the entries.
        """
        return self.template % values

    def validate(self, body: bytes) -> None:
        """Raise Malformed unless a printable body of this type has the right size and syntax."""
        entry = self.entry
        if entry is None or len(body) < self.size:
            self._check_size(body, self.size)
            self._check_fields(body, 0)
            return
        self._check_fields(body, 0)
        count = self.count(body)
        if count < self.least or count > self.most:
            text = f"{self.name} takes {self.least} to {self.most} entries, not {count}"
            raise Malformed(codes.SYNTAX, text, self.count_at + 1)
        self._check_size(body, self.size + count * entry.size)
        for number in range(count):
            entry._check_fields(body, self.size + number * entry.size)

    def _check_size(self, body: bytes, size: i64) -> None:
        if len(body) != size and not (self.is_open_ended and len(body) > size):
            code = codes.TOO_SHORT if len(body) < size else codes.TOO_LONG
            raise Malformed(code, f"{self.name} must have {size} bytes, not {len(body)}")

    def _check_fields(self, body: bytes, base: i64) -> None:
        for constraint in self.constraints:
            if not constraint.holds(body, base):
                text = f"syntax error in the {constraint.name.replace('_', ' ')} of {self.name}"
                raise Malformed(codes.SYNTAX, text, base + constraint.at + 1)


def _constraint(name: str, at: i64, field: fields.Field) -> Constraint | None:
    if isinstance(field, fields.Choice):
        return Constraint(name, at, field.width, syntax.CHOICE, field.letters.encode())
    if isinstance(field, fields.Number):
        return Constraint(name, at, field.width, syntax.OPTIONAL_DIGITS if field.optional else syntax.DIGITS)
    if isinstance(field, fields.Price):
        return Constraint(name, at, field.width, syntax.PRICE)
    if isinstance(field, fields.MessageId):
        return Constraint(name, at, field.width, syntax.MESSAGE_ID)
    return None


def type_index(body: bytes) -> i64:
    """A small number for each pair of capital letters."""
    return (i64(body[0]) & 31) << 5 | (i64(body[1]) & 31)


TYPE_INDEXES: Final = 1024
SHAPES: Final = {name: Shape(name, layout, name in layouts.UNSUPPORTED) for name, layout in layouts.LAYOUTS.items()}
for _name, _layout in layouts.NAMESAKES.items():
    SHAPES[_name].namesake = Shape(_name, _layout)


class Vocabulary:
    """The message types that one end of a connection accepts."""

    def __init__(self, names: list[str], unread: Shape | None = None) -> None:
        self._shapes: Final[list[Shape | None]] = [None] * TYPE_INDEXES
        for name in names:
            self._shapes[SHAPES[name].index] = SHAPES[name]
        if unread is not None:
            self._shapes[unread.index] = unread

    def shape_of(self, body: bytes) -> Shape:
        if len(body) < 2:
            raise Malformed(codes.TOO_SHORT, "a message must start with its type")
        is_capitals = i64(body[0]) >> 5 == 2 and i64(body[1]) >> 5 == 2
        shape = self._shapes[type_index(body)] if is_capitals else None
        if shape is None:
            raise Malformed(codes.UNKNOWN_TYPE, codes.MEANINGS[codes.UNKNOWN_TYPE], 1)
        namesake = shape.namesake
        return shape if namesake is None or len(body) == shape.size else namesake


FROM_USERS: Final = [
    *layouts.USER_TECHNICAL, *layouts.TRADING, *layouts.RISK_MANAGEMENT, *layouts.GLOBAL_CANCEL, *layouts.UNSUPPORTED,
]  # fmt: skip
TO_GATEWAY: Final = Vocabulary(FROM_USERS)
# A real member's MK has another layout than ours, and must not cost it its connection.
ANY_MK: Final = Shape("MK", layouts.from_user(), True)
FROM_MEMBER: Final = Vocabulary(FROM_USERS, ANY_MK)
TO_VENUE: Final = Vocabulary([*layouts.USER_TECHNICAL, *layouts.TRADING, *layouts.VENUE_OPERATION])
TO_USER: Final = Vocabulary([*layouts.SERVER_TECHNICAL, *layouts.SERVER_BUSINESS])
FROM_VENUE: Final = Vocabulary([*layouts.SERVER_TECHNICAL, *(name for name in layouts.SERVER_BUSINESS if name != "NR")])

TC: Final = SHAPES["TC"]
TI: Final = SHAPES["TI"]
TA: Final = SHAPES["TA"]
TD: Final = SHAPES["TD"]
OE: Final = SHAPES["OE"]
OM: Final = SHAPES["OM"]
XE: Final = SHAPES["XE"]
OX: Final = SHAPES["OX"]
OB: Final = SHAPES["OB"]
OT: Final = SHAPES["OT"]
OA: Final = SHAPES["OA"]
XB: Final = SHAPES["XB"]
BD: Final = SHAPES["BD"]
QP: Final = SHAPES["QP"]
GC: Final = SHAPES["GC"]
RP: Final = SHAPES["RP"]
GZ: Final = SHAPES["GZ"]
MK: Final = SHAPES["MK"]
MQ: Final = SHAPES["MQ"]
RT: Final = SHAPES["RT"]
ZB: Final = SHAPES["ZB"]
ZD: Final = SHAPES["ZD"]
TK: Final = SHAPES["TK"]
TM: Final = SHAPES["TM"]
TL: Final = SHAPES["TL"]
TT: Final = SHAPES["TT"]
TH: Final = SHAPES["TH"]
TO: Final = SHAPES["TO"]
TE: Final = SHAPES["TE"]
KE: Final = SHAPES["KE"]
KM: Final = SHAPES["KM"]
KZ: Final = SHAPES["KZ"]
NZ: Final = SHAPES["NZ"]
NT: Final = SHAPES["NT"]
NX: Final = SHAPES["NX"]
NL: Final = SHAPES["NL"]
NY: Final = SHAPES["NY"]
KO: Final = SHAPES["KO"]
ER: Final = SHAPES["ER"]
KB: Final = SHAPES["KB"]
NB: Final = SHAPES["NB"]
NE: Final = SHAPES["NE"]
KD: Final = SHAPES["KD"]
LA: Final = SHAPES["LA"]
KG: Final = SHAPES["KG"]
NP: Final = SHAPES["NP"]
LB: Final = SHAPES["LB"]
RC: Final = SHAPES["RC"]
MN: Final = SHAPES["MN"]
MD: Final = SHAPES["MD"]
NG: Final = SHAPES["NG"]
NI: Final = SHAPES["NI"]
NO: Final = SHAPES["NO"]
KN: Final = SHAPES["KN"]
QW: Final = SHAPES["QW"]
NR: Final = SHAPES["NR"]
