# Installed as tracerfit-stubs: a single module cannot be marked as typed.
import forward as forward
from invert import *  # noqa: F403
