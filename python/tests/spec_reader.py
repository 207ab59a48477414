"""An independent reader of index files and logs, written from format/SPEC.md. It uses none of the library.

It checks every rule in the specification, including those that only a writer must follow, and raises
`Refused` for the first that is broken. `File` reads the index file, and `Index` applies the log to it.
docs/glossary.md defines home, sketch, guide, tile and class.
"""

import struct
import zlib
from bisect import bisect_right
from itertools import accumulate, pairwise
from math import inf, isfinite, isnan
from pathlib import Path
from typing import NamedTuple

PAGE = 4096
MAGIC = bytes.fromhex("89 32 4C 41 59 45 52 0A")
LOG_MAGIC = bytes.fromhex("89 32 4C 2D 57 41 4C 0A")
MARKER = bytes.fromhex("F7 32 4C 46")
# The bounding box of no objects.
EMPTY_BOX = (inf, inf, -inf, -inf)
# The names of the sections, in the order of their kind numbers. The first ten are in every file.
REQUIRED = "metadata grids rows cuts tiles sketches ids boxes id-order checksums".split()
KINDS = dict(enumerate([*REQUIRED, "shape-ends", "shapes", "payload-ends", "payloads"], 1))
KINDS |= {15: "attributes", 16: "columns"}
# The required features.
HAS_ATTRIBUTES = 1 << 2
HAS_POINTS = 1 << 3
# The name of each type of attribute and the size of its values, which is `None` if it varies.
TYPES = {
    1: ("bool", 1),
    2: ("int", 8),
    3: ("float", 8),
    4: ("text", None),
    5: ("bytes", None),
    6: ("date", 4),
    7: ("timestamp", 8),
    8: ("decimal", 16),
}


class Refused(Exception):
    """The file or its log breaks a rule."""


class Object(NamedTuple):
    id: int
    box: tuple
    shape: bytes
    payload: bytes
    values: tuple  # for each attribute, a value or None


class Attribute(NamedTuple):
    name: str
    type: str
    width: int | None
    parameters: tuple
    zone: str | None
    has_nulls: bool
    dictionary_len: int | None
    content_len: int


class Tile(NamedTuple):
    bounds: tuple
    guide: tuple  # origin, factor, starts, reaches
    frame: tuple
    runs: dict  # for each class, a list of (home, sketch) entries


class Row(NamedTuple):
    low: float
    cuts: list
    tiles: list


class Grid(NamedTuple):
    rows: list
    homes: range


def require(condition, rule):
    if not condition:
        raise Refused(rule)


def unpack(layout, data, offset=0):
    require(offset + struct.calcsize("<" + layout) <= len(data), "a value lies inside its section")
    return struct.unpack_from("<" + layout, data, offset)


def records(layout, data):
    require(len(data) % struct.calcsize("<" + layout) == 0, "records are whole")
    return list(struct.iter_unpack("<" + layout, data))


def numbers(kind, data):
    return [number for (number,) in records(kind, data)]


def is_ascending(values):
    return all(low < high for low, high in pairwise(values))


def is_box(box):
    return all(map(isfinite, box)) and box[0] <= box[2] and box[1] <= box[3]


def intersects(a, b):
    return a[0] <= b[2] and b[0] <= a[2] and a[1] <= b[3] and b[1] <= a[3]


def bounding_box(boxes):
    xmin, ymin, xmax, ymax = zip(EMPTY_BOX, *boxes, strict=True)
    return min(xmin), min(ymin), max(xmax), max(ymax)


def span(lows, low, high):
    """Return the rows or tiles that the interval from `low` to `high` overlaps, given where each starts."""
    return range(bisect_right(lows, low) - 1, bisect_right(lows, high))


def sketch(value, origin, factor):
    """Quantise a coordinate to 16 bits."""
    scaled = (value - origin) * factor
    if isnan(scaled) or scaled <= 0:
        return 0
    return 65535 if scaled >= 65535 else round(scaled)


def sketch_box(box, frame):
    return tuple(sketch(value, *axis) for value, axis in zip(box, [frame[:2], frame[2:]] * 2, strict=True))


def mark(x, guide):
    """Quantise an x coordinate to the 8 bits that a guide stores."""
    return sketch(x, *guide[:2]) >> 8


def posts(length):
    """Return the 12 positions in a run that its guide describes."""
    return [j * length // 13 for j in range(1, 13)]


def read_list(data):
    """Read a list of optional strings. Each starts with its length plus 1 as a varint, or 0 if missing."""
    items, at = [], 0
    while at < len(data):
        number = 0
        for shift in range(0, 35, 7):
            (byte,), at = unpack("B", data, at), at + 1
            number |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        require(byte < 0x80, "a list's number has at most five bytes")
        items.append(unpack(f"{number - 1}s", data, at)[0].decode() if number else None)
        at += max(number - 1, 0)
    return items


def read_metadata(data):
    parts, at = [], 0
    while at < len(data):
        (length,) = unpack("Q", data, at)
        require(at + 8 + length <= len(data), "metadata lies inside its section")
        parts.append(data[at + 8 : at + 8 + length])
        at += 8 + length
    require(len(parts) % 2 == 0, "each name has a value")
    metadata = dict(zip(parts[::2], parts[1::2], strict=True))
    require(2 * len(metadata) == len(parts), "no name comes twice")
    return metadata


def read_shape(data, at=0, depth=1):
    """Read the WKB at offset `at`. Return its type code, its vertices as (x, y), and the offset of its end."""
    order, code = unpack("BI", data, at)
    dimensions, kind = divmod(code, 1000)
    require(order == 1 and dimensions < 4 and 1 <= kind <= 7, "a shape is little-endian ISO WKB")
    require(depth <= 32, "shapes nest at most 32 deep")
    width, at, found = (2, 3, 3, 4)[dimensions], at + 5, []

    def take(layout):
        nonlocal at
        values = unpack(layout, data, at)
        at += struct.calcsize("<" + layout)
        return values

    def line():
        return [take(f"{width}d")[:2] for _ in range(*take("I"))]

    if kind == 1:
        point = take(f"{width}d")[:2]
        found = [] if all(map(isnan, point)) else [point]
    elif kind == 2:
        found = line()
    elif kind == 3:
        for _ in range(*take("I")):
            ring = line()
            require(ring[:1] == ring[-1:], "rings are closed")
            found += ring
    else:
        for _ in range(*take("I")):
            member, vertices, at = read_shape(data, at, depth + 1)
            require(kind == 7 or member == code - 3, "a Multi type's members have its type and dimensions")
            found += vertices
    return code, found, at


def check_object(item):
    require(is_box(item.box), "a box is finite, and no minimum is above its maximum")
    if item.shape:
        _, vertices, end = read_shape(item.shape)
        require(end == len(item.shape), "nothing follows a shape")
        require(all(isfinite(x) and isfinite(y) for x, y in vertices), "a shape is finite")
        require(bounding_box(vertex * 2 for vertex in vertices) == item.box, "a box is that of its shape")
    return item


def divide(ends, data):
    """Split `data` at the given end offsets."""
    edges = [0, *ends]
    require(all(0 <= end - start <= 2**30 for start, end in pairwise(edges)), "offsets do not fall")
    require(edges[-1] == len(data), "the last offset is the length")
    return [data[start:end] for start, end in pairwise(edges)]


def read_text(data):
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        raise Refused("text is UTF-8") from error


def read_attributes(data):
    """Read the `attributes` section."""
    attributes, at = [], 0
    while at < len(data):
        kind, first, second, flags, name_len, zone_len, d, c = unpack("4B2H2Q", data, at)
        name, zone = map(read_text, unpack(f"{name_len}s{zone_len}s", data, at + 24))
        at += 24 + name_len + zone_len
        require(kind in TYPES and flags < 8, "an attribute's type and flags are known")
        type, width = TYPES[kind]
        if type == "decimal":
            require(1 <= first <= 38 and second <= first, "a precision and a scale")
        else:
            require(first <= (3 if type == "timestamp" else 0) and second == 0, "a type's parameters")
        require(type == "timestamp" if flags & 4 else not zone, "only a timestamp has a time zone")
        require(width is None and d <= 65536 if flags & 2 else d == 0, "the length of a dictionary")
        require(c <= (2**50 if width is None else 0), "the length of the content")
        zone, d = zone if flags & 4 else None, d if flags & 2 else None
        attributes.append(Attribute(name, type, width, (first, second), zone, bool(flags & 1), d, c))
    require(1 <= len({it.name for it in attributes}) == len(attributes) <= 4096, "the attributes' names")
    return attributes


def read_value(attribute, data):
    """Decode a value. Dates, timestamps and decimals stay the integers that are stored."""
    if attribute.width is None:
        return read_text(data) if attribute.type == "text" else data
    if attribute.type == "float":
        return unpack("d", data)[0]
    number = int.from_bytes(data, "little", signed=True)
    require(attribute.type != "bool" or number in (0, 1), "a bool is 0 or 1")
    require(attribute.type != "decimal" or abs(number) < 10 ** attribute.parameters[0], "a decimal's digits")
    return number


def rank(value):
    """Return a key that sorts the values of one type as the format orders them."""
    if isinstance(value, float):
        return (1, 0.0) if isnan(value) else (0, value)
    return value.encode() if isinstance(value, str) else value


def read_bits(data, count):
    """Return the first `count` bits of a bitmap, whose other bits must be 0."""
    bits = [byte >> shift & 1 for byte in data for shift in range(8)]
    require(not any(bits[count:]), "unused bits are 0")
    return bits[:count]


def read_columns(attributes, data, n):
    """Read the `columns` section. Return the values of each attribute, by home."""
    end = 0

    def take(length):
        nonlocal end
        padding, part = unpack(f"{-end % 64}s{length}s", data, end)
        require(not any(padding), "the bytes between parts are zeros")
        end += len(padding) + length
        return part

    columns = [read_column(attribute, take, n) for attribute in attributes]
    require(end == len(data), "the last part ends with the section")
    return columns


def read_column(attribute, take, n):
    """Read one column. `take` returns its next part, given the length."""
    d, blocks = attribute.dictionary_len, -(-n // 256)
    is_plain = attribute.width is None and d is None
    size = (attribute.width or 8) if d is None else 1 if d <= 256 else 2
    slots = take(n * size)
    validity = take(32 * blocks if attribute.has_nulls else 0)
    bound_size = 0 if is_plain else size
    statistics = records(f"{bound_size}s{bound_size}sB", take(blocks * (2 * bound_size + 1)))
    ends, content = numbers("Q", take(8 * (d or 0))), take(attribute.content_len)
    if is_plain:
        slots, dictionary = divide(numbers("Q", slots), content), []
    else:
        slots = numbers(f"{size}s", slots)
        dictionary = [read_value(attribute, entry) for entry in divide(ends, content)]
    require(is_ascending(map(rank, dictionary)), "a dictionary is in order")

    def value_in(slot):
        if d is None:
            return read_value(attribute, slot)
        require((code := int.from_bytes(slot, "little")) < d, "a code is in the dictionary")
        return dictionary[code]

    values = []
    for slot, is_valid in zip(slots, read_bits(validity, n) if validity else [1] * n, strict=True):
        require(is_valid or slot == bytes(bound_size), "the slot of a null")
        values.append(value_in(slot) if is_valid else None)
    require(attribute.has_nulls == (None in values), "a column has a validity bitmap only if it has a null")
    for block, (least, greatest, flags) in enumerate(statistics):
        in_block = values[256 * block :][:256]
        ranks = [rank(value) for value in in_block if value is not None]
        require(flags == (None in in_block) + 2 * bool(ranks), "a block's flags")
        if ranks and not is_plain:
            require([rank(value_in(least)), rank(value_in(greatest))] == [min(ranks), max(ranks)], "a range")
        else:
            require(not any(least + greatest), "a block with no values has zeros for its range")
    return values


def read_tuple(attributes, data):
    """Read the values of one of the log's insertions."""
    layout = f"{-(-len(attributes) // 8)}s" + "".join(
        f"{it.width}s" if it.width else "I" for it in attributes
    )
    validity, *slots = unpack(layout, data)
    ends = [slot for slot in slots if isinstance(slot, int)]
    content = iter(divide(ends, data[struct.calcsize("<" + layout) :]))
    values = []
    for attribute, slot, is_valid in zip(attributes, slots, read_bits(validity, len(slots)), strict=True):
        stored = slot if attribute.width else next(content)
        require(is_valid or stored == bytes(attribute.width or 0), "the slot of a null")
        values.append(read_value(attribute, stored) if is_valid else None)
    return tuple(values)


class File:
    """An index file without its log. `objects` is indexed by home (the row number)."""

    def __init__(self, data):
        require(data[:8] == MAGIC, "the magic")
        require(unpack("I", data, 8) == (1,), "the version")
        require(unpack("I", data, 4092) == (zlib.crc32(data[:4092]),), "the header's checksum")
        dimensions, required, _, self.id, self.superseded = unpack("IQQ16s16s", data, 12)
        self.generation, length, n, min_id, max_id, *extent = unpack("5Q4d", data, 64)
        self.id_width, count, self.stamp, self.previous_stamp = unpack("IIQQ", data, 136)
        require(
            dimensions == 2 and not required & ~(HAS_ATTRIBUTES | HAS_POINTS),
            "the dimensions and the required features",
        )
        require(length == len(data), "the file's length")
        require(self.generation >= 1 and self.id_width in (4, 8) and count <= 128, "the header's ranges")
        require(not any(data[160:256] + data[256 + 24 * count : 4092]), "reserved bytes are zeros")
        self.sections = self._read_sections(data, records("3Q", data[256 : 256 + 24 * count]))

        self.metadata = read_metadata(self.sections["metadata"])
        self.fields = read_list(self.metadata[b"fields"]) if b"fields" in self.metadata else None
        require(None not in (self.fields or []), "no field's name is missing")

        ids = numbers("I" if self.id_width == 4 else "Q", self.sections["ids"])
        if required & HAS_POINTS:
            boxes = [point * 2 for point in records("2d", self.sections["boxes"])]
        else:
            boxes = records("4d", self.sections["boxes"])
        self.id_order = numbers("I", self.sections["id-order"])
        shapes, payloads = self._read_attached("shape", n), self._read_attached("payload", n)
        require(len(ids) == len(boxes) == len(shapes) == len(payloads) == n, "there are n of each")
        self.attributes, values = self._read_values(bool(required & HAS_ATTRIBUTES), n)
        objects = zip(ids, boxes, shapes, payloads, values, strict=True)
        self.objects = [check_object(Object(*parts)) for parts in objects]
        require(sorted(self.id_order) == list(range(n)), "id-order has each home")
        require(is_ascending(ids[home] for home in self.id_order), "id-order is in order, and ids are unique")
        require((min_id, max_id) == (min(ids, default=0), max(ids, default=0)), "the range of the ids")
        require(tuple(extent) == (bounding_box(boxes) if n else (0, 0, 0, 0)), "the extent")

        self.grids = self._read_grids(self._read_tiles())
        for grid in self.grids:
            self._check_entries(grid)

    @staticmethod
    def _read_sections(data, table):
        sections, end = {}, PAGE
        for kind, offset, length in table:
            require(offset % 64 == 0 and end <= offset <= len(data) - length, "a section's place")
            require(not any(data[end:offset]), "the bytes between sections are zeros")
            end = offset + length
            if kind in KINDS:
                require(KINDS[kind] not in sections, "no kind comes twice")
                sections[KINDS[kind]] = data[offset:end]
        require(all(name in sections for name in REQUIRED), "kinds 1 to 10 occur")
        kind, offset, _ = table[-1]
        require(kind == 10 and offset % PAGE == 0 and end == len(data), "the place of the checksums")
        pages = [zlib.crc32(data[at : at + PAGE]) for at in range(PAGE, offset, PAGE)]
        require(numbers("I", sections["checksums"]) == pages, "the pages' checksums")
        return sections

    def _read_attached(self, name, n):
        ends, data = self.sections.get(f"{name}-ends"), self.sections.get(f"{name}s")
        require((ends is None) == (data is None), "both sections of a pair, or neither")
        require(data != b"", "a pair of sections is absent if it would be empty")
        return [b""] * n if ends is None else divide(numbers("Q", ends), data)

    def _read_values(self, has_attributes, n):
        """Return the attributes, and each object's values for them."""
        directory, data = self.sections.get("attributes"), self.sections.get("columns")
        require(has_attributes == (directory is not None) == (data is not None), "the sections of attributes")
        if not has_attributes:
            return [], [()] * n
        attributes = read_attributes(directory)
        return attributes, list(zip(*read_columns(attributes, data, n), strict=True))

    def _read_tiles(self):
        lines, blocks = records("4f4I2f12s12s", self.sections["tiles"]), self.sections["sketches"]
        require(len(lines) > 1 and lines[0][4:6] == (0, 0), "nothing comes before the first tile")
        n, copies = len(self.objects), lines[-1][5]
        require(lines[-1] == (*EMPTY_BOX, n, *[copies] * 3, 0, 0, bytes(12), bytes(12)), "the closing line")
        require(blocks[32 * (len(lines) - 1) + 8 * n + 12 * copies :] == bytes(64), "the end of the sketches")
        tiles = []
        for t, (line, after) in enumerate(pairwise(lines)):
            a, b, c, d = line[4:8]
            lengths = [after[4] - a, c - b, d - c, after[5] - d]
            require(min(lengths) >= 0, "no run has a negative length")
            m, k, at = sum(lengths), sum(lengths[1:]), 32 * t + 8 * a + 12 * b
            columns = [unpack(f"{m}H", blocks, at + 32 + 2 * m * column) for column in range(4)]
            homes = [*range(a, after[4]), *unpack(f"{k}I", blocks, at + 32 + 8 * m)]
            entries = list(zip(homes, zip(*columns, strict=True), strict=True))
            runs = [entries[start:end] for start, end in pairwise([0, *accumulate(lengths)])]
            frame = unpack("4d", blocks, at)
            tiles.append(Tile(line[:4], line[8:], frame, dict(zip("ABCD", runs, strict=True))))
        return tiles

    def _read_grids(self, tiles):
        cuts, rows, end = numbers("d", self.sections["cuts"]), [], 0
        for low, first, count in records("dII", self.sections["rows"]):
            require(first == end and count >= 1, "rows take the tiles in turn")
            end += count
            rows.append(Row(low, cuts[first:end], tiles[first:end]))
        require(end == len(cuts) == len(tiles), "each tile has a row and a cut")
        grids, end, homes = [], 0, range(0)
        for *extent, first, count, first_home, objects in records("4d4I", self.sections["grids"]):
            require(first == end and count >= 1 and first_home == homes.stop, "grids take rows in turn")
            end, homes = end + count, range(first_home, first_home + objects)
            require(end <= len(rows) and homes.stop <= len(self.objects), "a grid lies inside the file")
            require(
                tuple(extent) == bounding_box(self.objects[home].box for home in homes), "a grid's extent"
            )
            grids.append(Grid(rows[first:end], homes))
            for lows in [[row.low for row in rows[first:end]], *(row.cuts for row in rows[first:end])]:
                require(lows[0] == -inf and is_ascending([*lows, inf]), "cuts rise from minus infinity")
        require(end == len(rows) and homes.stop == len(self.objects), "each row and object has a grid")
        return grids

    def _check_entries(self, grid):
        """Recompute every run, sketch and guide from the boxes, and compare them with the stored ones."""
        lows, expected = [row.low for row in grid.rows], {}
        for home in grid.homes:
            xmin, ymin, xmax, ymax = self.objects[home].box
            for r in span(lows, ymin, ymax):
                for c in span(cuts := grid.rows[r].cuts, xmin, xmax):
                    name = "ABCD"[2 * (xmin < cuts[c]) + (ymin < lows[r])]
                    expected.setdefault((r, c, name), []).append((xmin if name in "AB" else xmax, home))
        for r, row in enumerate(grid.rows):
            for c, tile in enumerate(row.tiles):
                for name, run in tile.runs.items():
                    homes = [home for _, home in sorted(expected.get((r, c, name), []))]
                    require([home for home, _ in run] == homes, "a run's entries and their order")
                self._check_tile(tile)

    def _check_tile(self, tile):
        for origin, factor in (tile.frame[:2], tile.frame[2:], tile.guide[:2]):
            require(isfinite(origin) and 0 <= factor < inf, "an origin and its factor")
        entries = [(self.objects[home].box, sketched) for run in tile.runs.values() for home, sketched in run]
        require(all(sketch_box(box, tile.frame) == sketched for box, sketched in entries), "the sketches")
        covering = bounding_box([tile.bounds, *(box for box, _ in entries)]) if entries else EMPTY_BOX
        require(tile.bounds == covering, "a tile's bounds")
        run = [box for box, _ in entries[: len(tile.runs["A"])]]
        starts = bytes(mark(run[post][0], tile.guide) if run else 0 for post in posts(len(run)))
        reached = [0, *accumulate((mark(box[2], tile.guide) for box in run), max)]
        require(tile.guide[2:] == (starts, bytes(reached[post] for post in posts(len(run)))), "the guide")

    def find(self, id):
        """Return the home of the object with this id, or `None`."""
        at = bisect_right(self.id_order, id, key=lambda home: self.objects[home].id)
        return self.id_order[at - 1] if at and self.objects[self.id_order[at - 1]].id == id else None

    def search(self, window):
        """Yield the homes of the boxes that intersect a window, using every shortcut that the format allows."""
        for grid in self.grids:
            rows = span([row.low for row in grid.rows], window[1], window[3])
            for r in rows:
                columns = span(grid.rows[r].cuts, window[0], window[2])
                for c in columns:
                    edges = (c == columns[0], r == rows[0], c == columns[-1], r == rows[-1])
                    yield from self._search_tile(grid.rows[r].tiles[c], window, edges)

    def _search_tile(self, tile, window, edges):
        if not intersects(tile.bounds, window):
            return
        run, (_, _, starts, reaches) = tile.runs["A"], tile.guide
        low, high, at = mark(window[0], tile.guide), mark(window[2], tile.guide), posts(len(run))
        first = max((post for post, reach in zip(at, reaches, strict=True) if reach < low), default=0)
        end = min((post for post, start in zip(at, starts, strict=True) if high < start), default=len(run))
        entries = run[first:end]
        for name, is_read in [("B", edges[1]), ("C", edges[0]), ("D", edges[0] and edges[1])]:
            entries += tile.runs[name] if is_read else []
        window_sketch = sketch_box(window, tile.frame)

        def passes(home, sketched, side):
            """Test one edge of the window against the opposite edge of a box."""
            opposite, sign = (side + 2) % 4, 1 if side < 2 else -1
            if sketched[opposite] != window_sketch[side]:
                return sign * sketched[opposite] > sign * window_sketch[side]
            return sign * self.objects[home].box[opposite] >= sign * window[side]

        for home, sketched in entries:
            if all(passes(home, sketched, side) for side in range(4) if edges[side]):
                yield home


def is_current(log, file):
    """Return whether a log's frames apply to a file. If not, the log is obsolete."""
    require(log[:8] == LOG_MAGIC, "the log's magic")
    version, _, required, id, generation, stamp, _, checksum = unpack("IIQ16sQQII", log, 8)
    require(checksum == zlib.crc32(log[:60]), "the checksum of the log's header")
    require(version == 1 and required == 0, "the log's version and required features")
    if id == file.id:
        if (generation, stamp) == (file.generation, file.stamp):
            return True
        if (generation, stamp) == (file.generation - 1, file.previous_stamp):
            return False
        if generation < file.generation - 1:
            return False
    require(id == file.superseded and any(id), "the log is not another file's")
    return False


def frame_header(log, at):
    """Return the fields of the frame header at `at`, or `None` if its marker, offset or checksum is wrong."""
    if at + 48 > len(log):
        return None
    marker, previous, offset, sequence, synced, length, body, last = unpack("4sI4QII", log, at)
    is_right = marker == MARKER and offset == at and last == zlib.crc32(log[:60] + log[at : at + 44])
    return (previous, sequence, synced, length, body, last) if is_right else None


def read_frames(log):
    """Return the body of each complete frame, and the bytes of any unfinished commit after them."""
    frames, end, (chain,) = [], 64, unpack("I", log, 60)
    while header := frame_header(log, end):
        previous, sequence, synced, length, checksum, last = header
        body = log[end + 48 : end + 48 + length]
        if (previous, sequence, length, checksum) != (chain, len(frames) + 1, len(body), zlib.crc32(body)):
            break
        if not 64 <= synced <= end:
            break
        frames.append(body)
        end, chain = end + 48 + length, last
    later = filter(None, (frame_header(log, at) for at in range(end, len(log), 8)))
    require(all(header[2] <= end for header in later), "no bad frame lies below what was synced")
    return frames, log[end:]


def read_groups(body):
    """Return the groups of records in a frame's body, by kind."""
    groups, at = {}, 0
    while at < len(body):
        kind, length = unpack("QQ", body, at)
        require(max(groups, default=0) < kind <= 5, "the kinds of groups are known, and rise")
        require(0 < length <= len(body) - at - 16 and length % 8 == 0, "a group's length")
        groups[kind] = body[at + 16 : at + 16 + length]
        at += 16 + length
    return groups


def read_attached(group, count):
    """Return the shape, the payload or the tuple of each of the `count` objects that a frame inserts."""
    if group is None:
        return [b""] * count
    require(count > 0, "shapes, payloads and tuples come with insertions")
    ends, data = unpack(f"{count}Q", group), group[8 * count :]
    require(data[ends[-1] :] == bytes(-ends[-1] % 8), "zeros fill a group up")
    return divide(ends, data[: ends[-1]])


class Index:
    """An index file and its log.

    `live` maps object numbers to the objects that are not deleted. `log` is "absent", "current" or "obsolete".
    """

    def __init__(self, path):
        path = Path(path).resolve()
        log_path = path.with_name(path.name + ".wal")
        log = log_path.read_bytes() if log_path.exists() else None
        self.file = File(path.read_bytes())
        self.log = "absent" if log is None else "current" if is_current(log, self.file) else "obsolete"
        frames, self.torn_tail = read_frames(log) if self.log == "current" else ([], b"")
        self.frames = [read_groups(body) for body in frames]
        self.live = dict(enumerate(self.file.objects))
        self._ids = [item.id for item in self.file.objects]
        for groups in self.frames:
            self._apply(groups)

    def _apply(self, groups):
        inserted = records("Q4d", groups.get(1, b""))
        attached = (read_attached(groups.get(kind), len(inserted)) for kind in (3, 4, 5))
        for (id, *box), shape, payload, values in zip(inserted, *attached, strict=True):
            values = read_tuple(self.file.attributes, values)
            self.live[len(self._ids)] = check_object(Object(id, tuple(box), shape, payload, values))
            self._ids.append(id)
        for id, number in records("QQ", groups.get(2, b"")):
            require(number in self.live and self.live.pop(number).id == id, "a removal names an object")
        require(len({item.id for item in self.live.values()}) == len(self.live), "ids stay unique")

    def greatest_id(self):
        """Return the largest id that the index has ever contained, or `None`."""
        earlier = self.file.metadata.get(b"greatest-id")
        return max(self._ids + ([] if earlier is None else [int(earlier)]), default=None)

    def values(self, item):
        """Return an object's value for each field."""
        values = read_list(item.payload)
        return values + [None] * (len(self.file.fields) - len(values))

    def search(self, window):
        """Return the sorted ids of the objects whose boxes intersect a window."""
        logged = (n for n in range(len(self.file.objects), len(self._ids)) if n in self.live)
        found = [*self.file.search(window), *(n for n in logged if intersects(self.live[n].box, window))]
        return sorted(self.live[number].id for number in found if number in self.live)
