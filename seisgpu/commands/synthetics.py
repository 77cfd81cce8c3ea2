"""`synthetics`."""

from seisgpu.commands import Command, file
from seisgpu.earth.synthetics_settings import SyntheticsSettings

COMMAND = Command(
    help="Compute the receiver functions of a layered model, as a store like that of `rf`.",
    settings=(SyntheticsSettings,),
    arguments={"models": file("A layers table or a CPS model96 file.", "LAYERS")},
)
