"""Multicast, against a socket that only takes notes. Nothing here reaches a network."""

import socket
import sys
from unittest import mock

import pytest

import sadm
from sadm.rtp import network
from sadm.rtp.packet import Endpoint
from sadm.rtp.sdp import SourceFilter
from tests.support import shared

GROUP, GROUP6 = Endpoint("233.252.0.1", 5004), Endpoint("ff0e::db8:0:1", 5004)


@pytest.fixture(autouse=True)
def sock(monkeypatch):
    made = mock.MagicMock()
    made.__enter__.return_value = made
    monkeypatch.setattr(socket, "socket", mock.Mock(return_value=made))
    monkeypatch.setattr(socket, "if_nametoindex", {"media0": 7}.get)
    return made


def options(sock):
    return {call.args[:2]: call.args[2] for call in sock.setsockopt.call_args_list}


def test_a_sender_sets_its_hops_and_interface(sock):
    with network.sending(GROUP, multicast=True, interface="192.0.2.5", ttl=9) as (_, address):
        assert address == GROUP
    with network.sending(GROUP6, multicast=True, interface="media0", ttl=3):
        pass
    assert options(sock) == {
        (socket.IPPROTO_IP, socket.IP_MULTICAST_TTL): 9,
        (socket.IPPROTO_IP, socket.IP_MULTICAST_IF): bytes([192, 0, 2, 5]),
        (socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS): 3,
        (socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_IF): (7).to_bytes(4, sys.byteorder),
    }


def test_a_receiver_joins_the_group(sock):
    network.receiving(GROUP, multicast=True, interface="192.0.2.5")
    network.receiving(GROUP6, multicast=True, interface=None)
    joined = options(sock)
    assert joined[socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP] == bytes(
        [233, 252, 0, 1, 192, 0, 2, 5]
    )
    assert joined[socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP].hex() == (
        "ff0e00000000000000000db80000000100000000"
    )


@pytest.mark.skipif(sys.platform != "linux", reason="the request is laid out as Linux has it")
def test_a_receiver_joins_for_the_sender_that_the_sdp_names(sock):
    network.receiving(GROUP, multicast=True, interface=None, senders=SourceFilter(("192.0.2.9",)))
    assert options(sock)[socket.IPPROTO_IP, 39] == bytes([233, 252, 0, 1, 0, 0, 0, 0, 192, 0, 2, 9])
    sock.bind.assert_called_once_with(GROUP)


@pytest.mark.parametrize(
    ("endpoint", "multicast", "interface", "words"),
    [
        (GROUP, False, None, "give --multicast"),
        (GROUP6, False, None, "give --multicast"),
        (Endpoint("127.0.0.1", 5004), True, None, "not a multicast group"),
        (Endpoint("127.0.0.1", 5004), False, "192.0.2.5", "is for multicast"),
        (GROUP, True, "media0", "its IPv4 address"),
    ],
)
def test_multicast_is_only_used_when_asked_for(sock, endpoint, multicast, interface, words):
    with pytest.raises(sadm.UsageError, match=words):
        network.receiving(endpoint, multicast=multicast, interface=interface)
    with pytest.raises(sadm.UsageError, match=words):
        network.sending(endpoint, multicast=multicast, interface=interface, ttl=1).__enter__()
    sock.bind.assert_not_called()


@pytest.mark.parametrize("text", ["", "5004", ":5004", "host", "::1:5004", "host:0", "host:65536"])
def test_an_address_needs_a_host_and_a_port(text):
    with pytest.raises(sadm.UsageError, match="HOST:PORT"):
        Endpoint.parse(text)


linux = pytest.mark.skipif(sys.platform != "linux", reason="requests are laid out as Linux has it")
JOIN, BLOCK, JOIN_SOURCE = 35, 38, 39  # <linux/in.h>


def joins(sock, monkeypatch, sdp, **options):
    """What `listen` asks of its sockets: each option, and the addresses in it."""
    monkeypatch.setattr(network, "batches", lambda *_: (batch for batch in ()))
    sock.getsockname.return_value = GROUP
    with pytest.raises(sadm.NoMetadataError, match="no RTP packet came"):
        sadm.listen(sdp, multicast=True, **options)
    asked = (call.args for call in sock.setsockopt.call_args_list)
    return [
        (option, *(socket.inet_ntoa(value[at : at + 4]) for at in range(0, len(value), 4)))
        for level, option, value in asked
        if level == socket.IPPROTO_IP
    ]


@linux
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("filter-session", [(JOIN_SOURCE, "127.0.0.1")]),
        ("filter-two", [(JOIN_SOURCE, "127.0.0.9"), (JOIN_SOURCE, "127.0.0.1")]),
        ("filter-excl", [(JOIN,), (BLOCK, "127.0.0.1")]),
    ],
)
def test_listen_joins_as_the_source_filter_says(name, expected, sock, monkeypatch):
    found = joins(sock, monkeypatch, shared(f"cases/streams/{name}.sdp"))
    assert found == [(option, "232.0.0.2", "0.0.0.0", *sender) for option, *sender in expected]
    sock.bind.assert_called_once_with(("232.0.0.2", 45104))


@linux
def test_each_path_is_joined_on_its_own_interface(sock, monkeypatch):
    sdp = shared("cases/streams/two-paths.sdp")
    assert joins(sock, monkeypatch, sdp, interface="192.0.2.5,198.51.100.5") == [
        (JOIN_SOURCE, "233.252.0.1", "192.0.2.5", "192.0.2.1"),
        (JOIN_SOURCE, "233.252.0.2", "198.51.100.5", "198.51.100.1"),
    ]


@pytest.mark.skipif(sys.platform != "linux" or sys.maxsize < 2**32, reason="as 64-bit Linux has it")
@pytest.mark.parametrize(("mode", "option"), [("included", 46), ("excluded", 43)])
def test_an_ipv6_group_is_filtered_too(mode, option, sock):
    senders = SourceFilter(**{mode: ("2001:db8::9",)})
    network.receiving(GROUP6, multicast=True, interface="media0", senders=senders)
    request = options(sock)[socket.IPPROTO_IPV6, option]
    assert (len(request), int.from_bytes(request[:4], sys.byteorder)) == (264, 7)
    for at, host in (8, GROUP6.host), (136, "2001:db8::9"):
        assert int.from_bytes(request[at : at + 2], sys.byteorder) == socket.AF_INET6
        assert socket.inet_ntop(socket.AF_INET6, request[at + 8 : at + 24]) == host


def test_a_sender_in_a_filter_is_never_looked_up(sock, tmp_path):
    text = shared("cases/streams/filter-two.sdp").read_text()
    (tmp_path / "a.sdp").write_text(text.replace("127.0.0.9", "encoder.example"))
    with pytest.raises(sadm.UsageError, match="as an IP address"):
        sadm.listen(tmp_path / "a.sdp", multicast=True)
    sock.bind.assert_not_called()
