"""The laws that assets may follow."""

from sdpcredit.processes.jumps import Kou, MertonJump
from sdpcredit.processes.lognormal import Lognormal
from sdpcredit.processes.process import Process

PROCESSES: dict[str, type[Process]] = {process.name: process for process in (Lognormal, MertonJump, Kou)}

__all__ = ["PROCESSES", "Kou", "Lognormal", "MertonJump", "Process"]
