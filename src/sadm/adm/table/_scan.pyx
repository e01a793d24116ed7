# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The one scanner: UTF-8 with no DOCTYPE into rows of blocks, and the outline that is left.

A value that is one plain word is a cell. All else in a block, its blanks and comments too, is its
pattern, and two blocks have one shape if their patterns are the same bytes. No cell can change
how XML parses. So the text is well formed if, and only if, its outline and its shapes are.

The loops rest on the zero that ends every bytes object, which is no blank and in no word.
"""

cimport cython
from libc.stdint cimport UINT32_MAX
from libc.stdlib cimport free, realloc
from libc.string cimport memcmp, memset, strncmp

from sadm.adm.table._markup cimport (
    BROKEN,
    CLOSE,
    EMPTY,
    OPEN,
    OTHER,
    Markup,
    attribute,
    blank,
    markup,
    name_end,
    seek,
    trim,
)

import os

#: Marks a cell in a shape, and names the attribute of a stub. No input can know it.
MARK = f"sadm{os.urandom(8).hex()}"
#: libxml2 keeps an element's line in 16 bits.
LAST_LINE = 65535
cdef bytes mark = MARK.encode()

cdef enum:
    KNOWN = 256

cdef bint[256] IN_WORD
IN_WORD[:] = [32 < code < 127 and code not in b"<>&\"'" for code in range(256)]


cdef inline bint named(const char* p, Py_ssize_t* name, const char* wanted) noexcept nogil:
    return not strncmp(p + name[0], wanted, name[1] - name[0]) and (
        seek(p, name[0], name[1], 0) == name[1] and not wanted[name[1] - name[0]]
    )


cdef bint is_fixed(const char* p, Py_ssize_t* name) noexcept nogil:
    """Whether a value says what its element means, and so belongs to the shape."""
    return not strncmp(p + name[0], b"xml", 3) or (
        named(p, name, b"coordinate") or named(p, name, b"gainUnit") or named(p, name, b"bound")
        or named(p, name, b"initializeBlock") or named(p, name, b"cartesian")
        or named(p, name, b"jumpPosition")
    )


cdef Py_ssize_t newlines(const char* p, Py_ssize_t at, Py_ssize_t end) noexcept nogil:
    cdef Py_ssize_t count = 0, i
    for i in range(at, end):
        count += p[i] == 10
    return count


@cython.final
cdef class Table:
    """`Table(text)` scans. The shapes whose bytes in `skipped` are set stay in the outline.

    `depth`, `nodes` and `attributes` (of one tag) measure the text, as far as a parser would get.
    """

    def __cinit__(self, bytes text not None, bytes skipped not None=b""):
        cdef const char* flags = skipped
        cdef Py_ssize_t skips = len(skipped)
        self.text, self.p, self.size, self.shapes = text, text, len(text), []
        with nogil:
            self.scan(flags, skips)
        if self.exhausted:
            raise MemoryError

    def __dealloc__(self):
        free(self.rows.data)
        free(self.cells.data)
        free(self.patterns.data)
        free(self.runs.data)
        free(self.lines.data)

    cdef void* push(self, Vector* vector, size_t size) noexcept nogil:
        """Room for one more item, or NULL."""
        cdef void* more
        if vector.count == vector.room:
            more = realloc(vector.data, (2 * vector.room + 16) * size)
            if more == NULL:
                self.exhausted = True
                return NULL
            vector.data, vector.room = <char*>more, 2 * vector.room + 16
        vector.count += 1
        return vector.data + (vector.count - 1) * size

    cdef void scan(self, const char* skipped, Py_ssize_t skips) noexcept nogil:
        cdef const char* p = self.p
        cdef Py_ssize_t end = self.size, at = 0, level = 0, line = 1, counted = 0, shape = -1
        cdef Py_ssize_t tag, count, after, joins = -1, kept = 0
        # The latest channel: its level, its tag, and whether it is open. The channels of one scope
        # have one parent and one name, and so their blocks have the same namespaces.
        cdef Py_ssize_t channel = -1, channel_tag = 0, scope = 0, row_end = -1
        cdef bint inside = False, alike = False, learning = False, declares, due
        cdef Py_ssize_t[KNOWN] known
        cdef Py_ssize_t[2] name
        cdef Py_ssize_t[4] places
        cdef Markup kind
        cdef Pattern found
        cdef Pattern* pattern
        cdef Row row
        cdef Run* run
        cdef void* item
        memset(known, 255, sizeof(known))
        while not self.exhausted:
            tag = at
            while blank(p[tag]):
                tag += 1
            after = at if p[tag] == c'<' else -1  # what only blanks part from the tag
            at = tag = tag if after >= 0 else seek(p, tag, end, c'<')
            pattern = <Pattern*>self.patterns.data + shape if shape >= 0 else NULL
            due = inside and level == channel + 1 and tag >= kept
            if due and pattern and pattern.scope == scope and self.matches(pattern, tag, &row):
                at += row.size
                self.nodes += pattern.nodes
                joins = after
            else:
                kind = markup(p, &at, end)
                if kind == BROKEN:
                    break
                self.nodes += kind != CLOSE
                if kind == OPEN or kind == EMPTY:
                    self.depth = max(self.depth, level + 1)
                    name[1] = name_end(p, tag, name)
                    if due and named(p, name, b"audioBlockFormat"):
                        learning, joins, found.nodes = True, after, self.nodes - 1
                        found.first.start, found.first.first_cell = tag, self.cells.count
                    after, count, declares = name[1], 0, False
                    while attribute(p, &after, at, places):
                        count += 1
                        declares |= not strncmp(p + places[0], b"xmlns", 5)
                        if learning and not is_fixed(p, places):
                            self.add_cell(places + 2, found.first.start)
                    self.attributes = max(self.attributes, count)
                    if learning and kind == OPEN and not is_fixed(p, name):
                        places[0], places[1] = at, seek(p, at, end, c'<')
                        if places[1] < end and p[places[1] + 1] == c'/':
                            trim(p, places)
                            self.add_cell(places, found.first.start)
                    if not inside and kind == OPEN and named(p, name, b"audioChannelFormat"):
                        alike = alike and not strncmp(p + tag, p + channel_tag, name[1] + 1 - tag)
                        scope += declares or level != channel or not alike
                        inside, alike, channel, channel_tag = True, not declares, level, tag
                level += (kind == OPEN) - (kind == CLOSE)
                inside &= level > channel
                alike &= level >= channel
                if not learning and kind != CLOSE and kind != OTHER:
                    line, counted = line + newlines(p, counted, at), at
                    item = self.push(&self.lines, sizeof(Py_ssize_t))
                    if item != NULL:
                        (<Py_ssize_t*>item)[0] = line
                if not learning or level > channel + 1:
                    continue
                learning = False
                self.exhausted |= at - found.first.start > UINT32_MAX
                found.first.size, found.scope = at - found.first.start, scope
                found.nodes = self.nodes - found.nodes
                row, shape = found.first, self.learn(&found, known)
                if self.exhausted:
                    break
                pattern = <Pattern*>self.patterns.data + shape
            if shape < skips and skipped[shape]:
                kept, at = at, row.start
                continue
            row.line, row.shape = line + newlines(p, counted, row.start), shape
            line, counted = row.line + pattern.lines, at
            if joins != row_end or row_end < 0:
                run = <Run*>self.push(&self.runs, sizeof(Run))
                if run == NULL:
                    break
                run.first, run.count, run.channel_tag = self.rows.count, 0, channel_tag
            run, row_end = <Run*>self.runs.data + self.runs.count - 1, at
            item = self.push(&self.rows, sizeof(Row))
            if item != NULL:
                (<Row*>item)[0] = row
                run.count += 1
                run.lines = line - (<Row*>self.rows.data)[run.first].line
                pattern.run = min(pattern.run, self.runs.count - 1)

    cdef bint matches(self, Pattern* pattern, Py_ssize_t at, Row* row) noexcept nogil:
        """Whether the text at `at` has the pattern. If so, its cells are added."""
        cdef const char* model = self.p + pattern.first.start
        cdef const char* text = self.p + at
        cdef Py_ssize_t slot, size, taken = 0, done = 0, left = self.size - at
        cdef Cell* cell
        cdef Cell own
        row.start, row.first_cell = at, self.cells.count
        for slot in range(pattern.cells + 1):
            own.start = own.end = pattern.first.size
            if slot < pattern.cells:
                own = (<Cell*>self.cells.data)[pattern.first.first_cell + slot]
            size = own.start - done
            if size > left - taken or memcmp(text + taken, model + done, size):
                break
            taken, done = taken + size, own.end
            if slot == pattern.cells:
                row.size = taken
                self.exhausted |= taken > UINT32_MAX
                return True
            cell = <Cell*>self.push(&self.cells, sizeof(Cell))
            if cell == NULL or not IN_WORD[<unsigned char>text[taken]]:
                break
            cell.start = taken
            while IN_WORD[<unsigned char>text[taken]]:
                taken += 1
            cell.end = taken
        self.cells.count = row.first_cell
        return False

    cdef void add_cell(self, Py_ssize_t* bounds, Py_ssize_t origin) noexcept nogil:
        """Make a cell of a value, if it is one word."""
        cdef Py_ssize_t at = bounds[0]
        cdef Cell* cell
        while IN_WORD[<unsigned char>self.p[at]]:
            at += 1
        if bounds[0] < at == bounds[1]:
            cell = <Cell*>self.push(&self.cells, sizeof(Cell))
            if cell != NULL:
                cell.start, cell.end = bounds[0] - origin, at - origin

    cdef Py_ssize_t learn(self, Pattern* found, Py_ssize_t* known) noexcept nogil:
        """The number of the shape of a block that has been read tag by tag."""
        cdef const char* text = self.p + found.first.start
        cdef Cell* cell = <Cell*>self.cells.data
        cdef Py_ssize_t at = 0, slot = found.first.first_cell
        cdef size_t key = found.scope
        cdef Pattern* pattern
        cdef Row again
        found.cells = self.cells.count - slot
        while at < found.first.size:
            if slot < self.cells.count and at == cell[slot].start:
                at, slot = cell[slot].end, slot + 1
            key, at = key * 31 + <unsigned char>text[at], at + 1
        known += key % (KNOWN - 5)  # a prime. Shapes that collide are only listed again
        if known[0] >= 0:
            pattern = <Pattern*>self.patterns.data + known[0]
            if pattern.scope == found.scope and pattern.cells == found.cells and (
                self.matches(pattern, found.first.start, &again)
            ):
                self.cells.count = again.first_cell
                return known[0]
        pattern = <Pattern*>self.push(&self.patterns, sizeof(Pattern))
        if pattern != NULL:
            pattern[0] = found[0]
            pattern.lines, pattern.run = newlines(text, 0, found.first.size), self.runs.count
        known[0] = self.patterns.count - 1
        return known[0]

    def __len__(self):
        return self.rows.count

    def patterns_found(self):
        """Each shape as text, with a mark for each cell, and the first run that has it."""
        cdef Pattern* pattern
        cdef Cell* cell
        cdef Py_ssize_t number, slot, done
        cdef const char* text
        found = []
        for number in range(self.patterns.count):
            pattern = <Pattern*>self.patterns.data + number
            text, done, pieces = self.p + pattern.first.start, 0, []
            for slot in range(pattern.cells):
                cell = <Cell*>self.cells.data + pattern.first.first_cell + slot
                pieces += text[done:cell.start], mark, b"%d_" % slot
                done = cell.end
            pieces.append(text[done:pattern.first.size])
            found.append((b"".join(pieces), pattern.run))
        return found

    def outline(self, bint stubs=True):
        """The text with a stub for each run of rows: `<audioBlockFormat MARK="first count"/>`.

        Every element keeps its line, as far as libxml2 counts. Without `stubs`, the text is the
        same whatever the runs hold.
        """
        cdef Run* run
        cdef Row* row
        cdef Py_ssize_t number, local, done = 0
        pieces = []
        for number in range(self.runs.count):
            run = <Run*>self.runs.data + number
            row = self.row(run.first)
            name_end(self.p, run.channel_tag, &local)
            pieces += self.p[done:row.start], self.p[run.channel_tag:local], b"audioBlockFormat"
            if stubs:
                lines = b"\n" * min(run.lines, max(LAST_LINE - row.line, 0))
                pieces.append(b' %s="%d %d"%s' % (mark, run.first, run.count, lines))
            pieces.append(b"/>")
            row = self.row(run.first + run.count - 1)
            done = row.start + row.size
        return b"".join([*pieces, self.p[done:self.size]]) if pieces else self.text

    def run_rows(self):
        """The rows of each run."""
        cdef Run* runs = <Run*>self.runs.data
        return [
            range(runs[at].first, runs[at].first + runs[at].count) for at in range(self.runs.count)
        ]

    def run_texts(self):
        """The text of each run."""
        cdef Run* runs = <Run*>self.runs.data
        cdef Row* last
        cdef Py_ssize_t at
        texts = []
        for at in range(self.runs.count):
            last = self.row(runs[at].first + runs[at].count - 1)
            texts.append(self.p[self.row(runs[at].first).start:last.start + last.size])
        return texts

    def late_lines(self):
        """The line of each element of the outline but the stubs, if any is past `LAST_LINE`."""
        cdef Py_ssize_t* lines = <Py_ssize_t*>self.lines.data
        if not self.lines.count or lines[self.lines.count - 1] < LAST_LINE:
            return []
        return [lines[index] for index in range(self.lines.count)]

    def line(self, Py_ssize_t index):
        """The line on which a row starts."""
        return self.row(index).line

    def shape(self, Py_ssize_t index):
        return self.shapes[self.row(index).shape]

    def value(self, Py_ssize_t index, Py_ssize_t slot):
        cdef Py_ssize_t size
        cdef const char* text = self.cell(self.row(index), slot, &size)
        return text[:size].decode("ascii")

    def bounds(self, Py_ssize_t first, Py_ssize_t last):
        """Where the text from one row to another, or the same, starts and ends."""
        return self.row(first).start, self.row(last).start + self.row(last).size
