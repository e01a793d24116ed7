"""Multicast, against a socket that only takes notes. Nothing here reaches a network."""

import socket
import sys
from unittest import mock

import pytest

import sadm
from sadm.rtp import network
from sadm.rtp.packet import Endpoint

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
    network.receiving(GROUP, multicast=True, interface=None, sender="192.0.2.9")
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
