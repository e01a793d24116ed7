import pytest

from sadm.serial.profile import mentions_emission


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_the_claim_is_seen_however_the_xml_is_saved(encoding):
    assert mentions_emission("<profile>ITU-R BS.2168</profile>".encode(encoding))
    assert not mentions_emission("<profile>ITU-R BS.2076</profile>".encode(encoding))
