"""Runs a compiled example's window until its view shows a lock.

Usage: drive_example.py FILE.py PICTURE [NAME=VALUE...]
"""

import runpy
import sys
import time
from pathlib import Path

from PyQt5.QtWidgets import QApplication, QPushButton

application = QApplication([])
path, picture, *options = sys.argv[1:]
given = {name: int(value) if value.isdigit() else value for name, value in (each.split("=", 1) for each in options)}
seconds = given.pop("seconds", 2.5)
sys.path.insert(0, str(Path(path).parent))  # GRC writes an embedded block beside the flowgraph
script = runpy.run_path(path)
window = script[Path(path).stem](**given)
view = window.view.qwidget()


def show_until(word, at_least_s=0.0, is_done=lambda: True):
    start = time.monotonic()
    while not (view.status().startswith(word) and is_done()) or time.monotonic() < start + at_least_s:
        assert time.monotonic() < start + 60, f"the view says {view.status()!r}, never {word}"
        application.processEvents()
        time.sleep(0.01)
    print(view.status())


script.get("snipfcn_window_size", lambda own: own.resize(760, 820))(window)
window.show()
window.start()
try:
    show_until("LOCKED", seconds)
    window.grab().save(picture)
    for button in window.findChildren(QPushButton):
        if "direct path" in button.text():  # the link's channel also has a reflection
            window.set_step_deg(0.05)
            for signal, is_blocked in ((button.pressed, True), (button.released, False)):
                signal.emit()
                show_until("LOCKED", 1.0, lambda wanted=is_blocked: any(each[2] != wanted for each in view._paths))
                window.grab().save(picture.replace(".png", f"-{is_blocked}.png"))
        elif "straight ahead" in button.text():
            print(view.warning)
            button.clicked.emit()
            show_until("LOCKED", 1.0, lambda: not view.warning)
        elif "block" in button.text():
            window.set_snr_db(22)
            (getattr(window, "set_step", None) or window.set_step_deg)(0.3)
            button.pressed.emit()
            show_until("SEARCHING")
            button.released.emit()
            show_until("LOCKED")
finally:
    window.stop()
    window.wait()
