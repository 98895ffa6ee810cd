import os
import signal
import threading

import pytest

from auction.solving.child import Child


def test_a_worker_keeps_its_lease_while_a_slow_child_has_yet_to_take_a_large_case():
    """The lease is renewed in `should_stop`. The timer only keeps a broken test from hanging."""
    with Child() as child:
        os.kill(child.process.pid, signal.SIGSTOP)
        (rescue := threading.Timer(60, child.process.kill)).start()

        def should_stop():
            raise InterruptedError

        with pytest.raises(InterruptedError):
            child.call(print, bytes(2**24), should_stop=should_stop)
        rescue.cancel()
        assert child.process.poll() is None
