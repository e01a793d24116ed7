import re
from fractions import Fraction

import pytest
from hypothesis import given, strategies as st

import sadm
from sadm.serial import Frame, rebuild, segment
from tests.rules.support import findings
from tests.serial.support import (
    CHANNEL,
    MS,
    SHAPES,
    adm_text,
    block,
    clock,
    content,
    document,
    moving,
    pieces,
    texts,
    tree,
    value_at,
)
from tests.support import corpus, corpus_names

TIMES = [Fraction(2 * n + 1, 2000) for n in range(0, 400, 3)]


def frame(number, start, *blocks, type="full", time="total", duration=1, **options):
    text = adm_text(*blocks, **options)
    if time == "local":
        text = re.sub(r'rtime(="\S+") duration', r"lstart\1 lduration", text)
    return (
        f'<frame><frameHeader><frameFormat frameFormatID="FF_{number:08x}" start="{start}" '
        f'duration="{clock(duration)}" type="{type}" timeReference="{time}"/></frameHeader>'
        f"{text}</frame>"
    ).encode()


def spans(made):
    return [(one.start, one.end, one.values["azimuth"]) for one in pieces(made)]


@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 0, 0, 1, 30 * 10**6]),
            st.one_of(st.just(0), st.integers(1, 10**8)),
            st.sampled_from([None, True, 0.001]),
        ),
        min_size=1,
        max_size=8,
    ),
    st.sampled_from(SHAPES),
    st.sampled_from([25, "29.97", "59.94"]),
    st.sampled_from(["", 'start="00:00:00.01067"']),
    st.sampled_from(["", 'start="09:59:59.99999"']),
)
def test_blocks_come_back_to_the_nanosecond(steps, shape, rate, object, programme):
    blocks, end = [], Fraction(0)
    for index, (gap, length, jump) in enumerate(steps):
        start = end + Fraction(gap, 10**9)
        end = start + Fraction(length, 10**9)
        blocks.append(block(start, end - start, index, jump=jump))
    made = document(*blocks, object=object, programme=programme)
    flow, time = shape
    frames = list(
        segment(made, flow=flow, time=time, frame_rate=rate, samples=int(end * 48000) + 600)
    )
    clocked = [
        (round((one.start - frames[0].start) * 48000) / Fraction(48000), one) for one in frames
    ]
    rebuilt = rebuild(clocked)
    assert pieces(rebuilt) == pieces(made)
    assert [one.id for one in rebuilt[CHANNEL].blocks] == [one.id for one in made[CHANNEL].blocks]
    for id in ("APR_1001", "AO_1001"):
        assert content(tree(rebuilt[id])) == content(tree(made[id]))


def test_times_in_samples_come_back_from_local_time():
    text = adm_text(block(0, 1, 0), block(1, 2, 9))
    text = text.replace(clock(1), "00:00:00.01001S44100").replace(clock(2), "00:00:00.09001S44100")
    made = sadm.Document.parse(text)
    assert pieces(rebuild(segment(made, time="local", sample_rate=44100))) == pieces(made)


@pytest.mark.parametrize(("flow", "time"), [one for one in SHAPES if one[0] != "intermediate"])
@pytest.mark.parametrize("joined", [2, 3, 7])
def test_a_recording_that_joins_late_is_on_its_own_clock(flow, time, joined):
    made = moving(
        programme='start="10:00:00.00000" end="10:00:00.40000"',
        object=f'start="{clock(0)}" duration="{clock(0.4)}"',
    )
    options = {"full_every": 3} if flow == "mixed" else {}
    frames = [one for one in segment(made, flow=flow, time=time, **options) if one.number > joined]
    late = joined * 40 * MS - 7 * MS
    length = 400 * MS - late
    rebuilt = rebuild([(one.start - 36000 - late, one) for one in frames], duration=length)

    whole, truth = pieces(rebuilt), pieces(made)
    assert (whole[0].start, whole[-1].end) == (0, length)
    heard = 7 * MS + (-joined % 3 * 40 * MS if flow == "mixed" else 0)
    for at in (at for at in TIMES if heard <= at < length):
        assert value_at(whole, at) == pytest.approx(value_at(truth, at + late), abs=1e-5)
    assert (rebuilt["APR_1001"].start, rebuilt["AO_1001"].duration) == (36000 + late, length)
    assert findings(rebuilt) == []


@pytest.mark.parametrize("time", ["total", "local"])
def test_without_a_clock_frames_keep_their_own_times(time):
    rebuilt = rebuild(list(segment(moving(), time=time))[8:])
    for at in (at for at in TIMES if at > 320 * MS):
        assert value_at(pieces(rebuilt), at) == pytest.approx(value_at(pieces(moving()), at))


@pytest.mark.parametrize(
    "options", [{"time": "total"}, {"time": "local"}, {"profile": "emission-0"}]
)
def test_values_are_held_through_lost_frames(options):
    made = document(*(block(n * 20 * MS, 20 * MS, n) for n in range(20)))
    frames = list(segment(made, **options))
    whole = pieces(rebuild(frames[:3] + frames[6:]))
    for at in TIMES:
        expected = value_at(pieces(made), at) if not 120 * MS <= at < 240 * MS else None
        assert value_at(whole, at) is not None
        assert expected is None or value_at(whole, at) == pytest.approx(expected)
    assert value_at(whole, 200 * MS) == 5


def test_figure_6_and_8_the_latest_value_wins():
    def programme(end):
        return f'start="10:00:00.00000" end="10:00:{end}.00000"'

    def object(duration):
        return f'start="{clock(4)}" duration="{clock(duration)}"'

    one, two = block(1, 1, 0), block(2, 1, 30)
    frames = [
        frame(3, "10:00:04.00000", one, programme=programme(10), object=object(2), duration=2),
        frame(
            4,
            "10:00:06.00000",
            one,
            two,
            block(3, 1, 60),
            programme=programme(10),
            object=object(4),
            duration=2,
        ),
        frame(
            5,
            "10:00:08.00000",
            one,
            two,
            block(3, 2, 60),
            block(5, 1, 0),
            programme=programme(10),
            object=object(6),
            duration=2,
        ),
        frame(
            6,
            "10:00:10.00000",
            one,
            two,
            block(3, 2, 60),
            block(5, 3, 0),
            programme=programme(12),
            object=object(8),
            duration=2,
        ),
    ]
    rebuilt = rebuild(frames)
    assert spans(rebuilt) == [(5, 6, 0), (6, 7, 30), (7, 9, 60), (9, 12, 0)]
    assert (rebuilt["APR_1001"].end, rebuilt["AO_1001"].duration) == (36012, 8)


def test_a_block_that_is_corrected_or_overtaken():
    first = frame(1, clock(0), block(0, 1, 0), block(1, 4, 40))
    corrected = frame(2, clock(1), block(0, 1, 0), block(1, 4, 80))
    overtaken = frame(3, clock(2), block(2, 1, -10, jump=True)).replace(
        b"1001_00000001", b"1001_00000003"
    )
    assert spans(rebuild([first, corrected])) == [(0, 1, 0), (1, 5, 80)]
    assert spans(rebuild([first, corrected, overtaken])) == [(0, 1, 0), (1, 2, 20), (2, 3, -10)]


@pytest.mark.parametrize("time", ["total", "local"])
def test_a_repeated_frame_is_a_static_programme(time):
    same = frame(
        1, clock(0), block(0, 1, 30), time=time, object=f'start="{clock(0)}" duration="{clock(1)}"'
    )
    for rebuilt, length in (
        (rebuild([same] * 50), 50),
        (rebuild([(n + 0.3, same) for n in range(50)], duration=50.9), Fraction("50.9")),
        (rebuild([(n * 0.8, same) for n in range(50)], duration=40), 40),
    ):
        assert spans(rebuilt) == [(0, length, 30)]
        assert (rebuilt["AO_1001"].start, rebuilt["AO_1001"].duration) == (0, length)


@pytest.mark.parametrize("name", corpus_names("pcm/[dp][om]*.wav"))
def test_real_repeated_frames_last_as_long_as_the_recording(name):
    with sadm.open(corpus(name)) as source:
        length = Fraction(source.audio.samples, 48000)
        first, rebuilt = next(source.frames()), source.document()
        assert source.tracks() == first.tracks()
    assert [one.id for one in rebuilt.elements()] == [one.id for one in first.document.elements()]
    for channel in rebuilt.channel_formats:
        (only,) = channel.blocks
        assert (only.rtime, only.duration, only.lstart) == (0, length, None)
        assert only.position == first.document[channel.id].blocks[-1].position


def test_one_id_for_blocks_that_differ_from_frame_to_frame():
    azimuths = (10, 10, 20, 20, 20)
    frames = [frame(1, clock(0), block(0, 1, azimuth), time="local") for azimuth in azimuths]
    rebuilt = rebuild(frames)
    assert spans(rebuilt) == [(0, 2, 10), (2, 3, 20), (3, 5, 20)]
    assert findings(rebuilt) == []


def test_blocks_without_times():
    frames = [frame(n + 1, clock(n), block(None, None, 10 * (n // 2))) for n in range(4)]
    assert rebuild(frames[:2])[CHANNEL].blocks[0].rtime is None
    assert spans(rebuild(frames)) == [(0, 2, 0), (2, 4, 10)]
    assert value_at(pieces(rebuild(frames)), 2) == 10


def test_the_first_edition_over_midnight_in_five_decimals():
    starts = [
        "2019-01-31T23:59:59.96663Z",
        "2019-02-01T00:00:00.00000Z",
        "2019-02-01T00:00:00.03337Z",
        "2019-02-01T00:00:00.06673Z",
    ]
    frames = [
        frame(n + 7, start, block(0, 0.03337, n), time="local", duration=0.03337).replace(
            b"lstart", b"ltime"
        )
        for n, start in enumerate(starts)
    ]
    edges = [Fraction(text) for text in ("0", "0.03337", "0.06674", "0.1001", "0.13347")]
    assert spans(rebuild(frames)) == [(edges[n], edges[n + 1], n) for n in range(4)]


@pytest.mark.parametrize("time", ["total", "local"])
def test_a_switch_to_another_flow_leaves_the_past_alone(time):
    first = texts(segment(moving(), time=time))[:5]
    other = document(block(0, 0.1, 0), block(0.1, 0.3, 90))
    whole = pieces(rebuild(first + texts(segment(other, time=time))[6:]))
    for at in (at for at in TIMES if at < 360 * MS):
        truth = (
            value_at(pieces(moving()), at)
            if at < 200 * MS
            else value_at(pieces(other), at + 40 * MS)
        )
        assert value_at(whole, at) == pytest.approx(truth)


def test_a_damaged_frame_is_refused_and_changes_nothing():
    from sadm.serial.timeline.documents import document_of
    from sadm.serial.timeline.recorder import Recorder

    frames, rebuilder = texts(segment(moving())), Recorder()
    for index, text in enumerate(frames):
        if index == 4:
            with pytest.raises(sadm.FormatError, match="not well-formed"):
                rebuilder.push(text.replace(b">-20<", b">&-20<"))
        rebuilder.push(Frame.parse(text))
    assert pieces(document_of(rebuilder.timeline())[0]) == pieces(moving())


def test_no_frames():
    with pytest.raises(sadm.NoMetadataError):
        rebuild([])


def test_a_master_with_a_block_for_each_frame_keeps_them_in_total_time():
    made = document(*(block(n * 40 * MS, 40 * MS, 30) for n in range(5)))
    assert pieces(rebuild(segment(made))) == pieces(made)


def test_an_emission_flow_just_inside_its_recording_gains_no_short_block():
    frames = list(segment(moving(), profile="emission-0"))[3:]
    rebuilt = rebuild([(one.start - 119 * MS, one) for one in frames], duration=283 * MS)
    whole = pieces(rebuilt)
    assert (whole[0].start, whole[-1].end) == (0, 283 * MS)
    assert findings(rebuilt, select="bs2168.block") == []


def test_what_the_document_cannot_tell_is_named():
    def said(frames):
        with sadm.notices.collect() as found:
            rebuild(frames)
        return " ".join(notice.message for notice in found)

    frames = texts(segment(moving(), flow="mixed", full_every=4))
    assert said(frames) == ""
    assert "no full frame" in said(frames[1:4])
    assert "missing from the flow (2)" in said(frames[:2] + frames[4:])
    frames[8] = frames[8].replace(b'ObjectName="Bird"', b'ObjectName="Bee"')
    assert said(frames).endswith("outside the blocks: AO_1001")
    frames[8] = frames[8].replace(b'trackID="1"', b'trackID="2"')
    assert said(frames).endswith("blocks: AO_1001")  # a UID that moves becomes several
