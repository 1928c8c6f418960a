"""The programs that load a bitstream, and their command lines."""

from dataclasses import dataclass

__all__ = ["FUJPROG", "ICESPROG", "XC3SPROG", "Programmer", "iceprog", "open_fpga_loader"]


@dataclass(frozen=True, kw_only=True)
class Programmer:
    """`program` takes the arguments of `flash` or `sram`, then the build's file `bitstream`.

    `sram` is None where the board cannot be loaded that way. `source` says how to get the program.
    It `verifies` the flash by itself; or, given `read_back`, a length and a file, it reads it.
    """

    program: str
    source: str
    flash: tuple[str, ...]
    sram: tuple[str, ...] | None = None
    bitstream: str = "top.bin"
    verifies: bool = False
    read_back: tuple[str, ...] | None = None


def iceprog(*device: str, sram: bool = False) -> Programmer:
    return Programmer(
        program="iceprog",
        source="apt install fpga-icestorm",
        flash=device,
        sram=(*device, "-S") if sram else None,
        verifies=True,
    )


def open_fpga_loader(*board: str, sram: bool = False, bitstream: str = "top.bin") -> Programmer:
    return Programmer(
        program="openFPGALoader",
        source="apt or brew install openfpgaloader",
        flash=(*board, "-f", "--verify"),
        sram=(*board, "-m") if sram else None,
        bitstream=bitstream,
        verifies=True,
    )


def dfu_util(usb_id: str) -> Programmer:
    """For a bootloader with this vendor and product, whose first slot is the bitstream's."""
    return Programmer(
        program="dfu-util",
        source="apt or brew install dfu-util",
        flash=("-d", usb_id, "-a", "0", "-R", "-D"),
    )


ICESPROG = Programmer(
    program="icesprog",
    source="github.com/wuxx/icesugar; or, without --modes, copy top.bin to the iCELink drive",
    flash=("-w",),
    read_back=("-r", "-l"),
)
FUJPROG = Programmer(
    program="fujprog",
    source="github.com/kost/fujprog",
    flash=("-j", "flash"),
    sram=(),
    bitstream="top.bit",
)
# On both starter kits the FPGA is first in the JTAG chain, and the Platform Flash second.
XC3SPROG = Programmer(
    program="xc3sprog",
    source="apt install xc3sprog",
    flash=("-c", "xpc", "-p", "1"),
    sram=("-c", "xpc", "-p", "0"),
    bitstream="top.bit",
    verifies=True,
)
