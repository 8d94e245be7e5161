"""FORWARD"""

from .documents.terminal import command_line as command_line  # FORWARD
from .phrases import with_error as with_error  # FORWARD
