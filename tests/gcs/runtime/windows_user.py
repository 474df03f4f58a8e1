"""`python -m tests.gcs.runtime.windows_user PID ACT` acts on the console of a process that a test started."""

import ctypes
import signal
import struct
import sys
from ctypes import wintypes

KEYS = {"F12": (0x7B, 0), "Ctrl-\\": (0xDC, 0x1C), "A": (0x41, 0x61)}  # virtual key, character
CTRL_C, CTRL_BREAK, CTRL_CLOSE = 0, 1, 2
GRACE = 5000  # ms


def press(kernel, key, character):
    import msvcrt

    records = b"".join(struct.pack("<H2xiHHHHI", 1, down, 1, key, 0, character, 0) for down in (1, 0))
    with open("CONIN$", "r+b", buffering=0) as console:  # noqa: PTH123
        handle = wintypes.HANDLE(msvcrt.get_osfhandle(console.fileno()))
        assert kernel.WriteConsoleInputW(handle, records, 2, ctypes.byref(wintypes.DWORD()))


def deliver(kernel, number):
    """As Windows does, and Wine does not: each process's handlers get a thread and 5 s. Closing then ends it."""
    import _winapi

    pids = (wintypes.DWORD * 64)()
    count = kernel.GetConsoleProcessList(pids, len(pids))
    kernel.CreateRemoteThread.restype = wintypes.HANDLE
    others = [pid for pid in pids[:count] if pid != kernel.GetCurrentProcessId()]
    assert others
    for process in [_winapi.OpenProcess(_winapi.PROCESS_ALL_ACCESS, False, pid) for pid in others]:
        event = ctypes.c_void_p(number)
        if thread := kernel.CreateRemoteThread(process, None, None, kernel.CtrlRoutine, event, 0, None):
            _winapi.WaitForSingleObject(thread, GRACE)
        if number == CTRL_CLOSE:
            kernel.TerminateProcess(process, 1)


def main(pid, act):
    kernel = ctypes.WinDLL("kernel32")
    kernel.FreeConsole()
    assert kernel.AttachConsole(int(pid))
    if act in KEYS:
        press(kernel, *KEYS[act])
    elif act == "Ctrl-C":
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        assert kernel.GenerateConsoleCtrlEvent(CTRL_C, 0)
    else:
        deliver(kernel, CTRL_BREAK if act == "Ctrl-Break" else CTRL_CLOSE)


if __name__ == "__main__":
    main(*sys.argv[1:])
