"""Print the folder under an install prefix, relative to it, in which this Python finds packages."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1]).resolve()
searched = [Path(folder).resolve() for folder in [*site.getsitepackages(), site.getusersitepackages()]]
own = [folder for folder in searched if prefix / "lib" in folder.parents or prefix / "lib64" in folder.parents]
folder = own[0] if own else prefix / f"lib/python{sys.version_info[0]}.{sys.version_info[1]}/site-packages"
if not own:
    print(f"Python does not search this prefix. After installing: export PYTHONPATH={folder}", file=sys.stderr)
print(folder.relative_to(prefix))
