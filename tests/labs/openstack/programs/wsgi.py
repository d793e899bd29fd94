"""Usage: wsgi.py MODULE ADDRESS PORT [ARGUMENT]... Serves one OpenStack API, which reads the arguments."""

import gc
import sys
from importlib import import_module

from werkzeug.serving import run_simple

module, address, port = sys.argv.pop(1), sys.argv.pop(1), int(sys.argv.pop(1))
# The tests are bound by the processor, and these services spend much of it on collecting garbage.
gc.set_threshold(100_000)
application = import_module(module).application
gc.freeze()
run_simple(address, port, application, threaded=True)
