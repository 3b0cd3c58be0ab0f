"""The boot code of the sample disks: small, real programs for a PC BIOS."""

_LOAD_ADDRESS = 0x7C00
_MBR_HOME = 0x0600
# Each is followed by a 16-bit address.
_MOV_SI = b"\xbe"
_STORE_DL = b"\x88\x16"
_POINT_AT_TEXT_SIZE = len(_MOV_SI) + 2
_SET_UP = bytes.fromhex(
    "fa"  # cli
    "31c0 8ed8 8ec0 8ed0"  # ds = es = ss = 0
    "bc007c"  # the stack lies below the code
    "fb fc"  # sti; cld
)
_PRINT_AND_RETRY = bytes.fromhex(
    "ac 84c0 7409"  # next character; done at a zero
    "b40e bb0700 cd10"  # print it
    "ebf2"  # again
    "31c0 cd16"  # wait for a key
    "cd19"  # boot once more
)


def _ending_in_message(code: bytes, address: int, message: str) -> bytes:
    """`address` is where the code lies when it runs."""
    text_address = address + len(code) + _POINT_AT_TEXT_SIZE + len(_PRINT_AND_RETRY)
    point_at_text = _MOV_SI + text_address.to_bytes(2, "little")
    return code + point_at_text + _PRINT_AND_RETRY + message.encode() + b"\r\n\0"


def mbr_program() -> bytes:
    code = _SET_UP + bytes.fromhex(
        "be007c bf0006 b90001 f3a5"  # copy this sector to 0600h, out of the boot sector's way
        "ea1e060000"  # go on in the copy
        "bebe07 b90400"  # four entries, from 07BEh
        "803c80 7407"  # bootable?
        "83c610 e2f6 eb15"  # try the next, or give up
        "8a7401 8b4c02"  # its CHS bytes are laid out for DH and CX
        "bb007c b80102 cd13 7205"  # read one sector to 7C00h
        "ea007c0000"  # run it
    )
    return _ending_in_message(code, _MBR_HOME, "No partition could be started.")


def boot_sector_program(code_offset: int, drive_number_offset: int) -> bytes:
    keep_drive = _STORE_DL + (_LOAD_ADDRESS + drive_number_offset).to_bytes(2, "little")
    message = "This volume holds no system. Press a key."
    return _ending_in_message(_SET_UP + keep_drive, _LOAD_ADDRESS + code_offset, message)
