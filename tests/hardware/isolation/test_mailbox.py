import pickle
import struct

from hypothesis import given
from hypothesis import strategies as st

from hardware.isolation.mailbox import mailbox


@given(st.lists(st.text(max_size=300), max_size=8), st.integers(1, 400))
def test_messages_come_whole_and_in_order_however_they_are_cut(messages, size):
    stream = b"".join(struct.pack("<I", len(data)) + data for data in map(pickle.dumps, messages))
    inbox, outbox = mailbox()
    with inbox.socket, outbox.socket:
        taken = []
        for start in range(0, len(stream), size):
            outbox.socket.sendall(stream[start : start + size])
            taken += inbox.take()
        assert taken == messages and not inbox.ended


def test_a_sender_that_dies_within_a_message_is_not_waited_for():
    inbox, outbox = mailbox()
    with inbox.socket:
        with outbox.socket:
            outbox.send("whole")
            outbox.socket.sendall(struct.pack("<I", 100) + b"half")
            assert (inbox.take(), inbox.take(), inbox.ended) == (["whole"], [], False)
        assert (inbox.take(), inbox.ended) == ([], True)
