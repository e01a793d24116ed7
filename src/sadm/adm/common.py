"""The common definitions of BS.2094, which resolve without being in a file. They are read-only."""

from sadm.adm.definitions import all_ids as all_ids
from sadm.adm.document import common_definition

get = common_definition
