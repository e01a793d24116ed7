"""Masters made at random: sound in form, with nesting, controls and timing that mutation rarely
builds up."""

from tests.tools.conform.masters import Master, block, jump, refs, speaker, tag

AXES = {"azimuth": 180, "elevation": 90, "distance": 1, "X": 1, "Y": 1, "Z": 1}
POLAR, CARTESIAN = tuple(AXES)[:3], tuple(AXES)[3:]


class Inventor(Master):
    def __init__(self, chance):
        super().__init__()
        self.chance, self.pick, self.sets = chance, chance.choice, []

    def some(self, *pieces):
        return "".join(piece for piece in pieces if not self.chance.randrange(4))

    def number(self, most):
        usual = [0, most, -most, round(self.chance.uniform(-most, most), 3), most / 2]
        return self.pick(usual * 9 + [1e308, -1e308, 1e-320, 3 * most])

    def place(self):
        return {axis: self.number(AXES[axis]) for axis in self.pick([POLAR, POLAR, CARTESIAN])}

    def gain(self, name="gain", **more):
        unit = self.pick(["dB", "linear", None])
        value = self.number(30) if unit == "dB" else abs(self.number(2))
        return tag(name, value, gainUnit=unit, **more)

    def blocks(self):
        start = self.pick([0, 0, 0, 7])
        for _ in range(self.chance.randint(1, 4)):
            length = self.pick([0, 0.01, 2, 5, 20, 40, 41.3, 90])
            more = self.some(
                self.gain(),
                jump(self.pick([None, 0, 1, 30, 500])),
                tag(self.pick(["width", "diffuse", "objectDivergence"]), abs(self.number(1))),
            )
            times = self.pick([(start, length)] * 9 + [(start, None), (None, None)])
            yield block(*times, self.place(), more)
            start = max(0, start + length + self.pick([0, 0, 0, 0, 0.004, 3, -1]))

    def controls(self):
        axis = self.pick(list(AXES))
        ranges = "".join(
            self.gain("gainInteractionRange", bound=bound)
            + tag("positionInteractionRange", self.number(AXES[axis]), coordinate=axis, bound=bound)
            for bound in ("min", "max")
        )
        flags = {f"{name}Interact": self.pick([0, 1, 1]) for name in ("onOff", "gain", "position")}
        return self.some(
            self.gain(),
            tag("positionOffset", self.number(AXES[axis]), coordinate=axis),
            tag("mute", self.pick([0, 1])),
            tag("audioObjectInteraction", ranges, **flags),
        )

    def sound(self, earlier):
        id, more = self.next("AO_"), self.controls()
        for count in range(self.pick([0, 0, 1, 2])):
            self.sets.append(f"AVS{id[2:]}_000{count + 1}")
            more += tag("alternativeValueSet", self.controls(), alternativeValueSetID=self.sets[-1])
        others = " ".join(self.chance.sample(earlier, min(len(earlier), self.pick([1, 2]))))
        more += self.some(refs("audioComplementaryObjectIDRef", others))
        given = {
            "id": id,
            "more": more,
            "interact": self.pick([None, 1, 1]),
            "importance": self.pick([None, 1, 7]),
            "start": self.pick([None] * 5 + ["00:00:00.01000", "00:00:00.00003S44100"]),
            "duration": self.pick([None] * 5 + ["00:00:00.05000", "00:00:00.00000"]),
        }
        kind = self.chance.randrange(7)
        if kind < 2 and earlier:
            return self.object(parts=others, **given)
        if kind == 2:
            return self.bed(self.pick(["0001", "0002", "0003"]), **given)
        if kind == 3:
            labels = self.chance.sample(["M+030", "M-030", "LFE", "U+045", "Lw"], 2)
            return self.custom_bed(*(speaker(label, self.place()) for label in labels), **given)
        return self.mover(*self.blocks(), track=self.pick([None, None, None, 0]), **given)


def master(chance):
    made, sounds = Inventor(chance), []
    for _ in range(chance.choice([1, 2, 3, 3, 5, 5, 19])):
        sounds.append(made.sound(sounds))
    contents = [made.content(sound) for sound in sounds]
    for _ in range(chance.choice([0, 1, 1, 1, 2])):
        chosen = [content for content in contents if chance.randrange(4)]
        made.programme(
            *chosen, more=made.some(*(refs("alternativeValueSetIDRef", one) for one in made.sets))
        )
    return made.xml()
