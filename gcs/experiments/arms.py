"""What the two sides of a comparison are called, wherever they are shown."""

from gcs.registry import L1_LAWS

Rivals = tuple[str, str]  # the controllers of the off and on arms, each flown with its switch on


def arm_names(rivals: Rivals | None) -> tuple[str, str]:
    if rivals is None:
        return "L1 off", "L1 on"
    off, on = (f"L1 ({name})" if name in L1_LAWS else name for name in rivals)
    return off, on


def ratio_name(rivals: Rivals | None) -> str:
    return "off / on" if rivals is None else " / ".join(arm_names(rivals))


def lap_label(name: str, l1: bool, arm: str, rivals: Rivals | None) -> str:
    return f"{name}, {arm_names(rivals)[l1 if rivals is None else arm == 'on']}"
