"""Delivery schedules in EDI: EDIFACT DELFOR and DELJIT, X12 830 and 862, and VDA 4905.

Each standard's parser says what its messages hold, in the terms of `release`. What a message does
to the schedules before it is decided once for all of them, in `amendments`.
"""

from chainsim.readers.edi.edifact import read_edifact
from chainsim.readers.edi.vda import read_vda
from chainsim.readers.edi.x12 import read_x12

PARSERS = {"edifact": read_edifact, "x12": read_x12, "vda": read_vda}
"""By the name that `syntax.standard_of` gives."""
