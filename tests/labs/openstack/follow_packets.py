"""Usage: python -m tests.labs.openstack.follow_packets LOG

Waits until the client's requests pass through every function, and adds each function's count to LOG.
"""

import json
import sys
from pathlib import Path

from tests.labs.openstack.guests import follow_requests

REQUESTS = 5

if __name__ == "__main__":
    while True:
        answers, forwarded = follow_requests(REQUESTS)
        # A request is at least a SYN, an ACK and its text.
        if answers == REQUESTS and min(forwarded.values()) >= 3 * REQUESTS:
            break
    with Path(sys.argv[1]).open("a") as log:
        print(json.dumps(forwarded), file=log)
