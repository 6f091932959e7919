"""The FIX reader, and a conversation that has logged on, on any bytes cut anywhere.

An input is a byte of flags, 4 bytes that give the sizes of the pieces, then the stream. With RESEAL, each line of it is
a body, which is given its length and its checksum.
"""

import shutil
from contextlib import closing

from fuzz.streams import CUTS, pieces
from gateway.fix import codec
from support.fix_acceptor import ORDER, Acceptor, split

MAX_INPUT = 2 * codec.MAX_BODY
RESEAL, IS_42 = 1, 2
LONGEST = codec.LONGEST_HEAD + codec.MAX_BODY + codec.TRAILER
TAGS = b"0 1 7 8 9 10 11 16 18 34 35 36 37 38 40 41 43 44 48 52 54 55 59 89 93 95 96 97 99 111 122 123 141 432".split()
VALUES = [*b"0 1 2 4 6 9 -1 . 0.5 1e9 Y N A D F G q 8=FIX.4.4 99991231-23:59:60 \xff \0".split(), b"", b"9" * 39]


def seeds(folder):
    found = []
    for flags, version in ((0, "FIX.4.4"), (IS_42, "FIX.4.2")):
        with closing(Acceptor(folder / "seeds", version)) as fix:
            day = [
                ("D", ORDER | {354: 3, 355: "a\x01b"}),
                ("G", ORDER | {11: "B", 41: "A"}),
                ("H", ORDER),
                ("1", {112: "x"}),
                ("2", {7: 1, 16: 0}),
                ("F", ORDER | {11: "C", 41: "A"}),
                ("q", {11: "D", 530: 7}),
                ("AF", {584: "E", 585: 7}),
                ("4", {123: "Y", 36: 11}),
                ("5", {}),
            ]
            messages = [fix.message(kind, sequence, fields) for sequence, (kind, fields) in enumerate(day, 2)]
        bodies, cuts = [each[each.index(b"35=") : -codec.TRAILER] for each in messages], bytes([0, 2, 30, 200])
        found += [bytes([flags]) + cuts + b"".join(messages), bytes([flags | RESEAL]) + cuts + b"\n".join(bodies)]
    return found


def mutate(data, random):
    """Changes whole fields, which few of libFuzzer's own changes do."""
    fields = data.split(codec.SOH)
    at, choice = random.randrange(len(fields)), random.random()
    if choice < 0.5:
        fields[at] = fields[at].partition(b"=")[0] + b"=" + random.choice(VALUES)
    elif choice < 0.85:
        fields.insert(at + 1, random.choice(TAGS) + b"=" + random.choice(VALUES))
    else:
        del fields[at]
    return codec.SOH.join(fields)


def read_messages(chunks):
    reader, seen = codec.Reader(), []
    try:
        for chunk in chunks:
            reader.feed(chunk)
            reader.has_paused = True
            while reader.has_paused:
                reader.has_paused = False
                seen += [
                    (list(each.tags), list(each.values), str(each.fault)) for each in iter(reader.next_message, None)
                ]
            assert reader.unread() < LONGEST
    except codec.TooLong:
        seen.append("too long")
    return seen


class Target:
    def __init__(self, folder):
        self._folder = folder / "store"
        self.history = b""

    def close(self):
        shutil.rmtree(self._folder, ignore_errors=True)

    def run(self, data):
        """Returns the answers."""
        self.close()
        self.history = data
        flags, cuts, stream = sum(data[:1]), data[1 : 1 + CUTS], data[1 + CUTS :]
        version = "FIX.4.2" if flags & IS_42 else "FIX.4.4"
        if flags & RESEAL:
            stream = b"".join(codec.encode(version.encode(), body) for body in stream.split(b"\n"))
        assert read_messages(pieces(stream, cuts)) == read_messages([stream]), "the reader depends on the cuts"
        with closing(Acceptor(self._folder, version)) as fix:
            fix.log_on()
            answers = split(b"".join(fix.feed(piece) for piece in pieces(stream, cuts)))
        sequence = 1
        for answer in answers:
            pairs = [field.split(b"=", 1) for field in answer.split(codec.SOH)[:-1]]
            assert all(tag.isdigit() and value for tag, value in pairs), answer
            fields = dict(pairs)
            assert int(fields[b"10"]) == sum(answer[: -codec.TRAILER]) % 256
            if b"43" not in fields:
                sequence = 1 if fields[b"35"] == b"A" else sequence + 1
                assert int(fields[b"34"]) == sequence
        return answers
