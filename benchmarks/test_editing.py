"""A film into ST 2116 and back, and `cut` and `join` of that recording."""

from benchmarks.measure import SADM, peak_megabytes, remove, run
from benchmarks.test_flows import programme


def against_cp(ratio, work, recording, out, *command, at_most=3):
    ratio(
        f"{work}: a minute of the film in ST 2116",
        lambda: run(SADM, *command),
        "cp",
        lambda: run("cp", recording, out),
        at_most=at_most,
        rounds=2,
        before=lambda: remove(out),
    )
    remove(out)


def test_from_the_master(ratio, scratch, film_minute):
    master, out = film_minute.with_name("master.wav"), scratch / "out.wav"
    command = "convert", master, out, "--to", "st2116"
    against_cp(ratio, "From the master", film_minute, out, *command, at_most=4)


def test_back_to_a_master(ratio, scratch, film_minute):
    out = scratch / "out.wav"
    against_cp(ratio, "To a master", film_minute, out, "convert", film_minute, out, at_most=4)


def test_cut(ratio, scratch, film_minute):
    out = scratch / "out.wav"
    against_cp(ratio, "Cut", film_minute, out, "cut", film_minute, out, "--start", "0.01")


def test_join(ratio, scratch, film_minute):
    first, second, out = (scratch / name for name in ("first.wav", "second.wav", "out.wav"))
    run(SADM, "cut", film_minute, first, "--end", "30.01")
    run(SADM, "cut", film_minute, second, "--start", "30.01")
    against_cp(ratio, "Join", film_minute, out, "join", first, second, "-o", out)
    remove(first, second)


def test_a_longer_flow_takes_no_more_memory(figure, scratch):
    xml, live, out = (scratch / name for name in ("flow.xml", "flow.wav", "out.wav"))
    commands = {
        "Cut": ("cut", live, out, "--start", "0.01"),
        "Join": ("join", live, live, "-o", out),
    }
    peaks = {work: [] for work in commands}
    for seconds in (150, 600):
        xml.write_bytes(programme(seconds, 2))
        run(SADM, "convert", xml, live, "--to", "st2116", "--flow", "mixed", "--force")
        for work, command in commands.items():
            peaks[work].append(peak_megabytes(SADM, *command, "--force"))
    for work, (short, long) in peaks.items():
        figure(f"{work} a mixed flow four times as long", long - short, "MB more", at_most=5)
